//! What an editor needs to know of a file, even one with mistakes: what is wrong where, and what each name means.

use crate::builtin::Function;
use crate::check::{Checked, Scope, check};
pub use crate::error::Finding;
use crate::includes::Included;
use crate::mistake::Mistakes;
pub use crate::source::Stretch;
use crate::source::{PRELUDE, Span};
use crate::syntax::{Declaration, Expr, Form, Kind, Name, words};
use crate::{FileKind, ReadInclude, Source, library};

/// A file and all that it includes, read as far as its mistakes allow.
pub struct Outline {
    included: Included,
    scope: Scope,
    /// Missing where there are mistakes.
    checked: Option<Checked>,
    findings: Vec<Finding>,
}

/// What a name stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meaning {
    /// The name.
    pub name: String,
    /// Whether it takes arguments.
    pub is_callable: bool,
    /// Where it is defined, unless the language itself has it.
    pub at: Option<Stretch>,
    /// Its definition as written, with its comments.
    pub definition: String,
    /// Its type, where that is known.
    pub kind: Option<String>,
}

impl Outline {
    /// The file that was asked for, among the sources.
    pub const ROOT: usize = PRELUDE + 1;

    /// Reads a file, as [`Product::parse_as`](crate::Product::parse_as) does.
    pub fn read(kind: FileKind, source: Source, loader: &mut ReadInclude<'_>) -> Self {
        let mut mistakes = Mistakes::default();
        let included = Included::read(source, kind.supplied(), loader, &mut mistakes);
        // With a file unread, a missing name is no mistake of its user's.
        let mut echoes = Mistakes::default();
        let later = if included.is_partial { &mut echoes } else { &mut mistakes };
        let scope = Scope::new(&included, later);
        let checked = (!included.is_partial).then(|| check(&scope, later));
        let findings = mistakes.into_findings();
        Self { checked: checked.filter(|_| findings.is_empty()), included, scope, findings }
    }

    /// The mistakes that no valuation's settings could mend.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// One of its files.
    pub fn source(&self, file: usize) -> &Source {
        self.included.files.source(file)
    }

    /// The position of the file with a name, if it has one.
    pub fn file_named(&self, name: &str) -> Option<usize> {
        self.included.files.0.iter().position(|file| file.source.name == name)
    }

    /// For a file that is built in, its name in the library.
    pub fn built_in_name(&self, file: usize) -> Option<&str> {
        if file == PRELUDE { Some("prelude") } else { self.source(file).name.strip_suffix(library::BUILT_IN) }
    }

    /// The path in the `include` through which one file reaches another.
    pub fn include_of(&self, inner: usize, within: usize) -> Option<Stretch> {
        let reaches = |file: usize| file == inner || self.included.reaches[file].contains(&inner);
        let mut links = self.included.links.iter();
        links.find(|(path, file)| path.file == within && reaches(*file)).map(|(path, _)| (*path).into())
    }

    /// The file that the `include` at a place names.
    pub fn included_at(&self, file: usize, offset: usize) -> Option<usize> {
        self.included.links.iter().find(|(path, _)| covers(*path, file, offset)).map(|(_, inner)| *inner)
    }

    /// What the name at a place stands for. An override's own name leads to what it replaces.
    pub fn meaning_at(&self, file: usize, offset: usize) -> Option<Meaning> {
        let text = &self.source(file).text;
        let (name, bytes) = words(text).find(|(_, bytes)| (bytes.start..=bytes.end).contains(&offset))?;
        // What follows a dot belongs to a fund or a segment, which only a valuation knows.
        if text[..bytes.start].ends_with('.') {
            return None;
        }
        let is_callable = text[bytes.end..].trim_start_matches([' ', '\t']).starts_with('(');
        if let Some(own) = self.declaration_at(file, offset) {
            if own.is_override && covers(own.name.span, file, offset) {
                let is_replaced = |other: &&Declaration| {
                    (&other.name.text, other.kind.is_callable()) == (&own.name.text, own.kind.is_callable())
                        && self.included.reaches[file].contains(&other.span.file)
                };
                let replaced = self.included.declarations.iter().filter(is_replaced);
                return replaced
                    .max_by_key(|other| self.included.reaches[other.span.file].len())
                    .map(|other| self.described(other, None));
            }
            if let Some(local) =
                locals(own, offset).into_iter().rfind(|local| local.text == name && !is_callable)
            {
                return Some(local_meaning(local));
            }
        }
        self.meaning(name, is_callable)
    }

    /// Every name that may be written at a place.
    pub fn meanings_for(&self, file: usize, offset: usize) -> Vec<Meaning> {
        let own = self.declaration_at(file, offset).map(|own| locals(own, offset)).unwrap_or_default();
        let shared = [false, true].into_iter().flat_map(|is_callable| {
            let names = self.scope.names(is_callable).filter(|name| !name.contains(' '));
            names.filter_map(move |name| self.meaning(name, is_callable))
        });
        own.into_iter().map(local_meaning).chain(shared).collect()
    }

    fn declaration_at(&self, file: usize, offset: usize) -> Option<&Declaration> {
        self.included.declarations.iter().find(|each| covers(each.span, file, offset))
    }

    fn meaning(&self, name: &str, is_callable: bool) -> Option<Meaning> {
        if let Some(index) = if is_callable { self.scope.callable(name) } else { self.scope.value(name) } {
            let kind = self.checked.as_ref().filter(|_| !is_callable).map(|checked| {
                let kind = format!("{:?}", checked.types[index].kind).to_lowercase();
                if checked.lists[index] { format!("list of {kind}") } else { kind }
            });
            return Some(self.described(&self.scope.definitions[index], kind));
        }
        self.scope.names(is_callable).find(|known| *known == name)?;
        let parameters = Function::named(name).filter(|_| is_callable).map(Function::parameters);
        let definition = parameters.map_or(name.to_owned(), |names| format!("{name}({})", names.join(", ")));
        Some(Meaning { name: name.to_owned(), is_callable, at: None, definition, kind: None })
    }

    fn described(&self, declaration: &Declaration, kind: Option<String>) -> Meaning {
        let Stretch { file, bytes } = declaration.span.into();
        let text = &self.source(file).text;
        let mut start = text[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
        let comments = text[..start].split_inclusive('\n').rev().take_while(|line| line.starts_with('#'));
        start -= comments.map(str::len).sum::<usize>();
        let end = text[bytes.end..].find('\n').map_or(text.len(), |length| bytes.end + length);
        Meaning {
            name: declaration.name.text.clone(),
            is_callable: declaration.kind.is_callable(),
            at: Some(declaration.name.span.into()),
            definition: text[start..end].trim_end().to_owned(),
            kind,
        }
    }
}

fn covers(span: Span, file: usize, offset: usize) -> bool {
    span.file == file && (span.start as usize..=span.end as usize).contains(&offset)
}

/// The parameters, keys and indexes that a declaration has at a place, the innermost last.
fn locals(declaration: &Declaration, offset: usize) -> Vec<&Name> {
    let mut names = Vec::from_iter(declaration.indexing.indexes.iter().map(|index| &index.variable));
    match &declaration.kind {
        Kind::Function(parameters) => names.extend(parameters.iter().map(|parameter| &parameter.name)),
        Kind::Table { keys, .. } => names.extend(keys.iter().map(|key| &key.name)),
        _ => {}
    }
    let mut pending: Vec<&Expr> = declaration.body.as_deref().into_iter().collect();
    while let Some(expression) = pending.pop() {
        if let Form::Range(range) = &expression.form
            && covers(expression.span, declaration.span.file, offset)
        {
            names.push(&range.index.variable);
        }
        pending.extend(expression.form.parts());
    }
    names
}

fn local_meaning(name: &Name) -> Meaning {
    let (text, at) = (name.text.clone(), Some(name.span.into()));
    Meaning { name: text.clone(), is_callable: false, at, definition: text, kind: None }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Product;

    fn outline(text: &str) -> Outline {
        let source = Source { name: "own.product".into(), text: text.into() };
        Outline::read(FileKind::Product, source, &mut |_, _| Err("absent".into()))
    }

    #[test]
    fn a_parameter_or_an_index_hides_a_quantity_only_where_it_is_in_force() {
        let text = "horizon = 1\nx = 2\nfunction f(x) = x\ny = sum(x for x in 1 to 2) + x # x\n";
        let defined_at = |before: &str| {
            let meaning = outline(text).meaning_at(Outline::ROOT, text.find(before).unwrap() + before.len());
            meaning.map(|meaning| meaning.at.unwrap().bytes.start)
        };
        assert_eq!(defined_at("f(x) = "), text.find("x) ="));
        assert_eq!(defined_at("sum("), text.find("x in"));
        assert_eq!(defined_at("2) + "), text.find("x = 2"));
        assert_eq!(defined_at("# "), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_half_typed_file_has_the_compilers_mistakes_and_answers_at_any_place(
            (name, cut, length) in (prop::sample::select(library::names()), any::<prop::sample::Index>(), 0..40_usize),
            typed in "[a-z é(\\[\"#=\n]{0,3}",
        ) {
            let mut text = library::source(name).unwrap().text;
            let start = text.floor_char_boundary(cut.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), &typed);
            let read = outline(&text);
            let parsed = Product::parse(read.source(Outline::ROOT).clone(), &mut |_, _| Err("absent".into()));
            prop_assert_eq!(read.findings().is_empty(), parsed.is_ok());
            let named = read.meaning_at(Outline::ROOT, start).into_iter().chain(read.meanings_for(Outline::ROOT, start));
            for at in named.filter_map(|meaning| meaning.at) {
                prop_assert!(read.source(at.file).text.get(at.bytes).is_some());
            }
        }
    }
}
