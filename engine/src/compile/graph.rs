//! A graph of lanewise processor operations, in which equal work is shared and constants are folded.

use foldhash::HashMap;
use inforce_formula::program::{NodeId, Timing};

use super::analysis::Varies;
use crate::vector::{ALL_ONES, Function, Op};

/// An index into a [`Graph`]. Operands have lower ids than their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub usize);

/// A value that `project` supplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Step,
    Column(usize),
    /// The policy's number of steps; 0 in a lane that holds no policy.
    Horizon,
    Series(usize),
    Deflator(Timing),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ValueKind {
    /// The bits of a number or a mask.
    Constant(u64),
    Input(Input),
    Op(Op),
    /// A slow function. With `memoise`, it is skipped while its arguments stay as they were.
    Call {
        function: Function,
        memoise: bool,
    },
    /// A loop-carried value: what the previous step of the sweep left in [`Graph::carried`]. Its operand, if
    /// any, is the value to use at step 0.
    Carry(usize),
}

#[derive(Debug)]
pub(super) struct ValueData {
    pub kind: ValueKind,
    pub operands: Vec<Id>,
    pub varies: Varies,
    /// Whether the value may hold a fault, which is a NaN.
    pub may_fault: bool,
    /// Whether its bits are all ones or all zeros.
    pub is_mask: bool,
    /// Whether it has no bit set but where there is a fault.
    pub is_of_faults: bool,
    /// The node that it was first made for.
    pub origin: Option<NodeId>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub values: Vec<ValueData>,
    /// For each [`ValueKind::Carry`], the value that it takes into the next step.
    pub carried: Vec<Id>,
    /// The origin of the values made next.
    pub origin: Option<NodeId>,
    known: HashMap<(ValueKind, Vec<Id>), Id>,
}

impl std::ops::Index<Id> for Graph {
    type Output = ValueData;

    fn index(&self, id: Id) -> &ValueData {
        &self.values[id.0]
    }
}

impl Graph {
    /// Adds a value as it is, unless the graph has it.
    pub fn add(&mut self, kind: ValueKind, operands: &[Id], own: Varies, may_fault: bool) -> Id {
        *self.known.entry((kind, operands.to_vec())).or_insert_with(|| {
            let varies = operands.iter().fold(own, |all, operand| all.and(self.values[operand.0].varies));
            let is_mask = match kind {
                ValueKind::Constant(bits) => bits == 0 || bits == ALL_ONES.to_bits(),
                ValueKind::Op(Op::And | Op::AndNot | Op::Or | Op::Xor | Op::Select) => {
                    operands.iter().all(|operand| self.values[operand.0].is_mask)
                }
                ValueKind::Op(op) => op.is_comparison(),
                ValueKind::Input(_) | ValueKind::Call { .. } | ValueKind::Carry(_) => false,
            };
            let of = |position: usize| self.values[operands[position].0].is_of_faults;
            let is_of_faults = match kind {
                ValueKind::Constant(0) | ValueKind::Op(Op::Unordered) => true,
                ValueKind::Op(Op::And) => of(0) || of(1),
                ValueKind::Op(Op::Or) => of(0) && of(1),
                ValueKind::Op(Op::Select) => of(1) && of(2),
                _ => false,
            };
            self.values.push(ValueData {
                is_of_faults,
                kind,
                operands: operands.to_vec(),
                varies,
                may_fault,
                is_mask,
                origin: self.origin,
            });
            Id(self.values.len() - 1)
        })
    }

    /// A new carry, and its index in [`Self::carried`], which is still to be set.
    pub fn carry(&mut self, first: &[Id], varies: Varies) -> (Id, usize) {
        let index = self.carried.len();
        let carry = self.add(ValueKind::Carry(index), first, varies, true);
        self.carried.push(carry);
        (carry, index)
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.add(ValueKind::Constant(value.to_bits()), &[], Varies::NOTHING, value.is_nan())
    }

    pub fn input(&mut self, input: Input) -> Id {
        let varies = match input {
            Input::Step => Varies::STEP,
            Input::Column(_) | Input::Horizon => Varies::POLICY,
            Input::Series(_) | Input::Deflator(_) => Varies::MARKET,
        };
        self.add(ValueKind::Input(input), &[], varies, false)
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        let ValueKind::Constant(bits) = self[id].kind else { return None };
        Some(f64::from_bits(bits))
    }

    /// Whether a value is this very constant, to the bit.
    pub fn is(&self, id: Id, constant: f64) -> bool {
        self[id].kind == ValueKind::Constant(constant.to_bits())
    }

    /// What a value is computed from, in its own step or the one before.
    pub fn sources(&self, id: Id) -> impl Iterator<Item = Id> {
        let carried =
            if let ValueKind::Carry(carry) = self[id].kind { Some(self.carried[carry]) } else { None };
        self[id].operands.iter().copied().chain(carried)
    }

    /// For each value, whether any of `roots` needs it.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let (mut is_needed, mut pending) = (vec![false; self.values.len()], Vec::from_iter(roots));
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_needed[id.0], true) {
                pending.extend(self.sources(id));
            }
        }
        is_needed
    }

    /// The `x` of a value that is `−x`.
    pub fn negated(&self, id: Id) -> Option<Id> {
        let (ValueKind::Op(Op::Xor), &[x, sign]) = (self[id].kind, &self[id].operands[..]) else {
            return None;
        };
        self.is(sign, -0.0).then_some(x)
    }

    /// Adds an operation, or returns a simpler value that has the same bits.
    pub fn op(&mut self, op: Op, operands: &[Id]) -> Id {
        let mut operands = operands.to_vec();
        if matches!(op, Op::Add | Op::Multiply | Op::And | Op::Or | Op::Equal | Op::NotEqual | Op::Unordered)
        {
            operands.sort_by_key(|&id| (self.as_constant(id).is_some(), id));
        }
        if let Op::Gather(..) = op {
            // Even a constant's entry is read by some kernel, since the arrays are filled only for code that runs.
            return self.add(
                ValueKind::Op(op),
                &operands,
                if self[operands[0]].varies == Varies::NOTHING { Varies::STEP } else { Varies::NOTHING },
                true,
            );
        }
        if let Some(values) = operands.iter().map(|&id| self.as_constant(id)).collect::<Option<Vec<_>>>() {
            let at = |position: usize| values.get(position).copied().unwrap_or(0.0);
            return self.constant(op.apply(at(0), at(1), at(2)));
        }
        match (op, &operands[..]) {
            (Op::Multiply | Op::Divide, &[x, one]) if self.is(one, 1.0) => x,
            (Op::Subtract | Op::Or, &[x, zero]) if self.is(zero, 0.0) => x,
            (Op::Add, &[x, y]) if let Some(y) = self.negated(y) => self.op(Op::Subtract, &[x, y]),
            (Op::Add, &[x, y]) if let Some(x) = self.negated(x) => self.op(Op::Subtract, &[y, x]),
            (Op::Floor, &[x]) if self[x].kind == ValueKind::Op(Op::Floor) => x,
            (Op::Taint, &[x, by]) if self.as_constant(by).is_some_and(f64::is_finite) => x,
            (Op::And, &[_, zero]) if self.is(zero, 0.0) => zero,
            (Op::And, &[x, ones]) if self.is(ones, ALL_ONES) => x,
            (Op::And | Op::Or, &[a, b]) | (Op::Select, &[_, a, b]) if a == b => a,
            (Op::Select, &[mask, then, _]) if self.is(mask, ALL_ONES) => then,
            (Op::Select, &[mask, _, otherwise]) if self.is(mask, 0.0) => otherwise,
            _ => {
                let may_fault = self.may_fault(op, &operands);
                self.add(ValueKind::Op(op), &operands, Varies::NOTHING, may_fault)
            }
        }
    }

    /// Errs on the side of a fault. A value that cannot fault may still have overflowed to infinity.
    fn may_fault(&self, op: Op, operands: &[Id]) -> bool {
        let any = |ids: &[Id]| ids.iter().any(|&id| self[id].may_fault);
        let finite = |id: &Id| {
            matches!(self[*id].kind, ValueKind::Input(_)) || self.as_constant(*id).is_some_and(f64::is_finite)
        };
        let scale = |id: Id| self.as_constant(id).is_some_and(f64::is_normal);
        match op {
            Op::Add | Op::Subtract => any(operands) || !operands.iter().any(finite),
            Op::Multiply | Op::Divide => any(operands) || !scale(operands[1]),
            Op::Copy | Op::Floor | Op::RoundEven | Op::Min | Op::Max => any(operands),
            Op::Select => any(&operands[1..]),
            _ => true,
        }
    }
}
