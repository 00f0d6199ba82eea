//! The values of a program that reads no column, table or series. NaN is a fault.

use inforce_formula::Program;
use inforce_formula::program::{Node, NodeId};

/// The first item at each step.
pub fn path(program: &Program) -> Vec<f64> {
    let steps = value(program, program.horizon, 0) as usize;
    (0..steps).map(|step| value(program, program.items[0].node, step)).collect()
}

pub fn value(program: &Program, node: NodeId, step: usize) -> f64 {
    let at = |node: &NodeId, step| value(program, *node, step);
    match &program.nodes[node.index()] {
        Node::Number(number) => *number,
        Node::Step => step as f64,
        // Only the words of a fault are met here, and they are divided by zero.
        Node::Text(_) => 0.0,
        Node::Unary(operation, x) => operation.apply(at(x, step), program.steps_per_year),
        Node::Binary(operation, a, b) => operation.apply(at(a, step), at(b, step)),
        Node::If { condition, then, otherwise } => match at(condition, step) {
            1.0 => at(then, step),
            0.0 => at(otherwise, step),
            _ => f64::NAN,
        },
        Node::Prev { first, .. } if step == 0 => at(first, 0),
        Node::Prev { of, .. } => at(of, step - 1),
        Node::Next { last, .. } if (step + 1) as f64 == at(&program.horizon, 0) => at(last, step),
        Node::Next { of, .. } => at(of, step + 1),
        input => panic!("{input:?} needs data"),
    }
}
