//! Divisions, powers and yearly conversions, each by the cheapest operations that give its bits.

use inforce_formula::program::{Node, NodeId, Unary};
use inforce_math::is_short_exponent;

use super::Lowering;
use crate::compile::graph::Id;
use crate::vector::{Function, Op};

/// An exponent that is chosen among constants by up to this many conditions in turn has each power written out.
const MOST_EXPONENT_CHOICES: u32 = 2;

/// A divisor below the reciprocal of this power of two is scaled up by it, so that its own reciprocal is finite.
const SCALE: f64 = f64::from_bits((1023 + 500) << 52);

impl Lowering<'_> {
    pub(super) fn divide(&mut self, a: Id, b: Id) -> Id {
        let is_power_of_two = |x: &f64| x.is_normal() && x.recip().is_normal() && x.to_bits() << 12 == 0;
        if let Some(divisor) = self.graph.as_constant(b).filter(is_power_of_two) {
            let reciprocal = self.graph.constant(divisor.recip());
            return self.graph.op(Op::Multiply, &[a, reciprocal]);
        }
        let (divisor, both) = (self.graph[b].varies, self.graph[a].varies.and(self.graph[b].varies));
        let is_extreme = self.graph.as_constant(b).is_some_and(|b| !b.is_normal() || !b.recip().is_normal());
        if is_extreme || !(both.policy && both.step) || divisor.frequency() == both.frequency() {
            let quotient = self.graph.op(Op::Divide, &[a, b]);
            let is_sound = self.graph.as_constant(b).is_some_and(|b| b != 0.0);
            return if is_sound { quotient } else { self.finite_or_fault(quotient) };
        }
        let [one, sign, tiny, large] =
            [1.0, -0.0, SCALE.recip(), SCALE].map(|number| self.graph.constant(number));
        let size = self.graph.op(Op::AndNot, &[sign, b]);
        let is_tiny = self.graph.op(Op::Less, &[size, tiny]);
        let scale = self.graph.op(Op::Select, &[is_tiny, large, one]);
        let [a, b] = [a, b].map(|x| self.graph.op(Op::Multiply, &[x, scale]));
        // With the reciprocal at hand, one correction gives the correctly rounded quotient (Brisebarre, Muller and Raina 2004),
        // unless the numerator is below 1e-292 and the remainder underflows.
        let (reciprocal, negated) = (self.divide(one, b), self.graph.op(Op::Xor, &[b, sign]));
        let estimate = self.graph.op(Op::Multiply, &[a, reciprocal]);
        let remainder = self.graph.op(Op::MultiplyAdd, &[negated, estimate, a]);
        self.graph.op(Op::MultiplyAdd, &[remainder, reciprocal, estimate])
    }

    fn finite_or_fault(&mut self, x: Id) -> Id {
        self.graph.op(Op::Taint, &[x, x])
    }

    /// `per_step` or `growth` where a step is a year.
    pub(super) fn yearly(&mut self, function: Unary, x: Id) -> Id {
        let [minus_one, zero, one] = [-1.0, 0.0, 1.0].map(|number| self.graph.constant(number));
        let (value, outside) = if function == Unary::Growth {
            (self.graph.op(Op::Add, &[x, one]), self.graph.op(Op::Less, &[x, minus_one]))
        } else {
            let ends = [[x, zero], [one, x]].map(|pair| self.graph.op(Op::Less, &pair));
            (x, self.graph.op(Op::Or, &ends))
        };
        self.graph.op(Op::Or, &[value, outside])
    }

    pub(super) fn power(&mut self, base: NodeId, exponent: NodeId) -> Id {
        if self.is_short(exponent, MOST_EXPONENT_CHOICES) {
            self.chosen_power(self.number(base), exponent)
        } else {
            self.call(Function::Power, &[base, exponent])
        }
    }

    /// Whether a node is a short exponent, or a choice among such.
    fn is_short(&self, exponent: NodeId, choices: u32) -> bool {
        match self.linked.program.nodes[exponent.index()] {
            Node::Number(number) => is_short_exponent(number),
            Node::If { then, otherwise, .. } => {
                choices > 0 && self.is_short(then, choices - 1) && self.is_short(otherwise, choices - 1)
            }
            _ => false,
        }
    }

    /// The operations of [`inforce_math::short_power`], for each exponent that the node may be.
    fn chosen_power(&mut self, x: Id, exponent: NodeId) -> Id {
        let y = match self.linked.program.nodes[exponent.index()] {
            Node::If { condition, then, otherwise } => {
                let (then, otherwise) = (self.chosen_power(x, then), self.chosen_power(x, otherwise));
                return self.choose(self.condition(condition), then, otherwise);
            }
            Node::Number(y) => y,
            _ => unreachable!("a short exponent is a constant or a choice"),
        };
        let one = self.graph.constant(1.0);
        let mut power = (0..y.abs() as u32).fold(one, |power, _| self.graph.op(Op::Multiply, &[power, x]));
        if y.fract() != 0.0 {
            let root = self.graph.op(Op::Sqrt, &[x]);
            power = self.graph.op(Op::Multiply, &[power, root]);
        }
        if y < 0.0 { self.divide(one, power) } else { self.finite_or_fault(power) }
    }
}
