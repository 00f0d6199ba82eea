//! Policy columns and tables, with their defaults and rows reduced to constants.

use std::collections::HashSet;

use super::{Lowering, OrGap, Unit};
use crate::builtin::Variable;
use crate::mistake::Mistake;
use crate::program::{Node, NodeId, PolicyColumn, TableKey, TableRow, TableUse, Type, Value, fold_text};
use crate::syntax::{Declaration, Declared, Expr, Form, Key, Kind, Row};
use crate::{Bounded, BoundedValues, Program};

impl<'a> Lowering<'a> {
    pub(super) fn column(&mut self, index: usize) -> OrGap<NodeId> {
        let Declared { kind, choices } = self.declared(index).clone();
        let name = self.units[index].name.clone();
        let default = match self.worked_out(index)? {
            Some(node) if !self.has(index) && self.stand_ins[&index].iter().all(|other| self.has(*other)) => {
                return Ok(node);
            }
            Some(_) => None,
            None => self.default(index)?,
        };
        self.columns.insert(index, PolicyColumn { name, kind, choices, default });
        Ok(self.graph.node(Node::Column(index)))
    }

    /// The default of a column, where it is a formula of other columns.
    fn worked_out(&mut self, index: usize) -> OrGap<Option<NodeId>> {
        let Some(formula) = self.units[index].body else { return Ok(None) };
        let names_read = self.units[index].names_read.len();
        let node = self.expression(formula);
        let column =
            |id| if let Node::Column(column) = self.graph.entry(id).node { Some(column) } else { None };
        let mut others: Vec<usize> = self.graph.within_step(node).into_iter().filter_map(column).collect();
        if others.is_empty() || self.schedule.is_dropping() {
            return Ok(None);
        }
        if self.graph.entry(node).varies {
            let cause = "a default may depend on the policy, but not on the step or the scenario";
            return Err(self.graph.gap(Mistake::at(formula.span, cause)));
        }
        others.retain(|other| self.columns[other].default.is_none());
        self.stand_ins.insert(index, others);
        if self.has(index) {
            self.units[index].names_read.truncate(names_read);
        }
        Ok(Some(node))
    }

    /// Whether the policies have the column `index`.
    pub(super) fn has(&self, index: usize) -> bool {
        match &self.extras.columns {
            Some(columns) => columns.contains(&self.units[index].name),
            None => self.stand_ins.contains_key(&index),
        }
    }

    /// The value of `given(name)`. A column that has been overridden with a formula is not given.
    pub(super) fn is_given(&mut self, argument: &'a Expr) -> OrGap<bool> {
        if let Form::Name(name) = &argument.form
            && self.scope.given_table(name).is_some()
        {
            let is_assumed = self.settings.assume.iter().any(|(assumed, _)| assumed == name);
            return Ok(is_assumed || self.extras.tables.contains(name));
        }
        let Some(index) = self.named_unit(argument)? else {
            let is_date = matches!(&argument.form, Form::Name(name) if Variable::named(name) == Some(Variable::ValuationDate));
            return Ok(is_date && self.settings.date.is_some());
        };
        if !matches!(self.units[index].declaration.kind, Kind::Column) {
            return Ok(false);
        }
        if !self.schedule.is_done(index) {
            self.require(index)?;
        }
        Ok(self.has(index))
    }

    pub(super) fn table(&mut self, index: usize, keys: &[Key], rows: &'a [Row]) -> OrGap<()> {
        let keys = keys.iter().zip(&self.checked.key_types[index]).map(|(key, declared)| TableKey {
            name: key.name.text.clone(),
            matching: key.matching,
            is_text: declared.kind == Type::Text,
        });
        let table = TableUse {
            name: self.units[index].name.clone(),
            keys: keys.collect(),
            kind: self.declared(index).kind,
            default: self.default(index)?,
            rows: self.rows(index, rows)?,
        };
        self.tables.insert(index, table);
        Ok(())
    }

    /// The values of a unit with its range, if it has one and they are known before the projection.
    pub(super) fn bounded(&self, index: usize, program: &Program) -> Vec<Bounded> {
        let Unit { declaration, name, body, node, .. } = &self.units[index];
        let Declaration { kind, bounds, .. } = declaration;
        if bounds.possible.is_none() && bounds.usual.is_none() {
            return Vec::new();
        }
        let values = match kind {
            Kind::Column => Vec::from_iter(
                program.columns.iter().position(|column| column.name == *name).map(BoundedValues::Column),
            ),
            Kind::Table { .. } => Vec::from_iter(
                program.tables.iter().position(|table| table.name == *name).map(BoundedValues::Table),
            ),
            Kind::Function(_) => Vec::from_iter(
                body.and_then(Expr::literal).map(|(number, _)| BoundedValues::Constant(number)),
            ),
            _ => {
                let nodes = self.lists.get(&index).map_or(node.as_slice(), |entries| entries);
                nodes
                    .iter()
                    .filter_map(|node| self.graph.as_number(*node))
                    .map(BoundedValues::Constant)
                    .collect()
            }
        };
        let bounded = |values| Bounded {
            name: name.clone(),
            values,
            kind: self.declared(index).kind,
            possible: bounds.possible.clone(),
            usual: bounds.usual.clone(),
            origin: self.files.origin(declaration.name.span, name),
        };
        values.into_iter().map(bounded).collect()
    }

    fn default(&mut self, index: usize) -> OrGap<Option<Value>> {
        let written = self.units[index].body;
        written.map(|default| self.cell(index, default, "a default")).transpose()
    }

    /// A constant value for the column or table `index`.
    fn cell(&mut self, index: usize, expr: &'a Expr, what: &str) -> OrGap<Value> {
        if self.declared(index).kind == Type::Integer {
            return self
                .number(expr, what, "a whole number", |number| number.fract() == 0.0)
                .map(Value::Number);
        }
        self.constant(expr, what)
    }

    fn rows(&mut self, index: usize, written: &'a [Row]) -> OrGap<Vec<TableRow>> {
        let mut seen = HashSet::new();
        let mut rows = Vec::new();
        for row in written {
            let keys =
                row.keys.iter().map(|key| self.constant(key, "a row's key")).collect::<OrGap<Vec<_>>>()?;
            let identity = keys.iter().map(|key| match key {
                Value::Number(number) => number.to_string(),
                Value::Text(text) => fold_text(text),
            });
            if !seen.insert(identity.collect::<Vec<_>>()) {
                return Err(self.graph.gap(Mistake::at(row.value.span, "an earlier row has the same key")));
            }
            rows.push(TableRow { keys, value: self.cell(index, &row.value, "a table's value")? });
        }
        Ok(rows)
    }
}
