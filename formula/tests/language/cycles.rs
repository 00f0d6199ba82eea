//! Loops that pass through `prev`, and cycles that do not.

use proptest::prelude::*;

use crate::evaluate::path;
use crate::{assert_refused, bind, files, program, refused, seeded};

const SO_FAR: &str = "function so_far(x) = if t mod 3 == 0 then 0 else prev(so_far(x) + x, 0)\n";

#[test]
fn a_function_may_close_a_loop_through_prev_of_its_argument() {
    for left in ["10 - so_far(taken)", "left(taken)", "10 - so_far(2 * taken) / 2", "left(part[1] + part[2])"]
    {
        let text = format!(
            "{SO_FAR}function left(x) = 10 - so_far(x + 0)\npart[k in 1 to 2] = taken / 2\nreport taken = min(4, {left})"
        );
        assert_eq!(path(&program(&text)), [4.0, 4.0, 2.0, 4.0], "{left}");
    }
    assert_eq!(
        path(&program("function later(x) = next(x, 0)\nreport a = later(a) + 1")),
        [4.0, 3.0, 2.0, 1.0]
    );
    assert_eq!(
        path(&program(&format!("{SO_FAR}report a[k in 1 to 2] = k + so_far(a[3 - k])"))),
        [1.0, 3.0, 6.0, 1.0]
    );
}

#[test]
fn an_argument_that_is_also_read_in_the_step_is_a_cycle() {
    refused("report a = cumulative(a)", &["a → a"]);
    refused("function f(x) = g(1, x)\nfunction g(y, z) = prev(y, z)\nreport a = f(a)", &["a → a"]);
}

#[test]
fn a_cycle_of_elements_names_them() {
    refused(
        "report a[k in 1 to 4] = if k < 4 then a[k + 1] else a[1] + a[3]",
        &["a[4] → a[3] → a[4]", "prev(a[3], first)"],
    );
    refused("report total = sum(a[f] for f in [\"x\"])\na[f in [\"x\"]] = total", &["a[\"x\"] → total"]);
}

#[test]
fn a_cycle_is_blamed_on_the_override_that_closed_it() {
    let base = ("base.product", "a = 1\nb = a\nreport c = b\nhorizon = 1");
    let with = |line: &str| files(&[("my.product", &format!("include \"base.product\"\n{line}")), base]);
    assert_refused(with("override a = c"), &["my.product, line 2", "a → c → b → a", "prev(c, first)"]);
    assert_refused(with("override b = 2 * b"), &["b → b", "cannot read the one that it replaces"]);
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn the_cycle_shown_is_the_shortest(shortcuts in prop::collection::vec((0..12_usize, 0..12_usize), 0..4)) {
        let edges: Vec<_> = (0..12).map(|from| (from, (from + 1) % 12)).chain(shortcuts).collect();
        let mut text = String::new();
        let mut distance = [[99; 12]; 12];
        for from in 0..12 {
            let reads: Vec<_> = edges.iter().filter(|edge| edge.0 == from).map(|edge| format!("a{}", edge.1)).collect();
            text += &format!("report a{from} = {}\n", reads.join(" + "));
        }
        edges.iter().for_each(|&(from, to)| distance[from][to] = 1);
        // Floyd and Warshall.
        for (via, from, to) in (0..12 * 12 * 12).map(|n| (n / 144, n / 12 % 12, n % 12)) {
            distance[from][to] = distance[from][to].min(distance[from][via] + distance[via][to]);
        }
        let errors = bind(&text, &[]).unwrap_err().0;
        prop_assert_eq!(errors.len(), 1);
        prop_assert_eq!(Some(errors[0].message.matches('→').count()), (0..12).map(|at| distance[at][at]).min());
    }
}
