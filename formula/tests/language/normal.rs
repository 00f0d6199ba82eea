//! `norm_cdf`, `norm_inv`, and the faults that the language words for itself.

use inforce_formula::program::{Node, NodeId};
use inforce_formula::word_fault;
use proptest::prelude::*;

use crate::evaluate::{path, value};
use crate::{program, refused, seeded};

/// The chance of exceeding x, from its power series and Laplace's continued fraction in 90 digits.
const TAILS: [(f64, f64); 14] = [
    (0.0, 0.5),
    (0.01, 0.4960106436853684),
    (0.3, 0.3820885778110474),
    (1.0, 0.15865525393145705),
    (1.43, 0.0763585095367391),
    (1.45, 0.07352925960964836),
    (1.96, 0.024997895148220435),
    (3.7, 0.00010779973347738826),
    (6.6, 2.055788909399523e-11),
    (6.7, 1.0420976987965181e-11),
    (9.1, 4.5165914914354566e-20),
    (15.3, 3.82283156207345e-53),
    (26.9, 1.0981069565111319e-159),
    (37.3, 8.205494844930773e-305),
];

fn of(formula: String) -> f64 {
    path(&program(&format!("report x = {formula}")))[0]
}

#[test]
fn the_normal_distribution_is_right_to_fifteen_digits_in_both_tails() {
    for (x, tail) in TAILS {
        assert!((of(format!("norm_cdf(-{x})")) / tail - 1.0).abs() < 1e-15, "{x}");
        assert!((of(format!("norm_cdf({x})")) - (1.0 - tail)).abs() < 4e-16, "{x}");
        assert!((of(format!("norm_inv({tail:e})")) + x).abs() < 1e-15 * x.max(1.0), "{x}");
    }
    assert_eq!([of("norm_cdf(-1e300)".into()), of("norm_cdf(1e300)".into())], [0.0, 1.0]);
}

/// The words of the one fault of `formula` at a step.
fn fault(formula: &str, step: usize) -> String {
    let program = program(&format!("a[k in 1 to 2] = k\nreport x = {formula}"));
    assert!(path(&program)[step].is_nan());
    let word = |node| word_fault(&program, NodeId(node), |id| value(&program, id, step), |_| String::new());
    (0..program.nodes.len() as u32).find_map(word).unwrap().0
}

#[test]
fn a_fault_says_what_was_out_of_range() {
    assert_eq!(fault("norm_inv(t / 2)", 0), "norm_inv of 0, which is not above 0");
    assert_eq!(fault("norm_inv(t / 2)", 3), "norm_inv of 1.5, which is not below 1");
    assert_eq!(
        fault("clamp(0, t, 2)", 3),
        "the bounds of clamp are reversed: the lower is 3 and the upper is 2"
    );
    assert_eq!(fault("a[t]", 3), "`a` has no element for 3");
    refused(
        "y = 1\nreport x = clamp(t, 5, y)",
        &["line 2", "the lower is 5 and the upper is 1", "help: write"],
    );
    refused("report x = norm_inv(99.5)", &["norm_inv of 99.5"]);
}

#[test]
fn constant_bounds_cost_nothing_and_equal_bounds_are_no_fault() {
    let nodes = |formula: &str| program(&format!("report x = {formula}")).nodes;
    assert_eq!(nodes("clamp(t, 1, 2)"), nodes("min(max(t, 1), 2)"));
    assert!(nodes("clamp(1, t, 2)").iter().any(|node| matches!(node, Node::If { .. })));
    assert_eq!(path(&program("report x = clamp(9, t, 3)")), [3.0; 4]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn norm_inv_undoes_norm_cdf(root in 0.0..6.1_f64) {
        let x = -root * root;
        let back = of(format!("norm_inv(norm_cdf({x}))"));
        prop_assert!((back - x).abs() < 2e-15 * (-x).max(1.0), "{back} for {x}");
    }
}
