//! The Solvency II shock on a curve that includes a volatility adjustment.

use inforce_scenarios::{Compounding, Curve, Direction, Grid, Imported, Shock, SmithWilson};

use crate::folder::{Folder, assert_close, source, workbook};

pub fn stressed(curve: &Curve, direction: Direction) -> Curve {
    let shock = Shock { solvency2: Some(direction), ..Shock::default() };
    Imported::new(curve, &shock, Grid { steps_per_year: 1, steps: 1 }, &[]).unwrap().curve().clone()
}

fn rate(curve: &Curve, years: f64) -> f64 {
    curve.zero_rate(years, Compounding::Annual)
}

/// A sheet in EIOPA's layout.
fn sheet(adjustment: &str, years: u32, rate: impl Fn(f64) -> f64) -> String {
    let rates: String = (1..=years).map(|years| format!(",{years},{}\n", rate(years.into()))).collect();
    format!(",Main menu,Euro\n,LLP,20\n,Convergence,40\n,UFR,3.45\n,CRA,10\n,VA,{adjustment}\n{rates}")
}

/// A level rate to 20 years, extrapolated as EIOPA does.
fn extrapolated(rate: f64) -> Curve {
    let liquid: Vec<_> = (1..=20).map(|years| (f64::from(years), rate)).collect();
    let method = SmithWilson { ufr: 0.0345, last_liquid_point: None, alpha: None, convergence_years: None };
    Curve::from_zero_rates(&liquid, Compounding::Annual).unwrap().extrapolated(&method).unwrap()
}

fn warning(folder: &Folder, written: &str) -> Option<String> {
    let sourced = folder.read(|reader| reader.sourced_curve(&source(written).unwrap(), None)).clean();
    sourced.solvency2_warning().map(|warning| warning.to_string())
}

#[test]
fn the_shock_stresses_the_basic_rate_and_adds_the_adjustment_back() {
    let folder = Folder::with("c", workbook(&[("RFR_spot_with_VA", &sheet("20", 20, |_| 0.032))]))
        .and("both", "term,with,without\n10,0.032,0.03\n");
    for written in [
        "'c'",
        "{ flat = 0.032, volatility_adjustment_bp = 20 }",
        "{ flat = 0.032, basic = { flat = 0.03 } }",
        "{ file = 'both', quotes = 'zero-rates', column = 'with', basic = { column = 'without' } }",
    ] {
        let curve = folder.curve(written, "").clean();
        let [down, up] = [Direction::Down, Direction::Up].map(|way| rate(&stressed(&curve, way), 10.0));
        assert_close(&[rate(&curve, 10.0), down, up], &[0.032, 0.03 * 0.69 + 0.002, 0.03 * 1.42 + 0.002]);
    }
}

#[test]
fn the_floors_of_the_shock_apply_to_the_basic_rate() {
    let curve = Folder::empty().curve("{ flat = 0.001, volatility_adjustment_bp = 30 }", "").clean();
    let [down, up] = [Direction::Down, Direction::Up].map(|way| rate(&stressed(&curve, way), 10.0));
    assert_close(&[down, up], &[0.001, 0.011]);
}

#[test]
fn the_adjustment_fades_past_the_last_liquid_point() {
    let (with, without) = (extrapolated(0.025), extrapolated(0.02));
    let adjusted = sheet("50", 120, |years| rate(&with, years));
    let basic = sheet("n/a", 120, |years| rate(&without, years));
    let unsized_ = sheet("", 120, |years| rate(&with, years));
    let folder = Folder::with("one", workbook(&[("RFR_spot_with_VA", &adjusted)]))
        .and("two", workbook(&[("RFR_spot_no_VA", &basic), ("RFR_spot_with_VA", &unsized_)]))
        .and("liquid", sheet("50", 20, |_| 0.025));
    let expected = rate(&with, 90.0) - 0.2 * rate(&without, 90.0);
    assert!(rate(&with, 90.0) - rate(&without, 90.0) < 0.0025);
    for written in [
        "'one'",
        "{ file = 'two', sheet = 'RFR_spot_with_VA' }",
        "{ file = 'liquid', smith_wilson.ufr = 0.0345 }",
    ] {
        let down = stressed(&folder.curve(written, "").clean(), Direction::Down);
        assert!((rate(&down, 90.0) - expected).abs() < 1e-9, "{written}");
    }
    let basic = folder.curve("{ file = 'two', sheet = 'RFR_spot_no_VA' }", "").clean();
    assert_eq!(basic.volatility_adjustment(10.0), 0.0);
}

#[test]
fn an_adjustment_of_unknown_size_is_queried_until_a_setting_gives_it() {
    let rates = |rate: f64| format!("term,rate\n10,{rate}\n20,{rate}\n100,{rate}\n");
    let folder = Folder::with("eur_VA.csv", rates(0.032)).and("eur_no_VA.csv", rates(0.03));
    let with = |setting: &str| warning(&folder, &format!("{{ file = 'eur_VA.csv', {setting} }}"));
    assert!(with("").unwrap().contains("suggests a volatility adjustment"));
    assert!(with("volatility_adjustment_bp = 20").unwrap().contains("fades past the last liquid point"));
    assert_eq!(
        with("volatility_adjustment_bp = 20, smith_wilson = { ufr = 0.0345, last_liquid_point = 20 }"),
        None
    );
    assert_eq!(with("basic = 'eur_no_VA.csv'"), None);
    assert_eq!(with("volatility_adjustment_bp = 0"), None);
    assert_eq!(warning(&folder, "'eur_no_VA.csv'"), None);
    folder.curve("{ flat = 0.03, volatility_adjustment_bp = 0.002 }", "").refused(&["not in basis points"]);
}
