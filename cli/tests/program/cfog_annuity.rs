//! The example cfog-annuity against its paper.

use crate::sandbox::Sandbox;
use crate::table::assert_near;

/// Table A by line, with its three stray zeros removed, and how near each line must come when rounded
/// to the unit as the paper's are. The lines that depend on the year's return cannot come nearer than the
/// rounding of Table B's deflators lets them.
#[rustfmt::skip]
const TABLE_A: [(&str, f64, [i32; 10]); 15] = [
    ("premium_income", 0.0, [600_000, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
    ("investment_income", 50.0, [10_293, 12_230, 13_599, 14_296, 14_740, 15_163, 15_026, 15_414, 14_839, 14_477]),
    ("expense_outgo", 1.0, [2_300, 125, 123, 121, 119, 117, 116, 114, 112, 110]),
    ("commission_outgo", 0.0, [15_840, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
    ("death_outgo", 0.0, [1_618, 2_253, 2_579, 2_718, 2_853, 2_992, 3_142, 3_311, 3_506, 3_727]),
    ("surrender_outgo", 0.0, [17_338, 17_189, 17_113, 17_027, 16_978, 16_836, 16_564, 16_291, 16_015, 15_736]),
    ("maturity_outgo", 0.0, [0, 0, 0, 0, 0, 0, 0, 0, 0, 511_966]),
    ("reserve_increase", 0.0, [592_031, -8_517, -8_750, -8_796, -8_837, -8_881, -8_936, -9_010, -9_108, -521_197]),
    ("stabilisation_outgo", 0.0, [600, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
    ("premium_tax", 1.0, [176, -216, -216, -217, -218, -215, -211, -208, -204, -201]),
    ("gross_profit", 50.0, [-19_610, 1_395, 2_751, 3_442, 3_844, 4_315, 4_352, 4_917, 4_519, 4_337]),
    ("corporate_tax", 50.0, [-6_373, 453, 894, 1_119, 1_249, 1_402, 1_414, 1_598, 1_469, 1_409]),
    ("net_profit", 50.0, [-13_237, 942, 1_857, 2_323, 2_595, 2_912, 2_937, 3_319, 3_050, 2_927]),
    ("cost_of_capital", 50.0, [35_522, -851, -903, -925, -940, -955, -954, -970, -960, -31_675]),
    ("distributable_earnings", 50.0, [-48_759, 1_793, 2_760, 3_248, 3_535, 3_867, 3_892, 4_288, 4_010, 34_602]),
];

#[test]
fn the_annuity_gives_table_a_and_the_cost_of_its_guarantee() {
    let sandbox = Sandbox::example("cfog-annuity");
    sandbox.succeed(&["run", "valuation.toml", "--out", "out"]);

    let flows = sandbox.table("out/cash_flows.parquet").filter("variant=base shock=base basis=deterministic");
    for (item, tolerance, paper) in TABLE_A {
        let ours = flows.filter(&format!("item={item}")).numbers("value");
        assert_eq!(ours.len(), paper.len(), "{item}");
        let is_near =
            ours.iter().zip(paper).all(|(ours, paper)| (ours.round() - f64::from(paper)).abs() <= tolerance);
        assert!(is_near, "{item}: {ours:?}");
    }

    // From an independent NumPy calculation on 200,000 scenarios.
    let cfog = sandbox.table("out/cfog.parquet").filter("segment=annuity shock=base");
    assert_near(cfog.number("variant=base", "deterministic_value"), 2_797.0, 0.5);
    for (variant, percent) in [("static-lapse", 3.93), ("dynamic-lapse", 4.40), ("table-f-lapse", 4.06)] {
        let column = |name| cfog.number(&format!("variant={variant}"), name);
        assert_near(column("cfog_percent"), percent, 3.0 * column("std_error") / 6_000.0);
    }
}
