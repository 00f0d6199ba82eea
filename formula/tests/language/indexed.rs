//! Indexed values: their elements, their names, and what replaces them.

use inforce_formula::Override::{List, Number};
use inforce_formula::{Extras, Override, Program};
use proptest::prelude::*;
use proptest::sample::select;

use crate::evaluate::{path, value};
use crate::{assert_refused, bind, files, formula, program, refused, seeded, settings};

const FUNDS: &str = r#"
assume funds = ["equity", "bond"]
policy units[f in funds]: number = 0, from 0
assume fee[f in funds] = 1%
market bonus[f in funds]
value[f in funds] = prev(value[f], units[f]) * (1 + market(f & "_return") + bonus[f])
outgo charge[f in funds] at end =
    value[f] * fee[f]
balance total = sum(value[f] for f in funds)
"#;

const FEES: &str = r#"
assume funds = ["equity", "bond", "cash"]
assume fee[f in funds] = 1%
report paid[f in funds] = fee[f]
"#;

fn items(program: &Program) -> Vec<&str> {
    program.items.iter().map(|item| item.name.as_str()).collect()
}

fn amounts(program: &Program) -> Vec<f64> {
    program.items.iter().map(|item| value(program, item.node, 0)).collect()
}

fn texts(texts: &[&str]) -> Override {
    List(texts.iter().map(|text| formula(text)).collect())
}

#[test]
fn columns_series_and_items_are_named_after_the_valuations_list() {
    for (funds, [a, b]) in [(texts(&["US large", "gilt"]), ["US_large", "gilt"]), (Number(2.0), ["1", "2"])] {
        let program = bind(FUNDS, &[("funds", funds)]).unwrap();
        let columns: Vec<_> = program.columns.iter().map(|column| column.name.clone()).collect();
        assert_eq!(columns, [format!("units_{a}"), format!("units_{b}")]);
        assert_eq!(items(&program), [&format!("charge_{a}"), &format!("charge_{b}"), "total"]);
        assert!(
            program.series.contains(&format!("bonus_{b}")) && program.series.contains(&format!("{b}_return"))
        );
        assert!(program.quantities.iter().any(|quantity| quantity.name == format!("value_{a}")));
    }
}

#[test]
fn each_element_of_a_column_is_declared_given_and_bounded_by_itself() {
    let text = format!("{FUNDS}report has[f in funds] = if given(units[f]) then 1 else 0\nhorizon = 1");
    let product = files(&[("my.product", &text)]).unwrap();
    assert_eq!(product.columns_under(&settings(1, &[("funds", Number(2.0))])), ["units_1", "units_2"]);
    let mut extras = Extras::default();
    extras.columns = Some(vec!["units_bond".to_owned()]);
    let binding = product.bind_fully(&settings(1, &[]), &extras).unwrap();
    let has: Vec<_> =
        binding.program.items[3..].iter().map(|item| value(&binding.program, item.node, 0)).collect();
    assert_eq!(has, [0.0, 1.0]);
    assert_eq!(Vec::from_iter(binding.bounded.iter().map(|each| &each.name)), ["units_equity", "units_bond"]);
}

#[test]
fn a_valuation_sets_every_element_or_one() {
    let fees = |assume: &[_]| amounts(&bind(FEES, assume).unwrap());
    assert_eq!(fees(&[("fee", formula("2%"))]), [0.02; 3]);
    assert_eq!(fees(&[("fee", texts(&["1%", "2%", "3%"]))]), [0.01, 0.02, 0.03]);
    assert_eq!(fees(&[("fee", formula("if f == \"cash\" then 0 else 2%"))]), [0.02, 0.02, 0.0]);
    assert_eq!(fees(&[("fee_bond", formula("5%")), ("fee", formula("2%"))]), [0.02, 0.05, 0.02]);
    assert_eq!(fees(&[("fee_bond", formula("2 * fee[\"cash\"]"))]), [0.01, 0.02, 0.01]);
    for (name, value, phrase) in [
        ("fee_bnod", formula("5%"), "there are fee_equity, fee_bond and fee_cash"),
        ("fee", texts(&["1%", "2%"]), "a list of 2 does not give one value to each"),
        ("fee_bond", Number(5.0), "ambiguous"),
        ("funds", formula("cash"), "expected a list"),
        ("funds", Number(2.5), "no number of entries"),
        ("paid_bond", Number(1.0), "no assumption"),
    ] {
        let result = bind(FEES, &[(name, value)]);
        assert_refused(result.clone(), &[phrase]);
        assert_eq!(result.unwrap_err().0[0].assumption.as_deref(), Some(name));
    }
}

#[test]
fn an_override_replaces_every_element_or_one() {
    let with = |overrides: &str| {
        let own = format!("include \"fees.product\"\nhorizon = 1\n{overrides}");
        files(&[("my.product", &own), ("fees.product", FEES)])?.bind(&settings(1, &[]))
    };
    let paid = |overrides| amounts(&with(overrides).unwrap());
    assert_eq!(paid("override fee[\"Bond\"] = 5%\noverride fee = 2%"), [0.02, 0.05, 0.02]);
    assert_eq!(paid("override paid[g] = if g == \"cash\" then 7 else fee[g]"), [0.01, 0.01, 7.0]);
    assert_eq!(paid("override funds = [\"a\", \"b\"]\noverride fee = [3%, 4%]"), [0.03, 0.04]);
    assert_eq!(paid("f = 9\noverride paid = f"), [9.0; 3]);
    assert_eq!(with("override policy fee[\"cash\"]: rate").unwrap().columns[0].name, "fee_cash");
    assert_refused(with("override fee[\"gold\"] = 1%"), &["no element `fee_gold`"]);
    assert_refused(with("override fee_bond = 1%"), &["`fee[\"bond\"]`"]);
    assert_refused(with("override fee[f, g] = 1%"), &["has one index"]);
    assert_refused(with("override fee[\"bond\"] = true"), &["expected a number"]);
    assert_refused(with("override fee[\"bond\"] = 1%\noverride fee[\"bond\"] = 2%"), &["also overridden"]);
}

#[test]
fn a_list_of_one_index_may_depend_on_another() {
    let pascal =
        "report c[n in 0 to 4, k in 0 to n] = if k == 0 or k == n then 1 else c[n - 1, k - 1] + c[n - 1, k]";
    let program = program(pascal);
    assert_eq!(items(&program)[12], "c_4_2");
    assert_eq!(amounts(&program)[10..], [1.0, 4.0, 6.0, 4.0, 1.0]);
}

#[test]
fn a_chain_of_elements_may_be_long_and_run_either_way() {
    for (end, next, read) in [(1, "k - 1", 5000), (5000, "k + 1", 1)] {
        let text =
            format!("a[k in 1 to 5000] = if k == {end} then 1 else a[{next}] + 1\nreport x = a[{read}]");
        assert_eq!(path(&program(&text))[0], 5000.0);
    }
}

#[test]
fn an_index_that_varies_chooses_an_element_and_is_a_fault_out_of_range() {
    let chosen = |read: &str| {
        let text = format!("a[i in 1 to 3, j in [2, 4]] = 10 * i + j\nb = [7, 8, 9]\nreport x = {read}");
        format!("{:?}", path(&program(&text)))
    };
    assert_eq!(chosen("a[t, 4]"), "[NaN, 14.0, 24.0, 34.0]");
    assert_eq!(chosen("a[t + 1, 2 * t]"), "[NaN, 22.0, 34.0, NaN]");
    assert_eq!(chosen("b[t + 1] + b[1]"), "[14.0, 15.0, 16.0, NaN]");
}

#[test]
fn each_element_of_an_item_has_its_own_time_and_condition() {
    let program = program("outgo paid[k in 0 to 2] at k / 2 when k != 1 = 5");
    let timings: Vec<_> =
        program.items.iter().map(|item| format!("{} {:?}", item.name, item.timing)).collect();
    assert_eq!(timings, ["paid_0 Start", "paid_2 End"]);
}

#[test]
fn slips_with_indexes_are_named() {
    let a = "a[k in 1 to 3] = k\n";
    refused(&format!("{a}report x = a"), &["`a` has one index", "sum(a[k] for k in"]);
    refused(&format!("{a}report x = a(1)"), &["square brackets"]);
    refused(&format!("{a}report x = a_1"), &["`a[1]`"]);
    refused(&format!("{a}report x = a[1, 2]"), &["has one index"]);
    refused(&format!("{a}report x = a[\"one\"]"), &["expected a number"]);
    refused(&format!("{a}report a_2 = 1"), &["is called `a_2`", "line 2"]);
    refused("report a[k in 1 to 9] = prev(a[k - 1], 0)", &["`a[1]` reads `a[0]`", "so on to a[9]", "`if`"]);
    refused("report a[k in [1, 1]] = 1", &["`a_1` comes twice"]);
    refused("report a[k in [t]] = 1", &["must be a finite constant"]);
    refused("report a[k] = 1", &["`a[k in 1 to 10]`"]);
    refused("y = t\nreport x = y[t - 1]", &["has no indexes", "prev(y, first)"]);
    refused("report a[k in 1 to 1e9] = 1", &["more than 200000"]);
    refused("earnings a[k in 1 to 2] = 1", &["one line"]);
    refused("assume funds: list of text\nreport a[f in funds] = 1", &["`funds` has no value"]);
    refused("a[k in 1 to 2] = if k == 1 then \"x\" else \"y\" & a[1]\nreport x = 1", &["write `: text`"]);
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn lives_move_through_durations_as_in_a_loop(stay in prop::collection::vec(0.0..1.0_f64, 2..7)) {
        let text = "
            assume n = 1
            assume stay[d in 1 to n] = 1
            disabled[d in 1 to n] = if d == 1 then t + 1
                else prev(disabled[d - 1] * stay[d - 1], d) + (if d == n then prev(disabled[d] * stay[d], 0) else 0)
            report x = sum(d * disabled[d] for d in 1 to n)";
        let n = stay.len();
        let assume = [("n", Number(n as f64)), ("stay", List(stay.iter().copied().map(Number).collect()))];
        let mut lives: Vec<_> = (1..=n).map(|d| d as f64).collect();
        for (step, found) in path(&bind(text, &assume).unwrap()).into_iter().enumerate() {
            prop_assert_eq!(found, lives.iter().zip(1..).map(|(lives, d)| f64::from(d) * lives).sum::<f64>());
            let mut staying: Vec<_> = lives.iter().zip(&stay).map(|(lives, stay)| lives * stay).collect();
            let last = staying.pop().unwrap();
            staying[n - 2] += last;
            lives = [vec![step as f64 + 2.0], staying].concat();
        }
    }

    #[test]
    fn elements_that_read_one_another_are_accepted_just_when_they_have_an_order(
        reads in prop::collection::vec(0..7_usize, 6),
    ) {
        let text = format!(
            "reads = {reads:?}
             function of(k) = if k == 0 then t else b[k]
             b[k in 1 to 6] = 2 * a[k]
             report a[k in 1 to 6] = k + of(reads[k])"
        );
        fn worked_out(reads: &[usize], k: usize, depth: usize) -> Option<f64> {
            if k == 0 { return Some(0.0); }
            Some(k as f64 + 2.0 * worked_out(reads, reads[k - 1], depth.checked_sub(1)?)?)
        }
        match (bind(&text, &[]), (1..=6).map(|k| worked_out(&reads, k, 6)).collect::<Option<Vec<_>>>()) {
            (Ok(program), Some(expected)) => prop_assert_eq!(amounts(&program), expected),
            (Err(errors), None) => prop_assert!(errors.0.iter().all(|error| error.message.contains("→"))),
            (found, expected) => panic!("{found:?}, but {expected:?} was expected"),
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_formula_of_elements_and_lists_gives_a_program_or_an_error(
        formulas in prop::array::uniform3(
            select(vec!["k", "t", "1", "0", "a[k]", "a[1]", "b[k - 1]", "b[t]", "c", "l", "\"x\"", "l[k]", "given(a[k])"])
                .prop_map(String::from)
                .prop_recursive(2, 5, 2, |inner| {
                    let shapes = select(vec![
                        "A + B", "prev(A, B)", "a[A]", "[A, B]", "(A to B)", "so_far(A)", "sum(A for k in l)",
                        "(if A in l then B else 1)", "(if k == 1 then A else B)", "A & B", "clamp(1, A, B)",
                    ]);
                    (shapes, inner.clone(), inner).prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
                }),
        ),
    ) {
        let [a, b, c] = formulas;
        let text = format!(
            "function so_far(x) = prev(so_far(x) + x, 0)\nl = [1, 2]\nk = 2\na[k in l] = {a}\nreport b[k in 0 to 2] = {b}\nc = {c}"
        );
        match bind(&text, &[]) {
            Ok(program) => prop_assert_eq!(items(&program), ["b_0", "b_1", "b_2"]),
            Err(errors) => prop_assert!(errors.0.iter().all(|error| error.message.starts_with("my.product, line"))),
        }
    }
}
