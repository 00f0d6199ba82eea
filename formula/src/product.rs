//! A product that has been read and checked, ready for a valuation's settings.

use crate::program::{Origin, Type};
use crate::{Diagnostic, Errors, Loader, Program, Settings, Source};

/// A checked product.
#[derive(Clone, Debug)]
pub struct Product {
    sources: Vec<Source>,
}

/// Something that a valuation may set.
#[derive(Clone, Debug, PartialEq)]
pub struct Assumption {
    /// Its name in the product.
    pub name: String,
    /// What it holds.
    pub kind: Type,
    /// The only texts allowed; empty when any text will do.
    pub choices: Vec<String>,
    /// The product's own formula for it, as written. Without one, the valuation must give a value.
    pub default: Option<String>,
    /// Where it is declared.
    pub origin: Origin,
}

fn unfinished() -> Errors {
    let message = "the product compiler is not finished".to_owned();
    Errors(vec![Diagnostic { message, snippet: None, help: None, assumption: None }])
}

impl Product {
    /// Reads and checks a product file, with `loader` reading the files that it includes.
    ///
    /// # Errors
    /// Every mistake in the files.
    pub fn parse(_source: Source, _loader: &mut Loader<'_>) -> Result<Self, Errors> {
        Err(unfinished())
    }

    /// A product of the [`library`](crate::library).
    ///
    /// # Errors
    /// When there is none of that name.
    pub fn built_in(_name: &str) -> Result<Self, Errors> {
        Err(unfinished())
    }

    /// The product's own file and every file that it includes.
    pub fn sources(&self) -> Vec<&Source> {
        self.sources.iter().collect()
    }

    /// The assumptions, in the order written.
    pub fn assumptions(&self) -> Vec<Assumption> {
        Vec::new()
    }

    /// Whether [`Settings::assume`] may hold this name: an assumption or a table.
    pub fn accepts(&self, _name: &str) -> bool {
        false
    }

    /// Every policy column declared. A [`Program`] lists only those that it reads.
    pub fn column_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Every table declared. A [`Program`] lists only those that it reads.
    pub fn table_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The program for one valuation's settings.
    ///
    /// # Errors
    /// Every assumption that is unknown, of the wrong type or needed and not given, and every rule of the
    /// language that the product breaks with these values.
    pub fn bind(&self, _settings: &Settings) -> Result<Program, Errors> {
        Err(unfinished())
    }
}

/// The program of a text that includes no files, with its own assumptions and no valuation date.
///
/// # Errors
/// As [`Product::parse`] and [`Product::bind`].
pub fn compile(text: &str, steps_per_year: u32) -> Result<Program, Errors> {
    let source = Source { name: "text.product".to_owned(), text: text.to_owned() };
    let product = Product::parse(source, &mut |_, _| Err("there is no folder to read it from".to_owned()))?;
    product.bind(&Settings { steps_per_year, date: None, assume: Vec::new() })
}
