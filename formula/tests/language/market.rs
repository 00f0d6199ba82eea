//! Yields of any term, and values on the curve.

use inforce_formula::market::MarketTable;
use inforce_formula::program::Node;
use inforce_formula::{Extras, Program};

use crate::{assert_refused, bind, files, program, settings};

fn tables(program: &Program) -> Vec<&str> {
    program.tables.iter().map(|table| table.name.as_str()).collect()
}

fn count(program: &Program, is_wanted: fn(&Node) -> bool) -> usize {
    program.nodes.iter().filter(|node| is_wanted(node)).count()
}

#[test]
fn a_constant_opening_yield_is_a_series_and_any_other_term_is_a_table_after_the_products_own() {
    let program = program("report x = yield(t) + yield(5) + closing_yield(5) + own(t)\ntable own(k)");
    assert_eq!(program.series, ["yield_5"]);
    assert_eq!(tables(&program), ["own", "yield(years)", "closing_yield(years)"]);
    let is_markets: Vec<_> = program.tables.iter().map(|table| MarketTable::of(table).is_some()).collect();
    assert_eq!(is_markets, [false, true, true]);
    assert_refused(bind("report x = zero_price(-1)", &[]), &["0 years or more"]);
}

#[test]
fn a_term_that_varies_by_policy_alone_still_reads_the_scenario() {
    let reads = |line: &str| bind(&format!("policy n: number\ny = zero_price(n)\n{line}"), &[]);
    assert_refused(reads("report x = next(y, 0)"), &["`zero_price`", "on_curve"]);
    assert_refused(
        reads("report x = 1\nwarn if y > 1, \"rates are negative\""),
        &["`zero_price`", "on_curve"],
    );
    assert!(reads("report x = next(on_curve(y), 0)").is_ok());
}

#[test]
fn on_curve_copies_the_loops_that_read_the_market_and_shares_the_rest() {
    let text = "alive = prev(alive, 1) * 0.9\nfund = prev(fund + alive, 1) * (1 + cash_return)\n";
    let both = program(&format!("{text}report x = fund - on_curve(on_curve(fund))"));
    assert_eq!(count(&both, |node| matches!(node, Node::Prev { .. })), 3);
    assert_eq!((both.series.len(), tables(&both)), (1, vec!["on_curve(cash_return)"]));
    assert!(program(&format!("{text}report x = on_curve(fund)")).series.is_empty());
    assert_eq!(program("report x = on_curve(t + 1)").nodes, program("report x = t + 1").nodes);
}

#[test]
fn with_no_scenarios_only_what_a_next_reads_moves_to_the_curve() {
    let text = "horizon = 4\nv = next(v, 1) / (1 + cash_return)\nreport x = v * yield(5)";
    let mut extras = Extras::default();
    extras.has_no_scenarios = true;
    let program =
        files(&[("my.product", text)]).unwrap().bind_fully(&settings(12, &[]), &extras).unwrap().program;
    assert_eq!(
        (&program.series[..], tables(&program)),
        (&["yield_5".to_owned()][..], vec!["on_curve(cash_return)"])
    );
}

#[test]
fn a_products_own_function_or_table_keeps_a_new_name() {
    let program =
        program("table zero_price(years)\nfunction on_curve(x) = 2 * x\nreport x = on_curve(zero_price(t))");
    assert_eq!(tables(&program), ["zero_price"]);
    assert!(MarketTable::of(&program.tables[0]).is_none());
}
