//! The examples taiwan-spda and excess-spread against their papers.

use crate::sandbox::Sandbox;
use crate::table::assert_near;

#[test]
fn the_taiwanese_annuities_have_the_marginal_spreads_and_durations_of_hao() {
    let sandbox = Sandbox::example("taiwan-spda");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let (rsa, duration) =
        (sandbox.table("out/rsa.parquet").filter("shock=base"), sandbox.table("out/duration.parquet"));
    let papers = [
        ("insurer-directed", [17.4, 14.2, -21.6, 129.3, -0.3, 0.0]),
        ("bond-cap", [23.0, 14.0, -11.0, 0.0, 0.0, 0.0]),
    ];
    for (segment, marginals) in papers {
        let row = |line: usize| format!("segment={segment} variant=line-{line}");
        for (line, paper) in (2..).zip(marginals) {
            assert_near(rsa.number(&row(line), "marginal_bp"), paper, 2.0);
        }
        for line in 1..=7 {
            let years = duration.number(&row(line), "effective_duration");
            assert!((0.85..=1.1).contains(&years), "{}: {years}", row(line));
        }
        assert_eq!(
            rsa.number(&row(7), "rsa_bp"),
            rsa.number(&format!("segment={segment} variant=base"), "rsa_bp")
        );
    }

    // Table 8: each liability moves by half a percent, and a rise in rates opens a deficit.
    let values = sandbox.table("out/shock_values.parquet").filter("variant=base side=liability");
    for (segment, _) in papers {
        let value = |shock: &str| values.number(&format!("segment={segment} shock={shock}"), "value");
        assert_near(100.0 * (value("up-50") / value("base") - 1.0), -0.5, 0.06);
        assert_near(100.0 * (value("down-50") / value("base") - 1.0), 0.5, 0.06);
    }
    let surplus = sandbox.table("out/surplus.parquet").filter("variant=base");
    assert!(surplus.number("shock=up-50", "change") < 0.0 && surplus.number("shock=down-50", "change") > 0.0);
}

#[test]
#[ignore = "slow"]
fn the_excess_spread_example_has_the_tables_of_griffin() {
    let sandbox = Sandbox::example("excess-spread");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);
    let rsa = sandbox.table("out/rsa.parquet").filter("segment=spda shock=base");
    let spread = |variant: &str| rsa.number(&format!("variant={variant}"), "rsa_bp");
    let duration = sandbox.table("out/duration.parquet").filter("segment=spda");

    assert_near(spread("line-1"), 0.0, 1.0);
    assert_near(spread("line-2"), 0.0, 1.0);
    for (line, paper) in (2..).zip([0.0, 0.0, 73.0, 28.0, -50.0, -12.0, 42.0]) {
        assert_near(rsa.number(&format!("variant=line-{line}"), "marginal_bp"), paper, 10.0);
    }
    for (line, paper) in (1..).zip([4.0, 4.0, 4.2, 4.2, 4.2, 4.2, 4.2, 3.0]) {
        assert_near(duration.number(&format!("variant=line-{line}"), "effective_duration"), paper, 0.3);
    }

    let table_2 = ["reset-dynamic", "line-8", "reset-two-thirds", "reset-one-third"].map(spread);
    assert!(table_2.is_sorted(), "{table_2:?}");
    assert_near(spread("longer-charges-same-rsa"), spread("base"), 0.01);

    let table_3 = sandbox.table("out/excess_spread.parquet").filter("segment=spda variant=base");
    let excess = |shock: &str| table_3.number(&format!("shock={shock}"), "excess_spread_bp");
    assert!(excess("down-300") < excess("base") && excess("up-300") < excess("base"));
}

#[test]
fn lines_1_and_2_of_griffin_need_no_spread_on_a_rising_curve_either() {
    let sandbox = Sandbox::example("excess-spread");
    let valuation = sandbox.read("valuation.toml");
    let two_lines = &valuation[..valuation.find("[[variant]]\nname = \"line-3\"").unwrap()];
    sandbox.write("valuation.toml", two_lines);
    sandbox.edit(
        "valuation.toml",
        "flat = 0.09\ncompounding = \"semiannual\"",
        "par_yields = { 1 = 0.05, 5 = 0.07, 30 = 0.08 }",
    );
    sandbox.edit("policies.csv", "9%", "7%").succeed(&["run", "valuation.toml", "--out", "out"]);
    let rsa = sandbox.table("out/rsa.parquet").filter("segment=spda shock=base");
    assert_near(rsa.number("variant=line-1", "rsa_bp"), 0.0, 1.0);
    assert_near(rsa.number("variant=line-2", "rsa_bp"), 0.0, 1.0);
}
