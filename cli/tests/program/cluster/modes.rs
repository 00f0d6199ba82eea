//! Each way of sampling, run in each way.

use super::journal::kill_while_writing;
use super::*;

#[test]
fn every_mode_gives_the_same_bytes_on_threads_workers_and_shards_and_after_a_kill() {
    for mode in ["sampling = 'sobol'", "sampling = 'sobol'\nshared = false", "reprice_curve = true"] {
        let sandbox = book();
        sandbox.edit("savings.product", "horizon", "outgo levy at start = 1\nhorizon");
        sandbox.edit("valuation.toml", "count = 512", &format!("count = 300\n{mode}"));
        sandbox.succeed(&["run", "--threads", "1", "--out", "one"]);
        sandbox.succeed(&["run", "--workers", "2", "--out", "workers"]);
        for shard in ["1/2", "2/2"] {
            sandbox.succeed(&["run", "--shard", shard, "--out", "shards"]);
        }
        sandbox.succeed(&["merge", "--out", "shards"]);
        kill_while_writing(&sandbox, 200, &[]);
        assert!(count(&status(&sandbox)["done"]) > 0);
        sandbox.succeed(&["run"]);
        ["workers", "shards", "results"].iter().for_each(|run| sandbox.assert_same_results("one", run));
    }
}
