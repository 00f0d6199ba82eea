//! Sobol sampling, slices with scenarios of their own, and the errors of every mode.

use inforce_math::exp;

use crate::book::{annuities, treasury_bond};
use crate::sandbox::Sandbox;
use crate::table::assert_near;

const SOBOL: &str = "sampling = 'sobol'";
const UNSHARED: &str = "shared = false";
const BOTH: &str = "sampling = 'sobol'\nshared = false";
const REPRICED: &str = "antithetic = true\nreprice_curve = true";

/// The annuities, whose commission reads no scenario, with `mode` in place of their count.
fn book(policies: usize, mode: &str, more: &str) -> Sandbox {
    let sandbox = annuities(policies, more);
    sandbox.edit("valuation.toml", "count = 300", mode);
    let levy = "outgo levy at middle = opening * 2\nbalance in_force";
    sandbox.edit("annuity.product", "balance in_force", levy);
    sandbox
}

#[test]
fn a_segment_with_no_option_costs_exactly_nothing_and_is_worth_its_value_on_the_curve() {
    for mode in [SOBOL, BOTH] {
        let sandbox = treasury_bond(0.01);
        sandbox.edit("valuation.toml", "count = 2000", &format!("count = 77, {}", mode.replace('\n', ", ")));
        sandbox
            .edit("valuation.toml", "shock_bp = 1,", "shock_bp = 1, key_rates = [2, 10],")
            .succeed(&["run"]);
        let number = |table: &str, column| {
            sandbox.table(&format!("results/{table}.parquet")).number("segment=bond", column)
        };
        assert_eq!(
            [number("cfog", "cfog"), number("cfog", "std_error"), number("policy_cfog", "cfog")],
            [0.0; 3]
        );
        assert_near(number("rsa", "rsa_bp"), 0.0, 1e-8);
        // The modified duration of a par bond.
        assert_near(
            number("duration", "effective_duration"),
            (1.0 - inforce_math::pow(1.02, -20.0)) / 0.04,
            1e-4,
        );
        assert_eq!(number("duration", "duration_std_error"), 0.0);
        assert!(!sandbox.table("results/market_tests.parquet").0.is_empty());
        sandbox.succeed(&["verify"]);
    }
}

#[test]
fn fixed_flows_are_still_discounted_along_each_scenario_for_the_tails() {
    let sandbox = treasury_bond(0.01);
    sandbox.edit("valuation.toml", "count = 2000", &format!("count = 300, {SOBOL}"));
    sandbox.succeed(&["run"]);
    sandbox.succeed(&["scenarios"]);
    let deflators = sandbox.table("scenarios/scenarios.parquet").numbers("discount");
    let values = sandbox.table("results/scenario_values.parquet").numbers("value");
    assert_eq!(values.len(), 300);
    for (value, path) in values.iter().zip(deflators.chunks(20)) {
        assert_near(*value, 2.0 * path.iter().sum::<f64>() + 100.0 * path[19], 1e-10);
    }
}

#[test]
fn a_products_fixed_items_are_on_the_curve_and_the_rest_are_as_on_the_same_set_from_a_file() {
    let sandbox = book(150, &format!("count = 300\n{SOBOL}"), "durations_by = ['plan']\n");
    sandbox.succeed(&["run", "--out", "own"]);
    sandbox.succeed(&["scenarios"]);
    let own = sandbox.read("valuation.toml");
    let (start, end) = (own.find("count = 300").unwrap(), own.find("[[segment]]").unwrap());
    sandbox.write(
        "valuation.toml",
        format!("{}file = 'scenarios/scenarios.parquet'\n{}", &own[..start], &own[end..]),
    );
    sandbox.succeed(&["run", "--out", "read"]);
    let table = |run: &str, name: &str| sandbox.table(&format!("{run}/{name}.parquet"));
    let mut net = 0.0;
    for (item, sign) in
        [("commissions", 1.0), ("levy", 1.0), ("death_outgo", 1.0), ("fees", -1.0), ("maturity_outgo", 1.0)]
    {
        let is_fixed = ["commissions", "levy"].contains(&item);
        let (row, certain) =
            (format!("item={item} basis=stochastic"), format!("item={item} basis=deterministic"));
        let expected = if is_fixed { &certain } else { &row };
        for name in ["present_values", "policy_values", "cash_flows"] {
            let [found, expected] = [("own", &row), ("read", expected)]
                .map(|(run, row)| table(run, name).filter(row).numbers("value"));
            assert!(found.len() == expected.len() && !found.is_empty());
            found.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected, 1e-8));
        }
        // The file says which scenarios make a scrambling, so its errors are the same.
        let [found, read] = ["own", "read"].map(|run| table(run, "present_values").number(&row, "std_error"));
        assert_near(found, if is_fixed { 0.0 } else { read }, 1e-8);
        net += sign * table("own", "present_values").number(&row, "value");
    }
    let row = "item=net_outgo basis=stochastic";
    assert_near(table("own", "present_values").number(row, "value"), net, 1e-7);
    assert_near(table("own", "policy_values").filter(row).numbers("value").iter().sum(), net, 1e-7);
    let whole = table("own", "duration").number("segment=annuities", "present_value");
    assert_near(table("own", "group_durations").numbers("present_value").iter().sum(), whole, 1e-7);
    let [found, read] = ["own", "read"].map(|run| table(run, "scenario_values").numbers("value"));
    found.into_iter().zip(read).for_each(|(found, read)| assert_near(found, read, 1e-7));
}

#[test]
fn slices_keep_their_paths_under_shocks_and_variants_and_what_needs_common_ones_is_left_out() {
    let more = "[[shock]]\nname = 'tiny'\nparallel_bp = 0.001\n[[variant]]\nname = 'dearer'\nassume.commission = 0.04\n";
    let sandbox = book(200, &format!("count = 16\n{UNSHARED}"), more);
    let printed = sandbox.succeed(&["run"]);
    assert!(printed.contains("no scenario values, percentiles or CTEs"), "{printed}");
    assert!(sandbox.table("results/scenario_values.parquet").0.is_empty());
    assert!(!sandbox.path("results/tail.parquet").exists());
    let values =
        sandbox.table("results/policy_values.parquet").filter("basis=stochastic item=maturity_outgo");
    let of = |rows| values.filter(rows).numbers("value");
    let base = of("variant=base shock=base");
    assert_eq!(base, of("variant=dearer shock=base"));
    base.iter()
        .zip(of("variant=base shock=tiny"))
        .for_each(|(base, shocked)| assert_near(shocked / base, 1.0, 1e-6));
    // Policies of an age differ only in size, so their values do too while they share a slice.
    let per_unit = |policy: usize| base[policy] / crate::book::account_value(policy) as f64;
    assert_near(per_unit(0), per_unit(60), 1e-12);
    assert!((per_unit(0) - per_unit(120)).abs() > 1e-6);

    sandbox.edit("valuation.toml", "step =", "output.tail_levels = [0.9]\nstep =");
    assert!(sandbox.warnings(&["check"]).contains("need scenarios that every policy meets"));
    sandbox.edit("valuation.toml", UNSHARED, "shared = false\nreprice_curve = true");
    sandbox.refuse(&["run"], &["reprice_curve", "repricing needs shared scenarios"]);
}

#[test]
fn priced_positions_share_their_scenarios_and_the_market_tests_pool_many_slices() {
    let position = "[[segment]]\nname = 'held'\nside = 'asset'\nproduct = 'floater.product'\npolicies = 'policies.csv'\n\
                    market_value = '100'\n[[shock]]\nname = 'up'\nparallel_bp = 100\n";
    let run = |mode: &str| {
        let sandbox = book(70, &format!("count = 32\n{mode}"), position);
        let floater =
            "horizon = 20\nincome paid at end = 25 * min(yield(1), 4%) + (if last_step then 100 else 0)";
        sandbox.write("floater.product", floater).succeed(&["run"]);
        sandbox.succeed(&["verify"]);
        let error = sandbox
            .table("results/market_tests.parquet")
            .number("shock=base test=deflator step=16", "std_error");
        (sandbox.table("results/position_values.parquet").numbers("value"), error)
    };
    let (shared, unshared) = (run(""), run(UNSHARED));
    assert_eq!(shared.0, unshared.0);
    // 128 times the scenarios leave an eleventh of the error.
    assert!(unshared.1 < shared.1 / 8.0, "{} and {}", unshared.1, shared.1);
}

#[test]
fn part_of_a_written_sobol_set_still_has_errors() {
    let sandbox = treasury_bond(0.01);
    sandbox.edit("valuation.toml", "count = 2000", &format!("count = 1024, {SOBOL}")).succeed(&["scenarios"]);
    let text = sandbox.read("valuation.toml");
    let models = text.lines().find(|line| line.starts_with("scenarios")).unwrap();
    sandbox.edit(
        "valuation.toml",
        models,
        "scenarios = { file = 'scenarios/scenarios.parquet', count = 256 }",
    );
    sandbox.succeed(&["run"]);
    let errors = sandbox.table("results/sampling_errors.parquet").filter("segment=bond measure=rsa_bp");
    assert_eq!(errors.numbers("degrees_of_freedom"), [3.0]);
    // The bond is priced at par on the curve, so its exact spread is nil.
    assert_near(errors.numbers("value")[0], 0.0, 3.182 * errors.numbers("std_error")[0]);
}

#[test]
fn explain_follows_the_path_that_the_run_took_and_verify_repeats_it() {
    for mode in [SOBOL, UNSHARED, BOTH, "reprice_curve = true"] {
        let sandbox = book(70, &format!("count = 3\n{mode}"), "");
        sandbox.succeed(&["run"]);
        sandbox.succeed(&["verify"]);
        let explained = |scenario: &str| {
            sandbox.succeed(&["explain", "--policy", "P69", "--scenario", scenario, "--out", "one.csv"]);
            let text = sandbox.read("one.csv");
            let column =
                text.lines().next().unwrap().split(',').position(|name| name == "maturity_outgo").unwrap();
            text.lines().last().unwrap().split(',').nth(column).unwrap().parse::<f64>().unwrap()
        };
        let mean = ["1", "2", "3"].map(explained).iter().sum::<f64>() / 3.0;
        // The last policy's maturities are what it adds to the book's.
        let paid = || {
            sandbox
                .table("results/cash_flows.parquet")
                .filter("basis=stochastic item=maturity_outgo")
                .numbers("value")
                .iter()
                .sum::<f64>()
        };
        let (whole, rows) = (paid(), sandbox.read("policies.csv"));
        sandbox.write("policies.csv", &rows[..rows.find("P69").unwrap()]).succeed(&["run"]);
        assert_near(whole - paid(), mean, 1e-8);
    }
}

#[test]
fn repricing_leaves_fixed_flows_no_error_and_the_report_says_what_would_halve_the_others() {
    let sandbox = treasury_bond(0.01);
    sandbox.edit("valuation.toml", "count = 2000", "count = 200, reprice_curve = true").succeed(&["run"]);
    assert_near(sandbox.table("results/rsa.parquet").number("segment=bond", "std_error_bp"), 0.0, 1e-9);

    let printed = book(3, "count = 300", "").succeed(&["run"]);
    assert!(printed.contains("halve each error\n About 1,200, for every figure"), "{printed}");
    let printed = book(3, &format!("count = 256\n{SOBOL}"), "").succeed(&["run"]);
    assert!(printed.contains("3 degrees of freedom, so a 95% interval is 3.2"), "{printed}");
}

#[test]
fn a_surrender_option_has_its_value_in_every_mode() {
    // A European put, since surrender is allowed only at the end: Black and Scholes give 3.8443.
    let product = "market stock_index\npolicy spot: number\nhorizon = 2\nprice = spot * stock_index\nbalance level = price\n";
    for mode in [SOBOL, BOTH, REPRICED] {
        let valuation = format!(
            "step = 'semiannual'\ncurve.flat = {}\n[scenarios]\ncount = 2048\nequity.stock.volatility = 0.2\n{mode}\n\
             [[segment]]\nname = 'put'\nproduct = 'put.product'\npolicies = [{{ policy_id = '1', spot = 36 }}]\n\
             surrender_option = {{ payoff = 'max(40 - price, 0)', allowed = 'last_step', state = ['price'] }}\n",
            exp(0.06) - 1.0
        );
        let sandbox = Sandbox::new();
        sandbox.write("put.product", product).write("valuation.toml", valuation).succeed(&["run"]);
        let number =
            |column| sandbox.table("results/present_values.parquet").number("item=surrender_option", column);
        assert!(number("std_error") < 0.08);
        assert_near(number("value"), 3.8443, 4.0 * number("std_error"));
    }
}

/// Student's two-sided 95% point, from Abramowitz and Stegun's table 26.10.
fn student(freedom: f64) -> f64 {
    match freedom as usize {
        3 => 3.182,
        6 => 2.447,
        15 => 2.131,
        120.. => 1.96,
        other => panic!("{other} degrees of freedom"),
    }
}

#[test]
#[ignore = "slow"]
fn in_every_mode_figures_spread_as_their_errors_say_and_intervals_cover_a_long_run() {
    const SEEDS: usize = 100;
    let figures = |sandbox: &Sandbox, measure: &str, column| {
        sandbox
            .table("results/sampling_errors.parquet")
            .filter(&format!("segment=annuities measure={measure}"))
            .numbers(column)
    };
    let long = book(130, &format!("count = 65536\n{BOTH}"), "");
    long.succeed(&["run"]);
    let seeds: String =
        (2..=SEEDS).map(|seed| format!("[[variant]]\nname = 's{seed}'\nscenarios.seed = {seed}\n")).collect();
    let repriced = format!("{SOBOL}\nreprice_curve = true");
    for mode in ["", "antithetic = true", SOBOL, UNSHARED, BOTH, "reprice_curve = true", REPRICED, &repriced]
    {
        let sandbox =
            book(130, &format!("count = 500\n{mode}"), &format!("{seeds}[output]\npolicy_values = 'none'\n"));
        sandbox.succeed(&["run"]);
        for measure in ["rsa_bp", "effective_duration", "cfog"] {
            let [values, errors, freedom] =
                ["value", "std_error", "degrees_of_freedom"].map(|column| figures(&sandbox, measure, column));
            assert_eq!(values.len(), SEEDS);
            let (exact, mean) =
                (figures(&long, measure, "value")[0], values.iter().sum::<f64>() / SEEDS as f64);
            let seen = values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (SEEDS - 1) as f64;
            let ratio = (seen * SEEDS as f64 / errors.iter().map(|x| x * x).sum::<f64>()).sqrt();
            let covers =
                |(value, error): &(&f64, &f64)| (*value - exact).abs() <= student(freedom[0]) * *error;
            let covered = values.iter().zip(&errors).filter(covers).count();
            assert!(
                (0.8..=1.25).contains(&ratio) && covered >= 88,
                "{mode}: {measure} spreads by {ratio}, and {covered} cover"
            );
        }
    }
}
