//! A product that has been read and checked, ready for a valuation's settings.

use std::collections::HashSet;

use crate::builtin::{EXCHANGE, Function, QUERY};
use crate::check::{Checked, HORIZON, Scope, check};
use crate::includes::Included;
use crate::lower::{column_names, lower};
use crate::mistake::{Mistake, Mistakes};
use crate::program::{Check, NodeId, Origin, Type};
use crate::query::Query;
use crate::source::{Files, PRELUDE};
use crate::syntax::{Declaration, Expr, Form, Kind, Name};
use crate::{Bounded, Errors, Extras, FileKind, Program, ReadInclude, Settings, Source, assume, library};

/// A checked product.
#[derive(Clone, Debug)]
pub struct Product {
    files: Files,
    scope: Scope,
    checked: Checked,
    gained: Vec<String>,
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

/// A product bound to one valuation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Binding {
    /// What the engine runs.
    pub program: Program,
    /// The node and type of each of [`Extras::formulas`].
    pub formulas: Vec<(NodeId, Type)>,
    /// The conditions to warn of where they hold. None reads the market.
    pub warnings: Vec<Check>,
    /// Each column that is read and that the policies lack, with the columns that would do in its place.
    pub stand_ins: Vec<(String, Vec<String>)>,
    /// The inputs that are read and that have a declared range.
    pub bounded: Vec<Bounded>,
    /// What a regime may ask of the run, each with the name of its series. Only those that the program reads count.
    pub queries: Vec<(String, Query)>,
}

/// The loader for a text that lies in no folder.
fn no_files(_including: &str, _path: &str) -> Result<Source, String> {
    Err("there is no folder to read it from".to_owned())
}

impl Product {
    /// Reads and checks a product file, with `loader` reading the files that it includes.
    ///
    /// # Errors
    /// Every mistake in the files.
    pub fn parse(source: Source, loader: &mut ReadInclude<'_>) -> Result<Self, Errors> {
        Self::read(source, &[], loader)
    }

    /// As [`Self::parse`], for any kind of file. [`Settings::assume`] must give each of [`FileKind::supplied`].
    ///
    /// # Errors
    /// Every mistake in the files.
    pub fn parse_as(kind: FileKind, source: Source, loader: &mut ReadInclude<'_>) -> Result<Self, Errors> {
        Self::read(source, kind.supplied(), loader)
    }

    /// A file of the [`library`](crate::library), if it has one of that kind and name.
    pub fn built_in_as(kind: FileKind, name: &str) -> Option<Result<Self, Errors>> {
        let source = library::source(name).filter(|_| library::names_of(kind).contains(&name))?;
        Some(Self::parse_as(kind, source, &mut no_files))
    }

    fn read(source: Source, supplied: &[&str], loader: &mut ReadInclude<'_>) -> Result<Self, Errors> {
        let mut mistakes = Mistakes::default();
        let included = Included::read(source, supplied, loader, &mut mistakes);
        if included.is_partial {
            mistakes.settle(&included.files)?;
        }
        let scope = Scope::new(&included, &mut mistakes);
        let checked = check(&scope, &mut mistakes);
        mistakes.settle(&included.files)?;
        Ok(Self { files: included.files, scope, checked, gained: included.gained })
    }

    /// A product of the [`library`](crate::library).
    ///
    /// # Errors
    /// When there is none of that name.
    pub fn built_in(name: &str) -> Result<Self, Errors> {
        let names = library::names();
        match library::source(name).filter(|_| names.contains(&name)) {
            Some(source) => Self::parse(source, &mut no_files),
            None => {
                let help =
                    format!("the name of a file ends in `.product`; built in are {}", names.join(", "));
                let mistake = Mistake::in_product(format!("no built-in product is called \"{name}\""));
                Err(mistake.help(help).suggest(name, names).alone(&Files::default()))
            }
        }
    }

    /// The product's own file and every file that it includes.
    pub fn sources(&self) -> Vec<&Source> {
        self.files.0[PRELUDE + 1..].iter().map(|file| &*file.source).collect()
    }

    /// The assumptions, in the order written.
    pub fn assumptions(&self) -> Vec<Assumption> {
        let typed = self.scope.definitions.iter().zip(&self.checked.types);
        let assumptions = typed.filter(|(definition, _)| {
            matches!(definition.kind, Kind::Assumption) && definition.span.file != PRELUDE
        });
        let described = assumptions.map(|(definition, declared)| Assumption {
            name: definition.name.text.clone(),
            kind: declared.kind,
            choices: declared.choices.clone(),
            default: definition.body.as_ref().map(|body| self.files.text(body.span).to_owned()),
            origin: self.files.origin(definition.span, &definition.name.text),
        });
        described.collect()
    }

    /// The plain formulas of the product's own file that nothing in the product names. Such a formula has no
    /// effect, and may be a misspelt override.
    pub fn unread_formulas(&self) -> Vec<Origin> {
        // The library offers the last two to valuation files, which need not use them.
        let mut named = HashSet::from([HORIZON, "market_value", "opening_reserve"]);
        for expression in self.expressions() {
            match &expression.form {
                Form::Name(name) | Form::Element(Name { text: name, .. }, _) => named.extend([name.as_str()]),
                Form::Call(call, arguments) if call.text == QUERY => {
                    named.extend(if let Form::Text(name) = &arguments[1].form {
                        Some(name.as_str())
                    } else {
                        None
                    });
                }
                _ => {}
            }
        }
        let own = self.scope.definitions.iter().filter(|definition| definition.span.file == PRELUDE + 1);
        own.filter(|definition| matches!(definition.kind, Kind::Formula) && !definition.is_override)
            .filter(|definition| !named.contains(definition.name.text.as_str()))
            .map(|definition| self.files.origin(definition.span, &definition.name.text))
            .collect()
    }

    /// The names that it reads of a fund, of some segments or of the last run, under any settings.
    pub fn exchanged_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for expression in self.expressions() {
            if let Form::Call(name, arguments) = &expression.form
                && [EXCHANGE, QUERY].contains(&name.text.as_str())
                && let Form::Text(quantity) = &arguments[1].form
            {
                names.extend(quantity.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
            }
        }
        names
    }

    /// The names of its quantities, assumptions and columns.
    pub fn value_names(&self) -> Vec<&str> {
        self.scope.names(false).collect()
    }

    fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.scope.definitions.iter().flat_map(Declaration::with_exceptions)
    }

    /// Every formula of the product, and every part of one.
    fn expressions(&self) -> Vec<&Expr> {
        let mut pending: Vec<&Expr> = Vec::new();
        for definition in self.declarations() {
            pending.extend(definition.body.as_deref().into_iter().chain(definition.time()));
            pending.extend(definition.indexing.indexes.iter().map(|index| &index.list));
            if let Kind::Table { rows, .. } = &definition.kind {
                pending.extend(
                    rows.iter().flat_map(|row| row.keys.iter().map(|key| &**key).chain([&row.value])),
                );
            }
        }
        let mut all = Vec::new();
        while let Some(expression) = pending.pop() {
            all.push(expression);
            pending.extend(expression.form.parts());
        }
        all
    }

    /// Whether [`Settings::assume`] may hold this name: an assumption, a table, or what could be an element
    /// of an indexed assumption.
    pub fn accepts(&self, name: &str) -> bool {
        let is_own = |index: usize| self.scope.definitions[index].span.file != PRELUDE;
        self.scope.settable(name).is_some_and(is_own) || self.scope.settable_element(name).is_some()
    }

    /// Every policy column declared with no indexes. A [`Program`] lists only those that it reads.
    pub fn column_names(&self) -> Vec<&str> {
        self.names(|kind| matches!(kind, Kind::Column))
    }

    /// Every policy column declared, with the elements that those with indexes have under these settings.
    /// Mistakes in the settings are left for [`Self::bind`] to report.
    pub fn columns_under(&self, settings: &Settings) -> Vec<String> {
        let is_indexed = |each: &Declaration| each.is_indexed() || each.indexing.ending.is_some();
        let has_elements =
            self.declarations().any(|each| matches!(each.kind, Kind::Column) && is_indexed(each));
        let extras = Extras::default();
        match has_elements.then(|| self.settle(settings, &extras)) {
            Some(Ok((scope, checked, files))) => column_names(&scope, &checked, &files, settings, &extras),
            _ => self.column_names().into_iter().map(String::from).collect(),
        }
    }

    /// Whether its program depends on which columns the policies have: see [`Extras::columns`].
    pub fn depends_on_columns(&self) -> bool {
        let is_worked_out = |definition: &Declaration| {
            matches!(definition.kind, Kind::Column)
                && definition.body.as_ref().is_some_and(|body| body.literal().is_none())
        };
        let asks = |expr: &&Expr| matches!(&expr.form, Form::Call(name, _) if self.scope.built_in(&name.text) == Some(Function::Given));
        self.declarations().any(is_worked_out) || self.expressions().iter().any(asks)
    }

    /// Whether a name is one that the library has gained since release 0.1.1. A valuation of that time could mean
    /// only its policy file's column by it.
    pub fn has_gained(&self, name: &str) -> bool {
        self.gained.iter().any(|gained| gained == name)
    }

    /// Every table declared. A [`Program`] lists only those that it reads.
    pub fn table_names(&self) -> Vec<&str> {
        self.names(|kind| matches!(kind, Kind::Table { .. }))
    }

    fn names(&self, is_wanted: fn(&Kind) -> bool) -> Vec<&str> {
        let wanted = self.scope.definitions.iter().filter(|each| is_wanted(&each.kind) && !each.is_indexed());
        wanted.map(|definition| definition.name.text.as_str()).collect()
    }

    /// The program for one valuation's settings.
    ///
    /// # Errors
    /// Every assumption that is unknown, of the wrong type or needed and not given, and every rule of the
    /// language that the product breaks with these values.
    pub fn bind(&self, settings: &Settings) -> Result<Program, Errors> {
        self.bind_with(settings, &[]).map(|(program, _)| program)
    }

    /// As [`Self::bind`], with the node and type of each of some further formulas in the product's names,
    /// such as `account_value * count`. The program keeps whatever they read.
    ///
    /// # Errors
    /// As [`Self::bind`], and every mistake in the formulas.
    pub fn bind_with(
        &self,
        settings: &Settings,
        extra: &[String],
    ) -> Result<(Program, Vec<(NodeId, Type)>), Errors> {
        let extras = Extras { formulas: extra.to_vec(), ..Extras::default() };
        self.bind_fully(settings, &extras).map(|binding| (binding.program, binding.formulas))
    }

    /// As [`Self::bind`], with all else that a valuation brings and needs.
    ///
    /// # Errors
    /// As [`Self::bind_with`].
    pub fn bind_fully(&self, settings: &Settings, extras: &Extras) -> Result<Binding, Errors> {
        let (scope, checked, files) = self.settle(settings, extras)?;
        lower(&scope, &checked, &files, settings, extras)
    }

    /// The definitions and their texts with a valuation's values in place, checked again.
    fn settle(&self, settings: &Settings, extras: &Extras) -> Result<(Scope, Checked, Files), Errors> {
        let mut mistakes = Mistakes::default();
        if !(1..=366).contains(&settings.steps_per_year) {
            let cause = format!("a year has from 1 to 366 steps, not {}", settings.steps_per_year);
            mistakes.push(Mistake::in_product(cause));
        }
        let mut files = self.files.clone();
        let mut scope =
            assume::apply(&self.scope, &self.checked, &settings.assume, &mut files, &mut mistakes);
        for formula in &extras.formulas {
            match assume::extra(formula, &mut files) {
                Ok(definition) => scope.definitions.push(definition),
                Err(mistake) => mistakes.push(mistake),
            }
        }
        let checked = check(&scope, &mut mistakes);
        for (name, _) in &extras.scales {
            let holds_numbers = |index: usize| matches!(checked.types[index].kind, Type::Number | Type::Rate);
            if !scope.callable(name).is_some_and(holds_numbers) {
                mistakes.push(Mistake::in_product(format!(
                    "`{name}` is no table of numbers or rates, so it cannot be scaled"
                )));
            }
        }
        mistakes.settle(&files)?;
        Ok((scope, checked, files))
    }
}

/// The program of a text that includes no files, with its own assumptions and no valuation date.
///
/// # Errors
/// As [`Product::parse`] and [`Product::bind`].
pub fn compile(text: &str, steps_per_year: u32) -> Result<Program, Errors> {
    let source = Source { name: "text.product".to_owned(), text: text.to_owned() };
    Product::parse(source, &mut no_files)?.bind(&Settings { steps_per_year, date: None, assume: Vec::new() })
}
