//! The products, funds and regimes that are built in: the folder `products`, with the pieces that they share.

use include_dir::{Dir, File, include_dir};

use crate::mistake::Mistakes;
use crate::syntax::{Statement, parse_file};
use crate::{FileKind, Source};

static LIBRARY: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/$PRODUCTS");

/// What follows the name of a file of the library in messages.
pub(crate) const BUILT_IN: &str = " (built in)";

/// The names of the built-in products, such as `deferred-annuity`, in alphabetical order.
pub fn names() -> Vec<&'static str> {
    names_of(FileKind::Product)
}

/// The same for any kind of file.
pub fn names_of(kind: FileKind) -> Vec<&'static str> {
    let mut names: Vec<_> = LIBRARY.files().filter_map(|file| kind.stem(file.path().to_str()?)).collect();
    names.sort_unstable();
    names
}

/// A built-in product and the pieces that it includes, as files to edit. The product comes first, each
/// name is a relative path, and the includes are rewritten to read the copies.
pub fn copy_out(name: &str) -> Option<Vec<Source>> {
    let mut wanted = vec![name.to_owned()];
    let mut copies = Vec::new();
    while let Some(name) = wanted.get(copies.len()).cloned() {
        let mut text = source(&name)?.text;
        let folder = name.rfind('/').map_or("", |slash| &name[..=slash]);
        for statement in parse_file(&text, 0, &mut Mistakes::default()).into_iter().rev() {
            let Statement::Include(path) = statement else { continue };
            let relative = file(&path.text)?.path().to_str()?.strip_prefix(folder)?;
            let written = path.span.start as usize..path.span.end as usize;
            text.replace_range(written, &format!("\"{relative}\""));
            if !wanted.contains(&path.text) {
                wanted.push(path.text);
            }
        }
        copies.push(Source { name: file(&name)?.path().to_str()?.to_owned(), text });
    }
    Some(copies)
}

/// The name of every product and piece.
pub(crate) fn entries<'a>() -> impl Iterator<Item = &'a str> {
    let files = LIBRARY.files().chain(LIBRARY.dirs().flat_map(Dir::files));
    files.filter_map(|file| Some(file.path().to_str()?.rsplit_once('.')?.0))
}

fn file(name: &str) -> Option<&'static File<'static>> {
    FileKind::ALL.iter().find_map(|kind| LIBRARY.get_file(format!("{name}.{}", kind.name())))
}

pub(crate) fn source(name: &str) -> Option<Source> {
    let text = file(name)?.contents_utf8()?;
    Some(Source { name: format!("{name}{BUILT_IN}"), text: text.to_owned() })
}
