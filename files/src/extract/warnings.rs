//! Warns of a setting or a cell that may hide a misnamed column or a missing value.

use super::Builder;
use super::unread::falls_on_default;
use crate::problem::printable;
use crate::sheet::{Origin, Sheet};
use crate::source::Percent;
use crate::{FileSource, Problem, Problems, name};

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
    let tested: Vec<String> = either.iter().chain(source.filter.keys()).cloned().collect();
    let percent = match &source.percent {
        Some(Percent::Columns(names)) => names.iter().collect(),
        _ => Vec::new(),
    };
    for (setting, names, known) in [
        ("columns", source.columns.keys().collect::<Vec<_>>(), &mappable),
        ("constants", source.constants.keys().collect(), &wanted),
        ("blanks", source.blanks.keys().collect(), &tested),
        ("recode", source.recode.keys().collect(), &either),
        ("percent", percent, &tested),
        ("units", source.units.keys().collect(), &tested),
    ] {
        for idle in names.into_iter().filter(|name| !known.iter().any(|known| name::same(name, known))) {
            let cause = format!("`{setting}` names {idle}, which is not read");
            let near = name::nearest(idle, known);
            let hides = |column: &Builder<'_>| {
                Some(column.want.name.as_str()) == near && falls_on_default(column, source)
            };
            let problem = match setting == "units" && near.is_some() || columns.iter().any(hides) {
                true => sheet.origin.error(cause),
                false => Problem::warning(&sheet.origin.name, cause),
            };
            problems.push(
                near.into_iter().fold(problem, |problem, near| problem.help(format!("did you mean {near}?"))),
            );
        }
    }
}

/// Warns of cells that were read, but perhaps not as they were meant.
pub(super) fn warn_of_cells(column: &mut Builder<'_>, origin: &Origin) {
    // Some programs save an accent apart from its letter, which then does not match the letter as typed.
    let is_loose =
        |each| matches!(each, '\u{300}'..='\u{36f}' | '\u{3099}' | '\u{309a}' | '\u{1160}'..='\u{11ff}');
    if let Some(text) = column.dictionary.texts.iter().find(|text| text.contains(is_loose)) {
        let cause = format!(
            "\"{}\" has a letter saved in two parts, so it may not match the same text as typed",
            printable(text)
        );
        let problem = origin.warning(cause).column(&column.want.name);
        column.problems.push(problem.help("save the file in Unicode's composed form (NFC), or use `recode`"));
    }
    if let Some((line, index)) = column.seen.instant.zip(column.index()) {
        let cause =
            "this is an instant, and its day is taken in UTC, though it may be another where it was recorded";
        let help =
            "name the zone of the system that wrote it, as in `time_zone = \"Asia/Taipei\"` or \"UTC\"";
        let problem = origin.at_cell(line, index, column.heading(), cause);
        column.problems.push(problem.into_warning().help(help));
    }
    if column.seen.unquoted {
        let problem =
            origin.warning("`recode` would make a missing quote zero, so the quote is skipped instead");
        column.problems.push(problem.help("remove that `recode`"));
    }
}
