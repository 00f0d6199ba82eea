//! The order in which a fund's programs take one step, so that each finds what it reads of the others.
//!
//! A program whose series are all known takes the step. Where none can, one makes a *trial* of it, for those of its
//! items that need nothing unknown. A bonus declared at a year's end on that year's reserves takes three passes: a
//! trial of the policies, then the fund, then the policies.

use std::collections::BTreeSet;
use std::fmt;

use inforce_formula::Program;
use inforce_formula::exchange::Exchange;
use inforce_formula::program::{Node, NodeId, Origin};

/// One run of one program.
#[derive(Debug, PartialEq)]
pub(crate) struct Pass {
    pub member: usize,
    pub is_trial: bool,
    /// The items that it hands over.
    pub items: Vec<usize>,
}

/// The passes of the first step, where a `prev` reads its second operand, and of each later one.
#[derive(Debug)]
pub(crate) struct Schedule {
    first: Vec<Pass>,
    later: Vec<Pass>,
}

/// Values of a fund and its segments that each need the next within one step, the last needing the first.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Loop {
    /// Each value, with the place where it is defined.
    pub links: Vec<(String, Origin)>,
}

impl fmt::Display for Loop {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> =
            self.links.iter().chain(self.links.first()).map(|(name, _)| name.as_str()).collect();
        write!(out, "each of these needs the next, in step 1 of every scenario: {}", names.join(" → "))?;
        for ((_, Origin { file, line, quantity }), next) in self.links.iter().zip(&names[1..]) {
            write!(out, "\n  {file}, line {line}: `{quantity}` needs {next}")?;
        }
        out.write_str("\n  help: a loop must pass through the first argument of a `prev`")
    }
}

/// Whether a program must keep in step with the others. One that reads none of them can be projected beforehand.
pub(crate) fn is_in_step(program: &Program) -> bool {
    program.exchanges().next().is_some()
}

/// Finds any loop among a fund's programs.
///
/// # Errors
/// A [`Loop`] within a step.
pub fn check_order(programs: &[&Program]) -> Result<(), Loop> {
    Schedule::new(programs).map(drop)
}

/// An item that is yet to be handed over, with the names of those that it reads in the same step.
struct Pending<'a> {
    member: usize,
    item: usize,
    name: &'a str,
    reads: BTreeSet<String>,
}

impl Schedule {
    /// Where there is a choice, the earlier program makes the trial.
    pub fn new(programs: &[&Program]) -> Result<Self, Loop> {
        // A later step reads no more within itself than the first does.
        Ok(Self { first: passes(programs, true)?, later: passes(programs, false)? })
    }

    pub fn of(&self, step: usize) -> &[Pass] {
        if step == 0 { &self.first } else { &self.later }
    }
}

fn passes(programs: &[&Program], is_first: bool) -> Result<Vec<Pass>, Loop> {
    let mut waiting: Vec<(usize, BTreeSet<String>)> = Vec::new();
    let mut pending = Vec::new();
    for (member, program) in programs.iter().enumerate().filter(|(_, program)| is_in_step(program)) {
        let roots =
            program.items.iter().map(|item| item.node).chain(program.checks.iter().map(|check| check.node));
        waiting.push((member, reads(program, roots, is_first, true)));
        for (item, own) in program.items.iter().enumerate().skip(program.own_items().len()) {
            pending.push(Pending {
                member,
                item,
                name: &own.name,
                reads: reads(program, [own.node], is_first, false),
            });
        }
    }
    let mut passes = Vec::new();
    while !waiting.is_empty() {
        let unknown: BTreeSet<&str> = pending.iter().map(|item| item.name).collect();
        let are_known = |reads: &BTreeSet<String>| reads.iter().all(|name| !unknown.contains(name.as_str()));
        let is_wanted = |name: &str| waiting.iter().any(|(_, reads)| reads.contains(name));
        let whole = waiting.iter().position(|(_, reads)| are_known(reads));
        let member = match whole {
            Some(at) => waiting.remove(at).0,
            None => match pending.iter().find(|item| are_known(&item.reads) && is_wanted(item.name)) {
                Some(item) => item.member,
                None => return Err(find_loop(programs, &pending)),
            },
        };
        let ready = pending.extract_if(.., |item| item.member == member && are_known(&item.reads));
        passes.push(Pass { member, is_trial: whole.is_none(), items: ready.map(|item| item.item).collect() });
    }
    Ok(passes)
}

/// What some nodes read of other programs in their own step and, with `carried`, what is read there for the next.
fn reads(
    program: &Program,
    roots: impl IntoIterator<Item = NodeId>,
    is_first: bool,
    carried: bool,
) -> BTreeSet<String> {
    let (mut seen, mut open) = (vec![false; program.nodes.len()], Vec::from_iter(roots));
    let mut found = BTreeSet::new();
    // Whatever a `prev` carries is brought up to date in every step, though only a first value may read it.
    let carries = program
        .nodes
        .iter()
        .filter_map(|node| if let Node::Prev { of, .. } = node { Some(*of) } else { None });
    open.extend(carries.filter(|_| carried));
    while let Some(id) = open.pop() {
        if std::mem::replace(&mut seen[id.index()], true) {
            continue;
        }
        match program.nodes[id.index()].clone() {
            Node::Series(series) => {
                found.extend(Exchange::of(&program.series[series]).map(|exchange| exchange.item()))
            }
            Node::Prev { first, .. } => open.extend(is_first.then_some(first)),
            mut node => open.extend(node.operands_mut().into_iter().map(|operand| *operand)),
        }
    }
    found
}

/// Follows what each pending item waits for, until one comes up again.
fn find_loop(programs: &[&Program], pending: &[Pending]) -> Loop {
    let waits_for = |item: &Pending| {
        item.reads.iter().find(|name| pending.iter().any(|other| other.name == *name)).cloned()
    };
    let blocked: Vec<_> = pending.iter().filter_map(|item| Some((item, waits_for(item)?))).collect();
    let (mut links, mut next) = (Vec::<(String, Origin)>::new(), blocked.first());
    while let Some((item, awaited)) = next {
        if let Some(start) = links.iter().position(|(known, _)| known == item.name) {
            return Loop { links: links.split_off(start) };
        }
        let program = programs[item.member];
        links.push((item.name.to_owned(), program.origins[program.items[item.item].node.index()].clone()));
        next = blocked.iter().find(|(item, _)| item.name == awaited);
    }
    Loop { links }
}
