//! The command line's edits of a valuation file.
//!
//! They change the file's tree before any key is read, so a flag cannot mean anything but what the same edit of the
//! file would mean, and a mistake keeps its line.

mod choice;
mod date;
mod setting;

use inforce_common::Edits;
use inforce_formula::FileKind;
use toml::de::{DeTable, DeValue};

pub use self::date::with_date;
use super::document::{Document, Tree};
use crate::{Problem, Reader};

/// What came of the edits.
#[derive(Default)]
pub struct Edited {
    /// The edits, with `today` or `latest` worked out, so that they can be made again.
    pub edits: Edits,
    /// The products and rules of what was not chosen.
    pub left_out: Vec<(String, FileKind)>,
    /// Warnings, each with the key that confirms it.
    pub doubts: Vec<(&'static str, Problem)>,
}

/// Makes the edits in a document that was parsed with their settings, or reports why it cannot. `taken` are the
/// keys that other flags give, each with its flag.
pub fn apply(
    edits: &Edits,
    taken: &[(&str, &str)],
    document: &mut Document,
    reader: &mut Reader,
) -> Option<Edited> {
    let mut edited = Edited { edits: edits.clone(), ..Edited::default() };
    let made = setting::apply(document, reader, taken);
    choice::apply(document, reader, &mut edited);
    setting::query(&made, document, &mut edited);
    if !reader.problems().has_errors() {
        date::apply(document, reader, &mut edited);
    }
    (!reader.problems().has_errors()).then_some(edited)
}

fn text<'a>(tree: &'a Tree, key: &str) -> Option<&'a str> {
    tree.get_ref().get(key)?.get_ref().as_str()
}

/// The elements of the list under a key; none, if there is no such list.
fn list<'a, 'text>(tree: &'a Tree<'text>, key: &str) -> &'a [Tree<'text>] {
    tree.get_ref().get(key).and_then(|list| list.get_ref().as_array()).map_or(&[], |list| list)
}

fn table_mut<'a, 'text>(tree: &'a mut Tree<'text>) -> Option<&'a mut DeTable<'text>> {
    match tree.get_mut() {
        DeValue::Table(table) => Some(table),
        _ => None,
    }
}
