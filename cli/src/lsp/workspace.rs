//! The files that an editor has open, which take the place of their saved texts.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use inforce_formula::outline::Outline;
use inforce_formula::{FileKind, Source};
use inforce_inputs::{Reader, beside};
use tempfile::TempDir;
use url::Url;

/// How many files up a chain of includes a whole product is looked for.
const MOST_INCLUDERS: usize = 8;

#[derive(Default)]
pub struct Workspace {
    /// By URI.
    open: BTreeMap<String, Source>,
    /// Holds each built-in file that the user has gone to.
    library: Option<TempDir>,
}

/// A file within the product that it is all or part of.
pub struct Reading {
    pub outline: Outline,
    pub file: usize,
}

/// A path as includes spell it.
fn name_of(path: &Path) -> String {
    beside("", &path.to_string_lossy())
}

impl Workspace {
    pub fn set(&mut self, uri: &str, text: &str) {
        let path = Url::parse(uri).ok().and_then(|uri| uri.to_file_path().ok());
        let name = path.map_or_else(|| uri.to_owned(), |path| name_of(&path));
        self.open.insert(uri.to_owned(), Source { name, text: text.to_owned() });
    }

    pub fn close(&mut self, uri: &str) {
        self.open.remove(uri);
    }

    /// The open files, but for copies of built-in ones.
    pub fn own_files(&self) -> impl Iterator<Item = &str> {
        let library = self.library.as_ref().map(|folder| name_of(folder.path()));
        let is_copy = move |name: &str| library.as_ref().is_some_and(|folder| name.starts_with(folder));
        self.open.iter().filter(move |(_, source)| !is_copy(&source.name)).map(|(uri, _)| uri.as_str())
    }

    /// An open file. A piece that is not sound alone is read within a file that includes it.
    pub fn read(&self, uri: &str) -> Option<Reading> {
        let source = self.open.get(uri)?;
        let mut outline = self.outline(source.clone());
        for _ in 0..MOST_INCLUDERS {
            let inner = &outline.source(Outline::ROOT).name;
            match (!outline.findings().is_empty()).then(|| self.includer(inner)).flatten() {
                Some(outer) => outline = outer,
                None => break,
            }
        }
        Some(Reading { file: outline.file_named(&source.name)?, outline })
    }

    /// Where the editor can open one of an outline's files.
    pub fn uri_of(&mut self, outline: &Outline, file: usize) -> Option<String> {
        let source = outline.source(file);
        if let Some((uri, _)) = self.open.iter().find(|(_, open)| open.name == source.name) {
            return Some(uri.clone());
        }
        let mut path = PathBuf::from(&source.name);
        if let Some(name) = outline.built_in_name(file) {
            self.library = self.library.take().or_else(|| TempDir::with_prefix("inforce-built-in-").ok());
            let kind = FileKind::of_file(&outline.source(Outline::ROOT).name).unwrap_or(FileKind::Product);
            path = self.library.as_ref()?.path().join(format!("{name}.{}", kind.name()));
            fs::create_dir_all(path.parent()?).and_then(|()| fs::write(&path, &source.text)).ok()?;
        }
        Url::from_file_path(path).ok().map(String::from)
    }

    fn source(&self, name: String) -> Result<Source, String> {
        if let Some(open) = self.open.values().find(|open| open.name == name) {
            return Ok(open.clone());
        }
        let mut reader = Reader::new("");
        match reader.text(&name) {
            Some(text) => Ok(Source { name, text }),
            None => Err(reader.problems().iter().map(ToString::to_string).collect()),
        }
    }

    fn outline(&self, source: Source) -> Outline {
        let kind = FileKind::of_file(&source.name).unwrap_or(FileKind::Product);
        Outline::read(kind, source, &mut |including, path| self.source(beside(including, path)))
    }

    /// A file that includes this one, among those that are open, in its folder or in the two above.
    fn includer(&self, name: &str) -> Option<Outline> {
        let own = Path::new(name).file_name()?.to_str()?;
        let entries = Path::new(name).ancestors().skip(1).take(3).filter_map(|folder| folder.read_dir().ok());
        let mut near = Vec::from_iter(entries.flatten().flatten().map(|entry| name_of(&entry.path())));
        near.sort();
        let names = self.open.values().map(|open| open.name.clone()).chain(near);
        let sources = names
            .filter(|other| other != name && FileKind::of_file(other).is_some())
            .flat_map(|name| self.source(name));
        let mut outlines =
            sources.filter(|source| source.text.contains(own)).map(|source| self.outline(source));
        outlines.find(|outline| outline.file_named(name).is_some())
    }
}
