//! The types of lists, of the elements of indexed values, and of joined texts.

use std::rc::Rc;

use super::count_of_indexes;
use super::types::{Checker, Ty};
use crate::limits;
use crate::mistake::Mistake;
use crate::source::Span;
use crate::syntax::{Expr, Form, Kind, Name};

impl<'a> Checker<'a> {
    /// The definition that `expr` names, unless a parameter or a variable hides it.
    pub fn named(&self, expr: &Expr) -> Option<usize> {
        let Form::Name(name) = &expr.form else { return None };
        self.scope.value(name).filter(|_| self.locals.iter().all(|(local, _)| local != name))
    }

    pub fn is_list(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::List(_) | Form::Between(_) => true,
            Form::If(parts) => self.is_list(&parts[1]),
            _ => self.named(expr).is_some_and(|index| self.lists[index]),
        }
    }

    /// Checks a list, and returns the type of its entries, which must be `wanted` if that is given.
    pub fn list(&mut self, list: &'a Expr, mut wanted: Option<Ty>) -> Ty {
        let found = match &list.form {
            Form::List(entries) => {
                for entry in entries {
                    match &wanted {
                        Some(wanted) => self.expect(entry, wanted),
                        None => wanted = Some(self.infer(entry).without_choices()),
                    }
                }
                return wanted.unwrap_or(Ty::Unknown);
            }
            Form::If(parts) => {
                self.expect(&parts[0], &Ty::Boolean);
                let then = self.list(&parts[1], wanted.clone()).without_choices();
                return self.list(&parts[2], wanted.or(Some(then)));
            }
            Form::Between(ends) => self.all(&**ends, Ty::Number),
            _ => match self.named(list).filter(|index| self.lists[*index]) {
                Some(index) => self.types[index].clone(),
                None => self.no_list(list),
            },
        };
        if let Some(wanted) = &wanted {
            self.agree(list.span, &found, wanted);
            if let (Ty::Text(found), Ty::Text(choices)) = (&found, wanted) {
                self.check_choices(list.span, found, choices);
            }
        }
        wanted.unwrap_or(found)
    }

    fn no_list(&mut self, expr: &'a Expr) -> Ty {
        let found = self.infer(expr);
        if !matches!(found, Ty::Unknown) {
            let mistake = Mistake::at(expr.span, format!("expected a list, but this is {found}"));
            self.mistakes.push(mistake.help("a list is written `[1, 7]`, `[\"A\", \"B\"]` or `1 to n`"));
        }
        Ty::Unknown
    }

    pub fn misplaced_list(&mut self, span: Span) -> Ty {
        let help = "a list follows `in`, and rows belong to a table: `table charge(policy_year band) = [7%, 6%, 0%]`";
        self.mistakes.push(Mistake::at(span, "expected one value, but this is a list").help(help));
        Ty::Unknown
    }

    /// `x in list`
    pub fn membership(&mut self, [x, list]: &'a [Expr; 2]) -> Ty {
        let ty = self.infer(x);
        self.list(list, Some(ty.without_choices()));
        if let Ty::Text(choices) = ty {
            // The entries of a named list are checked too, since a valuation may have misspelt one.
            let written = self.named(list).and_then(|index| self.scope.definitions[index].body.as_deref());
            written
                .unwrap_or(list)
                .entries(1)
                .into_iter()
                .for_each(|entry| self.check_choice(entry, &choices));
        }
        Ty::Boolean
    }

    /// Finds the types of the keys of the definition `index`, if it has indexes.
    pub fn indexes(&mut self, index: usize) {
        self.locals.clear();
        for each in &self.scope.definitions[index].indexing.indexes {
            let ty = self.list(&each.list, None);
            self.key_types[index].push(ty.clone());
            self.locals.push((&each.variable.text, ty));
        }
    }

    /// `name[keys]`
    pub fn element(&mut self, name: &Name, keys: &'a [Expr]) -> Ty {
        let Some(index) = self.scope.value(&name.text) else {
            if self.scope.callable(&name.text).is_some()
                || !matches!(self.name(&name.text, name.span), Ty::Unknown)
            {
                let mistake = Mistake::at(name.span, format!("`{}` has no indexes", name.text));
                self.mistakes.push(mistake.help("a table or a function takes round brackets"));
            }
            return Ty::Unknown;
        };
        let definition = &self.scope.definitions[index];
        let count = if self.lists[index] { 1 } else { definition.indexing.indexes.len() };
        if matches!(definition.kind, Kind::Unreadable { .. }) {
            return Ty::Unknown;
        } else if count == 0 || keys.len() != count {
            let mistake = Mistake::at(name.span, format!("`{}` has {}", name.text, count_of_indexes(count)));
            let help = format!("for the step before, write `prev({}, first)`", name.text);
            self.mistakes.push(if count == 0 { mistake.help(help) } else { mistake });
            return Ty::Unknown;
        } else if self.lists[index] {
            self.expect(&keys[0], &Ty::Number);
            return self.types[index].clone();
        }
        for (position, key) in keys.iter().enumerate() {
            self.deferred_keys.push((key, self.locals.clone(), index, position));
        }
        if self.is_checked[index] {
            return self.types[index].clone();
        }
        self.taken_for_numbers.extend(definition.declared.is_none().then_some(index));
        Ty::of(definition.declared.as_ref())
    }

    pub fn element_key(&mut self, family: usize, position: usize, key: &'a Expr) {
        let wanted = self.key_types[family].get(position).map_or(Ty::Unknown, Ty::without_choices);
        self.expect(key, &wanted);
    }

    /// Reports an indexed value that is named with no keys.
    pub fn unindexed(&mut self, index: usize, span: Span) -> Ty {
        let definition = &self.scope.definitions[index];
        let variables: Vec<_> =
            definition.indexing.indexes.iter().map(|each| each.variable.text.as_str()).collect();
        let (name, keys) = (&definition.name.text, variables.join(", "));
        let help = format!(
            "write `{name}[{keys}]` for one element, or `sum({name}[{keys}] for {} in ...)`",
            variables[0]
        );
        let cause = format!("`{name}` has {}, so it is not one value", count_of_indexes(variables.len()));
        self.mistakes.push(Mistake::at(span, cause).help(help));
        Ty::Unknown
    }

    pub fn check_taken_for_numbers(&mut self) {
        for &index in &self.taken_for_numbers {
            let (name, ty) = (&self.scope.definitions[index].name, &self.types[index]);
            let word = match ty {
                Ty::Number | Ty::Unknown => continue,
                Ty::Boolean => "boolean",
                Ty::Date => "date",
                Ty::Text(_) => "text",
            };
            let cause =
                format!("the elements of `{}` read one another, so its type must be declared", name.text);
            self.mistakes
                .push(Mistake::at(name.span, cause).help(format!("write `: {word}` after its indexes")));
        }
    }

    /// `a & b`. It has choices where both sides have them or are written out, and not both are written out.
    pub fn join(&mut self, sides: &'a [Expr; 2]) -> Ty {
        let mut texts = vec![String::new()];
        for side in sides {
            let ends: Rc<[String]> = match (self.infer(side), &side.form) {
                (_, Form::Text(text)) => Rc::new([text.clone()]),
                (Ty::Text(choices), _) => choices,
                (Ty::Number | Ty::Unknown, _) => Rc::default(),
                (found, _) => {
                    let mistake = Mistake::at(side.span, format!("`&` joins texts, but this is {found}"));
                    self.mistakes.push(if matches!(found, Ty::Boolean) {
                        mistake.help("write `and`")
                    } else {
                        mistake
                    });
                    return Ty::Unknown;
                }
            };
            if texts.len() * ends.len() > limits::CHOICES {
                texts.clear();
            }
            texts =
                texts.iter().flat_map(|start| ends.iter().map(move |end| format!("{start}{end}"))).collect();
        }
        let is_written_out = sides.iter().all(|side| matches!(side.form, Form::Text(_)));
        Ty::Text(if is_written_out { Rc::default() } else { texts.into() })
    }
}
