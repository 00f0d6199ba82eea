//! The way in to every file: it finds them, hashes them and gathers what is wrong with them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::decode::Decoded;
use crate::file::InputFile;
use crate::policies::StatedDate;
use crate::{Account, FileRecord, Problem, Problems, remote};

/// Reads the files of one valuation.
///
/// A method that returns `None` has recorded at least one error. The caller carries on with its other
/// inputs, so that one pass reports everything.
#[derive(Debug)]
pub struct Reader {
    folder: PathBuf,
    inputs: HashMap<String, Arc<InputFile>>,
    records: Vec<FileRecord>,
    pub(crate) problems: Problems,
    pub(crate) accounts: Vec<Account>,
    /// The first empty value of each table read, which matters only to some kinds of lookup.
    pub(crate) gaps: Vec<Problem>,
    pub(crate) extract_dates: Vec<StatedDate>,
    pub(crate) confirmed: Vec<String>,
}

impl Reader {
    /// A reader of paths that are relative to `folder`.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        let folder = folder.as_ref().to_owned();
        Self {
            folder,
            inputs: HashMap::new(),
            records: Vec::new(),
            problems: Problems::default(),
            accounts: Vec::new(),
            gaps: Vec::new(),
            extract_dates: Vec::new(),
            confirmed: Vec::new(),
        }
    }

    /// A text file in any encoding, such as a valuation or a product.
    pub fn text(&mut self, path: &str) -> Option<String> {
        self.attempt(|reader| {
            let (text, guess) = Decoded::document(&*reader.open(path)?, None)?;
            guess.into_iter().for_each(|guess| reader.report(guess.help("save it as UTF-8")));
            // Old Macs end a line with a carriage return alone.
            let is_bare = |(at, _): (usize, &str)| !text[at + 1..].starts_with('\n');
            Ok(if text.match_indices('\r').any(is_bare) {
                text.replace("\r\n", "\n").replace('\r', "\n")
            } else {
                text
            })
        })
    }

    /// Records a problem that the caller found.
    pub fn report(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    /// The problems found so far.
    pub fn problems(&self) -> &Problems {
        &self.problems
    }

    /// The files read so far, each once, in the order first read.
    pub fn files(&self) -> &[FileRecord] {
        &self.records
    }

    /// The problems found and the files read.
    pub fn finish(self) -> (Problems, Vec<FileRecord>) {
        (self.problems, self.records)
    }

    /// Where a file that a source names is looked for.
    pub fn path(&self, name: &str) -> PathBuf {
        self.locate(name).unwrap_or_else(|_| remote::join(&self.folder, name))
    }

    /// The same, for a caller to whom a store that does not answer must not look like a missing file.
    ///
    /// # Errors
    /// When the file is in object storage, and that fails.
    pub fn locate(&self, name: &str) -> Result<PathBuf, Problem> {
        let path = remote::join(&self.folder, name);
        remote::local(&path).map_err(|cause| Problem::error(path.to_string_lossy(), cause))
    }

    pub(crate) fn open(&mut self, name: &str) -> Result<Arc<InputFile>, Problem> {
        if let Some(input) = self.inputs.get(name) {
            return Ok(Arc::clone(input));
        }
        let path = self.locate(name)?;
        if path.is_dir() {
            return self.open_parts(name).map(Arc::new);
        }
        let input = Arc::new(InputFile::survey(name, &path)?);
        self.records.push(input.record.clone());
        self.inputs.insert(name.to_owned(), Arc::clone(&input));
        Ok(input)
    }

    /// Runs one reading, whose value counts only if it reported no error along the way.
    pub(crate) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Option<T> {
        let earlier = std::mem::take(&mut self.problems);
        let result = read(self);
        if let Err(Stop::At(problem)) = &result {
            self.report(problem.clone());
        }
        let own = std::mem::replace(&mut self.problems, earlier);
        let value = result.ok().filter(|_| !own.has_errors());
        self.problems.extend(own);
        value
    }

    /// Runs a reading that nobody asked for, and so keeps its problems and its account out of the report.
    pub(crate) fn aside<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let earlier = (std::mem::take(&mut self.problems), std::mem::take(&mut self.accounts));
        let value = read(self);
        (self.problems, self.accounts) = earlier;
        value
    }

    /// Ends a reading whose errors so far would make later ones mere echoes.
    pub(crate) fn stop_on_errors(&self) -> Result<(), Stop> {
        if self.problems.has_errors() { Err(Stop::Reported) } else { Ok(()) }
    }
}

/// Why a reading ended early.
#[derive(Debug)]
pub(crate) enum Stop {
    At(Problem),
    /// Its errors are already recorded.
    Reported,
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::At(problem)
    }
}
