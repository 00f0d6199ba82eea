//! Runs that are killed while they write, and journals that are damaged between two tries.

use std::os::unix::process::ExitStatusExt;

use super::*;

const JOURNAL: &str = "results/.inforce/journal";

/// Has the system kill a run in the middle of the write that takes any file past `blocks` blocks.
#[track_caller]
pub(super) fn kill_while_writing(sandbox: &Sandbox, blocks: u32, flags: &[&str]) {
    let mut shell = Command::new("sh");
    // The signal for this may be inherited as ignored, which only GNU's env can undo.
    let unignore = "reset='env --default-signal=XFSZ'; $reset true 2>/dev/null || reset=";
    shell
        .arg("-c")
        .arg(format!("{unignore}; ulimit -c 0; ulimit -f {blocks}; exec $reset \"$0\" run \"$@\""));
    let output =
        shell.arg(env!("CARGO_BIN_EXE_inforce")).args(flags).current_dir(sandbox.path("")).output().unwrap();
    assert!(output.status.signal().is_some(), "{output:?}");
}

/// Runs to the end, and returns the log.
#[track_caller]
fn resume(sandbox: &Sandbox, flags: &[&str]) -> String {
    let output = sandbox.run(&[&["run"], flags].concat());
    assert!(output.status.success(), "{output:?}");
    assert_reference_bytes(sandbox);
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_truncated_bit_flipped_or_zero_filled_journal_loses_only_what_was_damaged() {
    let killed = book();
    kill_while_writing(&killed, 800, &[]);
    let (whole, done) = (fs::read(killed.path(JOURNAL)).unwrap(), count(&status(&killed)["done"]));
    let damages: [fn(&mut Vec<u8>); 3] = [
        |bytes| bytes.truncate(bytes.len() * 2 / 3),
        |bytes| bytes[1000] ^= 4,
        |bytes| [0, 1 << 17].into_iter().for_each(|start| bytes[start..start + 4096].fill(0)),
    ];
    for damage in damages {
        let (sandbox, mut bytes) = (book(), whole.clone());
        damage(&mut bytes);
        sandbox.write(JOURNAL, bytes);
        let log = resume(&sandbox, &[]);
        assert!(log.contains("part of the journal is damaged"), "{log}");
        let kept: u64 = log.split("done=").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        assert!(done / 2 <= kept && kept < done, "{kept} of {done}");
    }
}

#[test]
fn changed_inputs_never_reuse_an_interrupted_runs_results() {
    let sandbox = book();
    sandbox.edit("policies.csv", "1037.1", "1037.2");
    kill_while_writing(&sandbox, 800, &[]);
    assert!(count(&status(&sandbox)["done"]) > 0);
    sandbox.edit("policies.csv", "1037.2", "1037.1");
    let log = resume(&sandbox, &[]);
    assert!(log.contains("the inputs have changed") && !log.contains("resuming"), "{log}");
}

#[test]
fn a_coordinator_killed_while_writing_output_leaves_the_earlier_results_and_repeats_no_task() {
    let sandbox = book();
    sandbox.succeed(&["run", "--seed", "2"]);
    let earlier = sandbox.parquet_files("results");
    // A file in the place of the folder for new output stops a run when every task is in its journal.
    let staging = "results/.inforce/writing";
    sandbox.write(staging, "");
    assert!(!sandbox.run(&["run"]).status.success());
    fs::remove_file(sandbox.path(staging)).unwrap();

    kill_while_writing(&sandbox, 4, &["--workers", "2"]);
    assert!(fs::read_dir(sandbox.path(staging)).unwrap().count() > 0);
    assert!(sandbox.parquet_files("results") == earlier);
    let tasks = count(&status(&sandbox)["tasks"]);
    assert!(resume(&sandbox, &["--workers", "2"]).contains(&format!("done={tasks} tasks={tasks}")));
    assert_eq!(status(&sandbox)["state"], "finished");
}
