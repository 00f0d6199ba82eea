//! Adds to a program that is already bound.

use inforce_formula::Program;
use inforce_formula::program::{Binary, Node, NodeId};

/// A further node, whose faults are blamed on the formula of `beside`.
pub fn add_node(program: &mut Program, node: Node, beside: NodeId) -> NodeId {
    program.origins.push(program.origins[beside.index()].clone());
    program.nodes.push(node);
    NodeId(program.nodes.len() as u32 - 1)
}

/// A node for the sum of some others, less those whose sign is negative.
pub fn add_sum(program: &mut Program, terms: impl IntoIterator<Item = (f64, NodeId)>) -> NodeId {
    let zero = add_node(program, Node::Number(0.0), program.horizon);
    terms.into_iter().fold(zero, |sum, (sign, term)| {
        let operation = if sign < 0.0 { Binary::Subtract } else { Binary::Add };
        add_node(program, Node::Binary(operation, sum, term), term)
    })
}
