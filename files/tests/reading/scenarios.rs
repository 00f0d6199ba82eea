//! Scenario files in their three layouts.

use inforce_files::ScenarioRequest;

use crate::folder::{Folder, assert_close};

pub const LONG: &str = "scenario,step,discount,x\n1,1,0.99,11\n1,2,0.98,12\n2,1,0.97,21\n2,2,0.96,22\n3,1,0.95,31\n3,2,0.94,32\n";
pub const WIDE: &str = "Scen,TIME,US Treasury 6 Month Yield - Spot,US Treasury 5 Year Yield - Coupon,Large Cap Price ,Large Cap Income\n\
    1,0,0.21,0.05,0,0\n1,1,0.44,0.06,0.08,0.02\n1,2,0.9,0.07,-0.21,0.01\n";

#[test]
fn the_long_layout_comes_in_blocks_with_the_scenario_varying_fastest() {
    let blocks = Folder::with("s", LONG).scenarios("'s'", &["x"], 12).clean();
    let shapes: Vec<_> = blocks.iter().map(|block| (block.first, block.scenarios, block.steps)).collect();
    assert_eq!(shapes, [(0, 2, 2), (2, 1, 2)]);
    assert_eq!(blocks[0].series, [[11.0, 21.0, 12.0, 22.0]]);
    assert_eq!(blocks[1].discount, Some(vec![0.95, 0.94]));
}

#[test]
fn the_order_of_the_rows_does_not_matter() {
    let lines: Vec<&str> = LONG.lines().collect();
    let expected = Folder::with("s", LONG).scenarios("'s'", &["x"], 12).clean();
    for order in [[0, 1, 3, 5, 2, 4, 6], [0, 2, 1, 4, 3, 6, 5], [0, 6, 1, 4, 5, 3, 2], [0, 6, 5, 4, 3, 2, 1]]
    {
        let contents = order.map(|line| lines[line]).join("\n");
        assert_eq!(Folder::with("s", contents).scenarios("'s'", &["x"], 12).clean(), expected, "{order:?}");
    }
}

#[test]
fn scenarios_that_span_batches_are_read_whole() {
    let rows: String =
        (0..30_000).map(|row| format!("{},{},{row}\n", row / 300 + 1, row % 300 + 1)).collect();
    let blocks = Folder::with("s", format!("scenario,step,x\n{rows}")).scenarios("'s'", &["x"], 12).clean();
    assert_eq!(blocks.len(), 50);
    for block in blocks {
        let expected = (0..600).map(|at| ((block.first + at % 2) * 300 + at / 2) as f64);
        assert!(block.discount.is_none() && block.series[0].iter().copied().eq(expected));
    }
}

#[test]
fn a_count_takes_the_first_scenarios_and_no_more_than_there_are() {
    let first = |count| {
        let request = ScenarioRequest { series: &[], steps_per_year: 12, block: 8, count: Some(count) };
        Folder::with("s", LONG).read(|reader| reader.scenarios(&"s".into(), &request, |_| ()))
    };
    assert_eq!(first(2).clean().scenarios, 2);
    first(4).refused(&["there are 3 scenarios, fewer than the 4 needed"]);
}

#[test]
fn gaps_and_bad_deflators_are_refused() {
    for (old, new, phrase) in [
        ("2,1,0.97,21\n", "", "scenario 2 has no step 1"),
        ("3,2,0.94,32\n", "", "scenario 3: it ends at 1, but the first scenario ends at 2"),
        ("2,2,", "2,1,", "line 5: scenario 2 has step 1 twice"),
        ("1,1,", "1,0,", "layout = \"wide\""),
        ("0.96", "-0.96", "must be positive"),
        ("0.99", "0.04", "a deflator starts near 1"),
        ("discount", "discont", "no column for the series discount"),
        (",22", ",", "line 5, column x: the cell is empty"),
        (",x", ",y", "no column for the series x"),
    ] {
        Folder::with("s", LONG.replace(old, new)).scenarios("'s'", &["x"], 12).refused(&[phrase]);
    }
}

#[test]
fn the_wide_layout_gives_yields_at_the_start_and_returns_over_the_step() {
    let series = ["par_yield_5", "equity_return", "equity_index", "equity_opening", "cash_return"];
    let read = |steps| {
        Folder::with("s", WIDE).scenarios(
            "{ path = 's', times_per_year = 2, percent = false, columns.equity = 'Large Cap' }",
            &series,
            steps,
        )
    };
    let block = read(2).clean().remove(0);
    assert_close(&block.series.concat(), &[0.05, 0.06, 0.1, -0.2, 1.1, 0.88, 1.0, 1.1, 0.1, 0.2]);
    assert_close(&block.discount.unwrap(), &[1.0 / 1.1, 1.0 / 1.32]);
    assert_close(&read(1).clean()[0].series.concat(), &[0.05, -0.12, 0.88, 1.0, 0.32]);
    read(12).refused(&["cannot be grouped"]);
}

#[test]
fn the_academy_layout_has_a_file_for_each_series() {
    let folder = Folder::with("set/UST_3m.csv", "0.2,0.4,0.9\n0,0,0\n")
        .and("set/UST_10y.csv", "0.03,0.04,0.05\n0.03,0.02,0.01\n")
        .and("set/US.csv", "1,1.1,1.21\n1,0.9,0.99\n");
    let read = |settings: &str| {
        folder.scenarios(
            &format!("{{ path = 'set', times_per_year = 2, percent = false, {settings} }}"),
            &["par_yield_10", "us_return"],
            2,
        )
    };
    read("").refused(&["set/US.csv", "ambiguous", "accumulation = "]);
    let block = read("accumulation = 'cumulative'").clean().remove(0);
    assert_close(&block.series.concat(), &[0.03, 0.03, 0.04, 0.02, 0.1, -0.1, 0.1, 0.1]);
    assert_close(&block.discount.unwrap(), &[1.0 / 1.1, 1.0, 1.0 / 1.32, 1.0]);
    let periodic = read("accumulation = 'periodic', files = { par_yield_10 = 'UST_10y.csv', us = 'US.csv' }");
    assert_close(&periodic.warned("the 10-year yield discounts")[0].series[1], &[0.1, -0.1, 0.21, -0.01]);

    let short = folder.and("set/UST_10y.csv", "0.03,0.04,0.05\n").scenarios("'set'", &["par_yield_10"], 12);
    short.refused(&["set/UST_10y.csv: scenario 2 is missing"]);
}
