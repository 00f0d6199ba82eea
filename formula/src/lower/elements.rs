//! Indexed values: spreading one into its elements, and reading an element.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::{Local, Lowering, OrGap, Unit};
use crate::element_names;
use crate::mistake::Mistake;
use crate::program::{Binary, NodeId, Type, Value, fold_text};
use crate::syntax::{Declared, Expr, Form, Index};

/// A message lists this many names, and counts the rest.
const MOST_LISTED: usize = 6;

/// The elements of an indexed value.
pub(super) struct Family {
    pub units: Range<usize>,
    by_keys: HashMap<Vec<String>, usize>,
}

/// One key of an element, and where it stands in its list.
#[derive(Clone, Copy)]
struct Key {
    node: NodeId,
    position: usize,
    list_length: usize,
}

impl<'a> Lowering<'a> {
    /// The keys of the unit `index` under these names.
    pub(super) fn variables(
        &self,
        index: usize,
        names: impl Iterator<Item = &'a str>,
    ) -> Vec<(&'a str, Local)> {
        names.zip(self.units[index].keys.iter().copied().map(Local::Node)).collect()
    }

    /// Makes a unit of each element of the definition `index`.
    pub(super) fn spread(&mut self, index: usize) -> OrGap<()> {
        let family = self.units[index].declaration;
        let combinations = self.combinations(&family.indexing.indexes)?;
        if !self.spend(combinations.len()) {
            return Err(self.graph.number(0.0));
        }
        let (start, mut by_keys, mut endings) = (self.units.len(), HashMap::new(), Vec::new());
        for keys in combinations {
            let nodes: Vec<_> = keys.iter().map(|key| key.node).collect();
            let ending = self.ending(index, &nodes);
            let declaration = family.exception(&ending).unwrap_or(family);
            let name = format!("{}_{ending}", family.name.text);
            let mut unit =
                Unit { name, keys: nodes, names_read: vec![index], ..Unit::new(index, declaration) };
            self.take_own_entry(&mut unit, &keys);
            let is_repeated = by_keys.insert(self.identity(&unit.keys), self.units.len()).is_some();
            self.claim_name(&unit, is_repeated);
            self.units.push(unit);
            endings.push(ending);
        }
        let units = start..self.units.len();
        for exception in &family.indexing.exceptions {
            if !endings.iter().any(|ending| exception.has_ending(ending)) {
                let (name, ending) =
                    (&family.name.text, exception.indexing.ending.as_deref().unwrap_or_default());
                let span = exception.body.as_ref().map_or(exception.span, |body| body.span);
                let help = listed(units.clone().map(|unit| self.units[unit].name.clone()));
                self.mistakes
                    .push(Mistake::at(span, format!("`{name}` has no element `{name}_{ending}`")).help(help));
            }
        }
        self.families.insert(index, Rc::new(Family { units, by_keys }));
        Ok(())
    }

    /// The keys of every element. The list of one index may depend on the indexes before it.
    fn combinations(&mut self, indexes: &'a [Index]) -> OrGap<Vec<Vec<Key>>> {
        let mut combinations: Vec<Vec<Key>> = vec![Vec::new()];
        for index in indexes {
            for outer in std::mem::take(&mut combinations) {
                let names = indexes.iter().map(|index| index.variable.text.as_str());
                self.locals = Rc::new(names.zip(outer.iter().map(|key| Local::Node(key.node))).collect());
                let list = self.list(&index.list)?;
                for (position, &node) in list.iter().enumerate() {
                    self.as_constant(node, index.list.span, "each entry of an index's list")?;
                    combinations
                        .push([&outer[..], &[Key { node, position, list_length: list.len() }]].concat());
                }
            }
        }
        Ok(combinations)
    }

    /// Where an element's formula is a list with an entry for each element, leaves it its own entry.
    fn take_own_entry(&mut self, unit: &mut Unit<'a>, keys: &[Key]) {
        for Key { position, list_length, .. } in keys {
            match unit.body.map(|body| &body.form) {
                Some(Form::List(entries)) if entries.len() == *list_length => {
                    unit.body = Some(&entries[*position])
                }
                _ => return,
            }
        }
    }

    /// The mistake of a list that is left as an element's formula, and so was of the wrong length.
    pub(super) fn misfit(&mut self, list: &Expr) -> NodeId {
        let Unit { definition, declaration, .. } = self.units[self.reader];
        let elements = self.families.get(&definition).map_or(0..0, |family| family.units.clone());
        let (name, length) = (&declaration.name.text, list.form.parts().len());
        let cause = format!("a list of {length} does not give one value to each element of `{name}`");
        let help = listed(elements.map(|unit| self.units[unit].name.clone()));
        self.graph.gap(Mistake::at(list.span, cause).help(help))
    }

    /// Refuses an element whose name is that of anything else, since no file could tell the two apart.
    fn claim_name(&mut self, unit: &Unit<'a>, is_repeated: bool) {
        let (name, family) = (&unit.name, &self.scope.definitions[unit.definition]);
        let rival =
            self.names.insert(name.clone(), self.units.len()).map(|rival| self.units[rival].declaration);
        let (cause, help) = match rival {
            _ if is_repeated => {
                (format!("`{name}` comes twice"), "take the repeated entry out of its list".to_owned())
            }
            Some(rival) => (
                format!("an element of `{}` is called `{name}`, and so is something else", family.name.text),
                format!("the other is at {}: rename one, or change the list", self.files.place(rival.span)),
            ),
            None if name == "net_outgo" => {
                ("`net_outgo` is reported for every product".to_owned(), "choose another name".to_owned())
            }
            None => return,
        };
        self.mistakes.push(Mistake::at(family.name.span, cause).help(help));
    }

    fn values<'k>(&'k self, keys: &'k [NodeId]) -> impl Iterator<Item = Value> + 'k {
        keys.iter().filter_map(|key| self.graph.as_value(*key))
    }

    /// Constant keys, in the form in which they are compared.
    fn identity(&self, keys: &[NodeId]) -> Vec<String> {
        let identity = |value| match value {
            Value::Number(number) => number.to_string(),
            Value::Text(text) => fold_text(&text),
        };
        self.values(keys).map(identity).collect()
    }

    fn ending(&self, family: usize, keys: &[NodeId]) -> String {
        let typed = self.values(keys).zip(&self.checked.key_types[family]);
        typed.map(|(key, declared)| element_names::of_key(&key, declared.kind)).collect::<Vec<_>>().join("_")
    }

    /// A unit as a formula names it.
    pub(super) fn as_written(&self, index: usize) -> String {
        let Unit { definition, keys, name, .. } = &self.units[index];
        if keys.is_empty() { name.clone() } else { self.written_with(*definition, keys) }
    }

    fn written_with(&self, family: usize, keys: &[NodeId]) -> String {
        let written = |(key, declared): (&NodeId, &Declared)| match self.graph.as_value(*key) {
            Some(Value::Text(text)) => format!("\"{text}\""),
            Some(day) if declared.kind == Type::Date => {
                element_names::of_key(&day, Type::Date).replace('_', "-")
            }
            Some(Value::Number(number)) => number.to_string(),
            None => "…".to_owned(),
        };
        let keys: Vec<_> = keys.iter().zip(&self.checked.key_types[family]).map(written).collect();
        format!("{}[{}]", self.units[family].name, keys.join(", "))
    }

    /// `name[keys]`
    pub(super) fn element(&mut self, name: &str, keys: &'a [Expr]) -> OrGap<NodeId> {
        let index = self.scope.value(name).expect("a checked name is defined");
        if self.checked.lists[index] {
            return self.entry(index, &keys[0]);
        }
        let (family, keys) = self.family_and_keys(index, keys)?;
        if keys.iter().all(|key| self.graph.as_value(*key).is_some()) {
            let unit = self.find(index, &family, &keys)?;
            return self.value(unit);
        }
        self.spend(family.units.len());
        let agrees = |(key, own): (&NodeId, &NodeId)| {
            self.graph.as_value(*key).is_none() || self.identity(&[*key]) == self.identity(&[*own])
        };
        let units: Vec<_> = family
            .units
            .clone()
            .filter(|unit| keys.iter().zip(&self.units[*unit].keys).all(agrees))
            .collect();
        if units.is_empty() {
            return Err(self.no_element(index, &family, &keys));
        }
        self.choose(index, &units, &keys, 0)
    }

    /// The unit of an element whose keys are constant.
    pub(super) fn fixed_element(&mut self, index: usize, written: &'a [Expr]) -> OrGap<usize> {
        let (family, keys) = self.family_and_keys(index, written)?;
        for (key, written) in keys.iter().zip(written) {
            self.as_constant(*key, written.span, "the key here")?;
        }
        self.find(index, &family, &keys)
    }

    fn family_and_keys(&mut self, index: usize, keys: &'a [Expr]) -> OrGap<(Rc<Family>, Vec<NodeId>)> {
        let keys: Vec<_> = keys.iter().map(|key| self.expression(key)).collect();
        self.require(index)?;
        if let Some(gap) =
            self.units[index].node.or(keys.iter().copied().find(|key| self.graph.entry(*key).lacks_value))
        {
            return Err(gap);
        }
        Ok((Rc::clone(&self.families[&index]), keys))
    }

    fn find(&mut self, index: usize, family: &Family, keys: &[NodeId]) -> OrGap<usize> {
        family.by_keys.get(&self.identity(keys)).copied().ok_or_else(|| self.no_element(index, family, keys))
    }

    fn no_element(&mut self, index: usize, family: &Family, keys: &[NodeId]) -> NodeId {
        let (reader, read) = (self.as_written(self.graph.site.unit), self.written_with(index, keys));
        let mut help = listed(family.units.clone().map(|unit| self.as_written(unit)));
        if self.units[self.graph.site.unit].definition == index {
            help += ", so give the one at the end its own formula, with an `if` on the index";
        }
        let cause = format!("`{reader}` reads `{read}`, and there is no such element");
        self.graph.gap(Mistake::at(self.graph.site.span, cause).help(help))
    }

    /// The one of `units` that has `keys`, where they agree with them before `position` and wherever a key is constant.
    fn choose(&mut self, index: usize, units: &[usize], keys: &[NodeId], position: usize) -> OrGap<NodeId> {
        let Some(&key) = keys.get(position) else { return self.value(units[0]) };
        if self.graph.as_value(key).is_some() {
            return self.choose(index, units, keys, position + 1);
        }
        let own = |unit: &usize| self.units[*unit].keys[position];
        let groups: Vec<_> =
            units.chunk_by(|a, b| own(a) == own(b)).map(|group| (own(&group[0]), group)).collect();
        let mut outcomes = Vec::new();
        for (own, group) in groups {
            outcomes.push((own, self.choose(index, group, keys, position + 1)?));
        }
        let shown = if self.checked.key_types[index][position].kind == Type::Text { "{text}" } else { "{a}" };
        let known = listed(units.iter().map(|unit| self.as_written(*unit)));
        Ok(self.select(
            key,
            &outcomes,
            &format!("`{}` has no element for {shown}; {known}", self.units[index].name),
        ))
    }

    /// The outcome for the constant that `key` equals, or else a fault in these words.
    pub(super) fn select(&mut self, key: NodeId, outcomes: &[(NodeId, NodeId)], words: &str) -> NodeId {
        let fault = self.graph.fault(words);
        outcomes.iter().rfold(fault, |otherwise, (constant, outcome)| {
            let is_it = self.graph.binary(Binary::Equal, key, *constant);
            self.graph.choice(is_it, *outcome, otherwise)
        })
    }
}

/// Says which elements there are.
fn listed(names: impl DoubleEndedIterator<Item = String> + ExactSizeIterator) -> String {
    let (count, mut names) = (names.len(), names);
    let last = names.next_back();
    let first = names.take(MOST_LISTED - 1).collect::<Vec<_>>().join(", ");
    match last {
        None => "there are no elements".to_owned(),
        Some(last) if count == 1 => format!("there is only {last}"),
        Some(last) if count <= MOST_LISTED => format!("there are {first} and {last}"),
        Some(last) => format!("there are {first} and so on to {last}"),
    }
}
