//! The run folder. Results are written aside and then moved in, so that they appear whole or not at all.
//!
//! A run passes through three folders under `.inforce`: `writing` while its files are incomplete, `written`
//! while the earlier run's files are removed, and `moving` while its own take their place. The manifest is the
//! first to go and the last to come, so the folder never mixes two runs, and holds a whole one whenever it
//! holds a manifest. A run killed in the last two stages is completed by the next.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use inforce_common::ClosingState;
use parquet::file::metadata::ParquetMetaDataReader;

use crate::table::write::SIGNATURE;
use crate::{FileRecord, Manifest, ReportError};

/// The report's name within a run folder.
pub(crate) const REPORT: &str = "report.html";

/// Writes one file so that it appears whole or not at all, creating its folder if need be.
///
/// # Errors
/// [`ReportError::Write`], which leaves an earlier file of that name as it was.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<(), ReportError> {
    let attempt = || {
        if path.to_str().is_some_and(|path| path.starts_with("s3://")) {
            return Err(io::Error::other("only a run's --out may be a URL"));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Created like any other file, so that it takes the user's usual permissions.
        let file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        let mut buffered = BufWriter::new(file.as_file());
        write(&mut buffered)?;
        buffered.into_inner()?.sync_all()?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    attempt().map_err(ReportError::writing(path))
}

/// A run's files on their way into a folder. Dropped before [`Self::publish`], it leaves the folder as it was.
pub(crate) struct Staging {
    folder: PathBuf,
    writing: PathBuf,
}

/// A file of a [`Staging`], hashed as it is written.
pub(crate) struct StagedFile {
    name: String,
    file: File,
    hasher: blake3::Hasher,
}

impl Write for StagedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Large writes let the hash use its vector code.
pub(crate) type Sink = BufWriter<StagedFile>;

/// Closes a staged file and says what it holds.
pub(crate) fn seal(mut sink: Sink) -> io::Result<FileRecord> {
    sink.flush()?;
    let StagedFile { name, hasher, .. } = sink.get_ref();
    Ok(FileRecord { path: name.clone(), bytes: hasher.count(), hash: hasher.finalize().to_hex().to_string() })
}

impl Staging {
    /// The caller holds the folder's lock.
    pub(crate) fn begin(folder: &Path) -> Result<Self, ReportError> {
        let writing = stage(folder, "writing");
        let prepare = || {
            complete(folder)?;
            ignore_absence(fs::remove_dir_all(&writing))?;
            fs::create_dir_all(&writing)
        };
        prepare().map_err(ReportError::writing(folder))?;
        Ok(Self { folder: folder.to_owned(), writing })
    }

    pub(crate) fn create(&self, name: &str) -> io::Result<Sink> {
        let file = File::create(self.writing.join(name))?;
        Ok(BufWriter::with_capacity(
            1 << 18,
            StagedFile { name: name.to_owned(), file, hasher: blake3::Hasher::new() },
        ))
    }

    /// Names a failure after the file that the user was to get.
    pub(crate) fn failure(&self, name: &str, cause: io::Error) -> ReportError {
        ReportError::Write { path: self.folder.join(name), cause }
    }

    pub(crate) fn write(
        &self,
        name: &str,
        write: impl FnOnce(&mut Sink) -> io::Result<()>,
    ) -> Result<FileRecord, ReportError> {
        let attempt = || {
            let mut sink = self.create(name)?;
            write(&mut sink)?;
            seal(sink)
        };
        attempt().map_err(|cause| self.failure(name, cause))
    }

    /// Replaces the folder's earlier results. With `durable`, the new ones reach the disk first.
    pub(crate) fn publish(self, manifest: &Manifest, durable: bool) -> Result<(), ReportError> {
        self.write(Manifest::FILE, |sink| {
            serde_json::to_writer_pretty(&mut *sink, manifest)?;
            sink.write_all(b"\n")
        })?;
        let earlier = earlier_results(&self.folder).map_err(ReportError::writing(&self.folder))?;
        for name in manifest.outputs.iter().map(|output| output.path.as_str()).chain([Manifest::FILE]) {
            let path = self.folder.join(name);
            if path.symlink_metadata().is_ok() && !earlier.contains(&path) {
                return Err(ReportError::Foreign { path });
            }
            if durable {
                let file = File::options().write(true).open(self.writing.join(name));
                file.and_then(|file| file.sync_all()).map_err(|cause| self.failure(name, cause))?;
            }
        }
        let commit = || {
            fs::rename(&self.writing, stage(&self.folder, "written"))?;
            complete(&self.folder)?;
            if durable && cfg!(unix) { File::open(&self.folder)?.sync_all() } else { Ok(()) }
        };
        commit().map_err(ReportError::writing(&self.folder))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // Gives the space back after a failure. What cannot be removed now, the next run removes.
        let _ = fs::remove_dir_all(&self.writing);
    }
}

fn stage(folder: &Path, name: &str) -> PathBuf {
    folder.join(".inforce").join(name)
}

/// Moves a fully written run into place, from whichever stage it reached.
fn complete(folder: &Path) -> io::Result<()> {
    let (written, moving) = (stage(folder, "written"), stage(folder, "moving"));
    if written.exists() {
        for path in earlier_results(folder)? {
            ignore_absence(fs::remove_file(path))?;
        }
        fs::rename(&written, &moving)?;
    }
    if moving.exists() {
        let mut names =
            fs::read_dir(&moving)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.sort_by_key(|name| name == Manifest::FILE);
        for name in names {
            fs::rename(moving.join(&name), folder.join(&name))?;
        }
        fs::remove_dir(&moving)?;
    }
    Ok(())
}

fn result_names() -> impl Iterator<Item = String> {
    let tables = crate::schema::ALL.iter().map(|schema| schema.file());
    [Manifest::FILE, REPORT, ClosingState::FILE].map(String::from).into_iter().chain(tables)
}

/// Whether a run may write a file of this name.
pub fn is_result_name(name: &str) -> bool {
    result_names().any(|own| own == name)
}

/// The files of an earlier run, the manifest first: those that it lists, and those that bear both a
/// result's name and our signature.
fn earlier_results(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let listed = Manifest::read(folder).map(|manifest| manifest.outputs).unwrap_or_default();
    let mut found = Vec::new();
    for name in result_names() {
        let path = folder.join(&name);
        if path.is_file() && (listed.iter().any(|output| output.path == name) || is_signed(&path)?) {
            found.push(path);
        }
    }
    Ok(found)
}

fn is_signed(path: &Path) -> io::Result<bool> {
    let file = File::open(path)?;
    if path.extension().is_some_and(|extension| extension == "parquet") {
        let footer = ParquetMetaDataReader::new().parse_and_finish(&file);
        return Ok(footer.is_ok_and(|footer| footer.file_metadata().created_by() == Some(SIGNATURE)));
    }
    let mut opening = Vec::new();
    file.take(256).read_to_end(&mut opening)?;
    let opening = String::from_utf8_lossy(&opening).replace(' ', "");
    Ok(opening.contains(r#""program":"inforce""#) || opening.contains(r#"name="generator"content="inforce"#))
}

fn ignore_absence(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn staged(folder: &Path, names: &[&str], content: &str) -> (Staging, Manifest) {
        let staging = Staging::begin(folder).unwrap();
        let mut manifest = Manifest::blank();
        for name in names {
            manifest.outputs.push(staging.write(name, |sink| sink.write_all(content.as_bytes())).unwrap());
        }
        (staging, manifest)
    }

    fn run(folder: &Path, names: &[&str], content: &str) -> Result<(), ReportError> {
        let (staging, manifest) = staged(folder, names, content);
        staging.publish(&manifest, true)
    }

    fn content(folder: &Path, name: &str) -> Option<String> {
        fs::read_to_string(folder.join(name)).ok()
    }

    #[test]
    fn a_new_run_removes_stale_tables_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        run(folder, &["rsa.parquet", "cfog.parquet"], "old").unwrap();
        let others = ["notes.txt", "tail.parquet", ".inforce/journal"];
        others.iter().for_each(|name| fs::write(folder.join(name), "mine").unwrap());
        run(folder, &["rsa.parquet"], "new").unwrap();
        assert_eq!(content(folder, "rsa.parquet").unwrap(), "new");
        assert_eq!(content(folder, "cfog.parquet"), None);
        assert!(others.iter().all(|name| content(folder, name).unwrap() == "mine"));
        assert!(Manifest::read(folder).unwrap().outputs[0].matches(folder).unwrap());
    }

    #[test]
    fn a_file_that_is_not_ours_is_never_replaced() {
        for name in ["rsa.parquet", Manifest::FILE] {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join(name), "{}").unwrap();
            assert!(matches!(run(folder.path(), &["rsa.parquet"], "new"), Err(ReportError::Foreign { .. })));
            assert_eq!(content(folder.path(), name).unwrap(), "{}");
        }
    }

    #[test]
    fn a_full_disk_leaves_the_earlier_run_whole() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        run(folder, &["rsa.parquet"], "old").unwrap();
        let (staging, _) = staged(folder, &["rsa.parquet"], "new");
        let error = staging.write("cfog.parquet", |_| Err(io::ErrorKind::StorageFull.into())).unwrap_err();
        drop(staging);
        assert!(error.to_string().contains("cfog.parquet"));
        assert_eq!(content(folder, "rsa.parquet").unwrap(), "old");
        assert!(!stage(folder, "writing").exists());
    }

    #[test]
    fn a_run_killed_while_moving_in_is_completed_by_the_next() {
        for reached in ["written", "moving"] {
            let folder = tempfile::tempdir().unwrap();
            let folder = folder.path();
            let (staging, manifest) = staged(folder, &["rsa.parquet", "cfog.parquet"], "killed");
            staging.write(Manifest::FILE, |sink| Ok(serde_json::to_writer(sink, &manifest)?)).unwrap();
            fs::rename(&staging.writing, stage(folder, reached)).unwrap();
            assert!(Manifest::read(folder).is_err());
            drop(Staging::begin(folder).unwrap());
            assert_eq!(Manifest::read(folder).unwrap(), manifest);
            assert_eq!(content(folder, "cfog.parquet").unwrap(), "killed");
        }
    }
}
