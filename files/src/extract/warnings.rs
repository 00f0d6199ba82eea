//! Warns of a default or a setting that may hide a misnamed column.

use super::{Builder, Want};
use crate::problem::listed;
use crate::sheet::Sheet;
use crate::source::Percent;
use crate::{FileSource, Problem, Problems, name};

/// A column that takes its default may be in the file under another name, unless every column there is read.
pub(super) fn warn_of_defaults(
    sheet: &Sheet,
    source: &FileSource,
    columns: &[Builder<'_>],
    read: &[usize],
    problems: &mut Problems,
) {
    let is_unread = |(index, heading): &(usize, &String)| !read.contains(index) && !heading.is_empty();
    let unread: Vec<String> =
        sheet.header.iter().enumerate().filter(is_unread).map(|(_, heading)| heading.clone()).collect();
    for Want { name, .. } in
        columns.iter().filter(|column| falls_on_default(column, source)).map(|column| &column.want)
    {
        let cause = format!("there is no column {name}, so its default is used");
        let (cause, help) = match name::nearest(name, &unread) {
            _ if unread.is_empty() => return,
            Some(near) => (
                format!("{cause}; there is one called {}", listed([near])),
                format!("to read it, write `columns = {{ {name} = \"{near}\" }}`"),
            ),
            None => (
                format!("{cause}; not read are {}", listed(&unread)),
                format!("map one with `columns = {{ {name} = \"...\" }}`, or confirm a value in `constants`"),
            ),
        };
        problems.push(Problem::warning(&sheet.origin.name, cause).help(help));
    }
}

fn falls_on_default(column: &Builder<'_>, source: &FileSource) -> bool {
    let Want { name, default, is_placeholder, .. } = &column.want;
    default.is_some()
        && !is_placeholder
        && column.index().is_none()
        && name::entry(&source.constants, name).is_none()
}

/// A setting for a name that nothing reads may be misspelt, which is an error if a default would hide it.
pub(super) fn warn_of_idle_settings(
    sheet: &Sheet,
    source: &FileSource,
    columns: &[Builder<'_>],
    problems: &mut Problems,
) {
    let wanted: Vec<String> = columns.iter().map(|column| column.want.name.clone()).collect();
    let headings = columns.iter().filter_map(|column| sheet.header.get(column.index()?));
    let either: Vec<String> = wanted.iter().chain(headings).cloned().collect();
    let mappable: Vec<String> = wanted.iter().chain(source.filter.keys()).cloned().collect();
    let percent = match &source.percent {
        Some(Percent::Columns(names)) => names.iter().collect(),
        _ => Vec::new(),
    };
    for (setting, names, known) in [
        ("columns", source.columns.keys().collect::<Vec<_>>(), &mappable),
        ("constants", source.constants.keys().collect(), &wanted),
        ("blanks", source.blanks.keys().collect(), &either),
        ("recode", source.recode.keys().collect(), &either),
        ("percent", percent, &either),
    ] {
        for idle in names.into_iter().filter(|name| !known.iter().any(|known| name::same(name, known))) {
            let cause = format!("`{setting}` names {idle}, which is not read");
            let near = name::nearest(idle, known);
            let hides = |column: &Builder<'_>| {
                Some(column.want.name.as_str()) == near && falls_on_default(column, source)
            };
            let problem = match columns.iter().any(hides) {
                true => sheet.origin.error(cause),
                false => Problem::warning(&sheet.origin.name, cause),
            };
            problems.push(
                near.into_iter().fold(problem, |problem, near| problem.help(format!("did you mean {near}?"))),
            );
        }
    }
}
