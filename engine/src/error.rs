//! What can go wrong when a model is built or run. Each is a mistake in the inputs: a retry cannot help.

use std::fmt;

use inforce_formula::program::Origin;
use serde::{Deserialize, Serialize};

/// A program and tables that do not make a model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ModelError {
    /// Two rows of a table have the same keys and different values.
    #[error("{file} has two different values for {keys}")]
    ConflictingRows {
        /// The table's source.
        file: String,
        /// The keys, by name.
        keys: String,
    },
    /// A table's columns are not those that the product declares.
    #[error("the table {name} does not have the keys and values that the product declares")]
    TableShape {
        /// The table's name in the product.
        name: String,
    },
    /// The program breaks a rule that the product compiler upholds.
    #[error("the compiled product is not valid: {rule}")]
    InvalidProgram {
        /// The broken rule.
        rule: &'static str,
    },
}

/// A value that could not be computed, or a check that failed. Indexes count from 0 within the arguments.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fault {
    /// The policy.
    pub policy: usize,
    /// The scenario, unless the fault comes before any is looked at.
    pub scenario: Option<usize>,
    /// The step, likewise.
    pub step: Option<usize>,
    /// The formula that it arose in.
    pub origin: Origin,
    /// What happened.
    pub cause: String,
    /// What to do about it.
    pub help: Option<String>,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Origin { file, line, quantity } = &self.origin;
        write!(f, "{file}, line {line}, in {quantity}: {}", self.cause)
    }
}

impl std::error::Error for Fault {}
