//! `inspect` and `check` on users' files, and the examples' files saved in other forms.

use crate::sandbox::Sandbox;

#[test]
fn inspect_says_how_a_file_was_understood_and_prints_it_clean() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        "Bestand\n\nId;Beginn;Summe;Notiz\n007;31.12.2020;1.234,50;=1+1\n008;01.02.2021;(3,00);台灣\n",
    );
    let description = sandbox.succeed(&["inspect", "p.csv"]);
    for phrase in ["\";\"", "line 3", "decimal mark: comma", "2020-12-31 to 2021-02-01", "-3 to 1234.5"] {
        assert!(description.contains(phrase), "no {phrase:?} in:\n{description}");
    }
    let clean = "Id,Beginn,Summe,Notiz\n007,2020-12-31,1234.5,'=1+1\n008,2021-02-01,-3,台灣\n";
    assert_eq!(sandbox.succeed(&["inspect", "p.csv", "--csv"]), clean);
}

#[test]
fn inspect_takes_the_setting_that_an_ambiguous_file_needs() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "id,on\n1,01/02/2024\n");
    sandbox.refuse(&["inspect", "p.csv", "--csv"], &["p.csv, line 2, column on", "ambiguous", "--dates"]);
    assert_eq!(
        sandbox.succeed(&["inspect", "p.csv", "--csv", "--dates", "day-first"]),
        "id,on\n1,2024-02-01\n"
    );
    sandbox.refuse(&["inspect", "q.csv"], &["q.csv: there is no such file"]);
}

#[test]
fn check_reports_the_problems_of_every_input_in_one_pass() {
    let sandbox = Sandbox::example("quarter-end");
    sandbox
        .edit("treasury.csv", "Date", "Day")
        .edit("mortality.csv", "\n40,", "\nforty,")
        .edit("deferred-annuities.csv", ",issue_age", ",entry")
        .edit("payout-annuities.csv", ",M,", ",,");
    let phrases = [
        "treasury.csv",
        "\"forty\" is not a number",
        "there is no column issue_age",
        "column sex: the cell is empty",
    ];
    sandbox.refuse(&["check", "valuation.toml"], &phrases);
}

#[test]
fn check_and_the_manifest_give_the_control_totals() {
    let sandbox = Sandbox::example("term-assurance");
    let checked: serde_json::Value =
        serde_json::from_str(&sandbox.succeed(&["check", "valuation.toml", "--json"])).unwrap();
    let totals = &checked["totals"][0];
    assert_eq!([&totals["read"], &totals["filtered_out"], &totals["valued"]], [9, 3, 6]);
    assert!(totals["sums"].to_string().contains("1600000"), "{totals}");

    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let manifest: serde_json::Value = serde_json::from_str(&sandbox.read("out/manifest.json")).unwrap();
    assert!(manifest.to_string().contains(&checked["totals"].to_string()), "{manifest:#}");
}

#[test]
fn the_quarter_end_files_saved_by_a_european_spreadsheet_give_the_same_bytes() {
    let sandbox = Sandbox::example("quarter-end");
    let run = |out| sandbox.succeed(&["run", "valuation.toml", "--scenarios", "2", "--out", out]);
    let files = ["treasury.csv", "mortality.csv", "deferred-annuities.csv", "payout-annuities.csv"];
    for file in &files[2..] {
        sandbox.write(file, sandbox.read(file).lines().take(40).collect::<Vec<_>>().join("\n"));
    }
    run("clean");
    for file in files {
        let rows = sandbox.read(file).replace(',', ";").replace('.', ",").replace('\n', "\r\n");
        let text = format!("\u{feff}Stand 28. März\r\n\r\n{}", rows.replacen("issue_age", " Issue Age", 1));
        sandbox.write(file, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    }
    run("saved");
    sandbox.assert_same_results("clean", "saved");
}
