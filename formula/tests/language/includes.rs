//! Includes and overrides.

use inforce_formula::Override::Number;
use inforce_formula::program::Role;

use crate::evaluate::path;
use crate::{assert_refused, files, settings};

const BASE: (&str, &str) = (
    "base.product",
    "horizon = 1\npolicy size: number\nassume rate = 1%\nfunction f(a) = a\noutgo x at end = f(size) * rate",
);

#[test]
fn an_override_replaces_a_definition_and_keeps_its_kind() {
    let text = "include \"base.product\"
                override size = 100
                override rate = 2%
                override function f(a) = a + 100
                override x = f(size) * rate + 1";
    let product = files(&[("my.product", text), BASE]).unwrap();
    let program = product.bind(&settings(1, &[])).unwrap();
    assert_eq!((path(&program), program.items[0].role), (vec![5.0], Role::Outgo));
    assert_eq!(path(&product.bind(&settings(1, &[("rate", Number(0.5))])).unwrap()), [101.0]);
}

#[test]
fn a_file_included_twice_is_read_once_and_the_outermost_override_wins() {
    let left = ("left.product", "include \"base.product\"\noverride size = 1");
    let right = ("right.product", "include \"base.product\"\noverride size = 2");
    let both = "include \"left.product\"\ninclude \"right.product\"";
    assert_refused(
        files(&[("my.product", both), left, right, BASE]),
        &["also overridden at left.product, line 2"],
    );
    let product =
        files(&[("my.product", &format!("override size = 300\n{both}")), left, right, BASE]).unwrap();
    assert_eq!(path(&product.bind(&settings(1, &[])).unwrap()), [3.0]);
    assert_eq!(product.sources().len(), 4);
}

#[test]
fn replacing_is_never_by_accident() {
    let with = |line: &str| files(&[("my.product", &format!("include \"base.product\"\n{line}")), BASE]);
    assert_refused(with("rate = 2%"), &["defined twice", "`override`"]);
    assert_refused(with("override rat = 2%"), &["did you mean `rate`?"]);
    assert_refused(with("override last_step = true"), &["no included file"]);
}

#[test]
fn an_include_that_fails_is_the_only_mistake_reported() {
    assert_refused(
        files(&[("my.product", "include \"gone.product\"\nreport x = y")]),
        &["gone.product: no such file"],
    );
    assert_refused(files(&[("my.product", "include \"pieces/policy-ag\"")]), &["`pieces/policy-age`?"]);
    let circle = [("a.product", "include \"b.product\""), ("b.product", "include \"a.product\"")];
    assert_refused(files(&circle), &["a.product → b.product → a.product"]);
}
