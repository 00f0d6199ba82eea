//! Settings are checked, and survive the journey to a worker.

use super::*;

#[track_caller]
fn assert_refused(text: &str, phrase: &str) {
    let message = match toml::from_str::<ScenarioSettings>(text) {
        Ok(settings) => settings.validate().unwrap_err().to_string(),
        Err(error) => error.to_string(),
    };
    assert!(message.contains(phrase), "{message}");
}

#[test]
fn a_bad_setting_is_refused_by_its_key() {
    assert_refused("cuont = 10", "unknown field `cuont`");
    assert_refused("count = 0", "scenarios.count: 0 is not between");
    assert_refused("count = 11\nantithetic = true", "scenarios.count: antithetic scenarios come in pairs");
    assert_refused("substeps = 0", "scenarios.substeps");
    assert_refused("rates = { model = 'hull-white', volatility = 0.01 }", "rates.mean_reversion: is missing");
    assert_refused(
        &HULL_WHITE.replace("0.01", "1"),
        "rates.volatility: 1 is not between 0 and 0.2; if that is a percentage, write 0.01",
    );
    assert_refused(&HULL_WHITE.replace("0.01", "nan"), "rates.volatility: NaN");
    assert_refused(&HULL_WHITE.replace("0.01", "{ 1 = 0.01, 2 = 0.02 }"), "must be one number");
    assert_refused(&HULL_WHITE.replace(" }", ", displacement = 0.01 }"), "displacement: is not a parameter");
    assert_refused("equity.x.volatility = { 0.5 = 0.2 }", "needs quotes");
    assert_refused("equity.x.volatility = { 1 = 0.3, 2 = 0.1 }", "variance between them is negative");
    assert_refused(
        "equity.x = { volatility = 0.2, correlations.y = 0.5 }",
        "x.correlations.y: names no other",
    );
    assert_refused("equity.cash.volatility = 0.2", "equity.cash: this name is already taken");
    assert_refused(&ASSETS.replace("stock = 0.5", "stock = 0.9"), "not positive semidefinite");
    assert_refused(&ASSETS.replace("cash = 0.1", "cash = 0.2"), "funds.mix.weights: add up to 1.1");
    assert_refused(
        &ASSETS.replace("cash = 0.1", "mix = 0.1"),
        "can hold only cash, stock, tech, bond, ageing",
    );
    assert_refused("funds.x = {}", "funds.x: needs exactly one");
}

#[test]
fn a_bad_shock_is_refused_by_its_key() {
    for (keys, phrase) in [
        ("", "shock: changes nothing"),
        ("parallel_bp = inf", "shock.parallel_bp"),
        ("equity_change = -39", "if that is a percentage, write -0.39"),
        ("key_rate = { years = 4, bp = 10 }", "shock.key_rate.years: 4 is not among"),
        ("key_rate = { years = 4, bp = 10, keys = [4, 2] }", "shock.key_rate.keys"),
        ("preset = 'new-york-seven'\nrate_path_bp = 0", "shock.preset"),
    ] {
        let message = shock(keys).expand().unwrap_err().to_string();
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
fn an_unknown_series_is_refused_with_those_that_exist() {
    for name in ["stok_return", "yield_0", "inflation"] {
        let error = Generator::new(&rising(), &settings(ASSETS), &Shock::default(), grid(1, 1), &names(name));
        let message = error.unwrap_err().to_string();
        assert!(
            message.contains(name) && message.contains("stock_return") && message.contains("yield_N"),
            "{message}"
        );
    }
}

#[test]
fn a_path_that_leaves_the_range_of_numbers_is_an_error() {
    let wild = "rates = { model = 'hull-white', mean_reversion = 0, volatility = 0.2 }";
    let message = generator(&rising(), wild, grid(1, 100), "").block(10..20).unwrap_err().to_string();
    assert!(message.contains("no usable value of `discount`"), "{message}");
}

#[test]
fn an_empty_grid_or_range_gives_an_empty_block() {
    for rates in [HULL_WHITE, BLACK_DERMAN_TOY] {
        let text = format!("reprice_curve = true\n{rates}{ASSETS}");
        assert!(
            generator(&rising(), &text, grid(1, 0), "mix_index yield_1")
                .block(0..3)
                .unwrap()
                .discount
                .is_empty()
        );
        assert!(
            generator(&rising(), &text, grid(1, 3), "mix_index yield_1")
                .block(3..3)
                .unwrap()
                .discount
                .is_empty()
        );
    }
}

#[test]
fn settings_shocks_and_curves_survive_encoding() {
    let shock =
        shock("tenor_bp = { '0.5' = 10, 5 = 20 }\nsolvency2 = 'up'\nkey_rate = { years = 5, bp = 1 }");
    let curve = shock.move_curve(&settings(CIR).own_curve().unwrap());
    let sent = (settings(&format!("{G2}{ASSETS}")), shock, curve);
    assert_eq!(postcard::from_bytes(&postcard::to_stdvec(&sent).unwrap()), Ok(sent.clone()));
    assert_eq!(settings(&toml::to_string(&sent.0).unwrap()), sent.0);
}
