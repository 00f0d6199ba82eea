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
        .edit("treasury.csv", "10 Yr", "10 Yq")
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

#[test]
fn check_shows_what_it_understood_of_each_file() {
    let sandbox = Sandbox::example("quarter-end");
    let shown = sandbox.succeed(&["check", "--strict"]).split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in [
        "deferred-annuities.csv format:",
        "rows: 2000 read, 2000 used",
        "credited_rate 2.4% to 4.2%",
        "in percent",
    ] {
        assert!(shown.contains(phrase), "no {phrase:?} in:\n{shown}");
    }
    let checked: serde_json::Value = serde_json::from_str(&sandbox.succeed(&["check", "--json"])).unwrap();
    let files = checked["files"].as_array().unwrap();
    let payouts = files.iter().find(|account| account["file"] == "payout-annuities.csv").unwrap();
    assert_eq!(
        [&payouts["facts"]["rows"], &payouts["columns"]["issue_age"]],
        ["500 read, 500 used", "62 to 80"]
    );
}

/// A book of one policy, with some further keys for its segment.
fn small_book(keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let segment = format!("[[segment]]\nname = 's'\nproduct = 'p.product'\npolicies = 'p.csv'\n{keys}");
    sandbox
        .write("valuation.toml", format!("step = 'annual'\n[curve]\nflat = 0.04\n{segment}"))
        .write("p.product", "policy fee: rate\nhorizon = 1\noutgo paid at end = fee\n")
        .write("p.csv", "id,fee\nA,0.005\n");
    sandbox
}

#[test]
fn strict_makes_a_warning_an_error_before_anything_is_written() {
    let sandbox = small_book("");
    sandbox.succeed(&["run", "--strict", "--out", "sound"]);
    sandbox.edit("p.csv", "0.005", "0.5");
    let cause = "p.csv, line 2, column fee: this rate is read as 50%";
    for command in [&["check"][..], &["run"], &["explain", "--policy", "A"], &["scenarios"]] {
        let message = sandbox.refuse(&[command, &["--strict"]].concat(), &[&format!("error: {cause}")]);
        assert!(!message.contains("warning"), "{message}");
        assert!(command != ["run"] || !sandbox.path("results").exists());
        let lenient = sandbox.run(command);
        assert!(
            lenient.status.success()
                && String::from_utf8_lossy(&lenient.stderr).contains(&format!("warning: {cause}"))
        );
    }
}

#[test]
fn strict_fails_on_a_warning_about_the_results() {
    let sandbox = small_book("assets = 1e9");
    let warning = String::from_utf8(sandbox.run(&["run"]).stderr).unwrap();
    let cause = warning.strip_prefix("warning: ").unwrap().lines().next().unwrap();
    sandbox.refuse(&["run", "--strict"], &[&format!("error: {cause}")]);
}

#[test]
fn a_character_pasted_from_a_document_is_named() {
    for (old, new, phrase) in
        [("step =", "step\u{a0}=", "no-break"), ("'annual'", "“annual”", "curly"), ("0.04", "−0.04", "minus")]
    {
        small_book("").edit("valuation.toml", old, new).refuse(&["check"], &["valuation.toml, line", phrase]);
    }
}

#[test]
fn a_product_whose_lines_end_in_carriage_returns_is_read() {
    let sandbox = small_book("");
    sandbox
        .write("p.product", format!("# A note\n{}", sandbox.read("p.product")).replace('\n', "\r"))
        .succeed(&["check"]);
}

#[test]
fn an_empty_charge_and_an_old_extract_are_queried_in_a_valuation() {
    let sandbox = small_book("tables.charge = 'c.csv'");
    sandbox
        .edit("valuation.toml", "step", "date = 2024-12-31\nstep")
        .edit("p.product", "at end = fee", "at end = fee * charge(3)\ntable charge(year band): rate")
        .edit("p.csv", "id", "As at 30 June 2024\n\nid")
        .write("c.csv", "year,rate\n1,2%\n2,1%\n3,\n");
    sandbox.refuse(
        &["check", "--strict"],
        &["c.csv, line 4, column rate: there is no value", "as at 2024-06-30"],
    );
    sandbox
        .edit("valuation.toml", "step", "confirm = ['tables.charge.blanks', 'policies.date']\nstep")
        .succeed(&["check", "--strict"]);
}
