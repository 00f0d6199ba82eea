//! Capital by stress. The figures of the five model points were worked out apart from this program.

use std::fs;

use serde_json::Value;

use crate::sandbox::{Sandbox, repository};
use crate::table::assert_near;

const LIFE_BY_YEAR: [f64; 20] = [
    1_688_427.08,
    1_512_012.71,
    1_340_642.78,
    1_174_093.96,
    1_012_894.40,
    874_381.97,
    790_343.84,
    709_039.16,
    630_269.13,
    571_058.33,
    526_962.29,
    501_226.54,
    470_113.58,
    432_696.28,
    388_294.84,
    171_712.39,
    129_525.75,
    94_963.45,
    67_973.80,
    50_088.75,
];

#[test]
fn five_model_points_have_their_capital_and_risk_margin_under_three_sets_of_rules() {
    let sandbox = Sandbox::example("solvency2");
    assert_eq!(sandbox.warnings(&["run"]), "");
    let capital = sandbox.table("results/capital.parquet");
    let expected = [
        ("base best_estimate", 37_861_687.45),
        ("base mortality", 471_785.49),
        ("base longevity", 808_993.34),
        ("base expense", 232_093.60),
        ("base lapse_up", 206_825.16),
        ("base lapse_down", 296_056.77),
        ("base mass_lapse", 1_024_700.18),
        ("base catastrophe", 236_059.25),
        ("base life", 1_688_427.08),
        ("base interest", 2_569_890.23),
        ("base capital", 3_409_495.26),
        ("base risk_margin", 699_262.52),
        ("2027 interest", 6_350_118.87),
        ("2027 interest_up", -5_815_990.03),
        ("2027 risk_margin", 459_124.90),
        ("uk risk_margin", 304_381.35),
    ];
    for (row, value) in expected {
        assert_near(capital.number(&format!("variant={}", row.replace(' ', " risk=")), "value"), value, 0.01);
    }
    let by_year = sandbox
        .table("results/regime_steps.parquet")
        .filter("variant=base item=future_life")
        .numbers("value");
    assert_eq!(by_year.len(), 21);
    by_year
        .into_iter()
        .zip(LIFE_BY_YEAR.into_iter().chain([0.0]))
        .for_each(|(ours, theirs)| assert_near(ours, theirs, 0.01));
    assert!(sandbox.read("results/report.html").contains("solvency2: capital"));
}

/// The example with other rules, and none of its variants.
fn under(rules: &str, keys: &str) -> Sandbox {
    let sandbox = Sandbox::example("solvency2");
    let valuation = sandbox.read("valuation.toml");
    let (book, _) = valuation.split_once("[[regime]]").unwrap();
    sandbox.write(
        "valuation.toml",
        format!("{book}group_by = {{ point = 'age' }}\n[[regime]]\nname = 'own'\nrules = '{rules}'\n{keys}"),
    );
    sandbox
}

#[test]
fn each_floor_gives_the_figure_of_its_own_method() {
    let sandbox = under("own.regime", "");
    sandbox.write(
        "own.regime",
        "report netted = loss(mortality_stress = 15%)
         report by_group = group_loss(mortality_stress = 15%)
         report worse_way = group_loss(lapse_stress = [50%, -50%], largest_lapse_fall = 20%)
         report worse_book = loss(lapse_stress = [50%, -50%], largest_lapse_fall = 20%)",
    );
    sandbox.succeed(&["run"]);
    let figures = sandbox.table("results/regime_values.parquet").numbers("value");
    let expected = [471_785.49 - 571_003.27, 471_785.49, 206_825.16 + 296_056.77, 296_056.77 - 256_119.39];
    figures.into_iter().zip(expected).for_each(|(ours, theirs)| assert_near(ours, theirs, 0.02));

    let sandbox =
        under("solvency2", "by = ['point']\nassume = { accept_omissions = true, with_margin = false }");
    sandbox.succeed(&["run"]);
    let own = sandbox.table("results/regime_values.parquet").filter("item=life").numbers("value");
    assert_near(own.iter().sum(), 2_511_045.30, 0.01);
}

#[test]
fn japans_charges_combine_as_published() {
    let charges = "mortality_charge = 0, longevity_charge = 11698, morbidity_charge = 58917, level_lapse_charge = 50096";
    let sandbox =
        under("japan-esr", &format!("assume = {{ {charges}, mass_lapse_charge = 0, with_margin = false }}"));
    assert!(sandbox.warnings(&["run"]).contains("life charge alone"));
    assert_near(sandbox.table("results/capital.parquet").number("risk=capital", "value"), 80_066.70, 0.01);
}

#[test]
fn assets_move_with_their_spreads_held_and_other_charges_are_combined_by_the_matrix() {
    let keys = "assume = { accept_omissions = true, with_margin = false, spread_charge = 3e5, default_charge = 1e5, \
        operational_charge = 5e4, other_type_1_equity = 1e6, other_type_2_equity = 2.5e5, symmetric_adjustment = 0.0771 }
        [[segment]]\nname = 'bond'\nside = 'asset'\nproduct = 'bond.product'\npolicies = [{ face = 2e7 }]\nmarket_value = '2e7 / 1.03 ^ 10'";
    let sandbox = under("solvency2", keys);
    sandbox.write(
        "bond.product",
        "policy face: number\nhorizon = 10\nincome repaid at end = if last_step then face else 0",
    );
    sandbox.edit("valuation.toml", "step =", "compounding = 'continuous'\nstep =").succeed(&["run"]);
    let figure =
        |risk: &str| sandbox.table("results/capital.parquet").number(&format!("risk={risk}"), "value");
    let gain = 2e7 / inforce_math::pow(1.03, 10.0) * (inforce_math::pow(1.02 / 1.0138, 10.0) - 1.0);
    let (interest, equity) = (2_569_890.23 - gain, 581_048.0);
    assert_near(figure("interest"), interest, 0.01);
    assert_near(figure("equity"), equity, 0.5);
    let market = (interest * (interest + equity + 3e5) + equity * (equity + 1.5 * 3e5) + 9e10).sqrt();
    let life = 1_688_427.08;
    let basic = (market * market + life * life + 1e10 + 0.5 * (market * life + 1e5 * (market + life))).sqrt();
    assert_near(figure("capital"), basic + 5e4, 1.0);
}

#[test]
fn a_charge_that_is_given_runs_off_and_cannot_be_absorbed_twice_over() {
    let nil = ["mortality", "longevity", "lapse_up", "lapse_down", "mass_lapse", "catastrophe"]
        .map(|risk| format!("{risk}_charge = 0"));
    let sandbox = under(
        "solvency2",
        &format!("assume = {{ accept_omissions = true, expense_charge = 1000, {} }}", nil.join(", ")),
    );
    sandbox.write(
        "policy.product",
        "include \"pieces/stresses\"\npolicy age: integer\nhorizon = 2\noutgo paid at start = age",
    );
    sandbox.edit("valuation.toml", "file = \"curve.csv\"", "flat = 0.1").succeed(&["run"]);
    let left = 1.0 / (1.0 + 1.0 / 1.1);
    let margin = sandbox.table("results/capital.parquet").number("risk=risk_margin", "value");
    assert_near(margin, 60.0 / 1.1 + 60.0 * left / 1.21, 1e-9);
    sandbox
        .edit("valuation.toml", "expense_charge", "loss_absorbed = 1e4, expense_charge")
        .refuse(&["run"], &["more than the charges"]);
}

#[test]
fn a_separate_account_falls_with_its_liability_so_that_only_the_fees_on_it_are_lost() {
    let valuation = "date = 2024-12-31\nstep = 'monthly'\ncurve.flat = 0.03\ndurations.effective = false
        scenarios = { count = 2, equity = { equity.volatility = 0, bond.volatility = 0 } }
        [[segment]]\nname = 'linked'\nproduct = 'variable-annuity'\ngroup_by.sex = 'sex'\nassume.mortality = 0.01
        policies = [{ sex = 'F', issue_age = 80, months_in_force = 120, fund_value_equity = 7e5, fund_value_bond = 3e5 }]
        [[regime]]\nname = 'own'\nrules = 'solvency2'\nassume = { accept_omissions = true, with_margin = false, symmetric_adjustment = 0 }
        [[shock]]\nname = 'fall'\nequity_change = -0.39\n";
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.write("valuation.toml", valuation).warnings(&["run"]), "");
    let values = sandbox
        .table("results/present_values.parquet")
        .filter("basis=stochastic item=fee_income")
        .numbers("value");
    assert!(values[1] < 0.7 * values[0]);
    assert_near(
        sandbox.table("results/capital.parquet").number("risk=equity", "value"),
        values[0] - values[1],
        1e-6,
    );
    sandbox.edit(
        "valuation.toml",
        "assume.mortality = 0.01",
        "assume = { mortality = 0.01, fund_return = 'cash_return', lapse_stress = 0.1 }",
    );
    let warnings = sandbox.warnings(&["check"]);
    assert!(warnings.contains("it earns no index") && warnings.contains("shocks replace that"), "{warnings}");
}

#[test]
fn the_floors_on_scenarios_are_those_of_the_policy_values_that_a_shock_writes() {
    for sampling in ["random", "sobol"] {
        let sandbox = Sandbox::example("guaranteed-annuities");
        let more = "[[shock]]\nname = 'fewer'\nassume.lapse_stress = '-50%'\n[durations]\neffective = false";
        let valuation = sandbox.read("valuation.toml").replace("sobol", sampling).replace("1024", "16");
        sandbox.write("valuation.toml", format!("{valuation}{more}")).succeed(&["run", "--out", "plain"]);
        let outgo = |shock: &str| {
            sandbox
                .table("plain/policy_values.parquet")
                .filter(&format!("shock={shock} basis=stochastic item=net_outgo"))
                .numbers("value")
        };
        let losses = || outgo("fewer").into_iter().zip(outgo("base")).map(|(after, before)| after - before);
        sandbox.write(
            "own.regime",
            "report floored = policy_loss(lapse_stress = -50%)\nreport netted = loss(lapse_stress = -50%)",
        );
        let regime = "[[regime]]\nname = 'own'\nrules = 'own.regime'\n[output]\npolicy_values = 'none'";
        sandbox.write("valuation.toml", format!("{valuation}{regime}")).succeed(&["run"]);
        let figures = sandbox.table("results/regime_values.parquet").numbers("value");
        assert_near(figures[0], losses().map(|loss| loss.max(0.0)).sum(), 1e-5);
        assert_near(figures[1], losses().sum(), 1e-5);
        assert!(figures[0] > figures[1] && sandbox.table("results/policy_values.parquet").0.is_empty());
    }
}

#[test]
fn a_figure_is_traced_to_its_policies_compared_and_repeated() {
    let sandbox = Sandbox::example("solvency2");
    sandbox.succeed(&["run"]);
    let json = |arguments: &[&str]| -> Value {
        serde_json::from_str(&sandbox.succeed(&[&["explain", "--json"], arguments].concat())).unwrap()
    };
    let lapse = json(&["--regime", "solvency2", "--quantity", "lapse_charge", "--step", "6"]);
    assert_near(lapse["inputs"]["mass_lapse_charge"].as_f64().unwrap(), 296_238.87, 0.01);
    let outgo = |shock| {
        let values = json(&["--policy", "term-onerous", "--shock", shock]);
        values["present_values"].as_array().unwrap().last().unwrap()["present_value"].as_f64().unwrap()
    };
    assert_near(outgo("mortality_stress=0.15,stress_start=0") - outgo("base"), 309_462.551, 0.001);

    sandbox.succeed(&["run", "--out", "again", "--workers", "2", "--threads", "1"]);
    sandbox.assert_same_results("results", "again");
    sandbox.succeed(&["verify", "--all"]);
    sandbox.edit(
        "valuation.toml",
        "accept_omissions = true",
        "accept_omissions = true, mass_lapse_share = '70%'",
    );
    sandbox.succeed(&["run", "--out", "pensions"]);
    let moved = sandbox.succeed(&["diff", "results", "pensions"]);
    assert!(moved.lines().any(|line| line.contains("mass_lapse") && line.contains("75.00")), "{moved}");
}

/// lifelib's traditional policies, with its own meaning of each stress.
const TRADITIONAL: &str = "include 'pieces/stresses'
    policy point: integer\npolicy term: integer\npolicy last_t: integer\npolicy count: number\npolicy sum_assured: number
    policy premium: number\npolicy initial_commission: number\npolicy acquisition_expense: number
    policy renewal_commission: number\npolicy commission_years: integer\npolicy level_expense: number\npolicy indexed_expense: number
    table death_rate(point, t)\ntable cash_value(point, t)\ntable surrender_value(point, t)
    horizon = min(last_t + 1, term)
    carried = prev(opening - deaths - lapses, count)
    leaving = if stress_begins then mass_lapse * carried else 0
    opening = carried - leaving
    deaths = opening * (if is_stressed then 1 + mortality_stress else 1) * death_rate(point, t)
    lapses = opening * stressed_lapse(8%)
    costs = (if first_step then acquisition_expense else if t < commission_years then renewal_commission else 0)
        + level_expense + indexed_expense * (if is_stressed then (1 + inflation_stress) ^ t else 1)
    income premiums at start = opening * premium
    outgo expenses at start = opening * expense_factor * costs + (if first_step then opening * initial_commission + leaving * acquisition_expense else 0)
    outgo benefits at end = deaths * sum_assured + lapses * surrender_value(point, t) + leaving * cash_value(point, t)";

#[test]
#[ignore = "needs ../shared"]
fn lifelibs_capital_and_risk_margin_are_matched_at_every_date() {
    let (sandbox, folder) = (Sandbox::new(), repository("../shared/regimes/lifelib"));
    for name in ["valuation.toml", "policies.csv", "policy-years.csv"] {
        sandbox.write(name, fs::read(folder.join(name)).unwrap());
    }
    let regime =
        "group_by = { point = 'point' }\n[[regime]]\nname = 'own'\nrules = 'solvency2'\nby = ['point']
        assume = { rules_of = 2015, catastrophe_rise = 0 }\n[segment.tables]";
    sandbox.edit("valuation.toml", "[segment.tables]", regime);
    sandbox.write("tradlife.product", TRADITIONAL.replace('\'', "\"")).succeed(&["run"]);
    let (ours, expected) = (
        sandbox.table("results/regime_steps.parquet"),
        fs::read_to_string(folder.join("expected-tradlife.csv")).unwrap(),
    );
    assert!(expected.lines().count() > 100);
    for line in expected.lines().skip(1) {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        for (item, theirs) in [("future_life", cells[10]), ("future_margin", cells[11])] {
            let row = format!("point={} step={} item={item}", cells[0], cells[1] + 1.0);
            assert_near(ours.number(&row, "value"), theirs, 1e-9 * theirs.abs().max(1.0));
        }
    }
}
