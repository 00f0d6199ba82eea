//! Where a valuation came from: what the manifest records and no result depends on.

use serde::{Deserialize, Serialize};

/// The files behind a valuation, and what was noticed in reading them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    /// The valuation file's absolute path.
    pub valuation_file: String,
    /// The scenario count given on the command line, if any.
    pub scenarios_override: Option<usize>,
    /// The seed given on the command line, if any.
    pub seed_override: Option<u64>,
    /// Every file read, the valuation file first.
    pub inputs: Vec<InputFile>,
    /// One entry per segment, and one more for each variant that reads other policies.
    pub totals: Vec<ControlTotals>,
    /// What the user should know, though it stopped nothing.
    pub warnings: Vec<String>,
}

/// A file that was read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InputFile {
    /// Its path as written, which is relative to the valuation file's folder unless it is absolute.
    pub path: String,
    /// The BLAKE3 hash of its bytes, in hexadecimal.
    pub hash: String,
}

/// The figures by which an extract is reconciled to what was valued.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ControlTotals {
    /// The segment.
    pub segment: String,
    /// The first variant that reads these policies.
    pub variant: String,
    /// The policy file's path as written.
    pub file: String,
    /// The rows in the file.
    pub read: usize,
    /// The rows that the filter left out.
    pub filtered_out: usize,
    /// The rows valued.
    pub valued: usize,
    /// The sum of each amount over the rows valued.
    pub sums: Vec<(String, f64)>,
}
