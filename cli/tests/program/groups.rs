//! Results by the keys of `group_by`, and each policy's cash flows.

use std::collections::BTreeMap;

use crate::sandbox::Sandbox;
use crate::table::{Table, assert_near};

const VALUATION: &str = r#"
step = "annual"
curve.flat = 0.04
assume = { mortality = 0.01, projection_years = 12 }
output = { policy_cash_flows = ["net_outgo", "closing_reserve", "death_outgo"] }

[[segment]]
name = "annuities"
product = "deferred-annuity"
policies = "book.csv"
assets = "account_value"
durations_by = ["sex"]
group_by = { plan = "plan", band = 'if issue_age < 60 then "young" else "old"' }
policy_columns = ["plan", "band", "account_value"]

[[segment]]
name = "contracts"
product = "guaranteed-investment-contract"
policies = [{ principal = 100, contract_rate = 0.04, term_months = 24, months_in_force = 0, payments_per_year = 1 }]
group_by = { term = "term_months div 12" }

[[shock]]
name = "up"
parallel_bp = 100
"#;

const RATES: &str = "rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 }";

fn book(policies: usize, more: &str) -> Sandbox {
    let row = |n: usize| {
        let (plan, sex) = (["A", "b", "=C", "B "][n % 4], ["F", "M"][n / 5 % 2]);
        format!(
            "P{n},{plan},{sex},{},{},{},3%,{}%\n",
            50 + n * 7 % 38,
            12 * (n % 6),
            1000 + n * 37 % 900,
            n % 3
        )
    };
    let header = "policy_id,plan,sex,issue_age,months_in_force,account_value,credited_rate,guaranteed_rate\n";
    let sandbox = Sandbox::new();
    sandbox
        .write("book.csv", String::from_iter([header.to_owned()].into_iter().chain((0..policies).map(row))));
    sandbox.write("valuation.toml", format!("{VALUATION}{more}"));
    sandbox
}

/// A column added up over the rows that agree on some others.
fn sums(table: &Table, by: &str, column: &str) -> BTreeMap<Vec<String>, f64> {
    let mut sums = BTreeMap::new();
    for (row, value) in table.0.iter().zip(table.numbers(column)) {
        *sums.entry(by.split(' ').map(|key| row[key].trim().to_lowercase()).collect()).or_default() += value;
    }
    sums
}

#[track_caller]
fn assert_adds_up(parts: &Table, whole: &Table, by: &str, column: &str) {
    let (parts, whole) = (sums(parts, by, column), sums(whole, by, column));
    assert!(!parts.is_empty());
    for (key, part) in parts {
        assert!((part - whole[&key]).abs() <= 1e-7, "{key:?}: {part}, not {}", whole[&key]);
    }
}

#[test]
fn groups_add_up_to_their_segment_and_each_is_the_sum_of_its_policies() {
    for sampling in ["", "sampling = 'sobol'", "shared = false", "reprice_curve = true"] {
        let sandbox = book(150, &format!("[scenarios]\ncount = 32\n{RATES}\n{sampling}"));
        sandbox.succeed(&["run"]);
        let table = |name: &str| sandbox.table(&format!("results/{name}.parquet"));
        let own = |name: &str| table(name).filter("segment=annuities");
        assert_adds_up(
            &table("group_values"),
            &table("present_values"),
            "segment shock basis item role",
            "value",
        );
        assert_adds_up(
            &table("group_cash_flows"),
            &table("cash_flows"),
            "segment shock basis step item role",
            "value",
        );
        assert_adds_up(&own("policy_values"), &own("group_values"), "shock basis item plan band", "value");
        assert_adds_up(
            &own("policy_cash_flows"),
            &own("group_cash_flows"),
            "basis step item role plan band",
            "value",
        );
        for column in ["present_value", "dollar_duration"] {
            assert_adds_up(&table("group_measures"), &table("duration"), "segment", column);
        }
        assert_adds_up(&table("group_measures"), &table("cfog").filter("shock=base"), "segment", "cfog");
        assert_eq!((own("group_measures").0.len(), own("group_durations").0.len()), (6, 2));
        assert_eq!(table("group_measures").number("term=2 plan= band=", "policies"), 1.0);
    }
}

#[test]
fn a_group_has_the_figures_and_errors_of_its_policies_valued_alone() {
    let sandbox = book(60, &format!("[scenarios]\ncount = 64\n{RATES}"));
    sandbox.edit("valuation.toml", "assets = \"account_value\"", "").succeed(&["run"]);
    sandbox.edit("valuation.toml", "\"book.csv\"", "{ file = 'book.csv', filter = { plan = 'A' } }");
    sandbox.edit("valuation.toml", "issue_age < 60", "true").succeed(&["run", "--out", "alone"]);
    sandbox.edit("valuation.toml", ", filter = { plan = 'A' }", "").succeed(&["run"]);
    let group = sandbox.table("results/group_measures.parquet");
    for (table, column) in [("duration", "effective_duration"), ("cfog", "cfog"), ("cfog", "std_error")] {
        let alone =
            sandbox.table(&format!("alone/{table}.parquet")).filter("segment=annuities").numbers(column)[0];
        assert_near(group.number("plan=A", column), alone, 1e-8);
    }
}

#[test]
fn a_reserve_for_each_policy_is_written_beside_its_columns_in_books_of_any_size() {
    for policies in [10, 17_000] {
        let sandbox = book(policies, "");
        sandbox.edit(
            "valuation.toml",
            "[\"net_outgo\", \"closing_reserve\", \"death_outgo\"]",
            "['death_outgo'], policy_steps = 1, policy_items = ['net_outgo'], policy_values = 'unshocked'",
        );
        sandbox.succeed(&["run"]);
        let flows = sandbox.table("results/policy_cash_flows.parquet");
        assert_eq!(flows.filter("step=1").0.len(), policies);
        for (outgo, account) in flows.numbers("value").into_iter().zip(flows.numbers("account_value")) {
            assert_near(outgo, 0.01 * 1.03 * account, 1e-10);
        }
        let values = sandbox.table("results/policy_values.parquet");
        assert_eq!(values.number("policy_id=P9 plan=b band=old", "account_value"), 1333.0);
        assert_eq!(values.filter("segment=contracts plan= account_value=").0.len(), 1);
    }
}

#[test]
fn a_key_is_text_in_an_export_and_cannot_take_another_columns_name() {
    let sandbox = book(8, "");
    sandbox.succeed(&["run"]);
    sandbox.succeed(&["report", "results", "--csv", "csv"]);
    let exported = sandbox.read("csv/group_cash_flows.csv");
    assert!(exported.lines().next().unwrap().ends_with("role,plan,band,term") && exported.contains(",'=C,"));
    sandbox.edit("valuation.toml", "{ term =", "{ Plan = 'principal', Step =");
    sandbox.refuse(&["check"], &["already has a column `Step`", "already has a column `Plan`"]);
    book(8, "")
        .edit("valuation.toml", "death_outgo", "death_outg")
        .refuse(&["check"], &["did you mean `death_outgo`"]);
}
