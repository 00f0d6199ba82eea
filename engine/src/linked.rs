//! A program with its tables and the codes of its texts: what the compiler and the reference evaluator read.

use std::sync::Arc;

use inforce_formula::program::{Node, Program};

use crate::data::Table;
use crate::error::ModelError;
use crate::symbols::Symbols;
use crate::table::TableIndex;

#[derive(Debug)]
pub(crate) struct LinkedProgram {
    pub program: Arc<Program>,
    /// The texts of the program and of its tables.
    pub symbols: Symbols,
    /// One for each of the program's tables.
    pub tables: Vec<Arc<TableIndex>>,
}

impl LinkedProgram {
    pub fn new(program: Arc<Program>, tables: &[Arc<Table>]) -> Result<Self, ModelError> {
        let mut symbols = Symbols::default();
        let mut indexes = Vec::new();
        for (position, declared) in program.tables.iter().enumerate() {
            let table =
                tables.get(position).ok_or_else(|| ModelError::TableShape { name: declared.name.clone() })?;
            indexes.push(Arc::new(TableIndex::new(declared, table, &mut symbols)?));
        }
        for node in &program.nodes {
            if let Node::Text(text) = node {
                symbols.code(text);
            }
        }
        Ok(Self { program, symbols, tables: indexes })
    }
}
