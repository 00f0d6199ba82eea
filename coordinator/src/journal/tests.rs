use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempfile::tempdir;

use super::format::{HEADER_BYTES, RECORD_HEAD_BYTES};
use super::*;

const RUN: Digest = [7; 32];
const TASKS: usize = 12;

/// Results of several lengths, which contain the bytes that start a record.
fn result(task: usize) -> Vec<u8> {
    [0xF1, b'r', b'e', b'c', task as u8].repeat(task * 9)
}

/// Journals every task in `out`, and returns the file's path.
fn fill(out: &Path) -> PathBuf {
    let journal = Journal::open(out, RUN, TASKS).unwrap();
    (0..TASKS).for_each(|task| journal.append(task, &result(task)).unwrap());
    journal.path().to_owned()
}

#[test]
fn a_reopened_journal_has_every_result() {
    let out = tempdir().unwrap();
    fill(out.path());
    let journal = Journal::open(out.path(), RUN, TASKS).unwrap();
    assert_eq!(journal.recovery(), Recovery { resumed: TASKS, damaged_bytes: 0, stale: false });
    assert!((0..TASKS).all(|task| journal.read(task).unwrap() == result(task)));
}

#[test]
fn a_result_delivered_twice_is_counted_once() {
    let out = tempdir().unwrap();
    let journal = Journal::open(out.path(), RUN, 2).unwrap();
    journal.append(1, b"first").unwrap();
    journal.append(1, b"second").unwrap();
    assert_eq!(journal.read(1).unwrap(), b"first");
    assert_eq!(journal.missing(), [0]);
}

#[test]
fn changed_inputs_reuse_nothing_even_when_the_header_is_lost() {
    for lose_header in [false, true] {
        let out = tempdir().unwrap();
        let path = fill(out.path());
        if lose_header {
            File::options().write(true).open(path).unwrap().write_all(&[0; HEADER_BYTES]).unwrap();
        }
        let journal = Journal::open(out.path(), [8; 32], TASKS).unwrap();
        assert_eq!(journal.missing().len(), TASKS);
        assert_eq!(journal.recovery().stale, !lose_header);
    }
}

#[test]
fn two_runs_cannot_share_a_folder_at_once() {
    let out = tempdir().unwrap();
    let first = Journal::open(out.path(), RUN, 1).unwrap();
    assert!(matches!(Journal::open(out.path(), RUN, 1), Err(RunError::FolderInUse { .. })));
    drop(first);
    assert!(Journal::open(out.path(), RUN, 1).is_ok());
}

#[test]
fn discarding_leaves_nothing_behind_but_the_output() {
    let parent = tempdir().unwrap();
    let out = parent.path().join("out");
    Journal::open(&out, RUN, 1).unwrap().discard();
    assert!(!out.exists());
    let journal = Journal::open(&out, RUN, 1).unwrap();
    fs::write(out.join("rsa.parquet"), "").unwrap();
    journal.discard();
    let names: Vec<_> = fs::read_dir(&out).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(names, ["rsa.parquet"]);
}

#[test]
fn an_unknown_format_is_refused_by_its_version_and_left_alone() {
    let out = tempdir().unwrap();
    let path = fill(out.path());
    let future = Header { version: 9, fingerprint: RUN, tasks: 1 }.encode();
    fs::write(&path, &future).unwrap();
    let error = Journal::open(out.path(), RUN, TASKS).unwrap_err().to_string();
    assert!(error.contains("format version 9"), "{error}");
    assert_eq!(fs::read(path).unwrap(), future);
}

#[test]
fn damage_after_opening_is_noticed_on_reading() {
    let out = tempdir().unwrap();
    let path = fill(out.path());
    let journal = Journal::open(out.path(), RUN, TASKS).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&path, bytes).unwrap();
    assert!(matches!(journal.read(TASKS - 1), Err(RunError::Damaged { .. })));
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn truncation_bit_flips_and_zeros_lose_only_the_records_they_touch(
        kind in 0..3, place: prop::sample::Index, span in 1..900usize, bit in 0..8u8,
    ) {
        let out = tempdir().unwrap();
        let path = fill(out.path());
        let whole = fs::read(&path).unwrap();
        let (mut bytes, at) = (whole.clone(), place.index(whole.len()));
        match kind {
            0 => bytes.truncate(at),
            1 => bytes[at] ^= 1u8 << bit,
            _ => bytes[at..(at + span).min(whole.len())].fill(0),
        }
        fs::write(&path, &bytes).unwrap();
        let mut end = HEADER_BYTES;
        let touched: Vec<_> = (0..TASKS).filter(|&task| {
            let record = end..end + RECORD_HEAD_BYTES + result(task).len();
            end = record.end;
            bytes.get(record.clone()) != whole.get(record)
        }).collect();

        let journal = Journal::open(out.path(), RUN, TASKS).unwrap();
        prop_assert_eq!(journal.missing(), &touched[..]);
        touched.iter().for_each(|&task| journal.append(task, &result(task)).unwrap());
        drop(journal);
        let journal = Journal::open(out.path(), RUN, TASKS).unwrap();
        prop_assert!((0..TASKS).all(|task| journal.read(task).unwrap() == result(task)));
    }
}
