//! A program with its tables and the codes of its texts: what the compiler and the reference evaluator read.

use std::sync::Arc;

use inforce_formula::program::{Node, Program};

use crate::error::ModelError;
use crate::symbols::Symbols;
use crate::table::{LinkedTable, TableIndex, TableValues};

#[derive(Debug)]
pub(crate) struct LinkedProgram {
    pub program: Arc<Program>,
    /// The texts of the program and of its tables.
    pub symbols: Symbols,
    /// One for each of the program's tables.
    pub tables: Vec<LinkedTable>,
}

impl LinkedProgram {
    pub fn new(program: Arc<Program>, tables: &[TableValues]) -> Result<Self, ModelError> {
        let mut symbols = Symbols::default();
        let mut indexes = Vec::new();
        for (position, declared) in program.tables.iter().enumerate() {
            let table =
                tables.get(position).ok_or_else(|| ModelError::TableShape { name: declared.name.clone() })?;
            indexes.push(match table {
                TableValues::Rows(rows) => {
                    LinkedTable::Rows(Arc::new(TableIndex::new(declared, rows, &mut symbols)?))
                }
                TableValues::Computed(table) => LinkedTable::Computed(table.clone()),
            });
        }
        for node in &program.nodes {
            if let Node::Text(text) = node {
                symbols.code(text);
            }
        }
        Ok(Self { program, symbols, tables: indexes })
    }
}
