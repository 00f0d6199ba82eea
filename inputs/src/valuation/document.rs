//! A TOML file as a tree that remembers its lines, read in a way that finds every mistake in one pass.

use std::fmt;
use std::ops::Range;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::nearest;
use crate::Problem;

/// Reading gives up after this many mistakes.
const MOST_MISTAKES: usize = 50;

/// The position of the date that `--date` gives.
pub(super) const DATE_FLAG_SPAN: Range<usize> = usize::MAX - 1..usize::MAX;

/// A value with its position in the text.
pub(super) type Tree<'text> = Spanned<DeValue<'text>>;

/// The way from the top of the file to a value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place(Vec<Turn>);

#[derive(Clone, Debug, PartialEq)]
enum Turn {
    Key(String),
    Index(usize),
}

/// A value and where it was written.
#[derive(Clone, Debug)]
pub struct At<T> {
    pub value: T,
    pub place: Place,
}

impl Place {
    /// The place of a key of the table at the top of the file.
    pub fn top(key: &str) -> Self {
        Self::default().key(key)
    }

    /// The place of a key of this table.
    pub fn key(&self, key: &str) -> Self {
        Self([&self.0[..], &[Turn::Key(key.to_owned())]].concat())
    }

    /// The place of an element of this list.
    pub fn index(&self, index: usize) -> Self {
        Self([&self.0[..], &[Turn::Index(index)]].concat())
    }

    /// A value written here.
    pub fn holds<T>(self, value: T) -> At<T> {
        At { value, place: self }
    }

    /// The place of a dotted key whose first part names this table, such as `scenarios.rates.volatility`.
    pub fn within(&self, dotted: &str) -> Self {
        dotted.split('.').skip(1).fold(self.clone(), |place, key| place.key(key))
    }

    /// Whether this is somewhere under a key at the top of the file.
    pub fn is_in(&self, key: &str) -> bool {
        Self::top(key).contains(self)
    }

    fn contains(&self, other: &Self) -> bool {
        other.0.starts_with(&self.0)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.0.iter().filter_map(|turn| match turn {
            Turn::Key(key) => Some(key.as_str()),
            Turn::Index(_) => None,
        });
        f.write_str(&keys.collect::<Vec<_>>().join("."))
    }
}

/// A file's text, and each `KEY=VALUE` of the command line. Their positions run on from the file's end.
struct Texts {
    file: String,
    settings: Vec<String>,
}

impl Texts {
    /// Each setting, with its position.
    fn settings(&self) -> Vec<(usize, &str)> {
        let mut end = self.file.len();
        let placed = self.settings.iter().map(|setting| {
            end += 1 + setting.len();
            (end - setting.len(), setting.as_str())
        });
        placed.collect()
    }
}

self_cell::self_cell!(
    /// The texts with the tree that borrows from them.
    struct Parsed {
        owner: Texts,
        #[covariant]
        dependent: Tree,
    }
);

/// A parsed file.
pub struct Document {
    name: String,
    parsed: Parsed,
    /// The values that could not be read, whose absence is no further mistake.
    refused: Vec<Place>,
}

impl Document {
    /// Parses a file, or gives its syntax errors. The `settings` are only kept, for [`Self::rewrite`].
    pub fn parse(name: &str, file: String, settings: Vec<String>) -> Result<Self, Vec<Problem>> {
        let mut errors = Vec::new();
        let parsed = Parsed::new(Texts { file, settings }, |texts| {
            let root;
            (root, errors) = DeTable::parse_recoverable(&texts.file);
            Spanned::new(0..0, DeValue::Table(root.into_inner()))
        });
        let document = Self { name: name.to_owned(), parsed, refused: Vec::new() };
        let mut problems: Vec<_> = errors
            .iter()
            .map(|error| (error.span().map_or(1, |span| document.line(span.start)), error.message()))
            .collect();
        // One slip can upset the rest of its line.
        problems.sort_by_key(|(line, _)| *line);
        problems.dedup_by_key(|(line, _)| *line);
        if !problems.is_empty() {
            let problem = |(line, cause): (usize, &str)| {
                let problem = Problem::error(name, cause).line(line);
                match document.parsed.borrow_owner().file.lines().nth(line - 1).unwrap_or_default() {
                    text if let Some((found, plain)) = look_alike(text) => {
                        Problem::error(name, format!("the line has {found}"))
                            .line(line)
                            .help(format!("type {plain} in its place"))
                    }
                    text if text.contains('%') => {
                        problem.help("a percentage goes in quotes, as in \"1.5%\", or is written 0.015")
                    }
                    text if text.contains(":\\") || cause.contains("escape") => problem
                        .help("a path with backslashes goes in single quotes, as in 'data\\policies.csv'"),
                    _ => problem,
                }
            };
            return Err(problems.into_iter().map(problem).collect());
        }
        Ok(document)
    }

    /// Changes the tree, given each setting with its position.
    pub(super) fn rewrite(
        &mut self,
        change: impl for<'text> FnOnce(Vec<(usize, &'text str)>, &mut Tree<'text>),
    ) {
        self.parsed.with_dependent_mut(|texts, root| change(texts.settings(), root));
    }

    /// What has this position or a later one came from the command line.
    pub(super) fn first_setting_offset(&self) -> usize {
        self.parsed.borrow_owner().file.len() + 1
    }

    /// Whether anything is written at a place.
    pub fn has(&self, place: &Place) -> bool {
        get(self.root(), &place.0).is_some()
    }

    /// Whether `false` is written at a place.
    pub fn is_false(&self, place: &Place) -> bool {
        get(self.root(), &place.0).is_some_and(|value| value.get_ref().as_bool() == Some(false))
    }

    /// A mistake at a place, or in the nearest table around it if nothing is written there.
    pub fn error(&self, place: &Place, cause: impl fmt::Display) -> Problem {
        let root = self.root();
        match (1..=place.0.len()).rev().find_map(|depth| get(root, &place.0[..depth])) {
            Some(tree) => self.error_in(tree.span(), place, cause),
            None => Problem::error(&self.name, cause.to_string()),
        }
    }

    /// A warning about the file as a whole.
    pub fn warning(&self, cause: impl fmt::Display) -> Problem {
        Problem::warning(&self.name, cause.to_string())
    }

    /// Whether a name stands anywhere in the file or a setting as a whole word.
    pub fn mentions(&self, name: &str) -> bool {
        let Texts { file, settings } = self.parsed.borrow_owner();
        let has =
            |text: &String| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name);
        has(file) || settings.iter().any(has)
    }

    /// Whether a mistake was reported for the value at this place, or for one around or inside it.
    pub fn was_refused(&self, place: &Place) -> bool {
        self.refused.iter().any(|refused| refused.contains(place) || place.contains(refused))
    }

    /// Reads the tables at some places, each laid over those before. A value that cannot be read is reported
    /// and left out, and the rest is read again.
    pub fn read<T: DeserializeOwned>(&mut self, layers: &[Place], problems: &mut Vec<Problem>) -> Option<T> {
        let (root, place) = (self.parsed.borrow_dependent(), layers.last()?);
        let layers = layers.iter().filter_map(|layer| get(root, &layer.0).cloned());
        let mut tree = layers.reduce(|tree, changes| overlay(&tree, &changes))?;
        let whole = |within: &Place| Place([&place.0[..], &within.0[..]].concat());
        while let Some(within) =
            find(&tree, &|_, value| value.get_ref().as_float().is_some_and(is_not_finite))
        {
            let span = get(&tree, &within.0)?.span();
            problems.push(self.error_in(span, &whole(&within), "expected a finite number"));
            self.refused.push(whole(&remove(&mut tree, within)?));
        }
        for _ in 0..MOST_MISTAKES {
            let error = match T::deserialize(ValueDeserializer::from(tree.clone())) {
                Ok(value) => return Some(value),
                Err(error) => error,
            };
            let span = error.span().unwrap_or_else(|| tree.span());
            let mut within =
                find(&tree, &|key, value| key == Some(&span) || value.span() == span).unwrap_or_default();
            let mut span = span;
            // A table that is read whole before its keys are looked at blames itself for an unknown key.
            if let Some(key) =
                error.message().strip_prefix("unknown field `").and_then(|rest| rest.split('`').next())
            {
                let inner = within.key(key);
                if let Some(value) = get(&tree, &inner.0) {
                    (span, within) = (value.span(), inner);
                }
            }
            let (cause, help) = plain_words(error.message());
            let place = whole(&within);
            if !self.refused.iter().any(|refused| place.contains(refused) && !cause.starts_with("unknown")) {
                let problem = self.error_in(span, &place, cause);
                problems.push(match help {
                    Some(help) => problem.help(help),
                    None => problem,
                });
            }
            self.refused.push(place);
            self.refused.push(whole(&remove(&mut tree, within)?));
        }
        None
    }

    fn error_in(&self, span: Range<usize>, place: &Place, cause: impl fmt::Display) -> Problem {
        let cause = if place.0.is_empty() { cause.to_string() } else { format!("{place}: {cause}") };
        match self.parsed.borrow_owner().settings().into_iter().rfind(|(start, _)| *start <= span.start) {
            _ if span == DATE_FLAG_SPAN => Problem::error("--date", cause),
            Some((_, setting)) => Problem::error(format!("--set {setting}"), cause),
            None => Problem::error(&self.name, cause).line(self.line(span.start)),
        }
    }

    pub(super) fn root(&self) -> &Tree<'_> {
        self.parsed.borrow_dependent()
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.parsed.borrow_owner().file.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }
}

fn is_not_finite(number: &toml::de::DeFloat<'_>) -> bool {
    number.as_str().parse::<f64>().is_ok_and(|number| !number.is_finite())
}

fn get<'a, 'text>(tree: &'a Tree<'text>, turns: &[Turn]) -> Option<&'a Tree<'text>> {
    turns.iter().try_fold(tree, |tree, turn| match turn {
        Turn::Key(key) => tree.get_ref().get(key.as_str()),
        Turn::Index(index) => tree.get_ref().get(*index),
    })
}

/// The place of the deepest value that passes a test, which also gets the span of the value's key.
fn find(tree: &Tree, test: &dyn Fn(Option<&Range<usize>>, &Tree) -> bool) -> Option<Place> {
    let children: Vec<_> = match tree.get_ref() {
        DeValue::Table(table) => table
            .iter()
            .map(|(key, value)| (Turn::Key(key.get_ref().to_string()), Some(key.span()), value))
            .collect(),
        DeValue::Array(list) => {
            list.iter().enumerate().map(|(i, value)| (Turn::Index(i), None, value)).collect()
        }
        _ => Vec::new(),
    };
    children.into_iter().find_map(|(turn, key, value)| {
        let rest = find(value, test).or_else(|| test(key.as_ref(), value).then(Place::default))?;
        Some(Place([vec![turn], rest.0].concat()))
    })
}

/// Takes out the value at a place, or the whole list if it is an element, so that no index shifts. Gives the
/// place of what it took.
fn remove(tree: &mut Tree, mut place: Place) -> Option<Place> {
    while matches!(place.0.last()?, Turn::Index(_)) {
        place.0.pop();
    }
    let (Turn::Key(last), before) = place.0.split_last()? else { return None };
    let parent = before.iter().try_fold(tree, |tree, turn| match (tree.get_mut(), turn) {
        (DeValue::Table(table), Turn::Key(key)) => table.get_mut(key.as_str()),
        (DeValue::Array(list), Turn::Index(index)) => list.get_mut(*index),
        _ => None,
    })?;
    let DeValue::Table(table) = parent.get_mut() else { return None };
    table.remove(last.as_str());
    Some(place)
}

/// Whether a table replaces the old one whole: it names a model or a file, or is one setting by years.
fn stands_alone(table: &DeTable<'_>) -> bool {
    let by_years = table.iter().any(|(key, _)| key.get_ref().starts_with(|c: char| c.is_ascii_digit()));
    by_years || table.contains_key("model") || table.contains_key("file")
}

/// `changes` laid over `tree`, key by key.
fn overlay<'text>(tree: &Tree<'text>, changes: &Tree<'text>) -> Tree<'text> {
    match (tree.get_ref(), changes.get_ref()) {
        (DeValue::Table(old), DeValue::Table(new)) if !stands_alone(new) => {
            let mut merged = old.clone();
            for (key, value) in new {
                let value = old.get(key).map_or_else(|| value.clone(), |old| overlay(old, value));
                merged.insert(key.clone(), value);
            }
            Spanned::new(changes.span(), DeValue::Table(merged))
        }
        _ => changes.clone(),
    }
}

/// A message of serde's in the words of a valuation file, with the help that can be drawn from it.
fn plain_words(message: &str) -> (String, Option<String>) {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((key, known)) if message.starts_with("unknown field") => {
            (format!("unknown key `{key}`"), Some(nearest(key, known.iter().copied())))
        }
        Some((value, known)) if message.starts_with("unknown variant") => {
            (format!("unknown value \"{value}\""), Some(nearest(value, known.iter().copied())))
        }
        Some((key, _)) if message.starts_with("missing field") => {
            (format!("the key `{key}` is missing"), None)
        }
        _ if message == "invalid type: map, expected a sequence" => (
            "found a table, expected a list".to_owned(),
            Some("each of a list of tables has double brackets, as in [[segment]]".to_owned()),
        ),
        _ => {
            let words = [
                ("invalid type: ", "found "),
                ("invalid value: ", "found "),
                ("found map", "found a table"),
                ("found sequence", "found a list"),
                ("found string", "found the text"),
                ("floating point", "the number"),
                ("expected a sequence", "expected a list"),
                ("expected a map", "expected a table"),
                ("expected a string", "expected a text in quotes"),
                ("expected f64", "expected a number"),
                ("expected usize", "expected a whole number from 0"),
                ("expected u32", "expected a whole number from 0"),
                ("expected u64", "expected a whole number from 0"),
            ];
            let cause = words.iter().fold(message.to_owned(), |text, (old, new)| text.replace(old, new));
            match cause.split_once("expected struct") {
                Some((found, _)) => (format!("{found}expected a table"), None),
                None => (cause, None),
            }
        }
    }
}

/// A character that word processors and web pages put in place of a plain one, outside the line's texts and comment.
fn look_alike(line: &str) -> Option<(&'static str, &'static str)> {
    let bare = line.split('"').step_by(2).flat_map(|part| part.split('\'').step_by(2)).flat_map(str::chars);
    bare.take_while(|&each| each != '#').find_map(|each| match each {
        '“' | '”' | '„' | '‘' | '’' => Some(("a curly quotation mark", "a straight \"")),
        '−' | '–' => Some(("a dash for a minus sign", "a hyphen")),
        '\u{200b}' | '\u{feff}' => Some(("an invisible character", "nothing")),
        '\u{ff01}'..='\u{ff5e}' => Some(("a full-width character", "the plain one")),
        _ if each.is_whitespace() && !each.is_ascii() => {
            Some(("a no-break or other unusual space", "a plain space"))
        }
        _ => None,
    })
}
