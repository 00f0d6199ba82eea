//! manifest.json: where a run's results came from, and the hashes that prove it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::ReportError;

/// The record of one run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// Always `inforce`.
    pub program: String,
    /// The layout of the run folder.
    pub format_version: u32,
    /// The release that made the run.
    pub program_version: String,
    /// What the run was given.
    #[serde(flatten)]
    pub run: RunInfo,
    /// The files written, by name within the folder.
    pub outputs: Vec<FileRecord>,
}

/// What a run was given and how it went, apart from its figures.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunInfo {
    /// The valuation file, as an absolute path.
    pub valuation: PathBuf,
    /// The command-line settings that changed the valuation, such as `scenarios` and `seed`.
    pub overrides: BTreeMap<String, serde_json::Value>,
    /// The hash of the resolved valuation and the engine version.
    pub fingerprint: String,
    /// The valuation date, where there is one.
    pub date: Option<String>,
    /// The seed of generated scenarios.
    pub seed: Option<u64>,
    /// The number of stochastic scenarios; 0 for a deterministic run.
    pub scenarios: usize,
    /// Every file read, by its path from the valuation file's folder.
    pub inputs: Vec<FileRecord>,
    /// What was read from each policy file.
    pub control_totals: Vec<ControlTotal>,
    /// What a reader of the results should know.
    pub warnings: Vec<String>,
    /// When the run started, in UTC.
    pub started: Option<String>,
    /// The seconds that each stage took.
    pub timings: BTreeMap<String, f64>,
}

/// A file's identity.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileRecord {
    /// Its path.
    pub path: String,
    /// Its size.
    pub bytes: u64,
    /// The BLAKE3 hash of its content, in hexadecimal.
    pub blake3: String,
}

/// Counts and sums that reconcile a segment to its extract.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ControlTotal {
    /// The segment.
    pub segment: String,
    /// The first variant that uses these policies.
    pub variant: String,
    /// The policies in the file.
    pub read: usize,
    /// Those that the filter left out.
    pub filtered_out: usize,
    /// Those valued.
    pub valued: usize,
    /// The sum of each amount column over the policies valued.
    pub sums: BTreeMap<String, f64>,
}

impl Manifest {
    /// The manifest's name within a run folder.
    pub const FILE: &str = "manifest.json";
    const PROGRAM: &str = "inforce";
    const FORMAT_VERSION: u32 = 1;

    pub(crate) fn new(run: RunInfo) -> Self {
        Self {
            program: Self::PROGRAM.to_owned(),
            format_version: Self::FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            run,
            outputs: Vec::new(),
        }
    }

    /// Reads the manifest of the run in `folder`.
    ///
    /// # Errors
    /// [`ReportError::Read`] when it is missing, damaged or of an unknown format version.
    pub fn read(folder: &Path) -> Result<Self, ReportError> {
        let path = folder.join(Self::FILE);
        let refuse = |cause: String| ReportError::reading(&path, cause);
        let text = fs::read_to_string(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => refuse(format!("{} holds no finished run", folder.display())),
            _ => refuse(error.to_string()),
        })?;
        let json: serde_json::Value =
            serde_json::from_str(&text).map_err(|error| refuse(error.to_string()))?;
        if json["program"] != Self::PROGRAM {
            return Err(refuse("it was not written by inforce".to_owned()));
        }
        if json["format_version"] != Self::FORMAT_VERSION {
            let (found, known) = (&json["format_version"], Self::FORMAT_VERSION);
            return Err(refuse(format!(
                "its format version is {found}, and this release reads version {known}"
            )));
        }
        let manifest: Self = serde_json::from_value(json).map_err(|error| refuse(error.to_string()))?;
        match manifest
            .outputs
            .iter()
            .find(|output| Path::new(&output.path).file_name() != Some(output.path.as_ref()))
        {
            Some(output) => Err(refuse(format!("the output {:?} is not a file of this folder", output.path))),
            None => Ok(manifest),
        }
    }
}

impl FileRecord {
    /// Whether the file at this record's path, taken from `folder`, still has the recorded content.
    ///
    /// # Errors
    /// The system's, when the file cannot be read.
    pub fn matches(&self, folder: &Path) -> io::Result<bool> {
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(File::open(folder.join(&self.path))?)?;
        Ok(hasher.finalize().to_hex().as_str() == self.blake3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_back(manifest: &Manifest) -> Result<Manifest, ReportError> {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(Manifest::FILE), serde_json::to_vec(manifest).unwrap()).unwrap();
        Manifest::read(folder.path())
    }

    #[test]
    fn an_unknown_format_version_is_refused_by_name() {
        let manifest = Manifest::new(RunInfo { seed: Some(u64::MAX), ..RunInfo::default() });
        assert_eq!(read_back(&manifest).unwrap(), manifest);
        let error = read_back(&Manifest { format_version: 7, ..manifest }).unwrap_err();
        assert!(error.to_string().contains("format version is 7"), "{error}");
    }

    #[test]
    fn an_output_outside_the_folder_is_refused() {
        let outputs = vec![FileRecord { path: "../policies.csv".into(), bytes: 0, blake3: String::new() }];
        let error = read_back(&Manifest { outputs, ..Manifest::new(RunInfo::default()) }).unwrap_err();
        assert!(error.to_string().contains("../policies.csv"), "{error}");
    }
}
