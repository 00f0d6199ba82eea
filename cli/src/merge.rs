//! `inforce merge`: turns the shards that `inforce run --shard` wrote into the run's results.

use std::time::Instant;

use crate::error::CliError;
use crate::run::{self, RunArgs};

pub fn execute(args: &RunArgs) -> Result<(), CliError> {
    let start = Instant::now();
    args.log.start(false);
    args.threads.apply()?;
    let prepared = args.valuation.prepare()?;
    let results =
        run::value_with(&prepared, &args.out, start.elapsed(), |journal, _| journal.gather_shards())?;
    run::show(&results, args)
}
