//! The lines that a paged report prints around its rows: the title again, a page's number, and its end.

use super::{Pattern, Rows};

/// The outlines of the lines that end a page or a report.
const ENDINGS: [&str; 6] =
    ["endofreport", "endoffile", "endofdata", "continued", "continuedonnextpage", "contd"];
const PAGE_NUMBERS: [&str; 5] = ["page#", "pageno#", "seite#", "página#", "pagina#"];

pub(super) struct Banners {
    /// The outline of each line of the title.
    titles: Vec<String>,
    /// What the first row holds. No row like it is a banner.
    data: Option<Pattern>,
}

impl Banners {
    pub fn new(title: &[Vec<String>], rows: Option<&Rows>) -> Self {
        let mut titles: Vec<String> = title.iter().map(|row| outline(&row.concat())).collect();
        titles.retain(|title| title.chars().filter(|each| each.is_alphabetic()).count() > 3);
        let rows = rows.filter(|rows| !rows.is_empty());
        Self { titles, data: rows.map(|rows| Pattern::of(rows, 0, 0..rows.width(0))) }
    }

    pub fn has(&self, rows: &Rows, row: usize) -> bool {
        let Some(data) = &self.data else { return false };
        let own = outline(&rows.cells(row).map(|cell| cell.spelling()).collect::<String>());
        let numbers_page = |mark: &&str| own.strip_suffix("of#").unwrap_or(&own).ends_with(*mark);
        let is_alike = self.titles.contains(&own) || ENDINGS.contains(&own.as_str());
        // A policy with a bad cell or two may be held by someone called Page.
        (is_alike || (PAGE_NUMBERS.iter().any(numbers_page) && !data.shares_a_figure(rows, row)))
            && !data.fits(rows, row)
    }
}

/// A line's letters, with `#` for each run of digits, since dates and page numbers change.
fn outline(text: &str) -> String {
    let mut outline = String::new();
    for each in text.chars().filter(|each| each.is_alphanumeric()) {
        if !each.is_numeric() {
            outline.extend(each.to_lowercase());
        } else if !outline.ends_with('#') {
            outline.push('#');
        }
    }
    outline
}
