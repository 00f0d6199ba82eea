//! Faults that the language words for itself, such as a `clamp` whose bounds are reversed.
//!
//! One is written `if a <= b then value else "cause; help" / 0`, with any comparison. No product can divide a
//! text, so the words are found again here, and an engine sees only a constant with no answer. In the cause,
//! `{a}` and `{b}` stand for the sides of the comparison, and `{text}` for a left side that is a text.

use crate::program::{Binary, Node, NodeId, Program};

/// The cause and the help of a fault that began at `node`, if the language words it. `number` gives a node's
/// value at the step of the fault, and `text` spells out a text's code.
pub fn word_fault(
    program: &Program,
    node: NodeId,
    number: impl Fn(NodeId) -> f64,
    text: impl Fn(f64) -> String,
) -> Option<(String, Option<String>)> {
    let at = |id: NodeId| &program.nodes[id.index()];
    let Node::Binary(Binary::Divide, words, _) = at(node) else { return None };
    let Node::Text(words) = at(*words) else { return None };
    let (a, b) = program.nodes.iter().find_map(|choice| match choice {
        Node::If { condition, otherwise, .. } if *otherwise == node && number(*condition) == 0.0 => {
            if let Node::Binary(_, a, b) = at(*condition) {
                Some((number(*a), number(*b)))
            } else {
                None
            }
        }
        _ => None,
    })?;
    let (cause, help) = filled(words, a, b);
    Some((cause.replace("{text}", &format!("\"{}\"", text(a))), help))
}

/// The cause and the help in `words`, for these sides of the comparison.
pub(crate) fn filled(words: &str, a: f64, b: f64) -> (String, Option<String>) {
    let (cause, help) = words.split_once("; ").map_or((words, None), |(cause, help)| (cause, Some(help)));
    (cause.replace("{a}", &a.to_string()).replace("{b}", &b.to_string()), help.map(str::to_owned))
}
