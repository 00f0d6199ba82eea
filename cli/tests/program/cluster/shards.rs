//! `run --shard` and `merge`.

use super::*;

#[test]
fn shards_run_side_by_side_and_merge_to_the_same_bytes() {
    let sandbox = book();
    let start = |shard| Process::start(sandbox.command(&["run", "--threads", "1", "--shard", shard]));
    ["0/3", "1/3", "2/3"].map(start).iter_mut().for_each(|shard| shard.assert_exit(0));
    let status = status(&sandbox);
    assert!(status["state"] == "unfinished" && status["done"] == status["tasks"], "{status}");
    sandbox.succeed(&["merge"]);
    assert_reference_bytes(&sandbox);
}

#[test]
fn a_missing_or_foreign_shard_is_named_and_can_be_made_good() {
    let sandbox = book();
    sandbox.refuse(&["merge"], &["there are none"]);
    sandbox.succeed(&["run", "--shard", "1/3"]);
    sandbox.succeed(&["run", "--shard", "3/3", "--seed", "2"]);
    sandbox.refuse(&["merge"], &["shard 2/3 is missing", "shard 3/3 (or 0/3) is foreign"]);
    assert!(!sandbox.path("results/rsa.parquet").exists());
    sandbox.succeed(&["run", "--shard", "2/3"]);
    sandbox.succeed(&["run", "--shard", "3/3"]);
    sandbox.succeed(&["merge"]);
    assert_reference_bytes(&sandbox);
}
