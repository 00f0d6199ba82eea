//! Checked definitions and a valuation's settings to a [`Program`](crate::Program).
//!
//! Every definition is written out as nodes, but a branch that a constant rules out is never visited, and
//! only what the items, the checks and the horizon read is kept. So a product asks for no column, table,
//! series or assumption that it does not need with these settings.

mod assemble;
mod calls;
mod expression;
mod graph;
mod inputs;
mod rules;
mod timing;

use std::collections::HashMap;
use std::rc::Rc;

use self::graph::{Graph, Site};
use self::timing::Timed;
use crate::check::{Checked, Scope};
use crate::mistake::Mistake;
use crate::program::{NodeId, PolicyColumn, TableUse, Type};
use crate::source::{Files, Span};
use crate::syntax::{Declaration, Expr, Kind};
use crate::{Binding, Errors, Extras, Settings};

/// The values of a function's parameters and of the variables of the ranges that are open.
type Locals<'a> = Rc<Vec<(&'a str, NodeId)>>;

/// A value, or the node that stands for the reason why it cannot be had.
type OrGap<T> = Result<T, NodeId>;

/// The first argument of a `prev` or `next`, to be written out once every definition has a node.
struct Deferred<'a> {
    shift: NodeId,
    of: &'a Expr,
    locals: Locals<'a>,
    reader: usize,
    site: Site,
}

struct Lowering<'a> {
    scope: &'a Scope,
    checked: &'a Checked,
    files: &'a Files,
    settings: &'a Settings,
    extras: &'a Extras,
    graph: Graph,
    /// The node of each value. A table has one only when it is a gap.
    nodes: Vec<Option<NodeId>>,
    columns: HashMap<usize, PolicyColumn>,
    /// For each column that can be worked out from others, those others.
    stand_ins: HashMap<usize, Vec<usize>>,
    tables: HashMap<usize, TableUse>,
    /// The items that fall at a share of the step.
    timed: HashMap<usize, Timed>,
    /// For each definition, those that it names outside the branches ruled out.
    names_read: Vec<Vec<usize>>,
    /// The definition whose text is being written out.
    reader: usize,
    locals: Locals<'a>,
    deferred: Vec<Deferred<'a>>,
    /// The result of each function for each list of arguments.
    calls: HashMap<(usize, Vec<NodeId>), NodeId>,
    /// The `prev` or `next` of each definition, by direction, definition and value at the edge.
    shifts: HashMap<(bool, usize, NodeId), NodeId>,
    initials: HashMap<NodeId, NodeId>,
    depth: usize,
    operations: usize,
    /// The limit that was passed, which ends the work.
    exceeded: Option<Mistake>,
}

pub(crate) fn lower(
    scope: &Scope,
    checked: &Checked,
    files: &Files,
    settings: &Settings,
    extras: &Extras,
) -> Result<Binding, Errors> {
    let count = scope.definitions.len();
    let mut lowering = Lowering {
        scope,
        checked,
        files,
        settings,
        extras,
        graph: Graph::new(settings.steps_per_year, Site { span: scope.definitions[0].span, definition: 0 }),
        nodes: vec![None; count],
        columns: HashMap::new(),
        stand_ins: HashMap::new(),
        tables: HashMap::new(),
        timed: HashMap::new(),
        names_read: vec![Vec::new(); count],
        reader: 0,
        locals: Rc::default(),
        deferred: Vec::new(),
        calls: HashMap::new(),
        shifts: HashMap::new(),
        initials: HashMap::new(),
        depth: 0,
        operations: 0,
        exceeded: None,
    };
    for &index in &checked.order {
        lowering.nodes[index] = lowering.definition(index);
    }
    for index in 0..count {
        lowering.place_in_time(index);
    }
    while let Some(Deferred { shift, of, locals, reader, site }) = lowering.deferred.pop() {
        (lowering.locals, lowering.reader, lowering.graph.site) = (locals, reader, site);
        let value = lowering.expression(of);
        lowering.graph.close(shift, value);
    }
    match lowering.exceeded.take() {
        Some(mistake) => Err(mistake.alone(files)),
        None => lowering.assemble(),
    }
}

impl<'a> Lowering<'a> {
    fn definition(&mut self, index: usize) -> Option<NodeId> {
        let definition @ Declaration { name, kind, body, .. } = &self.scope.definitions[index];
        (self.reader, self.graph.site) = (index, Site { span: name.span, definition: index });
        match (kind, body) {
            (Kind::Function(_) | Kind::Unreadable { .. }, _) => None,
            (Kind::Table { keys, rows }, _) => self.table(index, keys, rows).err(),
            (Kind::Column, _) => Some(self.column(index).unwrap_or_else(|gap| gap)),
            (Kind::Market, _) => Some(self.graph.series(name.text.clone())),
            (_, Some(body)) => {
                let node = self.expression(body);
                Some(self.whole_if_integer(node, definition, body.span).unwrap_or_else(|gap| gap))
            }
            (_, None) => {
                Some(self.graph.gap(
                    Mistake::at(name.span, format!("the assumption `{}` has no value", name.text)).help(
                        format!("set `{}` under the segment's `assume` in the valuation file", name.text),
                    ),
                ))
            }
        }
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
