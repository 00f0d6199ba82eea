//! The zip archive that holds the parts of an .xlsx or .xlsb workbook.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};

use quick_xml::events::{BytesStart, Event};

use super::damaged;
use crate::file::InputFile;
use crate::{Problem, limits};

pub(super) struct Archive<'a> {
    pub file: &'a str,
    zip: zip::ZipArchive<BufReader<File>>,
    /// Each part's path in lower case, with forward slashes.
    paths: Vec<String>,
}

/// A part that another refers to.
pub(super) struct Relation {
    pub id: String,
    pub path: String,
}

impl<'a> Archive<'a> {
    pub fn open(input: &'a InputFile) -> Result<Self, Problem> {
        let file = input.name();
        let mut zip =
            zip::ZipArchive::new(BufReader::new(input.open()?)).map_err(|error| damaged(file, error))?;
        let count = zip.len();
        let path = |index| {
            let part = zip.by_index_raw(index).map_err(|error| damaged(file, error))?;
            Ok(normal(&String::from_utf8_lossy(part.name_raw())))
        };
        let paths = (0..count).map(path).collect::<Result<_, Problem>>()?;
        Ok(Self { file, zip, paths })
    }

    /// The path of the part that lists the sheets.
    pub fn workbook(&mut self) -> Result<String, Problem> {
        let is_book = |path: &String| path.ends_with("workbook.xml") || path.ends_with("workbook.bin");
        if let Some(path) = self.paths.iter().filter(|path| is_book(path)).min_by_key(|path| path.len()) {
            return Ok(path.clone());
        }
        let is_listed = |wanted: &str| self.paths.iter().any(|path| path == wanted);
        let (cause, help) = match is_listed("_rels/.rels") {
            true => {
                let main = self.relations("")?.into_iter().find(|each| each.path.starts_with("xl/"));
                return main
                    .map(|main| main.path)
                    .ok_or_else(|| damaged(self.file, "it has no list of sheets"));
            }
            false if is_listed("content.xml") => {
                ("this is an OpenDocument file", "save it as .xlsx or as CSV")
            }
            false => ("this is a zip archive", "unpack it first"),
        };
        Err(Problem::error(self.file, cause).help(help))
    }

    pub fn has(&self, path: &str) -> bool {
        self.paths.iter().any(|own| own == path)
    }

    pub fn part(&mut self, path: &str) -> Result<impl BufRead, Problem> {
        let file = self.file;
        let index = self.paths.iter().position(|own| own == path);
        let index = index.ok_or_else(|| damaged(file, format!("it lacks the part {path}")))?;
        self.zip.by_index(index).map(BufReader::new).map_err(|error| damaged(file, error))
    }

    /// Gives each event of an XML part to `take`.
    pub fn events(&mut self, path: &str, mut take: impl FnMut(&Event<'_>)) -> Result<(), Problem> {
        let (file, mut buffer) = (self.file, Vec::new());
        let mut xml = quick_xml::Reader::from_reader(self.part(path)?);
        (xml.config_mut().expand_empty_elements, xml.config_mut().check_end_names) = (true, false);
        loop {
            match xml.read_event_into(&mut buffer).map_err(|error| damaged(file, error))? {
                Event::Eof => return Ok(()),
                event => take(&event),
            }
            buffer.clear();
        }
    }

    /// The parts that the one at `path` refers to.
    pub fn relations(&mut self, path: &str) -> Result<Vec<Relation>, Problem> {
        let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        let mut relations = Vec::new();
        self.events(&format!("{folder}_rels/{name}.rels"), |event| {
            if let Event::Start(element) = event
                && let (Some(id), Some(target)) = (attribute(element, "Id"), attribute(element, "Target"))
            {
                let is_whole = target.starts_with('/') || normal(&target).starts_with(folder);
                relations.push(Relation {
                    id,
                    path: normal(&if is_whole { target } else { format!("{folder}{target}") }),
                });
            }
        })?;
        Ok(relations)
    }

    /// The path of the sheet that the workbook knows by `id`.
    pub fn sheet(&mut self, workbook: &str, id: Option<&str>) -> Result<String, Problem> {
        let relation =
            self.relations(workbook)?.into_iter().find(|relation| Some(relation.id.as_str()) == id);
        relation
            .map(|relation| relation.path)
            .ok_or_else(|| damaged(self.file, "a sheet that it lists is missing"))
    }

    /// Expands the workbook without keeping it, since the sizes that an archive declares may be false.
    pub fn check_expanded_size(&mut self) -> Result<(), Problem> {
        let Self { file, zip: archive, paths } = self;
        let declared = archive.decompressed_size().unwrap_or(0);
        limits::WORKBOOK_BYTES.check(usize::try_from(declared).unwrap_or(usize::MAX), file)?;
        let (mut in_all, mut held) = (0, 0);
        let mut buffer = vec![0; 64 * 1024];
        for (index, path) in paths.iter().enumerate() {
            let mut part = archive.by_index(index).map_err(|error| damaged(file, error))?;
            let is_xml = path.ends_with(".xml");
            let is_held = ["sharedstrings", "styles", "workbook.xml"].iter().any(|name| path.contains(name));
            let mut since_tag = 0;
            while let read @ 1.. = part.read(&mut buffer).map_err(|error| damaged(file, error))? {
                in_all += read;
                held += if is_held { read } else { 0 };
                since_tag = if !is_xml || buffer[..read].contains(&b'<') { 0 } else { since_tag + read };
                limits::WORKBOOK_BYTES.check(in_all, file)?;
                limits::WORKBOOK_TEXT_BYTES.check(held, file)?;
                if since_tag > limits::ROW_BYTES.most {
                    return Err(limits::CELL_BYTES.refusal(file));
                }
            }
        }
        Ok(())
    }
}

/// The value of an attribute, whatever its prefix.
pub(super) fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element
        .attributes()
        .with_checks(false)
        .flatten()
        .find(|each| each.key.local_name().as_ref() == name)?;
    quick_xml::escape::unescape(&found.value).ok().map(String::from)
}

fn normal(path: &str) -> String {
    let path = path.to_lowercase().replace('\\', "/");
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop(),
            part => parts.push(part),
        }
    }
    parts.join("/")
}
