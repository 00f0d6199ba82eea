//! Local copies of the inputs that are in object storage. Each is fetched once, and deleted when the command ends.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use futures_util::TryStreamExt;
use inforce_inputs::remote;
use object_store::{Error, ObjectStore, ObjectStoreExt};
use tempfile::TempDir;

use super::bucket::{Failure, Place, wait};

struct Fetched {
    folders: Vec<TempDir>,
    by_url: BTreeMap<String, Option<PathBuf>>,
    /// After one failure every fetch fails, so that a reader that passes over it cannot go on to a figure.
    failure: Option<String>,
}

static FETCHED: Mutex<Fetched> =
    Mutex::new(Fetched { folders: Vec::new(), by_url: BTreeMap::new(), failure: None });

fn fetched() -> MutexGuard<'static, Fetched> {
    FETCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it lives, every reader takes URLs.
pub struct Copies(());

impl Copies {
    pub fn start() -> Self {
        remote::fetch_with(fetch);
        Self(())
    }
}

impl Drop for Copies {
    fn drop(&mut self) {
        fetched().folders.clear();
    }
}

fn fetch(url: &str) -> Result<Option<PathBuf>, String> {
    let mut fetched = fetched();
    if let Some(known) = fetched.by_url.get(url) {
        return Ok(known.clone());
    }
    if let Some(earlier) = &fetched.failure {
        return Err(earlier.clone());
    }
    let copy = wait(fetched.copy(url)).map_err(|Failure(cause)| fetched.failure.insert(cause).clone())?;
    fetched.by_url.insert(url.to_owned(), copy.clone());
    Ok(copy)
}

impl Fetched {
    /// Copies the object at a URL, or else all those under it.
    async fn copy(&mut self, url: &str) -> Result<Option<PathBuf>, Failure> {
        let place = Place::of(url)?;
        let own = match place.key.filename() {
            Some(_) => place.store.head(&place.key).await.map(Some),
            None => Ok(None),
        };
        let objects = match own {
            Ok(Some(object)) => vec![object],
            Ok(None) | Err(Error::NotFound { .. }) => {
                place.store.list(Some(&place.key)).try_collect().await?
            }
            Err(error) => return Err(error.into()),
        };
        if objects.is_empty() {
            return Ok(None);
        }
        let folder = TempDir::with_prefix("inforce-")?;
        let copy = folder.path().join("copy");
        self.folders.push(folder);
        for object in &objects {
            let key = object.location.as_ref();
            // Some programs mark a folder with an empty object.
            let is_folder = |other: &object_store::ObjectMeta| {
                other.location != object.location && other.location.prefix_matches(&object.location)
            };
            if object.size == 0 && objects.iter().any(is_folder) {
                continue;
            }
            let within = key[place.key.as_ref().len()..].trim_start_matches('/');
            if !Path::new(within).components().all(|step| matches!(step, Component::Normal(_))) {
                return Err(Failure(format!("the key {key:?} cannot be a file's name")));
            }
            let path = if within.is_empty() { copy.clone() } else { copy.join(within) };
            place.download(object, &path).await?;
            self.by_url.insert(format!("{url}/{within}"), Some(path));
        }
        Ok(Some(copy))
    }
}
