//! `inforce merge`: turns the shards that `inforce run --shard` wrote into the run's results.

use std::time::Instant;

use crate::error::CliError;
use crate::prepare::Prepared;
use crate::run::{self, RunArgs};

pub fn execute(args: &RunArgs) -> Result<(), CliError> {
    let start = Instant::now();
    args.log.start(false);
    args.threads.apply()?;
    let (loader, out) = args.open()?;
    let prepared = Prepared::load(loader)?;
    out.fetch_shards()?;
    let results = run::value_with(&prepared, &out, start.elapsed(), |journal, _| journal.gather_shards())?;
    run::show(&results, &out, args)
}
