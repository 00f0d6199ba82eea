//! Product text, and places in it.

use std::ops::Range;
use std::sync::Arc;

use crate::program::Origin;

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
pub type ReadInclude<'a> = dyn FnMut(&str, &str) -> Result<Source, String> + 'a;

/// The index of the file that holds the built-in definitions.
pub(crate) const PRELUDE: usize = 0;

/// A stretch of one of a product's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub file: usize,
    /// The line of its start, counted from 1.
    pub line: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }
}

/// One of the texts that make up a product.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub source: Arc<Source>,
    /// For a value that a valuation gave, the assumption that it is for.
    pub assumption: Option<String>,
}

/// The texts that make up a product, which [`Span::file`] indexes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files(pub Vec<File>);

impl Files {
    /// Adds a text and returns its index.
    pub fn add(&mut self, source: Source, assumption: Option<String>) -> usize {
        self.0.push(File { source: Arc::new(source), assumption });
        self.0.len() - 1
    }

    pub fn source(&self, file: usize) -> &Source {
        &self.0[file].source
    }

    pub fn text(&self, span: Span) -> &str {
        &self.source(span.file).text[span.start as usize..span.end as usize]
    }

    /// A span's file and line, as messages give them.
    pub fn place(&self, span: Span) -> String {
        match &self.0[span.file].assumption {
            Some(name) => format!("assumption {name}"),
            None => format!("{}, line {}", self.source(span.file).name, span.line),
        }
    }

    pub fn origin(&self, span: Span, quantity: &str) -> Origin {
        Origin { file: self.source(span.file).name.clone(), line: span.line, quantity: quantity.to_owned() }
    }
}

/// Some bytes of one of a product's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// The file.
    pub file: usize,
    /// The bytes.
    pub bytes: Range<usize>,
}

impl From<Span> for Stretch {
    fn from(span: Span) -> Self {
        Self { file: span.file, bytes: span.start as usize..span.end as usize }
    }
}
