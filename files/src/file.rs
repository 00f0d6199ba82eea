//! A first pass over a file's bytes: its hash, its format and its length in lines.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use crate::{Problem, limits};

const CHUNK_BYTES: usize = 256 * 1024;

/// A file that was read, for the manifest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct FileRecord {
    /// Its name as the user wrote it.
    pub name: String,
    /// Where it was found.
    pub path: PathBuf,
    /// Its length.
    pub bytes: u64,
    /// The BLAKE3 hash of its bytes, in hexadecimal.
    pub blake3: String,
}

/// What a file's first bytes say that it is. The name's extension plays no part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Parquet,
    Workbook,
    Text,
}

#[derive(Clone, Debug)]
pub(crate) struct InputFile {
    pub record: FileRecord,
    pub format: Format,
    /// The first bytes.
    pub head: Vec<u8>,
    /// Some bytes around the first that is not UTF-8, if a text has one.
    pub not_utf8: Option<Vec<u8>>,
    /// An upper bound on a text's number of rows.
    pub lines: usize,
    /// The files of a folder of Parquet, in order. Such a folder has no bytes of its own.
    pub parts: Vec<Arc<InputFile>>,
}

impl InputFile {
    pub fn survey(name: &str, path: &Path) -> Result<Self, Problem> {
        let failed = |error| unreadable(name, path, &error);
        let metadata = path.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return Err(Problem::error(name, "this is a pipe or a device, where a file is needed"));
        }
        limits::FILE_MIB.check((metadata.len() >> 20) as usize, name)?;

        let mut file = File::open(path).map_err(failed)?;
        let mut hasher = blake3::Hasher::new();
        let (mut head, mut format, mut not_utf8) = (Vec::new(), Format::Text, None);
        let (mut feeds, mut returns) = (0, 0);
        // Between reads it holds the start of a character that the last read cut in two.
        let mut chunk = Vec::with_capacity(CHUNK_BYTES.min(metadata.len() as usize) + 4);
        loop {
            let carried = chunk.len();
            let read = (&mut file).take(CHUNK_BYTES as u64).read_to_end(&mut chunk).map_err(failed)?;
            let fresh = &chunk[carried..];
            if hasher.count() == 0 {
                head = fresh[..read.min(1024)].to_vec();
                format = Format::of(name, &head)?;
            }
            hasher.update(fresh);
            let mut checked = chunk.len();
            if format == Format::Text {
                feeds += occurrences(b'\n', fresh);
                returns += if feeds == 0 { occurrences(b'\r', fresh) } else { 0 };
                limits::ROWS.check(feeds.max(returns).saturating_sub(1), name)?;
                match str::from_utf8(&chunk) {
                    Err(error) if error.error_len().is_none() && read > 0 => checked = error.valid_up_to(),
                    Err(_) if not_utf8.is_none() => not_utf8 = Some(chunk.clone()),
                    _ => {}
                }
            }
            if read == 0 {
                break;
            }
            chunk.drain(..checked);
        }
        let (bytes, blake3) = (hasher.count(), hasher.finalize().to_string());
        let record = FileRecord { name: name.to_owned(), path: path.to_owned(), bytes, blake3 };
        Ok(Self { record, format, head, not_utf8, lines: feeds.max(returns) + 1, parts: Vec::new() })
    }

    pub fn name(&self) -> &str {
        &self.record.name
    }

    pub fn open(&self) -> Result<File, Problem> {
        File::open(&self.record.path).map_err(|error| unreadable(self.name(), &self.record.path, &error))
    }
}

impl Format {
    fn of(name: &str, head: &[u8]) -> Result<Self, Problem> {
        let refusal = |cause: &str, help: &str| Err(Problem::error(name, cause).help(help));
        match head {
            [b'P', b'A', b'R', b'1', ..] => Ok(Self::Parquet),
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Ok(Self::Workbook),
            [b'%', b'P', b'D', b'F', b'-', ..] => {
                refusal("this is a PDF", "ask for the data as CSV or as a workbook")
            }
            [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                refusal("this is compressed", "unpack it first")
            }
            _ => Ok(Self::Text),
        }
    }
}

/// Counts in bytes, a chunk at a time, which compiles to vector code.
pub(crate) fn occurrences(byte: u8, bytes: &[u8]) -> usize {
    let in_chunk = |chunk: &[u8]| chunk.iter().map(|&each| u8::from(each == byte)).sum::<u8>();
    bytes.chunks(192).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

pub(crate) fn unreadable(name: &str, path: &Path, error: &io::Error) -> Problem {
    if error.kind() != io::ErrorKind::NotFound {
        return Problem::error(name, format!("cannot be read: {error}"));
    }
    let problem = Problem::error(name, "there is no such file");
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let neighbours = folder.read_dir().into_iter().flatten().flatten().take(1000);
    let neighbours: Vec<String> =
        neighbours.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    match path.file_name().and_then(|wanted| crate::name::nearest(wanted.to_str()?, &neighbours)) {
        Some(near) => problem.help(format!("did you mean {near}?")),
        None if path == Path::new(name) => problem,
        None => problem.help(format!("it was looked for at {}", path.display())),
    }
}

/// Runs a third-party decoder, which may panic on a damaged file.
pub(crate) fn guarded<T>(name: &str, decode: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Problem::error(name, "the file is damaged")))
}
