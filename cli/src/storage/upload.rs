//! Puts a run's files into object storage, so that they appear whole or not at all.
//!
//! A multipart upload shows nothing until it is completed, so every byte is sent before the earlier run is touched.
//! Then, as in a local folder, the manifest is the first to go and the last to come.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use futures_util::TryStreamExt;
use futures_util::stream::FuturesUnordered;
use inforce_reports::{Manifest, is_result_name};
use object_store::{Attribute, Attributes, GetOptions, MultipartUpload, ObjectStore, ObjectStoreExt};

use super::bucket::{Failure, PIECE_BYTES, PIECES_AT_ONCE, Place};

/// S3 takes 10,000.
const MOST_PIECES: u64 = 9_000;

/// The metadata by which a file is known for ours, even if its run was killed before the manifest came.
fn mark() -> Attribute {
    Attribute::Metadata("inforce".into())
}

impl Place {
    /// Replaces the folder's earlier results with those in a local one.
    pub async fn publish(&self, folder: &Path, manifest: &Manifest) -> Result<(), Failure> {
        let names = Vec::from_iter(
            manifest.outputs.iter().map(|output| output.path.as_str()).chain([Manifest::FILE]),
        );
        let mut uploads = Vec::new();
        let outcome = async {
            for name in &names {
                uploads.push(self.begin(name).await?);
                send(uploads.last_mut().expect("one was just added").as_mut(), &folder.join(name)).await?;
            }
            self.remove_earlier_results(&names).await?;
            let mut tags = Vec::new();
            for upload in &mut uploads {
                tags.push(upload.complete().await?.e_tag);
            }
            self.check_alone(&names, &tags).await
        }
        .await;
        if outcome.is_err() {
            abort(uploads).await;
        }
        outcome
    }

    /// Puts one local file in this folder.
    pub async fn put(&self, name: &str, path: &Path) -> Result<(), Failure> {
        let mut upload = self.begin(name).await?;
        let outcome = async {
            send(upload.as_mut(), path).await?;
            upload.complete().await?;
            Ok(())
        }
        .await;
        if outcome.is_err() {
            abort(vec![upload]).await;
        }
        outcome
    }

    async fn begin(&self, name: &str) -> Result<Box<dyn MultipartUpload>, Failure> {
        let mut attributes = Attributes::from_iter([(mark(), name.to_owned())]);
        if name.ends_with(".html") {
            attributes.insert(Attribute::ContentType, "text/html; charset=utf-8".into());
        }
        Ok(self.store.put_multipart_opts(&self.file(name), attributes.into()).await?)
    }

    /// The files of earlier runs, the manifest first. Someone else's file under one of `names` is refused.
    pub async fn earlier_results(&self, names: &[&str]) -> Result<Vec<String>, Failure> {
        let listing = self.store.list_with_delimiter(Some(&self.key)).await?;
        let present = listing.objects.iter().filter_map(|object| object.location.filename());
        let mut present = Vec::from_iter(present.filter(|name| is_result_name(name)));
        present.sort_by_key(|name| *name != Manifest::FILE);
        let (mut ours, mut listed) = (Vec::new(), Vec::new());
        for name in present {
            let head = name != Manifest::FILE;
            let found =
                self.store.get_opts(&self.file(name), GetOptions { head, ..GetOptions::default() }).await?;
            let is_marked = found.attributes.get(&mark()).is_some_and(|marked| marked.as_ref() == name);
            // A folder that another program copied here has no marks.
            if !head && let Ok(manifest) = serde_json::from_slice::<Manifest>(&found.bytes().await?) {
                listed
                    .extend(manifest.outputs.into_iter().map(|output| output.path).chain([name.to_owned()]));
            }
            if is_marked || listed.iter().any(|listed| listed == name) {
                ours.push(name.to_owned());
            } else if names.contains(&name) {
                return Err(Failure(format!(
                    "its {name} was not written by inforce, and the results would replace it; move it, or choose another --out"
                )));
            }
        }
        Ok(ours)
    }

    async fn remove_earlier_results(&self, names: &[&str]) -> Result<(), Failure> {
        for name in self.earlier_results(names).await? {
            self.store.delete(&self.file(&name)).await?;
        }
        Ok(())
    }

    /// A bucket has no lock. If another run's files came between ours, the manifest must not vouch for the mixture.
    async fn check_alone(&self, names: &[&str], tags: &[Option<String>]) -> Result<(), Failure> {
        let bare = |tag: &Option<String>| tag.as_deref().map(|tag| tag.replace('"', ""));
        let objects = self.store.list_with_delimiter(Some(&self.key)).await?.objects;
        for (name, tag) in names.iter().zip(tags) {
            if !objects
                .iter()
                .any(|object| object.location == self.file(name) && bare(&object.e_tag) == bare(tag))
            {
                self.store.delete(&self.file(Manifest::FILE)).await?;
                return Err(Failure(format!("another run replaced {name} while this one was writing")));
            }
        }
        Ok(())
    }
}

async fn send(upload: &mut dyn MultipartUpload, path: &Path) -> Result<(), Failure> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let piece_bytes = PIECE_BYTES.max(size.div_ceil(MOST_PIECES));
    let mut sending = FuturesUnordered::new();
    for _ in 0..size.div_ceil(piece_bytes).max(1) {
        if sending.len() == PIECES_AT_ONCE {
            sending.try_next().await?;
        }
        let mut piece = Vec::new();
        (&file).take(piece_bytes).read_to_end(&mut piece)?;
        sending.push(upload.put_part(piece.into()));
    }
    Ok(sending.try_collect().await?)
}

/// Gives back the space of unfinished uploads, for as long as the store answers.
async fn abort(uploads: Vec<Box<dyn MultipartUpload>>) {
    for mut upload in uploads.into_iter().rev() {
        if upload.abort().await.is_err() {
            return;
        }
    }
}
