//! Where a run's results go: a folder, or a URL with a local folder to work in.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use inforce_common::{BlobId, ClosingState, Provenance};
use inforce_coordinator::state_folder;
use inforce_inputs::remote;
use inforce_reports::{Manifest, ReportError, Run};
use object_store::{ObjectStore, ObjectStoreExt};

use super::bucket::{Failure, Place, wait};
use crate::error::CliError;

const WORK_VARIABLE: &str = "INFORCE_WORK";

pub struct Out {
    /// Holds the journal, and the results as they are written.
    pub folder: PathBuf,
    url: Option<String>,
}

impl Out {
    pub fn new(path: &Path) -> Self {
        let Some(url) = remote::url(path) else { return Self { folder: path.to_owned(), url: None } };
        // The same URL gives the same folder, so that the same command resumes.
        let work = std::env::var_os(WORK_VARIABLE).filter(|work| !work.is_empty()).unwrap_or(".".into());
        let name = format!(".inforce-{:.16}", BlobId::of(url.as_bytes()).to_string());
        Self { folder: Path::new(&work).join(name), url: Some(url) }
    }

    fn ask<T: Default>(
        &self,
        within: &str,
        requests: impl AsyncFnOnce(&Place) -> Result<T, Failure>,
    ) -> Result<T, CliError> {
        let Some(url) = &self.url else { return Ok(T::default()) };
        wait(async { requests(&Place::of(&format!("{url}{within}"))?).await })
            .map_err(|Failure(cause)| CliError::input(format!("{url}: {cause}")))
    }

    /// Finds, before any work is done, what would keep the results from their place.
    pub fn check(&self, provenance: &Provenance) -> Result<(), CliError> {
        Run::spare_last_run(provenance, &self.folder)?;
        let home = Path::new(&provenance.valuation_file).parent().unwrap_or(Path::new(""));
        if let Some(path) = self.url.as_ref().map(|url| remote::join(Path::new(url), ClosingState::FILE))
            && provenance.inputs.iter().any(|input| remote::join(home, &input.path) == path)
        {
            return Err(ReportError::LastRun { path }.into());
        }
        self.ask("", async |place| place.earlier_results(&[Manifest::FILE]).await.map(drop))
    }

    pub fn has_finished_run(&self) -> Result<bool, CliError> {
        match self.url {
            Some(_) => self.ask("", async |place| {
                Ok(place.earlier_results(&[]).await?.iter().any(|name| name == Manifest::FILE))
            }),
            None => Ok(self.folder.join(Manifest::FILE).exists()),
        }
    }

    /// Sends the results on, if they are for a URL.
    pub fn publish(&self, manifest: &Manifest) -> Result<(), CliError> {
        self.ask("", async |place| place.publish(&self.folder, manifest).await)
    }

    /// Sends a finished shard on, likewise.
    pub fn publish_shard(&self, path: &Path) -> Result<(), CliError> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        self.ask("/.inforce", async |place| place.put(&name, path).await)
    }

    /// Brings the URL's shards into the local folder.
    pub fn fetch_shards(&self) -> Result<(), CliError> {
        self.ask("/.inforce", async |place| {
            for shard in shards(place).await? {
                let path = state_folder(&self.folder).join(shard.location.filename().unwrap_or_default());
                let _ = fs::remove_file(&path);
                place.download(&shard, &path).await?;
            }
            Ok(())
        })
    }

    /// Once the results are at their URL, deletes the shards there and the local folder. What stays is harmless.
    pub fn tidy(&self) {
        let _ = self.ask("/.inforce", async |place| {
            let _ = fs::remove_dir_all(&self.folder);
            for shard in shards(place).await? {
                place.store.delete(&shard.location).await?;
            }
            Ok(())
        });
    }
}

async fn shards(place: &Place) -> Result<Vec<object_store::ObjectMeta>, Failure> {
    let is_shard = |name: &str| {
        name.starts_with("shard-") && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    let mut objects = place.store.list_with_delimiter(Some(&place.key)).await?.objects;
    objects.retain(|object| object.location.filename().is_some_and(is_shard));
    Ok(objects)
}

impl fmt::Display for Out {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.url {
            Some(url) => url.fmt(f),
            None => self.folder.display().fmt(f),
        }
    }
}
