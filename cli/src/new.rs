//! `inforce new`: copies an example out of the program, with its products as files to edit.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use include_dir::{Dir, DirEntry, include_dir};
use inforce_formula::library;
use inforce_reports::write_whole;

use crate::error::CliError;
use crate::terminal;

static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/$EXAMPLES");

const USUAL_EXAMPLE: &str = "quarter-end";
const PRODUCTS: &str = "products";

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write to; it is created if need be
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// The example to copy [default: the one that the folder is named after, or else quarter-end]
    #[arg(long, value_name = "NAME")]
    example: Option<String>,
    /// List the examples
    #[arg(long, conflicts_with_all = ["folder", "example"])]
    list: bool,
}

pub fn execute(args: &Args) -> Result<(), CliError> {
    let examples = examples();
    if args.list {
        let line = |(name, folder): (&&str, &&Dir)| format!("{name:26}{}\n", title(folder));
        return terminal::print(examples.iter().map(line).collect::<String>());
    }
    let namesake =
        args.folder.file_name().and_then(|name| name.to_str()).filter(|name| examples.contains_key(name));
    let name = args.example.as_deref().or(namesake).unwrap_or(USUAL_EXAMPLE);
    let example = examples.get(name).ok_or_else(|| {
        CliError::input(format!(
            "there is no example \"{name}\"\n  help: {}",
            inforce_inputs::nearest(name, examples.keys().copied())
        ))
    })?;

    let mut files = BTreeMap::new();
    gather(example, example.path(), &mut files);
    if let Some(taken) =
        files.keys().map(|file| args.folder.join(file)).find(|path| path.symlink_metadata().is_ok())
    {
        return Err(CliError::input(format!(
            "{} already exists, so nothing was written\n  help: name a new folder",
            taken.display()
        )));
    }
    let mut listing = format!("Copied the example {name}:\n");
    for (file, contents) in &files {
        write_whole(&args.folder.join(file), |sink| sink.write_all(contents))?;
        listing += &format!("  {}\n", file.display());
    }
    let folder =
        if args.folder == Path::new(".") { String::new() } else { format!(" {}", args.folder.display()) };
    terminal::print(format_args!("{listing}\nValue it with: inforce run{folder}\n"))
}

fn examples() -> BTreeMap<&'static str, &'static Dir<'static>> {
    let runnable = EXAMPLES.dirs().filter(|folder| folder.contains(folder.path().join("valuation.toml")));
    runnable.filter_map(|folder| Some((folder.path().to_str()?, folder))).collect()
}

fn title<'a>(example: &Dir<'a>) -> &'a str {
    let text = example.get_file(example.path().join("valuation.toml")).and_then(|file| file.contents_utf8());
    text.and_then(|text| text.lines().find_map(|line| line.strip_prefix("title = \"")?.split('"').next()))
        .unwrap_or("")
}

/// Collects a folder's files by their path within the example, with a copy of each built-in file they name.
fn gather(folder: &Dir, example: &Path, files: &mut BTreeMap<PathBuf, Vec<u8>>) {
    for entry in folder.entries() {
        let path = entry.path().strip_prefix(example).unwrap_or(entry.path());
        match entry {
            // A build from a working copy may find an example's results beside it.
            DirEntry::Dir(inner) if inner.contains(inner.path().join("manifest.json")) => {}
            DirEntry::Dir(inner) => gather(inner, example, files),
            DirEntry::File(file) => {
                let leads: &[&str] = match path.extension().and_then(|extension| extension.to_str()) {
                    Some("toml") => &["product = \"", "rules = \""],
                    Some("product" | "fund" | "regime") => &["include \""],
                    _ => &[],
                };
                let rewritten = file.contents_utf8().map(|text| {
                    leads.iter().fold(text.to_owned(), |text, lead| use_copies(&text, lead, path, files))
                });
                files.insert(
                    path.to_owned(),
                    rewritten.map_or_else(|| file.contents().to_vec(), String::into_bytes),
                );
            }
        }
    }
}

/// The text of the file at `path`, with each built-in name that follows `lead` changed to the path of a copy.
fn use_copies(text: &str, lead: &str, path: &Path, files: &mut BTreeMap<PathBuf, Vec<u8>>) -> String {
    let up = "../".repeat(path.components().count() - 1);
    let mut pieces = text.split(lead);
    let mut rewritten = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        rewritten += lead;
        match piece.split_once('"').and_then(|(name, rest)| Some((library::copy_out(name)?, rest))) {
            Some((copies, rest)) => {
                rewritten += &format!("{up}{PRODUCTS}/{}\"{rest}", copies[0].name);
                files.extend(
                    copies
                        .into_iter()
                        .map(|copy| (Path::new(PRODUCTS).join(copy.name), copy.text.into_bytes())),
                );
            }
            None => rewritten += piece,
        }
    }
    rewritten
}
