//! What each node of a program depends on, and when it can be computed.

use inforce_formula::program::{Binary, Node, NodeId, Program, Unary};

use crate::error::ModelError;

/// What a value varies with. Whatever varies with the scenario also varies with the step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Varies {
    pub policy: bool,
    pub step: bool,
    pub scenario: bool,
    /// The first sweep over the steps that can compute a value of policy and step. Even sweeps run forwards and odd
    /// ones backwards.
    pub sweep: u32,
}

impl Varies {
    pub const NOTHING: Self = Self { policy: false, step: false, scenario: false, sweep: 0 };
    pub const POLICY: Self = Self { policy: true, ..Self::NOTHING };
    pub const STEP: Self = Self { step: true, ..Self::NOTHING };
    pub const MARKET: Self = Self { scenario: true, ..Self::STEP };

    pub fn and(self, other: Self) -> Self {
        let scenario = self.scenario || other.scenario;
        let sweep = if scenario { 0 } else { self.sweep.max(other.sweep) };
        Self { policy: self.policy || other.policy, step: self.step || other.step, scenario, sweep }
    }

    /// Roughly how often such a value is computed; the greater, the more often.
    pub fn frequency(self) -> u8 {
        let Self { policy, step, scenario, sweep: _ } = self;
        u8::from(step) + 2 * u8::from(policy) + 2 * u8::from(scenario)
    }
}

#[derive(Debug)]
pub(crate) struct Analysis {
    pub varies: Vec<Varies>,
    /// Whether a node is likely to keep its value for several steps, like an age or a rate reset once a
    /// year, so that a call on it is worth memoising. It is a heuristic that affects speed alone.
    pub is_stable: Vec<bool>,
}

impl Analysis {
    pub fn new(program: &Program) -> Result<Self, ModelError> {
        check_references(program)?;
        let varies = dependence(program)?;
        let horizon = varies[program.horizon.index()];
        if horizon.step {
            return Err(ModelError::InvalidProgram { rule: "the horizon depends on the policy alone" });
        }
        Ok(Self { is_stable: stability(program, &varies), varies })
    }
}

/// The operands that a node reads in its own step.
pub(super) fn operands(node: &Node) -> Vec<NodeId> {
    match node {
        Node::Number(_) | Node::Text(_) | Node::Step | Node::Column(_) | Node::Series(_) => Vec::new(),
        Node::Unary(_, x) | Node::Prev { first: x, .. } | Node::Next { last: x, .. } => vec![*x],
        Node::Binary(_, a, b) => vec![*a, *b],
        Node::If { condition, then, otherwise } => vec![*condition, *then, *otherwise],
        Node::Lookup { keys, .. } => keys.clone(),
    }
}

fn check_references(program: &Program) -> Result<(), ModelError> {
    let exists = |node: NodeId| node.index() < program.nodes.len();
    let sound = |(index, node): (usize, &Node)| {
        operands(node).iter().all(|operand| operand.index() < index)
            && match node {
                Node::Number(number) => number.is_finite(),
                Node::Column(column) => *column < program.columns.len(),
                Node::Series(series) => *series < program.series.len(),
                Node::Lookup { table, keys } => {
                    program.tables.get(*table).is_some_and(|t| t.keys.len() == keys.len())
                }
                Node::Prev { of, .. } | Node::Next { of, .. } => exists(*of),
                Node::Text(_) | Node::Step | Node::Unary(..) | Node::Binary(..) | Node::If { .. } => true,
            }
    };
    let mut roots =
        program.items.iter().map(|item| item.node).chain(program.checks.iter().map(|check| check.node));
    let valid = program.nodes.iter().enumerate().all(sound)
        && roots.all(exists)
        && exists(program.horizon)
        && program.origins.len() == program.nodes.len()
        && program.steps_per_year > 0;
    valid
        .then_some(())
        .ok_or(ModelError::InvalidProgram { rule: "a node refers only to what exists before it" })
}

/// The least dependence that satisfies every recurrence, found by repeating until nothing grows.
fn dependence(program: &Program) -> Result<Vec<Varies>, ModelError> {
    let look_aheads = program.nodes.iter().filter(|node| matches!(node, Node::Next { .. })).count();
    let operands: Vec<_> = program.nodes.iter().map(operands).collect();
    let mut varies = vec![Varies::NOTHING; program.nodes.len()];
    let mut growing = true;
    while std::mem::take(&mut growing) {
        for (index, node) in program.nodes.iter().enumerate() {
            let inherited = operands[index].iter().fold(Varies::NOTHING, |all, x| all.and(varies[x.index()]));
            let found = match node {
                Node::Step => Varies::STEP,
                Node::Column(_) => Varies::POLICY,
                Node::Series(_) => Varies::MARKET,
                Node::Prev { of, .. } => {
                    let both = inherited.and(varies[of.index()]).and(Varies::STEP);
                    Varies { sweep: both.sweep.next_multiple_of(2), ..both }
                }
                Node::Next { of, .. } => {
                    let both = inherited.and(varies[of.index()]).and(Varies::STEP).and(Varies::POLICY);
                    if both.scenario || both.sweep as usize > 2 * look_aheads {
                        return Err(ModelError::InvalidProgram {
                            rule: "next() reads neither the scenario nor its own past",
                        });
                    }
                    Varies { sweep: both.sweep | 1, ..both }
                }
                Node::Number(_) | Node::Text(_) => Varies::NOTHING,
                Node::Unary(..) | Node::Binary(..) | Node::If { .. } | Node::Lookup { .. } => inherited,
            };
            growing |= std::mem::replace(&mut varies[index], found) != found;
        }
    }
    Ok(varies)
}

fn stability(program: &Program, varies: &[Varies]) -> Vec<bool> {
    let mut is_stable: Vec<bool> = Vec::with_capacity(program.nodes.len());
    for (index, node) in program.nodes.iter().enumerate() {
        let inherited = operands(node).iter().all(|operand| is_stable[operand.index()]);
        is_stable.push(match node {
            Node::Step | Node::Series(_) | Node::Next { .. } => false,
            Node::Prev { of, .. } => may_keep_its_value(program, *of),
            Node::If { .. } => inherited || may_keep_its_value(program, NodeId(index as u32)),
            Node::Unary(Unary::Floor | Unary::RoundEven, _)
            | Node::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual, ..)
            | Node::Lookup { .. } => inherited || !varies[index].scenario,
            _ => inherited,
        });
    }
    is_stable
}

/// Whether a node has the form `x = if ... then ... else prev(x, ...)`, up to a few choices deep.
fn may_keep_its_value(program: &Program, x: NodeId) -> bool {
    fn offers_previous(program: &Program, x: NodeId, node: NodeId, depth: u32) -> bool {
        match program.nodes[node.index()] {
            Node::Prev { of, .. } => of == x,
            Node::If { then, otherwise, .. } if depth > 0 => {
                [then, otherwise].iter().any(|&side| offers_previous(program, x, side, depth - 1))
            }
            _ => false,
        }
    }
    offers_previous(program, x, x, 3)
}
