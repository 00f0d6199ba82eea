//! IFRS 17's general model, on the inputs of the IASB's Illustrative Examples 1, 2, 3 and 8. The figures were worked out
//! apart from this program, and round to those published.

use crate::sandbox::Sandbox;
use crate::table::{Table, assert_near};

const ITEMS: &str = "best_estimate risk_adjustment csm loss_component loss_recognised liability accretion csm_adjustment \
    release revenue service_expense finance_expense profit";

/// The case, the year and each of those. In case 2A-rate, rates fall to 3% at the end of year 2.
const EXPECTED: &str = "\
1B 0 1089.2992 120 0 309.2992 309.2992 1209.2992 _ _ _ _ _ _ _
    2A 0 544.6496 120 235.3504 0 0 900 _ _ _ _ _ _ _
    2A 1 371.8821 80 164.7453 0 0 616.6274 11.7675 0 82.3726 222.3726 100 39 83.3726
    2A 2 133.3333 30 120.0627 0 0 283.3960 8.2373 67.1429 120.0627 260.0627 50 26.8314 183.2313
    2A 3 0 0 0 0 0 0 6.0031 0 126.0658 196.0658 40 12.6698 143.3960
    2B 0 544.6496 120 235.3504 0 0 900 _ _ _ _ _ _ _
    2B 1 371.8821 80 164.7453 0 0 616.6274 11.7675 0 82.3726 222.3726 100 39 83.3726
    2B 2 428.5714 88 0 113.1127 113.1127 516.5714 8.2373 -172.9825 0 140 413.1127 26.8314 -299.9441
    2B 3 0 0 0 0 0 0 0 0 0 320.1951 232.1951 21.4286 66.5714
    8 0 1089.2992 240 0 529.2992 529.2992 1329.2992 _ _ _ _ _ _ _
    8 1 743.7642 160 0 359.8600 529.2992 903.7642 0 0 0 288.8740 738.1732 54.4650 -503.7642
    8 2 95.2381 80 102.1727 0 -183.5416 277.4108 0 102.1727 0 288.8740 25.3324 37.1882 226.3534
    8 3 0 0 0 0 0 0 5.1086 0 107.2813 287.2813 100 9.8705 177.4108
    2A-rate 0 544.6496 120 235.3504 0 0 900 _ _ _ _ _ _ _
    2A-rate 1 371.8821 80 164.7453 0 0 616.6274 11.7675 0 82.3726 222.3726 100 39 83.3726
    2A-rate 2 135.9223 30 120.0627 0 0 285.9850 8.2373 67.1429 120.0627 260.0627 50 29.4204 180.6423
    2A-rate 3 0 0 0 0 0 0 6.0031 0 126.0658 196.0658 40 10.0808 145.9850";

/// Each case's premium, then its claims and risk adjustment a year as expected at first and after year 2, and its claims in year 2.
const CASES: [(&str, [f64; 6]); 4] = [
    ("1B", [900.0, 400.0, 40.0, 400.0, 40.0, 400.0]),
    ("2A", [900.0, 200.0, 40.0, 140.0, 30.0, 150.0]),
    ("2B", [900.0, 200.0, 40.0, 450.0, 88.0, 400.0]),
    ("8", [800.0, 400.0, 80.0, 100.0, 80.0, 400.0]),
];

/// Each year's figures, every run rolling forward from the folder of the one before.
fn years(later_rate: f64) -> Vec<Table> {
    let sandbox = Sandbox::example("ifrs17");
    let first = sandbox.read("valuation.toml");
    let of_year = |year: usize| {
        let (mut policies, mut actuals) =
            ("policy_id,portfolio,years_left,claims,yearly_risk,deposit\n".to_owned(), String::new());
        for (case, [premium, claims, risk, later_claims, later_risk, second_claims]) in CASES {
            let (expected, risk) = if year < 2 { (claims, risk) } else { (later_claims, later_risk) };
            let deposit = if case.starts_with('2') { 100.0 } else { 0.0 };
            policies += &format!("{case},{case},{},{expected},{risk},{deposit}\n", 3 - year);
            let [income, outgo, repaid] = if year == 0 {
                [premium, 0.0, 0.0]
            } else {
                [0.0, [claims, second_claims, later_claims][year - 1], deposit]
            };
            actuals += &format!("{case},{income},{outgo},{repaid}\n");
        }
        sandbox.write("policies-2024.csv", policies);
        sandbox.write(
            "actuals-2024.csv",
            format!("portfolio,actual_income,actual_outgo,actual_investment_component\n{actuals}"),
        );
        let last_run = if year == 0 { String::new() } else { format!("last_run = '{}'\n", year - 1) };
        let valuation = first
            .replace("2024-12-31", &format!("{}-12-31", 2024 + year))
            .replace("0.05", &if year < 2 { 0.05 } else { later_rate }.to_string())
            .replace("actuals =", &format!("{last_run}actuals ="));
        let more = "investment_component = 'total(liabilities.deposit)'\nreleases_new_margin = false";
        assert_eq!(
            sandbox.write("valuation.toml", valuation + more).warnings(&["run", "--out", &year.to_string()]),
            ""
        );
        sandbox.table(&format!("{year}/regime_values.parquet"))
    };
    sandbox.edit("cover.product", "horizon =", "policy deposit: number\nhorizon =");
    (0..=3).map(of_year).collect()
}

#[test]
fn the_illustrative_examples_are_rolled_forward_from_stored_folders() {
    let (level, fallen) = (years(0.05), years(0.03));
    for line in EXPECTED.lines() {
        let cells: Vec<_> = line.split_whitespace().collect();
        let (case, runs) = cells[0].strip_suffix("-rate").map_or((cells[0], &level), |case| (case, &fallen));
        let year: usize = cells[1].parse().unwrap();
        for (item, expected) in ITEMS.split_whitespace().zip(&cells[2..]).filter(|(_, cell)| **cell != "_") {
            let figure = |run: &Table| run.number(&format!("portfolio={case} item={item}"), "value");
            // The examples put a loss at recognition in the first year.
            let is_first_loss = year == 1 && ["loss_recognised", "service_expense", "profit"].contains(&item);
            let ours = figure(&runs[year]) + if is_first_loss { figure(&runs[0]) } else { 0.0 };
            assert!((ours - expected.parse::<f64>().unwrap()).abs() <= 0.001, "{line}: {item} is {ours}");
        }
    }
    for (case, [premium, claims, _, later_claims, _, second_claims]) in CASES {
        let profit =
            fallen.iter().map(|run| run.number(&format!("portfolio={case} item=profit"), "value")).sum();
        assert_near(profit, premium - claims - second_claims - later_claims, 1e-9);
    }
}

#[test]
fn profit_is_cash_less_the_rise_in_the_liability_in_every_quarter_until_the_groups_run_off() {
    let sandbox = Sandbox::new();
    let (mut liability, mut profit, mut cash) = ([0.0; 3], [0.0; 3], [0.0; 3]);
    for (quarter, date) in
        ["2024-12-31", "2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31"].into_iter().enumerate()
    {
        // The third group starts later, and outlives the others.
        let plans = [("sound", 0, 21, 90), ("onerous", 0, 21, 30), ("later", 2, 0, 90)];
        let (mut policies, mut actuals) = (
            "policy_id,plan,sex,issue_age,months_in_force,term_years,sum_assured,count,rate\n".to_owned(),
            "plan,actual_income,actual_outgo\n".to_owned(),
        );
        let known =
            plans.iter().enumerate().filter(|(_, plan)| plan.1 <= quarter && (quarter < 3 || plan.2 == 0));
        let flows =
            |at: usize| [(900 + 70 * quarter + 11 * at) as f64, (400 + 130 * (quarter % 2) + 17 * at) as f64];
        for (at, (plan, first, months, premium)) in known.clone() {
            let months = months + 3 * (quarter - first);
            policies += &if months <= 24 {
                format!("{plan},{plan},F,50,{months},2,50000,{},{premium}\n", 10 - quarter)
            } else {
                String::new()
            };
            actuals += &format!("{plan},{},{}\n", flows(at)[0], flows(at)[1]);
        }
        let last_run = if quarter == 0 { String::new() } else { format!("last_run = '{}'", quarter - 1) };
        let valuation = format!(
            "date = {date}\nstep = 'monthly'\ncurve.zero_rates = {{ 1 = 0.0{}, 5 = 0.05 }}
            [[segment]]\nname = 'term'\nproduct = 'term.product'\npolicies = 'policies.csv'\nassume.mortality = 0.01{quarter}\ngroup_by.plan = 'plan'
            [[regime]]\nname = 'ifrs17'\nrules = 'ifrs17'\nby = ['plan']\nactuals = 'actuals.csv'\n{last_run}
            assume = {{ coverage_units = 'total(term.\"opening * sum_assured\")', future_risk = '5% * future_outgo', future_service_share = 0.7 }}",
            2 + quarter
        );
        sandbox.write(
            "term.product",
            "include \"term-assurance\"\npolicy rate: number\noverride premium = rate",
        );
        sandbox
            .write("policies.csv", policies)
            .write("actuals.csv", actuals)
            .write("valuation.toml", valuation);
        sandbox.succeed(&["run", "--out", &quarter.to_string()]);
        let figures = sandbox.table(&format!("{quarter}/regime_values.parquet"));
        for (at, (plan, ..)) in known {
            let figure = |item: &str| figures.number(&format!("plan={plan} item={item}"), "value");
            let (received, rise) = (flows(at)[0] - flows(at)[1], figure("liability") - liability[at]);
            assert_near(figure("profit"), received - rise, 1e-8);
            assert!(figure("csm") * figure("loss_component") == 0.0 && figure("csm") >= 0.0);
            (liability[at], profit[at], cash[at]) =
                (figure("liability"), profit[at] + figure("profit"), cash[at] + received);
        }
    }
    (0..2).for_each(|at| assert_near(profit[at], cash[at], 1e-8));
    assert!(liability[2] != 0.0);
}

#[test]
fn the_example_runs_year_by_year_and_a_group_is_explained() {
    let sandbox = Sandbox::example("ifrs17");
    sandbox.succeed(&["run"]);
    sandbox.succeed(&["run", "2025.toml", "--out", "results-2025"]);
    assert_eq!(sandbox.warnings(&["run", "2026.toml", "--out", "results-2026"]), "");
    // Half of the margin that arises on reversing the loss is for the year just ended.
    assert_near(
        sandbox.table("results-2026/regime_values.parquet").number("portfolio=onerous item=csm", "value"),
        102.1727 / 2.0,
        0.001,
    );
    let arguments = ["--regime", "ifrs17", "--group", "Improving", "--quantity", "accretion", "--step", "1"];
    let derivation = sandbox.succeed(&[&["explain", "2026.toml"], &arguments[..]].concat());
    assert!(derivation.contains("8.23726") && derivation.contains("last_run.locked_so_far"), "{derivation}");
    sandbox.succeed(&["verify", "results-2026", "--all"]);
}

/// The example's first year, after some edits, with its warnings.
fn first_year(edits: &[[&str; 3]]) -> (Table, String) {
    let sandbox = Sandbox::example("ifrs17");
    for [file, old, new] in edits {
        sandbox.edit(file, old, new);
    }
    sandbox.succeed(&["run"]);
    let warnings = sandbox.warnings(&["run", "2025.toml", "--out", "next"]);
    (sandbox.table("next/regime_values.parquet"), warnings)
}

#[test]
fn the_loss_component_takes_its_share_of_a_change_in_rates() {
    let (figures, _) = first_year(&[["2025.toml", "0.05", "0.08"]]);
    let share = 529.2992 / 1329.2992;
    assert_near(
        figures.number("portfolio=onerous item=loss_component", "value"),
        share * (400.0 / 1.08 + 400.0 / 1.08 / 1.08 + 160.0),
        0.001,
    );
}

#[test]
fn the_markets_effect_on_cash_flows_is_queried_until_it_is_given() {
    let linked = [
        ["cover.product", "end = claims", "end = claims * cash_return / 5%"],
        ["2025.toml", "0.05", "0.055"],
    ];
    assert!(first_year(&linked).1.contains("cash flows depend on the market"));
    let rows = format!(
        "portfolio,actual_income,actual_outgo,financial_change\nimproving,0,200,{}\nworsening,0,200,0\nonerous,0,400,0",
        20.0 / 1.05 + 20.0 / 1.1025
    );
    let given = [
        "actuals-2025.csv",
        "portfolio,actual_income,actual_outgo\nimproving,0,200\nworsening,0,200\nonerous,0,400",
        &rows,
    ];
    let (figures, warnings) = first_year(&[linked[0], linked[1], given]);
    assert_eq!(warnings, "");
    assert_near(figures.number("portfolio=improving item=csm", "value"), 164.7453, 0.001);
}

#[test]
fn units_and_actuals_that_make_no_sense_are_queried() {
    assert!(
        first_year(&[["cover.product", "covered     = 1", "covered = 0"]]).1.contains("no coverage units")
    );
    assert!(
        first_year(&[["2025.toml", "\"total(liabilities.covered", "\"1000 * total(liabilities.covered"]])
            .1
            .contains("far from those expected")
    );
    assert!(first_year(&[["actuals-2025.csv", "0,400", "0,-400"]]).1.contains("actual_outgo"));
}

/// A closing state as format version 1 has it.
const STORED: &str = r#"{"program":"inforce","format_version":1,"date":"2024-12-31","steps_per_year":1,"regimes":{"own":
    {"by":["portfolio"],"groups":[{"labels":["onerous"],"values":{"held":[7.5],"planned":[1.0,2.0,3.0]}}]}}}"#;

#[test]
fn a_closing_state_of_the_first_format_is_read() {
    let sandbox = Sandbox::example("ifrs17");
    let valuation = sandbox.read("2025.toml");
    let (book, _) = valuation.split_once("[[regime]]").unwrap();
    sandbox.write(
        "2025.toml",
        format!("{book}[[regime]]\nname = 'own'\nrules = 'own.regime'\nby = ['portfolio']\nlast_run = 'old'"),
    );
    sandbox.write(
        "own.regime",
        "report held = last_run.held + period_steps\nbalance planned = last_run.planned",
    );
    sandbox.write("old/closing_state.json", STORED).succeed(&["run", "2025.toml"]);
    assert_eq!(sandbox.table("results/regime_values.parquet").numbers("value"), [1.0, 8.5, 1.0]);
    assert_eq!(
        sandbox.table("results/regime_steps.parquet").filter("portfolio=onerous").numbers("value"),
        [2.0, 3.0, 3.0]
    );
    sandbox
        .edit("old/closing_state.json", "version\":1", "version\":2")
        .refuse(&["run", "2025.toml"], &["format version is 2"]);
}
