//! A product keeps working when the library or the language gains a name that it uses.

use inforce_formula::{Product, library};

use crate::evaluate::path;
use crate::{assert_refused, files, program, settings};

#[test]
fn a_product_may_define_what_the_language_has_gained() {
    let text = "function given(x) = x + 1\nfunction at_step(x) = 2 * x\ntable in_step(k) = [1]\nfunction steps_to(x) = x\n\
                when = 3\nreport r = steps_to(at_step(given(when)))";
    assert_eq!(path(&program(text)), [8.0; 4]);
}

#[test]
fn a_products_own_definition_of_any_later_name_leaves_the_library_as_it_was() {
    for name in library::names() {
        let alone = Product::built_in(name).unwrap();
        let released = alone.bind(&settings(4, &[])).or_else(|_| alone.bind(&settings(12, &[]))).unwrap();
        let own = "dated = 1\nwhole_steps = 2\nend_time = 3\nassume mass_lapse = 4\nuse_dates = 5\nunits = 6\nissue_date = 7\n\
                   table lapse_stress(k) = [8]\nfunction stressed(x) = x\nfunction given(x) = x\nfunction at_step(x) = x";
        let product = files(&[("my.product", &format!("include \"{name}\"\n{own}"))])
            .unwrap_or_else(|errors| panic!("{errors}"));
        let program =
            product.bind(&settings(released.steps_per_year, &[])).unwrap_or_else(|errors| panic!("{errors}"));
        assert_eq!(
            (&program.columns, program.items.len()),
            (&released.columns, released.items.len()),
            "{name}"
        );
    }
}

#[test]
fn two_pieces_that_could_be_included_together_still_can() {
    let text = "include \"guaranteed-investment-contract\"\ninclude \"pieces/decrements\"\ninclude \"pieces/expenses\"\n\
                death_probability = 0\nlapse_probability = 0\noutgo costs at end = maintenance";
    let program = files(&[("my.product", text)]).unwrap().bind(&settings(12, &[])).unwrap();
    assert_eq!(program.columns.iter().filter(|column| column.name.starts_with("count")).count(), 1);
}

#[test]
fn a_released_name_still_needs_override() {
    assert_refused(
        files(&[("my.product", "include \"endowment\"\nsurrender_value = 0")]),
        &["defined twice", "`override`"],
    );
}
