//! `inforce verify`.

use crate::book::annuities;
use crate::sandbox::Sandbox;

#[track_caller]
fn assert_fails(sandbox: &Sandbox, arguments: &[&str], phrase: &str) {
    let output = sandbox.run(arguments);
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains(phrase), "{message}");
}

#[test]
fn an_untouched_run_passes_and_a_changed_file_is_named() {
    let sandbox = annuities(40, "");
    sandbox.succeed(&["run", "--scenarios", "260", "--seed", "7"]);
    sandbox.succeed(&["verify", "results"]);
    sandbox.succeed(&["verify", "results", "--all"]);
    for file in ["policies.csv", "annuity.product", "valuation.toml", "results/cfog.parquet"] {
        let bytes = std::fs::read(sandbox.path(file)).unwrap();
        assert_fails(
            sandbox.write(file, [&bytes[..], b"\n"].concat()),
            &["verify"],
            &format!("{file} has changed"),
        );
        std::fs::remove_file(sandbox.path(file)).unwrap();
        assert_fails(&sandbox, &["verify"], &format!("{file} cannot be read"));
        sandbox.write(file, bytes);
    }
}

#[test]
fn figures_from_another_run_are_found_though_the_manifest_vouches_for_them() {
    let sandbox = annuities(2, "");
    sandbox.succeed(&["run", "--scenarios", "4"]);
    sandbox.succeed(&["run", "--scenarios", "4", "--seed", "2", "--out", "other"]);
    let manifest = |folder: &str| -> serde_json::Value {
        serde_json::from_str(&sandbox.read(&format!("{folder}/manifest.json"))).unwrap()
    };
    let mut forged = manifest("results");
    forged["outputs"] = manifest("other")["outputs"].clone();
    sandbox.write("other/manifest.json", forged.to_string());
    sandbox.succeed(&["verify", "other", "--sample", "0"]);
    assert_fails(&sandbox, &["verify", "other", "--sample", "1"], "scenario_values.parquet is not what");
    assert_fails(&sandbox, &["verify", "other", "--all"], "rsa.parquet is not what");
}
