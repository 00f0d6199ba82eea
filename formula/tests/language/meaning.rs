//! What formulas compute, and what a program asks for.

use inforce_formula::program::{Matching, Node, Role, TableRow, Timing, Type, Value};

use crate::evaluate::path;
use crate::{files, program, settings};

#[track_caller]
fn steps(formula: &str) -> Vec<f64> {
    path(&program(&format!("report x = {formula}")))
}

#[track_caller]
fn holds(condition: &str) {
    assert_eq!(steps(&format!("if {condition} then 1 else 0")), [1.0; 4], "{condition}");
}

const ANNUITY: &str = r#"
    policy account_value: number
    policy credited_rate: rate
    policy months_in_force: integer
    policy sex: one of "M", "F"
    policy count: number = 1
    assume reset_spread = 1%                 # a valuation or a variant may override it
    table mortality(sex, age clamp): rate

    policy_year = (months_in_force + t) div 12
    credited    = if (months_in_force + t) mod 12 == 0 then max(2%, yield(5) - reset_spread)
                  else prev(credited, credited_rate)
    value       = prev(value, account_value) * growth(credited)
    opening     = prev(closing, count)
    deaths      = opening * per_step(mortality(sex, 40 + policy_year))
    closing     = opening - deaths
    unused      = yield(10)

    outgo death_outgo at middle = deaths * value
    earnings profit = -death_outgo
    balance policies = closing
    check value >= 0
"#;

#[test]
fn a_program_lists_what_it_reads_and_reports() {
    let program = program(ANNUITY);
    let columns: Vec<_> = program.columns.iter().map(|column| column.name.as_str()).collect();
    assert_eq!(columns, ["account_value", "credited_rate", "months_in_force", "sex", "count"]);
    assert_eq!(program.columns[3].choices, ["M", "F"]);
    assert_eq!(program.columns[4].default, Some(Value::Number(1.0)));
    assert_eq!(program.series, ["yield_5"]);
    let keys: Vec<_> = program.tables[0].keys.iter().map(|key| (key.is_text, key.matching)).collect();
    assert_eq!(keys, [(true, Matching::Exact), (false, Matching::Clamp)]);
    let items: Vec<_> = program.items.iter().map(|item| (item.role, item.timing)).collect();
    assert_eq!(
        items,
        [(Role::Outgo, Timing::Middle), (Role::Report, Timing::End), (Role::Balance, Timing::End)]
    );
    assert_eq!(program.earnings, Some(1));
    assert_eq!(program.checks[0].message, "value >= 0");
}

#[test]
fn live_quantities_are_kept_even_when_constant() {
    let program = program(ANNUITY);
    let named = |name: &str| program.quantities.iter().find(|quantity| quantity.name == name);
    let spread = named("reset_spread").unwrap();
    assert_eq!((&program.nodes[spread.node.index()], spread.kind), (&Node::Number(0.01), Type::Rate));
    let closing = named("closing").unwrap();
    assert_eq!((closing.formula.as_str(), closing.origin.line), ("opening - deaths", 16));
    assert!(named("unused").is_none());
}

#[test]
fn a_branch_that_a_constant_rules_out_asks_for_nothing() {
    let program = program(
        r#"assume basis: one of "flat", "table" = "flat"
           assume loading: number
           policy age: integer
           table rates(age)
           market inflation
           report x = if basis == "TABLE " then rates(age) * loading * inflation else 1"#,
    );
    assert!(program.columns.is_empty() && program.tables.is_empty() && program.series.is_empty());
}

#[test]
fn percentages_and_basis_points_are_the_nearest_numbers() {
    holds("4.1% == 0.041 and 7bp == 0.0007 and 1_000.5 == 1000.5 and 2.5e-1% == 0.0025");
}

#[test]
fn a_sign_binds_looser_than_a_power_and_powers_group_from_the_right() {
    holds("-2 ^ 2 == -4 and 2 ^ -1 == 0.5 and 2 ^ 2 ^ 3 == 256 and 2 ^ -1 * 4 == 2");
}

#[test]
fn div_rounds_down_and_mod_takes_the_sign_of_the_divisor() {
    holds("7 div 2 == 3 and -7 div 2 == -4 and -7 mod 12 == 5 and 7 mod -12 == -5");
}

#[test]
fn round_goes_away_from_zero_and_round_even_to_the_even_digit() {
    holds("round(2.5) == 3 and round(-2.5) == -3 and round(1.005, 2) == 1.01 and round(1250, -2) == 1300");
    holds("round_even(2.5) == 2 and round_even(0.375, 2) == 0.38 and round_even(1250, -2) == 1200");
    holds("ceil(1.2) == 2 and clamp(5, 1, 3) == 3 and min(3, 1, 2) == 1");
}

#[test]
fn time_shifts_read_other_steps() {
    assert_eq!(steps("prev(x, 1) * 2"), [2.0, 4.0, 8.0, 16.0]);
    assert_eq!(steps("next(x, 0) + t"), [6.0, 6.0, 5.0, 3.0]);
    assert_eq!(steps("lag(10 * t, 2, -1)"), [-1.0, -1.0, 0.0, 10.0]);
    assert_eq!(steps("initial(t + 7)"), [7.0; 4]);
    assert_eq!(steps("cumulative(t + 1)"), [1.0, 3.0, 6.0, 10.0]);
    assert_eq!(steps("if first_step then 1 else if last_step then 2 else 0"), [1.0, 0.0, 0.0, 2.0]);
}

#[test]
fn each_call_of_a_function_has_its_own_state() {
    let text = "function change(of) = of - prev(of, 0)\nreport x = change(t * t) + 100 * change(t)";
    assert_eq!(path(&program(text)), [0.0, 101.0, 103.0, 105.0]);
}

#[test]
fn the_same_prev_written_twice_is_one_state() {
    let program = program("y = prev(y, 1) + t\nreport x = prev(y, 1) * prev(y, 1)");
    assert_eq!(program.nodes.iter().filter(|node| matches!(node, Node::Prev { .. })).count(), 1);
}

#[test]
fn ranges_are_written_out() {
    assert_eq!(steps("sum(k * t for k in 1 to 4)"), [0.0, 10.0, 20.0, 30.0]);
    holds("product(k for k in 1 to 5) == 120 and sum(1 for k in 1 to 0) == 0");
    holds("max(sum(j for j in 1 to k) for k in 1 to 3) == 6");
    let program = program("report x = sum(yield(k / 4) for k in 1 to 2) + par_yield(10) + market(\"cpi\")");
    assert_eq!(program.series, ["yield_0.25", "yield_0.5", "par_yield_10", "cpi"]);
}

#[test]
fn a_fault_is_not_folded_away() {
    for formula in
        ["1 / 0", "0 * (1 / 0)", "0 * ln(0 * t)", "min(1, sqrt(-1))", "per_step(1.5)", "(1 / 0) ^ 0"]
    {
        assert!(steps(formula).iter().all(|value| value.is_nan()), "{formula}");
    }
    assert_eq!(steps("if t > 0 and 1 / t > 0.4 then 1 else 0"), [0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn a_fault_in_a_built_in_function_is_placed_at_its_call() {
    let program = program("policy digits: integer\n\nreport x = round(1, digits)");
    let origin = &program.origins[program.items[0].node.index()];
    assert_eq!((origin.file.as_str(), origin.line, origin.quantity.as_str()), ("my.product", 3, "x"));
}

#[test]
fn dates_follow_the_calendar() {
    holds("2024-03-01 - 2024-02-28 == 2 and 1970-01-01 + 31 == date(1970, 2, 1)");
    holds("add_months(2024-01-31, 1) == 2024-02-29 and add_months(2024-01-31, -2) == 2023-11-30");
    holds("months_between(2024-01-31, 2024-02-29) == 1 and months_between(2024-01-15, 2024-03-14) == 1");
    holds("years_between(1960-06-30, 2024-06-29) == 63 and end_of_month(1900-02-03) == 1900-02-28");
    assert_eq!(steps("day(step_end_date)"), [31.0, 28.0, 31.0, 30.0]);
}

#[test]
fn a_product_needs_the_valuation_date_only_if_it_reads_it() {
    let bind = |formula: &str| {
        let product = files(&[("my.product", &format!("horizon = 1\nreport x = {formula}"))]).unwrap();
        product.bind(&inforce_formula::Settings { date: None, ..settings(1, &[]) })
    };
    assert!(bind("year(2024-12-31)").is_ok());
    crate::assert_refused(bind("year(step_start_date)"), &["needs the valuation date"]);
}

#[test]
fn rows_written_in_a_product_become_a_table() {
    let program = program(
        r#"assume top = 7%
           table charge(plan, year band): rate default 0 = {
               "A": [top, top - 1%],
               "B": {3: 2%},
           }
           report x = charge("A", t)"#,
    );
    let row = |plan: &str, year, value| TableRow {
        keys: vec![Value::Text(plan.to_owned()), Value::Number(year)],
        value: Value::Number(value),
    };
    assert_eq!(
        program.tables[0].rows,
        [row("A", 1.0, 0.07), row("A", 2.0, 0.07 - 0.01), row("B", 3.0, 0.02)]
    );
    assert_eq!(program.tables[0].default, Some(Value::Number(0.0)));
}

#[test]
fn words_that_open_declarations_are_names_too() {
    let text = "outgo = 1\nincome = 2\ntable = 3\nyear = year(2024-01-01)\nreport report = outgo + income\n + table + year";
    assert_eq!(path(&program(text)), [2030.0; 4]);
}

#[test]
fn a_byte_order_mark_windows_line_ends_and_any_script_are_read() {
    assert_eq!(path(&program("\u{feff}# 保單\r\n保費 = 5\r\nreport x = 保費\r")), [5.0; 4]);
}

#[test]
fn extra_formulas_keep_what_they_read() {
    let product =
        files(&[("my.product", "policy plan: text\npolicy face: number\nhorizon = 1\nreport x = 1")])
            .unwrap();
    let extra = ["plan".to_owned(), "face > 0".to_owned()];
    let (program, nodes) = product.bind_with(&settings(1, &[]), &extra).unwrap();
    assert_eq!(program.nodes[nodes[0].0.index()], Node::Column(0));
    assert_eq!((nodes[0].1, nodes[1].1, program.columns.len()), (Type::Text, Type::Boolean, 2));
    crate::assert_refused(product.bind_with(&settings(1, &[]), &["fase".to_owned()]), &["`face`?"]);
}
