//! A product's files, read one include after another into one list of declarations.

use std::collections::BTreeSet;

use crate::mistake::{Mistake, Mistakes};
use crate::source::{Files, Span};
use crate::syntax::{Declaration, Name, Statement, parse_file};
use crate::{FileKind, ReadInclude, Source, library, limits, precedence, rekey};

/// The declarations of a product and of the prelude, with each include written out where it first occurs.
#[derive(Default)]
pub(crate) struct Included {
    pub files: Files,
    pub declarations: Vec<Declaration>,
    /// For each file, the files that it includes, directly or not.
    pub reaches: Vec<BTreeSet<usize>>,
    /// The path in each `include`, with the file that it names.
    pub links: Vec<(Span, usize)>,
    /// Whether a file could not be read, so that names may be missing through no fault of their users.
    pub is_partial: bool,
    /// The built-in names that release 0.1.1 did not have, and that the product has not defined for itself.
    pub gained: Vec<String>,
    /// The files being read, outermost first.
    open: Vec<usize>,
}

impl Included {
    /// `supplied` names the whole numbers that the caller will give as assumptions.
    pub fn read(
        product: Source,
        supplied: &[&str],
        loader: &mut ReadInclude<'_>,
        mistakes: &mut Mistakes,
    ) -> Self {
        let mut included = Self::default();
        let declared = supplied.iter().map(|name| format!("assume {name}: integer\n"));
        let text = declared.chain([include_str!("prelude.product").to_owned()]).collect();
        included.add(Source { name: "built-in".to_owned(), text }, loader, mistakes);
        included.add(product, loader, mistakes);
        // Unlike the prelude's later names, these never give way to the product's own.
        let firm: Vec<_> = included.declarations.drain(..supplied.len()).collect();
        precedence::settle(&mut included);
        included.declarations.splice(..0, firm);
        rekey::follow_overrides(&mut included);
        included
    }

    fn add(&mut self, source: Source, loader: &mut ReadInclude<'_>, mistakes: &mut Mistakes) -> usize {
        let file = self.files.add(source, None);
        self.reaches.push(BTreeSet::new());
        let Source { name, text } = self.files.source(file);
        if text.len() > limits::FILE_BYTES {
            let cause = format!("{name} is longer than a product file's {} bytes", limits::FILE_BYTES);
            mistakes.push(Mistake::in_product(cause).help("put large tables in files of their own"));
            self.is_partial = true;
            return file;
        }
        self.open.push(file);
        for statement in parse_file(text, file, mistakes) {
            match statement {
                Statement::Declaration(declaration) => self.declarations.push(declaration),
                Statement::Include(path) => match self.include(&path, loader, mistakes) {
                    Ok(inner) => {
                        self.links.push((path.span, inner));
                        let reached = self.reaches[inner].clone();
                        self.reaches[file].extend(reached.into_iter().chain([inner]));
                    }
                    Err(mistake) => {
                        mistakes.push(mistake);
                        self.is_partial = true;
                    }
                },
            }
        }
        self.open.pop();
        file
    }

    fn include(
        &mut self,
        path: &Name,
        loader: &mut ReadInclude<'_>,
        mistakes: &mut Mistakes,
    ) -> Result<usize, Mistake> {
        let mistake = |cause: String| Mistake::at(path.span, cause);
        let source = if FileKind::of_file(&path.text).is_some() {
            loader(&self.files.source(path.span.file).name, &path.text)
                .map_err(|reason| mistake(format!("cannot include {}: {reason}", path.text)))?
        } else {
            library::source(&path.text).ok_or_else(|| {
                mistake(format!("the library has no \"{}\"", path.text))
                    .help("the name of a file of your own ends in `.product`, `.fund` or `.regime`")
                    .suggest(&path.text, library::entries())
            })?
        };
        let known = self.files.0.iter().position(|file| file.source.name == source.name);
        if let Some(at) = self.open.iter().position(|file| Some(*file) == known) {
            let names: Vec<_> =
                self.open[at..].iter().map(|file| self.files.source(*file).name.as_str()).collect();
            return Err(mistake(format!("a file includes itself: {} → {}", names.join(" → "), source.name)));
        }
        match known {
            Some(file) => Ok(file),
            None if self.open.len() > limits::INCLUDE_DEPTH => {
                Err(mistake(format!("includes are nested more than {} deep", limits::INCLUDE_DEPTH)))
            }
            None if self.files.0.len() > limits::FILES => {
                Err(mistake(format!("a product has at most {} files", limits::FILES)))
            }
            None => Ok(self.add(source, loader, mistakes)),
        }
    }
}
