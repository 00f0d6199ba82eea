//! Starting out, and what scripts and editors rely on.

use serde_json::Value;

use crate::book::annuities;
use crate::sandbox::Sandbox;

#[test]
fn new_then_run_works_in_an_empty_folder_with_products_to_edit() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&["new"]);
    sandbox.refuse(&["new"], &["already exists"]);
    for file in ["deferred-annuities.csv", "payout-annuities.csv"] {
        sandbox.write(file, sandbox.read(file).lines().take(3).collect::<Vec<_>>().join("\n"));
    }
    assert!(sandbox.succeed(&["run", "--scenarios", "2"]).contains("deferred-annuities"));
    let piece = "products/pieces/crediting.product";
    sandbox.write(piece, sandbox.read(piece) + "\noops = nonsense").refuse(&["check"], &[piece, "nonsense"]);
}

#[test]
#[ignore = "slow"]
fn every_example_is_sound_as_new_copies_it() {
    let sandbox = Sandbox::new();
    let list = sandbox.succeed(&["new", "--list"]);
    assert!(list.contains("quarter-end"));
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        assert!(sandbox.succeed(&["new", name]).contains(&format!("example {name}:")));
        sandbox.succeed(&["check", name]);
    }
}

#[test]
fn json_is_all_that_a_run_prints_and_a_pipe_gets_no_progress() {
    let output = annuities(2, "").run(&["run", "--json", "--scenarios", "2"]);
    assert!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["rsa"][0]["rsa_bp"].is_number());
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(!log.contains(['\x1b', '\r']) && log.lines().all(|line| line.starts_with("warning:")), "{log}");
}

#[test]
fn check_gives_control_totals_and_writes_nothing() {
    let sandbox = annuities(2, "");
    let json: Value = serde_json::from_str(&sandbox.succeed(&["check", "--json"])).unwrap();
    assert_eq!(json["totals"][0]["valued"], 2);
    assert!(sandbox.succeed(&["check"]).contains("2037.00") && !sandbox.path("results").exists());
}

#[test]
fn the_schema_describes_the_keys_and_forbids_others() {
    let schema: Value = serde_json::from_str(&Sandbox::new().succeed(&["schema"])).unwrap();
    assert_eq!(schema["additionalProperties"], false);
    assert!(schema["definitions"]["SegmentKeys"]["properties"]["assets"]["description"].is_string());
}

#[test]
fn completions_name_the_subcommands() {
    assert!(Sandbox::new().succeed(&["completions", "bash"]).contains("inforce,explain"));
}
