//! `inforce calibrate`.

use serde_json::Value;

use crate::sandbox::{Sandbox, repository};
use crate::table::assert_near;

/// The five co-terminal swaptions of QuantLib's test suite, among others that are left out.
const GRID: &str =
    "expiry,1Y,2Y,3Y,4Y,5Y\n1,15%,,,,11.48%\n2,,,,11.08%,\n3,,,10.70%,,\n4,,10.21%,,,\n5,10%,,,,9%\n";
const PUBLISHED: [&str; 6] = ["--flat-rate", "0.04875825", "--coterminal", "6", "--date", "2002-02-19"];

fn fit(sandbox: &Sandbox, arguments: &[&str]) -> Value {
    serde_json::from_str(&sandbox.succeed(&[&["calibrate", "--json"], arguments].concat())).unwrap()
}

fn number(fit: &Value, group: &str, name: &str) -> f64 {
    fit[group][name].as_f64().unwrap()
}

fn shared(path: &str) -> String {
    repository("../shared/data").join(path).to_string_lossy().into_owned()
}

#[test]
fn hull_white_is_fitted_to_a_grid_or_a_list_and_its_block_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("grid.csv", GRID);
    sandbox.write(
        "list.csv",
        "Expiry;Tenor;Mid\n12M;5Y;11,48\n2Y;4Y;11,08\n3Y;3Y;10,70\n4Y;2Y;10,21\n5Y;1Y;10\n",
    );
    let grid = fit(&sandbox, &[&["hull-white", "grid.csv"][..], &PUBLISHED].concat());

    assert_near(number(&grid, "parameters", "mean_reversion") / 0.046_404_1, 1.0, 0.02);
    assert_near(number(&grid, "parameters", "volatility") / 0.005_799_12, 1.0, 0.02);
    assert_eq!(grid["fit"].as_array().unwrap().len(), 5);
    let keys = ["hull-white", "list.csv", "--keys", "percent = true, columns = { volatility = 'Mid' }"];
    let list = fit(&sandbox, &[&keys[..], &PUBLISHED].concat());
    assert_near(number(&list, "parameters", "volatility"), number(&grid, "parameters", "volatility"), 1e-7);

    let market = "step = 'annual'\ncurve.flat = 0.05\n";
    sandbox.write("valuation.toml", market);
    let printed = sandbox.succeed(&["calibrate", "hull-white", "grid.csv", "--valuation", "valuation.toml"]);
    sandbox.write(
        "valuation.toml",
        format!("{market}{}", &printed[printed.find("[scenarios.rates]").unwrap()..]),
    );
    sandbox.succeed(&["scenarios", "--years", "2"]);
}

#[test]
fn a_bad_quote_is_refused_at_its_line() {
    let sandbox = Sandbox::new();
    let refuse = |quotes: &str, flags: &[&str], phrases: &[&str]| {
        sandbox
            .write("quotes.csv", quotes)
            .refuse(&[&["calibrate"], flags, &["quotes.csv"]].concat(), phrases);
    };
    let black = ["hull-white", "--flat-rate", "0.03"];
    refuse(&GRID.replace("\n3,", "\nsoon,"), &black, &["quotes.csv, line 4", "soon", "not a term"]);
    refuse(&GRID.replace("4Y", "four"), &black, &["line 1", "four", "not a term"]);
    refuse(&GRID.replace("10.21%", "10.21"), &black, &["line 5", "2Y"]);
    refuse(GRID, &["hull-white", "--flat-rate", "0.03", "--normal"], &["line 2", "normal volatility"]);
    refuse(GRID, &["hull-white", "--flat-rate", "-0.01"], &["line 2", "use normal volatilities"]);
    refuse(GRID, &["hull-white", "--flat-rate", "0.03", "--keys", "shet = 'a'"], &["--keys", "shet"]);
    refuse("spot,strike,days,zero_rate,volatility\n100,90,30,0.01,0.2\n", &["heston"], &["at least 5"]);
    let days: String =
        (1..=28).map(|day| format!("2020-03-{day:02},{}\n", 0.1 * f64::from(20 - day))).collect();
    refuse(&format!("DATE,DGS1\n{days}"), &["cir"], &["on 2020-03-20", "positive", "--from"]);
}

#[test]
fn heston_fits_a_flat_smile_with_its_variance() {
    let sandbox = Sandbox::new();
    let rows: String = ["90,1Y", "100,1Y", "110,1Y", "90,3Y", "110,3Y"]
        .map(|terms| format!("100,{terms},2%,1%,20%\n"))
        .concat();
    sandbox.write("quotes.csv", format!("spot,strike,expiry,zero_rate,dividend_yield,volatility\n{rows}"));
    let fit = fit(&sandbox, &["heston", "quotes.csv"]);
    assert!(number(&fit, "statistics", "root_mean_square_error_percent") < 0.01, "{fit}");
    // Black and Scholes's price of the one-year put at 100.
    assert_near(fit["fit"][1]["market_price"].as_f64().unwrap(), 7.364, 0.001);
}

#[test]
#[ignore = "needs ../shared"]
fn the_published_swaption_grid_and_the_fred_series_are_fitted_as_they_are() {
    let sandbox = Sandbox::new();
    let grid = shared("calibration/swaption_black_vols_20020215.csv");
    let swaptions = fit(&sandbox, &[&["hull-white", &grid][..], &PUBLISHED].concat());
    assert_near(number(&swaptions, "parameters", "mean_reversion") / 0.046_404_1, 1.0, 0.02);
    // From SciPy's simplex on its own Bessel function. The shorter series ends near zero, with no level to revert to.
    for (file, [kappa, theta, sigma], log_likelihood, warnings) in [
        ("fred/DGS10_observation_date.csv", [0.059_170, 0.058_501, 0.044_201], 95_131.273, 0),
        ("fred/DGS10_DATE_dot.csv", [0.009_490, 0.0, 0.042_834], 86_763.688, 1),
    ] {
        let history = fit(&sandbox, &["cir", &shared(file)]);
        for (name, scipy) in [("mean_reversion", kappa), ("long_term_rate", theta), ("volatility", sigma)] {
            assert_near(number(&history, "parameters", name), scipy, 2e-5);
        }
        assert_near(number(&history, "statistics", "log_likelihood"), log_likelihood, 0.001);
        assert_eq!(history["warnings"].as_array().unwrap().len(), warnings);
    }
}
