//! One definition for each name, once overrides are applied.

use std::collections::BTreeMap;

use crate::builtin::{FUNCTIONS, Function, LATER_FUNCTIONS, VARIABLES, Variable};
use crate::element_names;
use crate::includes::Included;
use crate::mistake::{Mistake, Mistakes};
use crate::program::fold_text;
use crate::source::PRELUDE;
use crate::syntax::{Declaration, Kind};

/// The name that every product must define.
pub(crate) const HORIZON: &str = "horizon";

/// A product's definitions, in the order written. An override stands where what it replaces stood.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    pub definitions: Vec<Declaration>,
    values: BTreeMap<String, usize>,
    callables: BTreeMap<String, usize>,
}

impl Scope {
    pub fn new(included: &Included, mistakes: &mut Mistakes) -> Self {
        let mut scope = Self::default();
        let (overrides, plain): (Vec<_>, Vec<_>) =
            included.declarations.iter().partition(|each| each.is_override);
        for declaration in plain {
            scope.define(declaration, included, mistakes);
        }
        scope.apply_overrides(overrides, included, mistakes);
        scope.check_whole(mistakes);
        scope
    }

    pub fn value(&self, name: &str) -> Option<usize> {
        self.values.get(name).copied()
    }

    pub fn callable(&self, name: &str) -> Option<usize> {
        self.callables.get(name).copied()
    }

    /// The built-in function that a call is to, unless the product has one of that name.
    pub fn built_in(&self, name: &str) -> Option<Function> {
        Function::named(name).filter(|_| self.callable(name).is_none())
    }

    /// Every name that a user may write with arguments, or without, the built-in ones included.
    pub fn names(&self, is_callable: bool) -> impl Iterator<Item = &str> {
        let (defined, built_in): (_, Vec<_>) = if is_callable {
            (&self.callables, FUNCTIONS.iter().map(|(name, _)| *name).collect())
        } else {
            (&self.values, VARIABLES.iter().map(|(name, _)| *name).collect())
        };
        defined.keys().map(String::as_str).chain(built_in).filter(|name| !name.starts_with('_'))
    }

    fn find(&self, declaration: &Declaration) -> Option<usize> {
        let name = &declaration.name.text;
        if declaration.kind.is_callable() { self.callable(name) } else { self.value(name) }
    }

    fn define(&mut self, declaration: &Declaration, included: &Included, mistakes: &mut Mistakes) {
        let (name, span) = (&declaration.name.text, declaration.name.span);
        let is_callable = declaration.kind.is_callable();
        let earlier = self.find(declaration).map(|index| &self.definitions[index]);
        let is_built_in = earlier.is_some_and(|earlier| earlier.span.file == PRELUDE)
            || if is_callable {
                Function::named(name).is_some() && !LATER_FUNCTIONS.contains(&name.as_str())
            } else {
                Variable::named(name).is_some()
            };
        match (earlier, &declaration.kind) {
            (_, kind) if !kind.is_named() => self.definitions.push(declaration.clone()),
            (Some(Declaration { kind: Kind::Market, .. }), Kind::Market) => {}
            _ if is_built_in => {
                mistakes.push(Mistake::at(span, format!("`{name}` is built in")).help("choose another name"))
            }
            (Some(earlier), _) => {
                let place = included.files.place(earlier.span);
                let mistake =
                    Mistake::at(span, format!("`{name}` is defined twice; the first is at {place}"));
                let is_included = included.reaches[span.file].contains(&earlier.span.file);
                mistakes.push(if is_included {
                    mistake.help("to replace it, start with `override`")
                } else {
                    mistake
                });
            }
            (None, _) => {
                let names = if is_callable { &mut self.callables } else { &mut self.values };
                names.insert(name.clone(), self.definitions.len());
                self.definitions.push(declaration.clone());
            }
        }
    }

    /// Applies overrides from the innermost file out. The outermost must include the files of all the others.
    fn apply_overrides(
        &mut self,
        mut overrides: Vec<&Declaration>,
        included: &Included,
        mistakes: &mut Mistakes,
    ) {
        let reaches = |outer: &Declaration, inner: &Declaration| {
            included.reaches[outer.span.file].contains(&inner.span.file)
        };
        let ending = |declaration: &Declaration| declaration.indexing.ending.as_deref().map(fold_text);
        overrides.sort_by_key(|each| (included.reaches[each.span.file].len(), ending(each).is_some()));
        let mut by_target: BTreeMap<usize, Vec<&Declaration>> = BTreeMap::new();
        for declaration in overrides {
            let name = &declaration.name;
            match self.find(declaration).filter(|target| reaches(declaration, &self.definitions[*target])) {
                Some(target) => by_target.entry(target).or_default().push(declaration),
                None => mistakes.push_with(|| {
                    let mistake =
                        Mistake::at(name.span, format!("no included file has a `{}` to override", name.text));
                    if !declaration.kind.is_callable() && self.callable(&name.text).is_some() {
                        return mistake.help(
                            "write `override table` or `override function`, and its keys or parameters",
                        );
                    }
                    if let Some(help) = self.how_to_index(&name.text) {
                        return mistake.help(help);
                    }
                    let others =
                        self.names(declaration.kind.is_callable()).filter(|other| *other != name.text);
                    mistake.suggest(&name.text, others)
                }),
            }
        }
        for (target, overrides) in by_target {
            for (position, outermost) in overrides.iter().enumerate() {
                let (earlier, later) = (&overrides[..position], &overrides[position + 1..]);
                let own = ending(outermost);
                if later.iter().any(|later| ending(later).is_none() || ending(later) == own) {
                    continue;
                }
                // One file may replace every element, and then single ones.
                let is_rival = |other: &&&Declaration| {
                    let is_refined = own != ending(other) && other.span.file == outermost.span.file;
                    let overlaps = own.is_none() || ending(other).is_none() || ending(other) == own;
                    overlaps && !is_refined && !reaches(outermost, other)
                };
                let Some(rival) = earlier.iter().find(is_rival) else { continue };
                let cause = format!(
                    "`{}` is also overridden at {}",
                    rival.name.text,
                    included.files.place(rival.span)
                );
                mistakes.push(
                    Mistake::at(outermost.name.span, cause)
                        .help("keep one, or settle it in a file that includes both"),
                );
            }
            for declaration in overrides {
                if let Err(mistake) = replace(&mut self.definitions[target], declaration) {
                    mistakes.push(mistake);
                }
            }
        }
    }

    fn check_whole(&self, mistakes: &mut Mistakes) {
        if self.value(HORIZON).is_none() {
            let help = "give the number of steps to project, as in `horizon = 30 * steps_per_year`";
            mistakes.push(Mistake::in_product("the product has no `horizon`").help(help));
        }
        let mut earnings: Option<&str> = None;
        let mut may_report = false;
        for Declaration { name, kind, .. } in &self.definitions {
            may_report |= matches!(kind, Kind::Item { .. } | Kind::Unreadable { .. });
            match kind {
                Kind::Item { .. } if name.text == "net_outgo" => mistakes.push(
                    Mistake::at(
                        name.span,
                        "`net_outgo` is reported for every product, as its outgo less its income",
                    )
                    .help("choose another name"),
                ),
                Kind::Item { is_earnings: true, .. } => {
                    if let Some(first) = earnings.replace(&name.text) {
                        let mistake = Mistake::at(name.span, format!("the earnings are already `{first}`"));
                        mistakes.push(mistake.help("declare one of the two with `report`"));
                    }
                }
                Kind::Assumption if self.table(&name.text).is_some() => mistakes.push(Mistake::at(
                    name.span,
                    format!(
                        "a table is also called `{}`, so a valuation could not tell them apart",
                        name.text
                    ),
                )),
                _ => {}
            }
        }
        if !may_report {
            let help = "declare a cash flow, as in `outgo claims at end = ...`";
            mistakes.push(Mistake::in_product("the product reports nothing").help(help));
        }
    }

    fn table(&self, name: &str) -> Option<usize> {
        self.callable(name).filter(|index| matches!(self.definitions[*index].kind, Kind::Table { .. }))
    }

    /// The table that `given(name)` asks about, unless it asks about a column. A valuation's formula may have
    /// made it a function.
    pub fn given_table(&self, name: &str) -> Option<usize> {
        let is_column = |index: usize| matches!(self.definitions[index].kind, Kind::Column);
        let is_table = |index: &usize| self.table(name).is_some() || self.definitions[*index].is_override;
        self.callable(name).filter(is_table).filter(|_| !self.value(name).is_some_and(is_column))
    }

    /// The assumption or table that a valuation sets under this name.
    pub fn settable(&self, name: &str) -> Option<usize> {
        let assumption =
            self.value(name).filter(|index| matches!(self.definitions[*index].kind, Kind::Assumption));
        assumption.or_else(|| self.table(name))
    }

    /// The indexed value with the longest name of which `name` could be an element, and the rest of the name.
    pub fn family_of<'a>(&self, name: &'a str) -> Option<(usize, &'a str)> {
        name.rmatch_indices('_').find_map(|(length, _)| {
            let family = self.value(&name[..length]).filter(|index| self.definitions[*index].is_indexed())?;
            Some((family, element_names::ending(name, &name[..length])?))
        })
    }

    /// The indexed assumption of which a valuation sets one element under this name, and the rest of the name.
    pub fn settable_element<'a>(&self, name: &'a str) -> Option<(usize, &'a str)> {
        let (family, ending) = self.family_of(name).filter(|_| self.value(name).is_none())?;
        let family_or_exception =
            self.definitions[family].exception(ending).unwrap_or(&self.definitions[family]);
        matches!(family_or_exception.kind, Kind::Assumption).then_some((family, ending))
    }

    /// Help for a formula that calls an element by the name that it has in files.
    pub fn how_to_index(&self, name: &str) -> Option<String> {
        let (family, ending) = self.family_of(name)?;
        let key = if ending.parse::<u64>().is_ok() { ending.to_owned() } else { format!("\"{ending}\"") };
        Some(format!("in a formula, an element is written `{}[{key}]`", self.definitions[family].name.text))
    }
}

/// Puts an override in the place of `old`, or of one of its elements.
fn replace(old: &mut Declaration, new: &Declaration) -> Result<(), Mistake> {
    let (name, count) = (&new.name.text, old.indexing.indexes.len());
    let named = new.indexing.variables.len();
    let fits = match new.indexing.ending {
        Some(_) => count > 0,
        None => new.is_indexed() || named == 0 || named == count,
    };
    if !fits && !matches!(old.kind, Kind::Unreadable { .. }) {
        return Err(Mistake::at(new.name.span, format!("`{name}` has {}", super::count_of_indexes(count))));
    }
    match &new.indexing.ending {
        Some(ending) => old.except(replacement(old.exception(ending).unwrap_or(old), new)),
        None => {
            let mut replaced = replacement(old, new);
            if !new.is_indexed() {
                replaced.indexing.indexes = std::mem::take(&mut old.indexing.indexes);
            }
            *old = replaced;
        }
    }
    Ok(())
}

/// A bare `override name = formula` leaves an assumption an assumption and an item an item, of the same type
/// and range.
fn replacement(old: &Declaration, new: &Declaration) -> Declaration {
    let mut replaced = new.clone();
    if matches!(new.kind, Kind::Formula) {
        if matches!(old.kind, Kind::Assumption | Kind::Item { .. }) {
            (replaced.kind, replaced.bounds) = (old.kind.clone(), old.bounds.clone());
        }
        replaced.declared = replaced.declared.or_else(|| old.declared.clone());
        replaced.is_list |= old.is_list && !new.is_indexed();
    }
    replaced
}
