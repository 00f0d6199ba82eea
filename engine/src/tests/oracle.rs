//! The vector code against the reference evaluator.

use inforce_formula::program::Role;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::random_product::random_product;
use super::*;
use crate::Trace;
use crate::compile::{LaneAxis, Weights, weights};
use crate::project::order;

const STEPS: usize = 9;

#[test]
fn random_products_give_the_plain_evaluators_values_and_faults() {
    check_seeds(0..200);
}

#[test]
#[ignore = "slow"]
fn many_more_random_products_do_too() {
    check_seeds(200..1200);
}

fn check_seeds(seeds: std::ops::Range<u64>) {
    let count = seeds.clone().count();
    let faults = seeds.filter(|&seed| !check_seed(seed)).count();
    assert!(
        faults > count / 20 && faults < count / 2,
        "{faults} of {count} products fault: too few of one kind"
    );
}

/// Whether the product ran without a fault.
fn check_seed(seed: u64) -> bool {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let text = random_product(random);
    let program = compile(&text, *[1, 2, 4, 12, 12, 12, 50].choose(random).unwrap());
    let (count, scenarios) =
        *[(1, 1), (135, 1), (3, 1), (530, 1), (9, 3), (1, 17), (18, 16), (2, 135), (70, 2), (35, 140)]
            .choose(random)
            .unwrap();
    let mut column =
        |choices: &[f64]| Column::Numbers((0..count).map(|_| *choices.choose(random).unwrap()).collect());
    let given = [
        ("a", column(&[0.0, 0.04, 0.7, 1.0, -0.3, 2.5])),
        ("n", column(&[0.0, 1.0, 5.0, 8.0, 9.0, 9.0])),
        ("flag", column(&[0.0, 1.0])),
        ("sex", texts(&["M", " f", "m"].repeat(count)[..count])),
    ];
    let book = policies(&program, &given);
    let paths = Paths::new(scenarios, STEPS, |_, _| f64::from(random.random_range(-4..12)) / 10.0);
    let tables = random_product::tables(&program);

    let model = Model::new(program.clone(), &tables).unwrap();
    let market = paths.market(&program);
    let trace_all = |policy| {
        (0..scenarios).map(|scenario| model.trace(&book, policy, &market, scenario).unwrap()).collect()
    };
    let traces: Vec<Vec<Trace>> = (0..count).map(trace_all).collect();
    let expected_fault = traces.iter().flatten().find_map(Trace::first_fault);
    let result = project(&program, &tables, &book, &paths);
    assert_eq!(result.as_ref().err(), expected_fault.as_ref(), "seed {seed}:\n{text}");
    let Ok(projection) = result else { return false };

    let horizons = model.horizons(&book).unwrap();
    let lanes = if scenarios < 16 { LaneAxis::Policies } else { LaneAxis::Scenarios };
    let likeness = model.likeness(&model.encode(&book).unwrap(), &horizons, lanes);
    let order = order(0..count, &horizons, &likeness, lanes);
    let all_weights = weights(&model.linked, &model.analysis, lanes);
    for ((index, item), parts) in program.items.iter().enumerate().zip(&all_weights) {
        let amount = |line: usize, policy: usize, scenario: usize, step| {
            traces[policy][scenario].number(program.items[line].node, step).unwrap_or(0.0)
        };
        let context = || format!("seed {seed}, {}:\n{text}", item.name);
        assert!(item.role == Role::Report || parts.values().eq(&[1.0]), "{}", context());
        for (at, &flow) in projection.flows[index].iter().enumerate() {
            let terms = |line| {
                order.iter().map(|&policy| amount(line, policy, at % scenarios, at / scenarios)).collect()
            };
            assert!(adds_up(index, parts, terms, flow), "at {at}, {}", context());
            // Lanes across scenarios add the policies in this very order, so the total is exact.
            if count == 1 || scenarios >= 16 {
                let totals = parts.iter().map(|(&part, weight)| weight * terms(part).iter().sum::<f64>());
                assert_eq!(flow, totals.sum::<f64>(), "at {at}, {}", context());
            }
        }
        assert_eq!(projection.policy_values[index].len(), if item.role == Role::Balance { 0 } else { count });
        for (policy, &value) in projection.policy_values[index].iter().enumerate() {
            let deflated = |line, at: usize| {
                amount(line, policy, at / STEPS, at % STEPS)
                    * market.deflator(item.timing, at % STEPS, at / STEPS)
            };
            let terms = |line| (0..scenarios * STEPS).map(|at| deflated(line, at)).collect();
            assert!(adds_up(index, parts, terms, value), "policy {policy}, {}", context());
        }
    }

    let choices = [Keep::Nothing, Keep::Totals, Keep::PolicyValues];
    let keep: Vec<Keep> = program.items.iter().map(|_| *choices.choose(random).unwrap()).collect();
    assert!(
        keeps_the_same_bits(&model, &book, &market, &keep, &projection),
        "seed {seed}, {keep:?}:\n{text}"
    );
    true
}

/// Whether a projection that keeps less has, of what it keeps, exactly what the whole one has.
fn keeps_the_same_bits(
    model: &Model,
    book: &Policies,
    market: &ScenarioView,
    keep: &[Keep],
    whole: &Projection,
) -> bool {
    let (mut totals, mut expected) = (Vec::<f64>::new(), Vec::<f64>::new());
    let values = model.project_by_step(book, market, keep, &mut |_, of_step| totals.extend(of_step)).unwrap();
    for step in 0..whole.steps {
        for (flows, _) in whole.flows.iter().zip(keep).filter(|(_, keep)| **keep != Keep::Nothing) {
            expected.extend(&flows[step * whole.scenarios..][..whole.scenarios]);
        }
    }
    let same_values = |((values, whole), keep): ((&Vec<f64>, &Vec<f64>), &Keep)| match keep {
        // The whole projection has no values of a balance.
        Keep::PolicyValues => values.len() == book.count && (whole.is_empty() || values == whole),
        _ => values.is_empty(),
    };
    totals == expected && values.iter().zip(&whole.policy_values).zip(keep).all(same_values)
}

/// Whether a total is the sum of a line's own terms, but for the rounding of the lines that it is totalled from.
fn adds_up(line: usize, parts: &Weights, terms: impl Fn(usize) -> Vec<f64>, total: f64) -> bool {
    let size: f64 = parts.keys().flat_map(|&part| terms(part)).map(f64::abs).sum();
    (terms(line).iter().sum::<f64>() - total).abs() <= 1e-13 * size + 1e-300
}
