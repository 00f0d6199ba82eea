//! Texts that are very deep or that expand hugely are refused; long ones are not.

use inforce_formula::{Product, Source};

use crate::{assert_refused, bind, program};

#[test]
fn a_formula_may_be_200_deep_and_no_deeper() {
    for (open, close) in
        [("(", ")"), ("abs(", ")"), ("-", ""), ("", " + t"), ("sum(", " for k in 1 to 1)"), ("prev(", ", 0)")]
    {
        let nested = |depth: usize| format!("report x = {}t{}", open.repeat(depth), close.repeat(depth));
        program(&nested(199));
        assert_refused(bind(&nested(20_000), &[]), &["more than 200 operations within"]);
    }
}

#[test]
fn functions_count_towards_the_depth() {
    let chain: String = (0..1000).map(|n| format!("function f{n}(a) = f{}(a)\n", n + 1)).collect();
    assert_refused(bind(&format!("{chain}function f1000(a) = a\nreport x = f0(t)"), &[]), &["more than 200"]);
}

#[test]
fn a_chain_of_formulas_may_be_long() {
    let chain: String = (0..10_000).map(|n| format!("a{n} = a{} + t\n", n + 1)).collect();
    assert!(program(&format!("{chain}a10000 = next(t, 0)\nreport x = a0")).nodes.len() > 10_000);
}

#[test]
fn a_product_that_expands_without_bound_is_refused() {
    let doubling: String =
        (0..40).map(|n| format!("function f{n}(a) = f{0}(a + 1) * f{0}(a * 3)\n", n + 1)).collect();
    for text in [
        format!("{doubling}function f40(a) = a\nreport x = f0(t)"),
        "report x = sum(k for k in 1 to 1e300)".to_owned(),
        "report x = lag(x, 1e9, 0)".to_owned(),
        "function f(a) = prev(f(a + 1), 0)\nreport x = f(0)".to_owned(),
    ] {
        assert_refused(bind(&text, &[]), &["more than 200000 operations"]);
    }
}

#[test]
fn endless_includes_and_huge_files_are_refused() {
    let source = |name: String| Source { name, text: "include \"more.product\"".to_owned() };
    let endless =
        Product::parse(source("a".to_owned()), &mut |including, _| Ok(source(format!("{including}a"))));
    assert_refused(endless, &["more than 32 deep"]);
    assert_refused(bind(&" ".repeat(1_000_001), &[]), &["1000000 bytes"]);
}

#[test]
fn a_flood_of_mistakes_is_counted() {
    let text: String = (0..1000).map(|n| format!("report a{n} = b{n}\n")).collect();
    let errors = bind(&text, &[]).unwrap_err().0;
    assert_eq!((errors.len(), errors[50].message.as_str()), (51, "my.product: and 950 more mistakes"));
}
