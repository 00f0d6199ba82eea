//! The product language, through the crate's public interface.

mod assumptions;
mod bounds;
mod cycles;
mod evaluate;
mod given;
mod includes;
mod indexed;
mod library;
mod limits;
mod lists;
mod market;
mod meaning;
mod mistakes;
mod normal;
mod precedence;
mod properties;
mod timing;

use inforce_formula::{Errors, Override, Product, Program, Settings, Source};
use proptest::test_runner::{Config as ProptestConfig, RngSeed};

/// A product of several files, the first of which is the product's own.
fn files(files: &[(&str, &str)]) -> Result<Product, Errors> {
    let source = |name: &str| {
        let (_, text) = files.iter().find(|(known, _)| *known == name).ok_or("no such file")?;
        Ok(Source { name: name.to_owned(), text: (*text).to_owned() })
    };
    Product::parse(source(files[0].0).unwrap(), &mut |_, path| source(path))
}

fn settings(steps_per_year: u32, assume: &[(&str, Override)]) -> Settings {
    let assume = assume.iter().map(|(name, value)| ((*name).to_owned(), value.clone())).collect();
    Settings { steps_per_year, date: Some(jiff::civil::date(2024, 12, 31)), assume }
}

/// The monthly program of `text` with a horizon of four steps, which is defined on a last line.
fn bind(text: &str, assume: &[(&str, Override)]) -> Result<Program, Errors> {
    files(&[("my.product", &format!("{text}\nhorizon = 4"))])?.bind(&settings(12, assume))
}

#[track_caller]
fn program(text: &str) -> Program {
    bind(text, &[]).unwrap_or_else(|errors| panic!("{errors}"))
}

fn formula(text: &str) -> Override {
    Override::Text(text.to_owned())
}

/// The same cases on every run.
fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1990), failure_persistence: None, ..Default::default() }
}

#[track_caller]
fn refused(text: &str, phrases: &[&str]) {
    assert_refused(bind(text, &[]), phrases);
}

/// Asserts that there is one mistake, and that it is shown with each of `phrases`.
#[track_caller]
fn assert_refused<T>(result: Result<T, Errors>, phrases: &[&str]) {
    let Err(errors) = result else { panic!("accepted, but {phrases:?} was expected") };
    let shown = errors.to_string();
    assert_eq!(errors.0.len(), 1, "{shown}");
    for phrase in phrases {
        assert!(shown.contains(phrase), "no {phrase:?} in:\n{shown}");
    }
}
