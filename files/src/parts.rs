//! A folder of Parquet files that make one table, as Spark, Hive and DuckDB write them.

use std::path::Path;

use crate::file::{FileRecord, Format, InputFile, unreadable};
use crate::{Problem, Reader, limits};

impl Reader {
    /// Whether `name` is a folder whose data are in Parquet parts, and not in a file for each series.
    pub(crate) fn is_folder_of_parts(&self, name: &str) -> bool {
        let is_part = |part: &String| {
            let mut steps = part.split('/');
            let file = steps.next_back().unwrap_or_default().to_lowercase();
            let is_numbered = ["part", "data"].iter().any(|word| file.starts_with(word))
                || file.starts_with(|first: char| first.is_ascii_digit());
            steps.any(|folder| folder.contains('=')) || (is_numbered && file.ends_with(".parquet"))
        };
        list(name, &self.path(name)).is_ok_and(|parts| !parts.is_empty() && parts.iter().all(is_part))
    }

    /// Opens each part, so that each is hashed and recorded as any other file is.
    pub(crate) fn open_parts(&mut self, name: &str) -> Result<InputFile, Problem> {
        let path = self.path(name);
        let refusal = |cause: String| {
            Problem::error(name, format!("this is a folder{cause}"))
                .help("name a file, or a folder that holds only the Parquet parts of one table")
        };
        let mut parts = Vec::new();
        for part in list(name, &path)? {
            let input = self.open(&format!("{}/{part}", name.trim_end_matches('/')))?;
            if input.format != Format::Parquet {
                return Err(refusal(format!(", and {part} in it is not Parquet")));
            }
            parts.push(input);
        }
        if parts.is_empty() {
            return Err(refusal(" with no files in it".to_owned()));
        }
        let record = FileRecord { name: name.to_owned(), path, bytes: 0, blake3: String::new() };
        Ok(InputFile { record, format: Format::Parquet, head: Vec::new(), not_utf8: None, lines: 0, parts })
    }
}

/// The paths within a folder of all but its writer's own files, such as `_SUCCESS`, with `part-2` before `part-10`.
fn list(name: &str, folder: &Path) -> Result<Vec<String>, Problem> {
    let (mut files, mut pending, mut entries) = (Vec::new(), vec![String::new()], 0);
    while let Some(within) = pending.pop() {
        let path = folder.join(&within);
        for entry in path.read_dir().map_err(|error| unreadable(name, &path, &error))? {
            let entry = entry.map_err(|error| unreadable(name, &path, &error))?;
            let own = entry.file_name().to_string_lossy().into_owned();
            entries += 1;
            limits::FOLDER_ENTRIES.check(entries, name)?;
            match own.as_str() {
                "_delta_log" | ".hoodie" => {
                    let cause =
                        "this is a Delta or Hudi table, whose folder also holds rows that have been replaced";
                    return Err(Problem::error(name, cause).help("export the table as plain Parquet"));
                }
                "_temporary" => {
                    let cause = "the folder holds `_temporary`, so its writer has not finished";
                    return Err(Problem::error(name, cause).help("wait for it, or write the folder again"));
                }
                _ if own.starts_with(['_', '.']) && !own.contains('=') => {}
                _ if entry.path().is_dir() => pending.push(format!("{within}{own}/")),
                _ => files.push(format!("{within}{own}")),
            }
        }
    }
    files.sort_by_cached_key(|file| {
        let runs = file.as_bytes().chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit());
        runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec()))
            .collect::<Vec<_>>()
    });
    Ok(files)
}
