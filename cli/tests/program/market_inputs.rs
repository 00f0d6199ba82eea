//! Curves, tables and scenario files in whole valuations: what is queried, and what settles it.

use crate::sandbox::Sandbox;

const ZERO: &str =
    "horizon = 10 * steps_per_year\noutgo pay at end = if last_step then 1 + 0 * yield(5) else 0\n";
const SEGMENT: &str =
    "segment = [{ name = 'z', product = 'zero.product', policies = [{ policy_id = '1' }] }]";

fn valuation(settings: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("zero.product", ZERO)
        .write("valuation.toml", format!("step = 'annual'\n{SEGMENT}\n{settings}\n"));
    sandbox
}

#[test]
fn each_unlikely_setting_is_queried_until_the_help_is_followed() {
    let rates = |model: &str| format!("curve.flat = 0.03\nscenarios.rates = {{ {model} }}");
    let shock = |keys: &str| format!("curve.flat = 0.03\nshock = [{{ name = 'up', {keys} }}]");
    for (settings, cause) in [
        ("curve.flat = 0.9".to_owned(), "the rates reach 90.0%"),
        ("curve.zero_rates = { 1 = 0.05, 2 = 0.035 }".to_owned(), "the curve ends at 2 years"),
        (rates("model = 'hull-white', mean_reversion = 0.05, volatility = 0.15"), "not a lognormal one"),
        (rates("model = 'hull-white', mean_reversion = 5, volatility = 0.01"), "5% a year is 0.05"),
        (rates("model = 'black-derman-toy', volatility = 0.01"), "takes a lognormal volatility"),
        ("curve.flat = 0.03\nscenarios.equity.stock.volatility = 1.5".to_owned(), "20% is 0.2"),
        (
            shock("parallel_bp = 0.01"),
            "line 4: shock.parallel_bp: 0.01 is unusually small; it is in basis points",
        ),
        (shock("tenor_bp = { 2 = 0, 10 = 2500 }"), "unusually large"),
    ] {
        let sandbox = valuation(&settings);
        let message = sandbox.refuse(&["check", "--strict"], &[cause]);
        let confirm = message.split('`').find(|part| part.starts_with("confirm")).unwrap();
        sandbox.edit("valuation.toml", "step", &format!("{confirm}\nstep")).succeed(&["check", "--strict"]);
    }
}

#[test]
fn an_unknown_volatility_adjustment_is_queried_only_under_a_solvency2_shock() {
    let sandbox = valuation("curve.file = 'euro_va.csv'");
    sandbox.write("euro_va.csv", "term,rate\n1,0.032\n20,0.032\n").succeed(&["check", "--strict"]);
    sandbox.edit("valuation.toml", "curve", "shock = [{ name = 'down', solvency2 = 'down' }]\ncurve");
    sandbox.refuse(&["check", "--strict"], &["suggests a volatility adjustment"]);
    sandbox
        .edit("valuation.toml", "curve", "curve.volatility_adjustment_bp = 20\ncurve")
        .succeed(&["run", "--strict"]);
    let values = sandbox.table("results/present_values.parquet");
    let value = values.number("segment=z shock=down item=pay", "value");
    assert!((value - 0.798946).abs() < 1e-6, "{value}");
}

#[test]
fn a_set_written_on_monthly_steps_is_read_as_monthly_on_annual_ones() {
    let sandbox = valuation(
        "curve.flat = 0.04\nscenarios = { count = 2, rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0 } }",
    );
    sandbox.edit("valuation.toml", "annual", "monthly").succeed(&["scenarios", "--out", "set"]);
    sandbox.write(
        "valuation.toml",
        format!("step = 'annual'\n{SEGMENT}\nscenarios.file = 'set/scenarios.parquet'\n"),
    );
    let account = sandbox.succeed(&["check", "--strict"]);
    assert!(
        account.contains("2 over 10 years, at 12 times a year") && account.contains("at 4% a year"),
        "{account}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_cannot_fit_in_memory_is_refused_at_the_start() {
    let sandbox = valuation(
        "curve.flat = 0.03\nscenarios = { count = 100000000, rates = { model = 'hull-white', mean_reversion = 0.05, volatility = 0.01 } }",
    );
    let mut command = std::process::Command::new("sh");
    command.args(["-c", "ulimit -v 2000000 && exec \"$0\" run --threads 1", env!("CARGO_BIN_EXE_inforce")]);
    let output = command.current_dir(sandbox.path("")).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && message.contains("GB of memory, and this process may use 2.0 GB"),
        "{message}"
    );
    assert!(!sandbox.path("results").exists());
}
