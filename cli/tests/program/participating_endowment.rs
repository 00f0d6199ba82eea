//! The example participating-endowment against Tsai and Ho's four tables.

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// Policy years 16 to 20 without dividends, from the paper's Table 2.
const LATE_YEARS: [(&str, [f64; 5]); 6] = [
    ("deterministic-2", [5.05, 4.00, 2.97, 1.97, 0.98]),
    ("deterministic-4", [4.96, 3.92, 2.92, 1.93, 0.96]),
    ("deterministic-8", [4.80, 3.79, 2.81, 1.86, 0.93]),
    ("stochastic-2", [2.69, 2.46, 2.13, 1.66, 0.98]),
    ("stochastic-4", [2.63, 2.40, 2.08, 1.62, 0.96]),
    ("stochastic-8", [2.54, 2.32, 2.01, 1.57, 0.93]),
];

#[test]
fn the_endowment_has_the_durations_of_tsai_and_ho() {
    let sandbox = Sandbox::example("participating-endowment");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let table = sandbox.table("out/group_durations.parquet");
    let by_year = |segment: &str, variant: &str| -> Vec<f64> {
        let rows = table.filter(&format!("segment={segment}-dividends variant={variant}"));
        (1..=20).map(|year| rows.number(&format!("label={year}"), "effective_duration")).collect()
    };

    for (variant, paper) in LATE_YEARS {
        for (ours, paper) in by_year("without", variant)[15..].iter().zip(paper) {
            assert_near(*ours, paper, 0.15);
        }
    }

    // Early on, where the value crosses zero, durations are negative or far beyond the term.
    assert!(by_year("without", "deterministic-2")[0] > 40.0);
    for variant in ["deterministic-4", "deterministic-8"] {
        let early = &by_year("without", variant)[..6];
        assert!(early[0] < 0.0 && early.iter().any(|years| *years > 60.0), "{variant}: {early:?}");
    }

    // A shock to the short rate dies away, so effective durations level off near 1 / mean reversion.
    for variant in ["stochastic-2", "stochastic-4", "stochastic-8"] {
        for years in &by_year("without", variant)[9..15] {
            assert_near(*years, 1.0 / 0.3, 0.5);
        }
    }

    // Dividends leave the modified duration alone at 2%, halve it at 4% and all but remove it at 8%.
    for (variant, share) in [("deterministic-2", 1.0), ("deterministic-4", 0.5), ("deterministic-8", 0.0)] {
        for (with, without) in by_year("with", variant).iter().zip(by_year("without", variant)).skip(9) {
            assert_near(with / without, share, 0.05);
        }
    }
}
