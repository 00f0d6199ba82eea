//! The examples quarter-end and benchmark.

use crate::sandbox::{Sandbox, repository};
use crate::table::assert_near;

fn run(sandbox: &Sandbox, out: &str) {
    sandbox.succeed(&["run", "valuation.toml", "--scenarios", "16", "--out", out]);
}

#[test]
#[ignore = "needs ../shared"]
fn quarter_end_runs_on_a_treasury_download_and_a_published_table() {
    let sandbox = Sandbox::example("quarter-end");
    let swap = |own: &str, shared: &str| {
        let path = repository("../shared/data").join(shared);
        sandbox.edit("valuation.toml", &format!("\"{own}\""), &format!("'{}'", path.display()));
    };
    run(&sandbox, "own");
    // The example's yields are one row of the download, so nothing may move.
    swap("treasury.csv", "treasury/par_2024_quoted.csv");
    run(&sandbox, "download");
    sandbox.assert_same_results("own", "download");

    swap("mortality.csv", "xtbml/t2581.xml");
    run(&sandbox, "published");
    let payouts = |out: &str| {
        let row = "segment=payout-annuities shock=base basis=deterministic item=annuity_outgo";
        sandbox.table(&format!("{out}/present_values.parquet")).number(row, "value")
    };
    // The two tables are alike at the ages of these annuitants, but not the same.
    let ratio = payouts("published") / payouts("own");
    assert!(ratio != 1.0 && (0.9..1.1).contains(&ratio), "{ratio}");
}

#[test]
fn the_benchmark_book_has_the_value_that_numpy_gives() {
    let sandbox = Sandbox::example("benchmark");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let value =
        sandbox.table("out/present_values.parquet").number("basis=stochastic item=net_outgo", "value");
    assert_near(value / 6_044_792.811_834_814, 1.0, 1e-10);
}
