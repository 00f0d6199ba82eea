//! The asset products, and the nightly asset-liability example.

use inforce_math::{exp, pow};

use crate::sandbox::Sandbox;
use crate::table::assert_near;

const HULL_WHITE: &str =
    "scenarios = { count = 200, rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 } }";

/// Values (product, one position's keys) assets at their prices on a flat curve of 4% continuous.
fn value(settings: &str, assets: &[(&str, &str)]) -> Sandbox {
    let segment = |(index, (product, position)): (usize, &(&str, &str))| {
        format!(
            "[[segment]]\nname = '{index}'\nside = 'asset'\nproduct = '{product}'\n\
             market_value = 'market_value'\npolicies = [{{ {position} }}]\n"
        )
    };
    let top =
        "step = 'monthly'\ncompounding = 'continuous'\ncurve = { flat = 0.04, compounding = 'continuous' }";
    let sandbox = Sandbox::new();
    let segments: String = assets.iter().enumerate().map(segment).collect();
    sandbox
        .write("valuation.toml", format!("{top}\n{settings}\n{segments}"))
        .succeed(&["run", "--out", "results"]);
    sandbox
}

fn duration(sandbox: &Sandbox, segment: usize, column: &str) -> f64 {
    sandbox.table("results/duration.parquet").number(&format!("segment={segment}"), column)
}

fn spread_bp(sandbox: &Sandbox, segment: usize) -> f64 {
    sandbox.table("results/rsa.parquet").number(&format!("segment={segment} shock=base"), "rsa_bp")
}

#[test]
fn a_bond_between_coupons_gives_back_the_spread_it_was_priced_at() {
    let payments =
        || (0..7).map(|half| ((2.0 + 6.0 * f64::from(half)) / 12.0, if half == 6 { 103.0 } else { 3.0 }));
    let present = |(years, amount): (f64, f64)| amount * exp(-0.05 * years);
    let dirty: f64 = payments().map(present).sum();
    let bond = format!("face = 100, coupon_rate = 0.06, months_to_maturity = 38, price = {}", dirty - 2.0);
    let sandbox = value("", &[("fixed-bond", &bond)]);
    assert_near(spread_bp(&sandbox, 0), 100.0, 1e-6);
    let mean_term = payments().map(|payment| payment.0 * present(payment)).sum::<f64>() / dirty;
    assert_near(duration(&sandbox, 0, "effective_duration"), mean_term, 1e-4);
}

#[test]
fn a_floaters_duration_is_the_time_to_its_reset() {
    // Each is priced at its next coupon and par, discounted from the reset.
    let floater = |(per_year, months): (f64, f64)| {
        let dirty = (100.0 + 5.0 / per_year) * exp(-0.04 * months / 12.0);
        let price = dirty - 5.0 * (1.0 / per_year - months / 12.0);
        let maturity = 84.0 + months;
        format!(
            "face = 100, coupon_rate = 0.05, payments_per_year = {per_year}, months_to_maturity = {maturity}, price = {price}"
        )
    };
    let terms = [(4.0, 2.0), (2.0, 6.0), (1.0, 9.0), (12.0, 1.0)];
    let floaters = terms.map(floater);
    for (settings, tolerance) in [("", 1e-6), (HULL_WHITE, 0.01)] {
        let sandbox =
            value(settings, &floaters.each_ref().map(|position| ("floating-bond", position.as_str())));
        for (segment, (_, months)) in terms.into_iter().enumerate() {
            assert_near(duration(&sandbox, segment, "effective_duration"), months / 12.0, tolerance);
            assert_near(spread_bp(&sandbox, segment), 0.0, 100.0 * tolerance);
        }
    }
}

#[test]
fn a_dear_bond_is_called_at_the_first_date_and_a_cheap_one_never() {
    let bond = |coupon| {
        format!(
            "face = 100, coupon_rate = {coupon}, months_to_maturity = 120, price = 100, months_to_call = 22, call_price = 101, issuer_spread = 0.01"
        )
    };
    let sandbox = value("", &[("callable-bond", &bond(0.08)), ("callable-bond", &bond(0.05))]);
    let values = sandbox.table("results/present_values.parquet");
    assert_near(values.number("segment=0 item=call_income", "value"), 101.0 * exp(-0.08), 1e-10);
    let coupons: f64 = (1..=4).map(|half| 4.0 * exp(-0.02 * f64::from(half))).sum();
    assert_near(values.number("segment=0 item=coupon_income", "value"), coupons, 1e-10);
    assert_near(values.number("segment=1 item=principal_income", "value"), 100.0 * exp(-0.4), 1e-10);
}

#[test]
fn deposits_earn_their_rate_or_their_margin() {
    let deposit = |keys| format!("amount = 100, months_to_maturity = 18, {keys}");
    let (fixed, floating) =
        (format!("deposit_rate = {}", exp(0.045) - 1.0), "deposit_rate = 0, floats = true".to_owned());
    let sandbox = value("", &[("deposit", &deposit(fixed)), ("deposit", &deposit(floating))]);
    for (segment, (spread, years)) in [(50.0, 1.5), (0.0, 0.0)].into_iter().enumerate() {
        assert_near(spread_bp(&sandbox, segment), spread, 1e-6);
        assert_near(duration(&sandbox, segment, "effective_duration"), years, 1e-4);
    }
}

#[test]
fn a_mortgage_pool_pays_level_instalments_and_at_par_yields_its_net_rate_however_it_prepays() {
    let pool = [(
        "mortgage-pool",
        "principal = 1000, mortgage_rate = 0.066, servicing_fee = 0.006, months_to_maturity = 120, price = 100",
    )];
    let flows =
        value("assume = { turnover = 0, refinancing = 0 }", &pool).table("results/cash_flows.parquet");
    let instalment = 1000.0 * 0.0055 / (1.0 - pow(1.0055, -120.0));
    for step in ["step=1", "step=120"] {
        let paid = |item| flows.number(&format!("{step} item={item}"), "value");
        assert_near(paid("principal_income") + paid("interest_income") * 1.1, instalment, 1e-9);
    }
    let prepaying = value("", &pool);
    assert_near(spread_bp(&prepaying, 0), 1e4 * (12.0 * inforce_math::ln(1.005) - 0.04), 1e-6);
    assert!(duration(&prepaying, 0, "effective_convexity") < 0.0);
}

#[test]
fn coupons_inside_a_long_step_are_paid_at_their_own_times() {
    let sandbox =
        value("", &[("fixed-bond", "face = 100, coupon_rate = 0.04, months_to_maturity = 20, price = 100")]);
    sandbox.edit("valuation.toml", "monthly", "annual").succeed(&["run"]);
    let coupons: f64 = [2.0, 8.0, 14.0, 20.0].iter().map(|months| 2.0 * exp(-0.04 * months / 12.0)).sum();
    let values = sandbox.table("results/present_values.parquet");
    // Two coupons at their mean time, and the split within half a step, each cost under (0.04 × 0.5)² / 8.
    assert_near(values.number("item=coupon_income", "value") / coupons, 1.0, 5e-5);
    assert_near(values.number("item=principal_income", "value") / exp(-0.04 * 20.0 / 12.0), 100.0, 5e-3);
}

#[test]
fn the_nightly_runs_key_rate_durations_add_up_to_its_effective_durations() {
    let sandbox = Sandbox::example("nightly-alm");
    sandbox.succeed(&["run", "--scenarios", "64", "--out", "results"]);
    let (keys, durations) =
        (sandbox.table("results/key_rate_durations.parquet"), sandbox.table("results/duration.parquet"));
    assert_eq!(durations.0.len(), 12);
    for row in &durations.0 {
        let whole: f64 = row["effective_duration"].parse().unwrap();
        // The table of key rates can be summed, so it has no row for `all`, the total of the liabilities.
        let parts = if row["segment"] == "all" {
            let (dollars, value) =
                (keys.filter("side=liability").numbers("dollar_duration"), &row["present_value"]);
            dollars.iter().map(|dollars| dollars / value.parse::<f64>().unwrap()).collect()
        } else {
            keys.filter(&format!("segment={}", row["segment"])).numbers("key_rate_duration")
        };
        assert!(!parts.is_empty() && parts.len() % 6 == 0);
        assert_near(parts.iter().sum(), whole, 0.01 * whole);
    }
    assert_eq!(sandbox.table("results/rsa.parquet").filter("segment=all").0.len(), 24);
}
