//! Files in object storage. Each is read from a local copy, which the program that uses this crate fetches.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const SCHEME: &str = "s3://";

/// Gives a local copy of the file or folder at a URL, `None` if there is no such thing, or why it cannot tell.
pub type Fetch = fn(&str) -> Result<Option<PathBuf>, String>;

static FETCH: OnceLock<Fetch> = OnceLock::new();

/// Lets every reader in this process take URLs.
pub fn fetch_with(fetch: Fetch) {
    FETCH.get_or_init(|| fetch);
}

/// A path that is a URL, with no `.`, `..` or empty step.
pub fn url(path: &Path) -> Option<String> {
    let mut steps = Vec::new();
    for step in path.to_str()?.strip_prefix(SCHEME)?.split(['/', '\\']) {
        match step {
            "" | "." => {}
            // The first step is the bucket.
            ".." if steps.len() > 1 => drop(steps.pop()),
            step => steps.push(step),
        }
    }
    Some(format!("{SCHEME}{}", steps.join("/")))
}

/// The path of `name` as seen from a folder. Either may be a URL.
pub fn join(folder: &Path, name: &str) -> PathBuf {
    let path = if name.starts_with(SCHEME) { name.into() } else { folder.join(name) };
    url(&path).map_or(path, PathBuf::from)
}

/// Where a file or folder can be read: a path as it is, and a URL's local copy. A URL of nothing stays as it is.
///
/// # Errors
/// When the store cannot be asked.
pub fn local(path: &Path) -> Result<PathBuf, String> {
    let Some(url) = url(path) else { return Ok(path.to_owned()) };
    let fetch = FETCH.get().ok_or("this program does not read object storage")?;
    Ok(fetch(&url)?.unwrap_or_else(|| url.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_from_a_url_as_from_a_folder() {
        let cases = [
            ("s3://b/book/", "../data/./a b.csv", "s3://b/data/a b.csv"),
            ("s3://b/book", "..\\data\\a.csv", "s3://b/data/a.csv"),
            ("book", "s3://other/a.csv", "s3://other/a.csv"),
            ("s3://b", "../other/a.csv", "s3://b/../other/a.csv"),
        ];
        for (folder, name, expected) in cases {
            assert_eq!(join(Path::new(folder), name).to_str(), Some(expected));
        }
    }
}
