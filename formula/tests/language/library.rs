//! The built-in products.

use std::path::Path;

use inforce_formula::program::Role;
use inforce_formula::{FileKind, Product, Source, library};

#[test]
fn every_built_in_product_and_its_copy_have_the_same_assumptions() {
    let kinds = [FileKind::Product, FileKind::Fund, FileKind::Regime];
    for (kind, name) in
        kinds.into_iter().flat_map(|kind| library::names_of(kind).into_iter().map(move |name| (kind, name)))
    {
        let product = Product::built_in_as(kind, name).unwrap().unwrap_or_else(|errors| panic!("{errors}"));
        let copies = library::copy_out(name).unwrap();
        let mut loader = |including: &str, path: &str| -> Result<Source, String> {
            let path = Path::new(including).with_file_name(path);
            copies.iter().find(|copy| Path::new(&copy.name) == path).cloned().ok_or("not copied".to_owned())
        };
        let copy = Product::parse_as(kind, copies[0].clone(), &mut loader)
            .unwrap_or_else(|errors| panic!("{errors}"));
        assert!(copy.sources().iter().all(|source| !source.name.ends_with("(built in)")), "{name}");
        assert_eq!(copy.unread_formulas(), [], "a copy of {name} would be warned of");
        let defaults =
            |product: Product| product.assumptions().into_iter().map(|each| (each.name, each.default));
        assert!(defaults(product).eq(defaults(copy)), "{name}");
    }
}

#[test]
fn every_built_in_product_binds_with_its_own_assumptions() {
    for name in library::names() {
        let bound = Product::built_in(name).and_then(|product| product.bind(&crate::settings(12, &[])));
        let program = bound.unwrap_or_else(|errors| panic!("{errors}"));
        assert!(program.items.iter().any(|item| matches!(item.role, Role::Income | Role::Outgo)), "{name}");
    }
}
