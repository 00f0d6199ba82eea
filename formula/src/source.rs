//! Product text, and places in it.

/// The text of a product file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    /// What messages call the file. Two includes that give the same name are the same file.
    pub name: String,
    /// Its contents.
    pub text: String,
}

/// Reads an included file. The arguments are the name of the including file and the path written in it;
/// the error is the reason why the file cannot be read.
pub type Loader<'a> = dyn FnMut(&str, &str) -> Result<Source, String> + 'a;
