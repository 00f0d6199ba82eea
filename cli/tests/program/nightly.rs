//! `--date`, `--set` and the choice of segments, variants and shocks, against the same edits of the file.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const HEAD: &str = r#"title = "Night of {date}"
date = 2025-01-02
step = "annual"

[curve]
file = "curve.csv"
quotes = "zero-rates"

[scenarios]
count = 8
rates = { model = "hull-white", mean_reversion = 0.05, volatility = 0.01 }

[[segment]]
name = "short"
product = "short.product"
policies = { file = "policies.csv", constants = { count = 2 } }
assume = { bonus = 0.5 }
"#;

const LONG: &str = r#"
[[segment]]
name = "long book"
product = "long.product"
policies = "policies.csv"

[assume]
growth = 0.01

[[shock]]
name = "dearer"
segment."long book".assume.growth = 0.02
"#;

const UP: &str = "[[shock]]\nname = \"up\"\nparallel_bp = 100\n";
const DOWN: &str = "[[shock]]\nname = \"down, a little\"\nparallel_bp = -10\n";
const GRID: &str = "[[variant]]\nname = \"grid\"\ngrid = { bonus = [0.1, 0.2] }\n";
const IDLE: &str = "[[variant]]\nname = \"other\"\nassume = { bonus = 0.3 }\n";
const CHAIN: &str = r#"
[[variant]]
name = "first"
on = "grid(bonus=0.2)"
scenarios.seed = 5

[[variant]]
name = "second"
on = "previous"
assume = { bonus = 0.4 }
"#;

fn whole() -> String {
    [HEAD, LONG, UP, DOWN, GRID, IDLE, CHAIN].concat()
}

fn book() -> Sandbox {
    let sandbox = Sandbox::new();
    let product = |years, amount| {
        format!(
            "policy benefit: number\npolicy count: number = 1\nassume bonus = 0\nhorizon = {years}\n\
             outgo paid at end = if t == {years} - 1 then count * benefit * (1 + bonus) * {amount} else 0\n"
        )
    };
    sandbox
        .write("short.product", product(1, "1"))
        .write("long.product", product(3, "(1 + growth + yield(1))") + "assume growth = 0\n")
        .write("policies.csv", "policy_id,benefit\n1,100\n2,300\n")
        .write("curve.csv", "Date,1 Yr,10 Yr\n2025-01-06,5,5\n2025-01-02,3,3\n2025-01-03,4,4\n")
        .write("valuation.toml", whole());
    sandbox
}

fn manifest(sandbox: &Sandbox, folder: &str) -> Value {
    serde_json::from_str(&sandbox.read(&format!("{folder}/manifest.json"))).unwrap()
}

#[track_caller]
fn assert_same_as_editing(flags: &[&str], edited: String) {
    let sandbox = book();
    assert_ne!(edited, whole());
    sandbox.write("edited.toml", edited).succeed(&["run", "edited.toml", "--out", "edited"]);
    sandbox.succeed(&[&["run", "--out", "flagged"], flags].concat());
    sandbox.assert_same_results("edited", "flagged");
    assert!(sandbox.succeed(&["verify", "flagged", "--all"]).contains("with the same bits"));
}

#[test]
fn a_date_or_a_setting_gives_the_bytes_of_the_edited_file_and_is_replayed() {
    let cases: [(&[&str], &str, &str); 9] = [
        (&["--date", "2025-01-03"], "2025-01-02", "2025-01-03"),
        (&["--date", "latest"], "2025-01-02", "2025-01-06"),
        (&["--set", "scenarios.rates.volatility=0.012"], "volatility = 0.01", "volatility = 0.012"),
        (
            &["--set", "assume.growth=9", "--set", "assume.growth = 1.5%"],
            "growth = 0.01",
            "growth = \"1.5%\"",
        ),
        (&["--set", "shock.up.parallel_bp=50"], "= 100", "= 50"),
        (&["--set", "variant.grid.grid.bonus=[0.2, 0.7]"], "[0.1, 0.2]", "[0.2, 0.7]"),
        (&["--set", "durations.key_rates=[1,2]"], "step =", "durations.key_rates = [1, 2]\nstep ="),
        (&["--set", "curve={ flat = 0.02 }"], "file = \"curve.csv\"\nquotes = \"zero-rates\"", "flat = 0.02"),
        (
            &["--set", "segment.\"long book\".policies.constants.count=3"],
            "policies = \"policies.csv\"",
            "policies = { file = \"policies.csv\", constants = { count = 3 } }",
        ),
    ];
    for (flags, old, new) in cases {
        assert_same_as_editing(flags, whole().replacen(old, new, 1));
    }
}

#[test]
fn a_choice_gives_the_bytes_of_a_file_without_the_rest_and_is_replayed() {
    assert_same_as_editing(&["--segments", "short"], whole().replace(LONG, ""));
    assert_same_as_editing(&["--shocks", "up,dearer"], whole().replace(DOWN, ""));
    assert_same_as_editing(&["--shocks", "down, a little", "--shocks", "dearer"], whole().replace(UP, ""));
    assert_same_as_editing(&["--variants", "second"], whole().replace(IDLE, ""));
    assert_same_as_editing(&["--variants", "base"], [HEAD, LONG, UP, DOWN].concat());
    assert!(book().succeed(&["run", "--strict", "--segments", "short"]).contains("only short"));
}

#[test]
fn each_night_reads_its_own_files_and_curve_into_its_own_folder() {
    let sandbox = book();
    sandbox.edit("valuation.toml", "file = \"policies.csv\"", "file = \"{date:%Y/%m%d}.csv\"");
    for (night, file, benefit, rate) in [("2025-01-03", "0103", 500.0, 0.04), ("latest", "0106", 700.0, 0.05)]
    {
        sandbox.write(&format!("2025/{file}.csv"), format!("policy_id,benefit\n1,{benefit}\n"));
        let printed = sandbox.succeed(&["run", "--date", night, "--out", "night={date}", "--json"]);
        let printed: Value = serde_json::from_str(&printed).unwrap();
        let date = format!("2025-01-{}", &file[2..]);
        assert_eq!(printed["out"], format!("night={date}"));
        let manifest = manifest(&sandbox, &format!("night={date}"));
        assert_eq!(
            [&manifest["date"], &manifest["edits"]["date"], &manifest["title"]],
            [&json!(date), &json!(date), &json!(format!("Night of {date}"))]
        );
        let is_wanted = |row: &&Value| {
            ["segment", "variant", "shock", "basis", "item"].map(|column| row[column].as_str().unwrap())
                == ["short", "base", "base", "deterministic", "paid"]
        };
        let value =
            printed["present_values"].as_array().unwrap().iter().find(is_wanted).unwrap()["value"].as_f64();
        assert!((value.unwrap() - 2.0 * benefit * 1.5 / (1.0 + rate)).abs() < 1e-9, "{value:?}");
    }
}

#[test]
fn latest_is_the_last_of_a_file_for_each_day_or_year_and_today_is_the_clocks() {
    let sandbox = book();
    let today = || jiff::ZonedDateTime::now().date();
    let earlier = today().yesterday().unwrap().yesterday().unwrap();
    let date_of = |flags: &[&str]| {
        sandbox.succeed(&[&["run", "--strict", "--variants=base"], flags].concat());
        manifest(&sandbox, "results")["date"].as_str().unwrap().parse::<jiff::civil::Date>().unwrap()
    };
    for day in [earlier, earlier.yesterday().unwrap()] {
        sandbox.write(&format!("{day}.csv"), "years,rate\n1,0.03\n10,0.03\n");
    }
    assert_eq!(date_of(&["--date=latest", "--set=curve.file={date}.csv"]), earlier);
    sandbox.write(
        &format!("{}.csv", earlier.year()),
        format!("Date,1 Yr,10 Yr\n{earlier},5,5\n2020-01-02,3,3\n"),
    );
    assert_eq!(date_of(&["--date=latest", "--set=curve.file={date:%Y}.csv"]), earlier);
    let (before, valued) = (today(), date_of(&["--date=today", "--set=curve={flat=0.03}"]));
    assert!((before..=today()).contains(&valued));
}

#[test]
fn a_flag_that_may_not_do_what_was_meant_is_queried() {
    let sandbox = book();
    let queried =
        |flags: &[&str], phrases: &[&str]| sandbox.refuse(&[&["check", "--strict"], flags].concat(), phrases);
    queried(&["--date=latest"], &["the latest curve is that of 2025-01-06", "date.latest"]);
    queried(
        &["--set=assume.bonus=0.1"],
        &["the segment short keeps its own `bonus`", "segment.short.assume.bonus"],
    );
    queried(&["--set=segment.short.policies=policies.csv"], &["drops the file's `constants`"]);
    sandbox.succeed(&["check", "--strict", "--set=assume.bonus=0.1", "--set=segment.short.assume.bonus=0.6"]);
    sandbox.write("2025-01-02.csv", sandbox.read("policies.csv"));
    queried(
        &["--set=segment.short.policies.file={date}.csv", "--set=variant.other.date=2025-01-03"],
        &["this variant has its own date"],
    );
    queried(&["--set=shock.up.paralel_bp=1", "--shocks=base"], &["no effect, as the shock up is not valued"]);
    queried(
        &["--shocks=dearer", "--segments=short"],
        &["the shock dearer changes only segments that are left out"],
    );
    queried(&["--set=segment.short.side=asset", "--segments=long book"], &["without the assets short"]);
    sandbox.write("slip.csv", sandbox.read("curve.csv") + "2205-01-07,5,5\n");
    queried(&["--date=latest", "--set=curve.file=slip.csv"], &["2205-01-07, which is yet to come"]);
    sandbox.edit("valuation.toml", "quotes =", "date = 2025-01-02\nquotes =");
    for flag in ["--date=2025-01-03", "--set=date=2025-01-03"] {
        queried(&[flag], &["line 7: curve.date: the curve keeps this date"]);
    }
}

#[test]
fn the_date_goes_into_the_out_of_every_command() {
    let sandbox = book();
    sandbox.succeed(&["scenarios", "--out={date}"]);
    sandbox.succeed(&["explain", "--segment=short", "--policy=1", "--date=latest", "--out={date}.csv"]);
    assert!(sandbox.path("2025-01-02/scenarios.parquet").exists() && sandbox.path("2025-01-06.csv").exists());
}

#[test]
fn a_mistake_in_a_flag_names_the_flag_and_one_in_the_file_keeps_its_line() {
    let sandbox = book();
    let cases: [(&[&str], &str); 20] = [
        (
            &["--set=scenarios.rate.volatility=1"],
            "--set scenarios.rate.volatility=1: scenarios.rate: unknown key",
        ),
        (&["--set=scenarios.count=many"], "--set scenarios.count=many: scenarios.count: found the text"),
        (&["--set=curve={flat=1,flta=2}"], "curve.flta: unknown key"),
        (&["--set=assume.growth=nan"], "--set assume.growth=nan: assume.growth: expected a finite number"),
        (&["--set=assume.grwth=1", "--segments=short"], "did you mean"),
        (&["--set=segment.shrt.assets=1"], "no segment is named \"shrt\""),
        (&["--set=step.length=1"], "step is not a table"),
        (&["--set=assume.growth="], "there is no value"),
        (&["--set=growth"], "expected KEY=VALUE"),
        (&["--set=confirm=[a]"], "your shell may have taken its quotes"),
        (&["--set=date=2025-01-03", "--date=2025-01-03"], "--date is given too"),
        (&["--date=03/01/2025"], "--date: \"03/01/2025\" is not a date"),
        (&["--date=2025-02-03"], "there is no curve for 2025-02-03"),
        (&["--date=latest", "--set=curve={flat=0.03}"], "[curve] has no `file`"),
        (&["--shocks=upp"], "--shocks: no [[shock]] is named \"upp\""),
        (&["--set=scenarios.seed=4", "--seed=3"], "--seed is given too"),
        (&["--variants=grid(bonus=0.1,x=2)"], "chosen whole, as grid"),
        (&["--out=gs://bucket/results"], "start with s3://"),
        (&["--segments="], "no [[segment]] is named \"\""),
        (&["--out={date:%H}"], "is not a format of a day"),
    ];
    for (flags, phrase) in cases {
        sandbox.refuse(&[&["run"], flags].concat(), &[phrase]);
    }
    sandbox.edit("valuation.toml", "parallel_bp = -10", "parallel = -10");
    let line = 1 + whole().lines().position(|line| line == "parallel_bp = -10").unwrap();
    sandbox
        .refuse(&["run", "--segments=short", "--set=title=x"], &[&format!("valuation.toml, line {line}:")]);
}

#[test]
fn a_fund_or_a_goal_is_not_valued_on_part_of_its_segments() {
    let sandbox = book();
    let fund = "--set=fund=[{ name = 'pool', rules = 'pool.fund', segments = ['short', 'long book'] }]";
    sandbox.refuse(&["check", fund, "--segments=short"], &["the fund pool also needs long book"]);
    let seek =
        "--set=variant.second.seek={ assume = 'growth', between = [0, 1], measure = 'paid', equals = 9 }";
    sandbox.refuse(&["check", seek, "--segments=short"], &["the goal of the variant second"]);
}
