//! What a product makes of the columns that the policies have, its warnings, and scaled tables.

use inforce_formula::{Binding, Errors, Extras};

use crate::evaluate::path;
use crate::{assert_refused, files, formula, settings};

fn bind_to(text: &str, change: impl FnOnce(&mut Extras)) -> Result<Binding, Errors> {
    let mut extras = Extras::default();
    change(&mut extras);
    let assume = if text.contains("table") { vec![("chance", formula("key / 4"))] } else { Vec::new() };
    files(&[("my.product", &format!("{text}\nhorizon = 4"))])?.bind_fully(&settings(12, &assume), &extras)
}

#[test]
fn a_column_is_worked_out_from_others_only_where_it_is_absent_and_they_are_not() {
    let text = "policy years: number\npolicy months: number = 12 * years\noutgo paid at end = months";
    let cases: [(Option<&[&str]>, _); 5] = [
        (Some(&["years"]), "years"),
        (Some(&["months"]), "months"),
        (Some(&["years", "months"]), "months"),
        (Some(&[]), "months"),
        (None, "months"),
    ];
    for (columns, read) in cases {
        let binding = bind_to(text, |extras| {
            extras.columns = columns.map(|names| names.iter().map(|name| (*name).to_owned()).collect())
        })
        .unwrap();
        assert_eq!(Vec::from_iter(binding.program.columns.iter().map(|column| column.name.as_str())), [read]);
        assert_eq!(binding.stand_ins.len(), usize::from(columns == Some(&[])));
    }
    assert_refused(
        bind_to("policy a: number\npolicy b: number = a + t\nreport r = b", |_| ()),
        &["not on the step"],
    );
}

#[test]
fn a_column_that_is_not_given_need_not_be_supplied() {
    let text = "policy bonus: number\noutgo paid at end = if given(bonus) and given(valuation_date) then bonus else 2";
    assert_eq!(path(&bind_to(text, |extras| extras.columns = Some(Vec::new())).unwrap().program), [2.0; 4]);
    assert_eq!(
        bind_to(text, |extras| extras.columns = Some(vec!["bonus".into()])).unwrap().program.columns.len(),
        1
    );
    assert_refused(bind_to("report r = if given(1) then 1 else 0", |_| ()), &["the name of a policy column"]);
}

#[test]
fn a_warning_is_kept_unless_it_cannot_hold_and_may_not_read_the_market() {
    let text = "warn = 1\nreport r = warn\nwarn if t > 2, \"late\"\nwarn if warn > 2, \"never\"";
    assert_eq!(
        Vec::from_iter(bind_to(text, |_| ()).unwrap().warnings.iter().map(|each| each.message.clone())),
        ["late"]
    );
    assert_refused(
        bind_to("report r = 1\nwarn if yield(1) < 0, \"x\"", |_| ()),
        &["cannot depend on the scenario"],
    );
}

#[test]
fn scaling_lifts_no_rate_past_one() {
    for (kind, expected) in [("rate", [0.0, 0.5, 1.0, 1.0]), ("number", [0.0, 0.5, 1.0, 1.5])] {
        let text = format!("table chance(key): {kind}\nreport r = chance(t)");
        let scales = vec![("chance".to_owned(), 4.0), ("chance".to_owned(), 0.5)];
        assert_eq!(path(&bind_to(&text, |extras| extras.scales = scales).unwrap().program), expected);
    }
}

#[test]
fn a_table_is_given_when_the_valuation_supplies_it() {
    let text = "table select(age) default 0\nreport x = if given(select) then 1 else 2\nhorizon = 1";
    let product = crate::files(&[("my.product", text)]).unwrap();
    let value = |assume: &[_], tables: &[&str]| {
        let mut extras = inforce_formula::Extras::default();
        extras.tables = tables.iter().map(|name| (*name).to_owned()).collect();
        crate::evaluate::path(&product.bind_fully(&crate::settings(1, assume), &extras).unwrap().program)[0]
    };
    assert_eq!(value(&[], &[]), 2.0);
    assert_eq!(value(&[], &["select"]), 1.0);
    assert_eq!(value(&[("select", crate::formula("age / 1000"))], &[]), 1.0);
}
