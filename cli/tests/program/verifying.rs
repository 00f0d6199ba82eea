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

/// Marks a run as an earlier release's, with the tables of the run in `tables`.
fn backdate(sandbox: &Sandbox, tables: &str) {
    let manifest = |folder: &str| -> serde_json::Value {
        serde_json::from_str(&sandbox.read(&format!("{folder}/manifest.json"))).unwrap()
    };
    let mut earlier = manifest("results");
    earlier["program_version"] = "0.0.9".into();
    earlier["fingerprint"] = "another".into();
    earlier["outputs"] = manifest(tables)["outputs"].clone();
    sandbox.write(&format!("{tables}/manifest.json"), earlier.to_string());
}

#[test]
fn an_earlier_releases_run_passes_within_rounding_and_a_corrected_figure_is_named() {
    let sandbox = Sandbox::new();
    let valuation = "step = 'annual'\n[curve]\nflat = 0.25\n\
        [[segment]]\nname = 's'\nproduct = 'p.product'\npolicies = [{ policy_id = 'a' }]";
    sandbox.write("valuation.toml", valuation);
    for (amount, out) in [("125.00000000001", "rounded"), ("250", "wrong"), ("125", "results")] {
        sandbox.write("p.product", format!("horizon = 1\noutgo paid at end = {amount}"));
        sandbox.succeed(&["run", "--out", out]);
    }
    backdate(&sandbox, "rounded");
    for flags in [&[][..], &["--all"]] {
        let said = sandbox.succeed(&[&["verify", "rounded"], flags].concat());
        assert!(said.contains("made by version 0.0.9") && said.contains("within 1e-9"), "{said}");
    }

    backdate(&sandbox, "wrong");
    assert_fails(
        &sandbox,
        &["verify", "wrong"],
        "segment s, variant base, shock base: the net outgo was 200",
    );
    for phrase in [
        "duration.parquet: present_value of segment s, variant base, side liability, basis deterministic was 200",
        "cash_flows.parquet: value of segment s, variant base, shock base, basis deterministic, step 1, item paid, \
         role outgo was 250, and is now 125",
        "docs/upgrading.md",
    ] {
        assert_fails(&sandbox, &["verify", "wrong", "--all"], phrase);
    }
    sandbox.write("p.product", "horizon = 1\noutgo paid at end = 125 ");
    assert_fails(&sandbox, &["verify", "rounded"], "p.product has changed");
}
