//! Indexed values, joined texts and the language's own faults, from the files to the results.

use crate::sandbox::Sandbox;
use crate::table::assert_near;

const PRODUCT: &str = r#"
assume funds = ["equity"]
policy units[f in funds]: number = 0
policy chosen: text
policy sex: one of "M", "F"
policy smoker: one of "N", "S"
policy cap: number
assume fee[f in funds] = 1%
table loading(class) = {"MN": 1, "MS": 2, "FN": 3, "FS": 4}
table extra(class)
horizon = 2
value[f in funds] = prev(value[f] - charge[f], units[f])
income charge[f in funds] at end = value[f] * fee[f]
outgo picked at end = value[chosen]
outgo loaded at end = clamp(loading(sex & smoker), 1, cap) + (if given(extra) then extra(sex) else 0)
outgo normal at end = if sex in ["F"] and first_step then norm_inv(norm_cdf(-cap)) else 0
"#;

fn book() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.product", PRODUCT)
        .write("p.csv", "policy_id,units_a,units_b,chosen,sex,smoker,cap\nP,100,200,a,M,S,9\nQ,300,400,B,f,N,7\n")
        .write(
            "valuation.toml",
            "step = 'annual'\ncurve.flat = 0\n[[segment]]\nname = 's'\nproduct = 'p.product'\npolicies = 'p.csv'\n\
             tables.extra = 10\nassume = { funds = ['a', 'b'], fee_b = '10%' }\n",
        );
    sandbox
}

#[test]
fn a_valuation_names_the_funds_and_sets_one_fee() {
    let sandbox = book();
    sandbox.succeed(&["run"]);
    let values = sandbox.table("results/present_values.parquet");
    for (item, expected) in [
        ("charge_a", 4.0 + 3.96),
        ("charge_b", 60.0 + 54.0),
        ("picked", 100.0 + 99.0 + 400.0 + 360.0),
        ("loaded", 2.0 * (12.0 + 13.0)),
        ("normal", -7.0),
    ] {
        assert_near(values.number(&format!("segment=s item={item}"), "value"), expected, 1e-11);
    }
    let shown = sandbox.succeed(&["explain", "--policy", "Q", "--quantity", "charge_b", "--step", "2"]);
    assert!(shown.contains("value_b") && shown.contains("360"), "{shown}");
}

#[test]
fn a_fault_names_the_policy_the_line_and_the_values() {
    book().edit("p.csv", "400,B", "400,c").refuse(&["run"], &["Q", "line 14", "has no element for \"c\""]);
    book()
        .edit("p.csv", "S,9", "S,0.5")
        .refuse(&["run"], &["line 15", "the lower is 1 and the upper is 0.5"]);
    book().edit("p.csv", "N,7", "N,50").refuse(&["run"], &["line 16", "norm_inv of 0, which is not above 0"]);
    book()
        .edit("valuation.toml", "fee_b", "fee_c")
        .refuse(&["check"], &["line 8", "there are fee_a and fee_b"]);
}
