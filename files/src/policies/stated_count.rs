//! Holding the number of records that an extract states against its rows, since a file that is cut short reads well.

use crate::Reader;
use crate::extract::Extract;
use crate::sheet::Sheet;
use crate::unit;

/// What stands before the number. A number of policies is not among them, as a row may be of many.
const LABELS: [&str; 8] = [
    "records",
    "rows",
    "record count",
    "row count",
    "number of records",
    "number of rows",
    "total records",
    "total rows",
];
/// Some systems count their header and trailer.
const MOST_OTHER_LINES: usize = 2;

/// The number in a title or a footnote such as `Records: 1,250`.
pub(super) fn of(sheet: &Sheet) -> Option<usize> {
    sheet.prose().iter().find_map(|(_, text)| {
        let (label, number) = text.split_at(text.find(|each: char| each.is_ascii_digit())?);
        let number = number.replace([',', '.', ' '], "").parse().ok()?;
        LABELS.contains(&unit::words(label).join(" ").as_str()).then_some(number)
    })
}

pub(super) fn query(reader: &mut Reader, stated: Option<usize>, extract: &Extract<'_>) {
    let read = extract.read;
    if let Some(stated) = stated.filter(|stated| !(read..=read + MOST_OTHER_LINES).contains(stated)) {
        let cause = format!("the file says that it has {stated} records, but {read} were read");
        reader.query("policies.records", extract.origin.warning(cause).help("export it again"));
    }
}
