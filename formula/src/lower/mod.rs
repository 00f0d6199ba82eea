//! Checked definitions and a valuation's settings to a [`Program`](crate::Program).
//!
//! Every definition is written out as nodes, but a branch that a constant rules out is never visited, and
//! only what the items, the checks and the horizon read is kept. So a product asks for no column, table,
//! series or assumption that it does not need with these settings.
//!
//! An indexed value is first spread into its elements, each a [`Unit`] like any plain definition. Which elements
//! a formula reads is known only as its keys are worked out, so `schedule` settles the order as it goes.

mod assemble;
mod calls;
mod elements;
mod exchange;
mod expression;
mod graph;
mod inputs;
mod lists;
mod market;
mod query;
mod rules;
mod schedule;
mod texts;
mod timing;

use std::collections::HashMap;
use std::rc::Rc;

use self::elements::Family;
use self::graph::{Graph, Site};
use self::market::Market;
use self::schedule::Schedule;
use self::timing::Timed;
use crate::check::{Checked, Scope};
use crate::mistake::Mistake;
use crate::program::{NodeId, PolicyColumn, TableUse, Type};
use crate::query::Query;
use crate::source::{Files, Span};
use crate::syntax::{Declaration, Declared, Expr, Kind};
use crate::{Binding, Errors, Extras, Settings};

/// The values of a function's parameters and of the variables of the ranges that are open.
type Locals<'a> = Rc<Vec<(&'a str, Local)>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Local {
    Node(NodeId),
    /// An index into [`Lowering::delayed`].
    Delayed(usize),
}

/// A value, or the node that stands for the reason why it cannot be had.
type OrGap<T> = Result<T, NodeId>;

/// An expression to be written out later, with all that it needs from where it stands.
#[derive(Clone)]
struct Postponed<'a> {
    expr: &'a Expr,
    locals: Locals<'a>,
    reader: usize,
    site: Site,
}

/// A definition, or one element of an indexed one. The definitions come first, under their own numbers.
struct Unit<'a> {
    /// Its number in the [`Scope`], which an element shares with the others.
    definition: usize,
    declaration: &'a Declaration,
    /// What files and outputs call it.
    name: String,
    /// An element's keys.
    keys: Vec<NodeId>,
    body: Option<&'a Expr>,
    /// Its value. A table, a list or a whole indexed value has one only when it is a gap.
    node: Option<NodeId>,
    /// The units that it names outside the branches ruled out.
    names_read: Vec<usize>,
}

impl<'a> Unit<'a> {
    fn new(definition: usize, declaration: &'a Declaration) -> Self {
        let (name, body) = (declaration.name.text.clone(), declaration.body.as_deref());
        Self { definition, declaration, name, keys: Vec::new(), body, node: None, names_read: Vec::new() }
    }
}

struct Lowering<'a> {
    scope: &'a Scope,
    checked: &'a Checked,
    files: &'a Files,
    settings: &'a Settings,
    extras: &'a Extras,
    graph: Graph,
    market: Market,
    units: Vec<Unit<'a>>,
    schedule: Schedule,
    families: HashMap<usize, Rc<Family>>,
    /// The units by name, but for functions, tables and checks.
    names: HashMap<String, usize>,
    lists: HashMap<usize, Rc<[NodeId]>>,
    /// The texts that a node is declared to be one of.
    choices: HashMap<NodeId, &'a [String]>,
    columns: HashMap<usize, PolicyColumn>,
    /// For each column that can be worked out from others, those others.
    stand_ins: HashMap<usize, Vec<usize>>,
    tables: HashMap<usize, TableUse>,
    /// The items that fall at a share of the step.
    timed: HashMap<usize, Timed>,
    /// Each with the name of its series.
    queries: Vec<(String, Query)>,
    /// The unit whose text is being written out.
    reader: usize,
    locals: Locals<'a>,
    /// Each `prev` or `next` with its first argument, to be written out once every unit has a node.
    deferred: Vec<(NodeId, Postponed<'a>)>,
    /// The arguments of delayed parameters that could not be had at the call, each with its node once it is read.
    delayed: Vec<(Postponed<'a>, Option<NodeId>)>,
    /// The result of each function for each list of arguments.
    calls: HashMap<(usize, Vec<Local>), NodeId>,
    /// The `prev` or `next` of each definition, by direction, definition, keys and value at the edge.
    shifts: HashMap<(bool, usize, Vec<NodeId>, NodeId), NodeId>,
    initials: HashMap<NodeId, NodeId>,
    depth: usize,
    operations: usize,
    /// The limit that was passed, which ends the work.
    exceeded: Option<Mistake>,
    /// What is wrong whether or not anything reads it.
    mistakes: Vec<Mistake>,
}

pub(crate) fn lower(
    scope: &Scope,
    checked: &Checked,
    files: &Files,
    settings: &Settings,
    extras: &Extras,
) -> Result<Binding, Errors> {
    let mut lowering = Lowering::new(scope, checked, files, settings, extras);
    lowering.write_out_units();
    for index in 0..lowering.units.len() {
        lowering.place_in_time(index);
    }
    while let Some((shift, of)) = lowering.deferred.pop() {
        let value = lowering.resume(of);
        lowering.graph.close(shift, value);
    }
    lowering.settle_market();
    match lowering.exceeded.take() {
        Some(mistake) => Err(mistake.alone(files)),
        None => lowering.assemble(),
    }
}

/// The name of every policy column, with the elements of those that have indexes.
pub(crate) fn column_names(
    scope: &Scope,
    checked: &Checked,
    files: &Files,
    settings: &Settings,
    extras: &Extras,
) -> Vec<String> {
    let mut lowering = Lowering::new(scope, checked, files, settings, extras);
    lowering.write_out_units();
    let is_column = |unit: &Unit<'_>| {
        matches!(unit.declaration.kind, Kind::Column)
            && !(unit.declaration.is_indexed() && unit.keys.is_empty())
    };
    lowering.units.into_iter().filter(is_column).map(|unit| unit.name).collect()
}

impl<'a> Lowering<'a> {
    fn new(
        scope: &'a Scope,
        checked: &'a Checked,
        files: &'a Files,
        settings: &'a Settings,
        extras: &'a Extras,
    ) -> Self {
        let definitions = || scope.definitions.iter().enumerate();
        let values = definitions().filter(|(_, each)| each.kind.is_named() && !each.kind.is_callable());
        let mut graph =
            Graph::new(settings.steps_per_year, Site { span: scope.definitions[0].span, unit: 0 });
        Self {
            scope,
            checked,
            files,
            settings,
            extras,
            market: Market::new(&mut graph),
            graph,
            units: definitions().map(|(index, declaration)| Unit::new(index, declaration)).collect(),
            schedule: Schedule::default(),
            families: HashMap::new(),
            names: values.map(|(index, each)| (each.name.text.clone(), index)).collect(),
            lists: HashMap::new(),
            choices: HashMap::new(),
            columns: HashMap::new(),
            stand_ins: HashMap::new(),
            tables: HashMap::new(),
            timed: HashMap::new(),
            queries: Vec::new(),
            reader: 0,
            locals: Rc::default(),
            deferred: Vec::new(),
            delayed: Vec::new(),
            calls: HashMap::new(),
            shifts: HashMap::new(),
            initials: HashMap::new(),
            depth: 0,
            operations: 0,
            exceeded: None,
            mistakes: Vec::new(),
        }
    }

    /// The type of a unit.
    fn declared(&self, index: usize) -> &'a Declared {
        let Unit { declaration, definition, .. } = &self.units[index];
        declaration.declared.as_ref().unwrap_or(&self.checked.types[*definition])
    }

    /// Writes out one unit, and returns its [`Unit::node`].
    fn unit(&mut self, index: usize) -> Option<NodeId> {
        let Unit { declaration, body, definition, .. } = self.units[index];
        let Declaration { name, kind, indexing, .. } = declaration;
        (self.reader, self.graph.site) = (index, Site { span: name.span, unit: index });
        self.locals = Rc::new(self.variables(index, indexing.variables.iter().map(String::as_str)));
        if index == definition && declaration.is_indexed() {
            return self.spread(index).err();
        }
        let node = match (kind, body) {
            (Kind::Function(_) | Kind::Unreadable { .. }, _) => return None,
            (Kind::Table { keys, rows }, _) => return self.table(index, keys, rows).err(),
            (Kind::Column, _) => self.column(index),
            (Kind::Market, _) => Ok(self.graph.series(self.units[index].name.clone())),
            (_, Some(body)) if self.checked.lists[definition] => return self.named_list(index, body).err(),
            (_, Some(body)) => {
                let node = self.expression(body);
                self.whole_if_integer(node, declaration, body.span)
            }
            (_, None) => {
                let own = &self.units[index].name;
                let all = if index == definition {
                    String::new()
                } else {
                    format!(", or `{}` for every element,", name.text)
                };
                let help = format!("set `{own}`{all} under the segment's `assume` in the valuation file");
                Err(self
                    .graph
                    .gap(Mistake::at(name.span, format!("the assumption `{own}` has no value")).help(help)))
            }
        };
        let node = node.unwrap_or_else(|gap| gap);
        self.note_choices(node, index);
        Some(node)
    }

    fn postpone(&self, expr: &'a Expr) -> Postponed<'a> {
        Postponed { expr, locals: Rc::clone(&self.locals), reader: self.reader, site: self.graph.site }
    }

    fn resume(&mut self, Postponed { expr, locals, reader, site }: Postponed<'a>) -> NodeId {
        let outer = self.postpone(expr);
        (self.locals, self.reader, self.graph.site) = (locals, reader, site);
        let node = self.expression(expr);
        (self.locals, self.reader, self.graph.site) = (outer.locals, outer.reader, outer.site);
        node
    }

    /// Refuses a constant with a fraction as the value of something declared an integer.
    fn whole_if_integer(&mut self, node: NodeId, definition: &Declaration, span: Span) -> OrGap<NodeId> {
        let is_integer = definition.declared.as_ref().is_some_and(|declared| declared.kind == Type::Integer);
        match self.graph.as_number(node) {
            Some(number) if is_integer && number.fract() != 0.0 => {
                let cause = format!("`{}` is a whole number, but this is {number}", definition.name.text);
                Err(self.graph.gap(Mistake::at(span, cause)))
            }
            _ => Ok(node),
        }
    }
}
