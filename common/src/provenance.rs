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
    /// The command line's other changes to the valuation file.
    #[serde(default)]
    pub edits: Edits,
    /// Every file read, the valuation file first.
    pub inputs: Vec<InputFile>,
    /// One entry per segment, and one more for each variant that reads other policies.
    pub totals: Vec<ControlTotals>,
    /// What the user should know, though it stopped nothing.
    pub warnings: Vec<String>,
}

/// Changes to a valuation file for one run, each with the effect of editing the file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Edits {
    /// The valuation date, `today` or `latest`. A run records the day itself.
    pub date: Option<String>,
    /// Each `KEY=VALUE`, in order.
    pub set: Vec<String>,
    /// The segments to value; all, if none is named.
    pub segments: Vec<String>,
    /// The variants, likewise.
    pub variants: Vec<String>,
    /// The shocks, likewise.
    pub shocks: Vec<String>,
}

impl Edits {
    /// Each flag that makes them, with its value.
    pub fn flags(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let flags = [
            ("--date", self.date.as_slice()),
            ("--set", &self.set),
            ("--segments", &self.segments),
            ("--variants", &self.variants),
            ("--shocks", &self.shocks),
        ];
        flags.into_iter().flat_map(|(flag, values)| values.iter().map(move |value| (flag, value.as_str())))
    }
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
