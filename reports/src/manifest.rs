//! manifest.json: where a run's results came from, and the hashes that prove it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use inforce_common::{MarketSource, Provenance, ScenarioSet, Valuation};
use inforce_scenarios::Sampling;
use serde::{Deserialize, Serialize};

use crate::schema::Schema;
use crate::{ReportError, Run};

/// The record of one run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// Always `inforce`.
    pub program: String,
    /// The layout of the run folder.
    pub format_version: u32,
    /// The release that made the run.
    pub program_version: String,
    /// The hash of the resolved valuation and the engine version.
    pub fingerprint: String,
    /// The valuation's title.
    pub title: Option<String>,
    /// The valuation date.
    pub date: Option<String>,
    /// The number of projection steps in a year.
    pub steps_per_year: u32,
    /// The seed of generated scenarios.
    pub seed: Option<u64>,
    /// The base variant's number of scenarios; 0 for a deterministic run.
    pub scenarios: usize,
    /// Whether they were adjusted to reprice the curve.
    pub curve_repriced: bool,
    /// How they were generated, if they were. Release 0.1.1 did not say, and its errors ignore repricing.
    #[serde(default)]
    pub sampling: Option<Sampling>,
    /// Whether each slice of policies had that many scenarios of its own.
    #[serde(default)]
    pub unshared: bool,
    /// Whether the valuation confirms that they are real-world scenarios.
    #[serde(default)]
    pub real_world: bool,
    /// The valuation file, the overrides, the inputs, their control totals, and the run's warnings.
    #[serde(flatten)]
    pub provenance: Provenance,
    /// The files written, by name within the folder.
    pub outputs: Vec<FileRecord>,
    /// When the run finished, in UTC.
    pub finished: Option<String>,
    /// The seconds that each stage took.
    #[serde(rename = "timings")]
    pub seconds: BTreeMap<String, f64>,
}

/// A file's identity.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileRecord {
    /// Its path.
    pub path: String,
    /// Its size.
    pub bytes: u64,
    /// The BLAKE3 hash of its content, in hexadecimal.
    pub hash: String,
}

impl Manifest {
    /// The manifest's name within a run folder.
    pub const FILE: &str = "manifest.json";
    const PROGRAM: &str = "inforce";
    const FORMAT_VERSION: u32 = 1;

    pub(crate) fn new(run: &Run<'_>) -> Self {
        let valuation = run.valuation;
        let base = valuation.variants[0].cases[0].cells[0].stochastic;
        let market = base.map(|job| valuation.market(valuation.job(job).market));
        let source = market.and_then(|market| run.blobs.decode::<MarketSource>(market.source).ok());
        let settings = source.and_then(|source| match source.set {
            ScenarioSet::Generated(settings) => Some(settings),
            ScenarioSet::Imported(_) => None,
        });
        Self {
            fingerprint: Valuation::fingerprint(&valuation.to_root()).to_string(),
            title: valuation.title.clone(),
            date: valuation.date.clone(),
            steps_per_year: valuation.steps_per_year,
            seed: valuation.seed,
            scenarios: market.map_or(0, |market| market.scenarios),
            curve_repriced: settings.as_ref().is_some_and(|settings| settings.reprice_curve),
            sampling: settings.map(|settings| settings.sampling),
            unshared: market.is_some_and(|market| !market.shared),
            real_world: market.is_some() && valuation.is_real_world,
            provenance: run.provenance.clone(),
            ..Self::blank()
        }
    }

    pub(crate) fn blank() -> Self {
        Self {
            program: Self::PROGRAM.to_owned(),
            format_version: Self::FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            ..Self::default()
        }
    }

    pub(crate) fn output(&self, schema: &Schema) -> Option<&FileRecord> {
        self.outputs.iter().find(|output| output.path == schema.file())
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
        Ok(hasher.finalize().to_hex().as_str() == self.hash)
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
        let manifest = Manifest { seed: Some(u64::MAX), ..Manifest::blank() };
        assert_eq!(read_back(&manifest).unwrap(), manifest);
        let error = read_back(&Manifest { format_version: 7, ..manifest }).unwrap_err();
        assert!(error.to_string().contains("format version is 7"), "{error}");
    }

    #[test]
    fn an_output_outside_the_folder_is_refused() {
        let outputs = vec![FileRecord { path: "../policies.csv".into(), bytes: 0, hash: String::new() }];
        let error = read_back(&Manifest { outputs, ..Manifest::blank() }).unwrap_err();
        assert!(error.to_string().contains("../policies.csv"), "{error}");
    }
}
