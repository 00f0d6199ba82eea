//! What a regime refuses, and what it warns of.

use crate::sandbox::Sandbox;

#[test]
fn a_product_that_a_stress_cannot_reach_as_it_should_is_named() {
    let sandbox = Sandbox::example("solvency2");
    sandbox.edit("policy.product", "stressed_mortality(death_rate)", "death_rate * (1 + mortality_stress)");
    assert!(sandbox.warnings(&["run"]).contains("changes earlier cash flows"));
    sandbox.write("policy.product", "policy term: integer\nhorizon = term\noutgo paid at end = 1");
    assert!(sandbox.warnings(&["run"]).contains("the product of segment book has no `expense_stress`"));
    sandbox.edit("policy.product", "= 1", "= 1 + mass_lapse\nassume mass_lapse = 0%");
    sandbox.refuse(&["check"], &["has `mass_lapse` but no `stress_start`"]);
    sandbox.edit("valuation.toml", "accept_omissions = true", "with_margin = false");
    assert!(sandbox.warnings(&["run"]).contains("count only as far as you give their charges"));
}

#[test]
fn a_mistake_in_the_rules_is_refused_at_its_line() {
    let cases = [
        ("report x = total(boook.opening)", "did you mean `book`"),
        ("report x = total(book.opning)", "did you mean `opening`"),
        ("report x = total(book.\"opening * \")", "expected a value"),
        ("report x = present_value(book.claim)", "did you mean `claims`"),
        ("report x = loss(mortality_stress = t / 100)", "must be a finite constant"),
        ("report x = loss(parallel_bp = 100, stress_start = t)", "only on the valuation date"),
        ("report x = loss(tenor_bp = [1, 2], tenors = [1])", "a list of as many years"),
        ("report x = loss(solvency2 = \"sideways\")", "sideways"),
        ("report x = loss(mass_lapse = 1 to 20, lapse_stress = 1 to 20)", "more than 100 shocks"),
        ("report x = policy_loss(parallel_bp = 100)", "not floored by policy"),
        ("report x = cte(funds.reserve, 70%)", "needs a [[fund]]"),
        ("report x = last_run.y", "no such quantity"),
        ("report x = market(\"equity_return\")", "only on the curve"),
        ("report x = fund.assets", "only on the curve"),
        ("outgo x at end = 1", "a regime has no cash flows"),
        ("policy paid: number\nreport x = paid", "write actuals"),
        ("report x = 1 / total(book.\"deaths - deaths\")", "division by zero"),
        ("report x = 1\ncheck total(book.opening) < 5, \"too many\"", "too many"),
    ];
    let sandbox = Sandbox::example("solvency2");
    let valuation = sandbox.read("valuation.toml");
    sandbox.write(
        "valuation.toml",
        format!("{}rules = 'own.regime'", valuation.split_once("rules =").unwrap().0),
    );
    for (rules, phrase) in cases {
        sandbox.write("own.regime", rules).refuse(&["run"], &[phrase]);
    }
    sandbox
        .edit("policy.product", "opening * premium", "loss(parallel_bp = 1)")
        .refuse(&["check"], &["only a regime can read"]);
}

#[test]
fn a_roll_forward_is_refused_unless_its_dates_groups_and_actuals_agree() {
    let sandbox = Sandbox::example("ifrs17");
    let run = ["run", "2025.toml", "--out", "next"];
    sandbox.refuse(&run, &["there is no results/closing_state.json"]);
    sandbox.succeed(&["run"]);
    let stored = sandbox.read("results/closing_state.json");
    sandbox.refuse(&["run", "2025.toml"], &["which this run rolls forward from"]);
    assert_eq!(sandbox.read("results/closing_state.json"), stored);
    let cases = [
        ("2025.toml", "2025-12-31", "2025-06-30", "a whole number of steps later"),
        ("2025.toml", "\"annual\"\ncurve", "\"monthly\"\ncurve", "1 steps a year"),
        ("2025.toml", "name = \"ifrs17\"", "name = \"ifrs\"", "has no regime named"),
        ("2025.toml", "by = [\"portfolio\"]", "", "this regime's are by []"),
        ("2025.toml", "by = [\"portfolio\"]", "by = [\"plan\"]", "has no `plan` in its `group_by`"),
        ("2025.toml", "last_run =", "segments = []\nlast_run =", "at least one segment"),
        ("results/closing_state.json", "worsening", "Improving", "twice"),
        ("2025.toml", "actuals =", "# ", "the regime needs `actuals`"),
        ("actuals-2025.csv", "onerous", "onerus", "has no row for portfolio \"onerous\""),
        ("actuals-2025.csv", "onerous", "Improving", "more than one row"),
        ("results/closing_state.json", "\"csm\"", "\"margin\"", "did not store"),
        ("results/closing_state.json", "[", "", "no closing state"),
    ];
    for (file, old, new, phrase) in cases {
        let before = sandbox.read(file);
        sandbox.edit(file, old, new).refuse(&run, &[phrase]);
        sandbox.write(file, before);
    }
    sandbox.edit("policies-2025.csv", "\n3,", "\n4,onerous,2,10,1\n3,");
    assert!(sandbox.warnings(&run).contains("portfolio onerous: the group has gained policies"));
}
