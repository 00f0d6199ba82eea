//! Each way of sampling, and a fund, run in each way.

use super::journal::kill_while_writing;
use super::*;

#[track_caller]
fn assert_every_way_agrees(sandbox: &Sandbox) {
    sandbox.succeed(&["run", "--threads", "1", "--out", "one"]);
    sandbox.succeed(&["run", "--workers", "2", "--out", "workers"]);
    for shard in ["1/2", "2/2"] {
        sandbox.succeed(&["run", "--shard", shard, "--out", "shards"]);
    }
    sandbox.succeed(&["merge", "--out", "shards"]);
    kill_while_writing(sandbox, 400, &[]);
    assert!(count(&status(sandbox)["done"]) > 0);
    sandbox.succeed(&["run"]);
    ["workers", "shards", "results"].iter().for_each(|run| sandbox.assert_same_results("one", run));
}

#[test]
fn every_mode_gives_the_same_bytes_on_threads_workers_and_shards_and_after_a_kill() {
    for mode in ["sampling = 'sobol'", "sampling = 'sobol'\nshared = false", "reprice_curve = true"] {
        let sandbox = book();
        sandbox.edit("savings.product", "horizon", "outgo levy at start = 1\nhorizon");
        sandbox.edit("valuation.toml", "count = 512", &format!("count = 300\n{mode}"));
        assert_every_way_agrees(&sandbox);
    }
}

#[test]
fn a_fund_gives_the_same_bytes_in_each_of_those_ways_and_on_each_vector_path() {
    let sandbox = book();
    let credited = "credited = if (t + floor(fund)) mod 12 == 0 then max(1%, fund.earned) else prev(credited, 2%)\nhorizon";
    sandbox.edit("savings.product", "max(1%, yield(5) - 1%)", "credited").edit(
        "savings.product",
        "horizon",
        credited,
    );
    sandbox.write(
        "cash.fund",
        "balance opening_assets = prev(assets, 1e6)
         assets = opening_assets * (1 + cash_return) - total(savings.net_outgo)
         earned = yield(1) - 1% + opening_assets / 2e8
         earnings profit = if last_step then assets else 0",
    );
    sandbox.edit("valuation.toml", "count = 512", "count = 900");
    sandbox.write(
        "valuation.toml",
        sandbox.read("valuation.toml")
            + "[[fund]]\nname = 'cash'\nrules = 'cash.fund'\nsegments = ['savings']",
    );
    assert_every_way_agrees(&sandbox);
    for (name, value) in [("INFORCE_VECTOR", "portable"), ("INFORCE_INTERPRET", "1")] {
        assert!(sandbox.command(&["run", "--out", name]).env(name, value).output().unwrap().status.success());
        sandbox.assert_same_results("one", name);
    }
}
