//! Text whose columns are lined up with spaces, turned into cells between tabs.

use std::ops::Range;

use inforce_formula::program::Type;

use crate::cell::Cell;

const SAMPLED_LINES: usize = 200;
const DELIMITERS: [char; 4] = [',', ';', '|', '\t'];

pub(super) struct Aligned {
    /// The least number of spaces between cells. With two, a cell may hold a space.
    gap: usize,
    /// The character positions that each column covers in the fullest lines.
    columns: Vec<Range<usize>>,
    /// The start of a line that the last chunk cut in two.
    carried: String,
    /// Whether a line with a cell for each column, and a figure, has gone by.
    is_past_title: bool,
}

struct Field<'a> {
    text: &'a str,
    at: Range<usize>,
}

impl Aligned {
    /// Whether most lines are figures between spaces, under a line that has no delimiter either.
    pub fn suits(text: &str) -> bool {
        let lines = sample(text);
        let is_aligned = |line: &str| {
            let fields = fields(line, 1);
            let figures = fields.iter().filter(|field| is_figure(field.text)).count();
            // `Plan 1` and `31 Dec 2024` may each be the one cell of a line.
            let is_spread = line.trim().contains("  ") || (figures > 1 && !is_figure(line));
            !has_delimiter(line) && figures > 0 && is_spread
        };
        let Some(last) = lines.iter().rposition(|line| is_aligned(line)) else { return false };
        let first = lines[..last].iter().rposition(|line| !is_aligned(line)).map_or(0, |above| above + 1);
        let aligned = lines.iter().filter(|line| is_aligned(line)).count();
        let delimited = lines.iter().filter(|line| has_delimiter(line)).count();
        let can_head = |line: &&str| !line.contains(DELIMITERS) && fields(line, 1).len() > 1;
        aligned >= delimited && lines[first.saturating_sub(1)..=first].iter().any(can_head)
    }

    pub fn new(text: &str) -> Self {
        let lines = sample(text);
        // Two spaces are the gap if that keeps the figures apart and gives more lines the full number of cells.
        let full_lines = |gap| {
            let all: Vec<_> = lines.iter().map(|line| fields(line, gap)).collect();
            let mut counts: Vec<usize> = all.iter().filter(|line| has_figures(line)).map(Vec::len).collect();
            counts.sort_unstable();
            let usual = counts.get(counts.len() / 2).copied();
            let joins_figures = |field: &Field<'_>| {
                field.text.contains(' ') && field.text.split(' ').all(is_figure) && !is_figure(field.text)
            };
            let is_sound = !all.iter().flatten().any(joins_figures);
            (is_sound, all.iter().filter(|line| Some(line.len()) == usual).count())
        };
        let gap = if full_lines(2) > full_lines(1) { 2 } else { 1 };

        let mut rows: Vec<_> = lines.iter().map(|line| fields(line, gap)).collect();
        rows.retain(|row| {
            row.len() > 1 && 2 * row.iter().filter(|field| is_figure(field.text)).count() >= row.len()
        });
        let most = rows.iter().map(Vec::len).max().unwrap_or(0);
        let covered = |column: usize| {
            let ranges = rows.iter().filter(|row| row.len() == most).map(|row| row[column].at.clone());
            ranges.reduce(|one, other| one.start.min(other.start)..one.end.max(other.end))
        };
        Self {
            gap,
            columns: (0..most).filter_map(covered).collect(),
            carried: String::new(),
            is_past_title: false,
        }
    }

    /// The whole lines of the text so far, with a tab between cells.
    pub fn convert(&mut self, chunk: &str) -> String {
        let mut text = std::mem::take(&mut self.carried) + chunk;
        self.carried = text.split_off(text.rfind('\n').map_or(0, |end| end + 1));
        text.lines().map(|line| self.cells(line).join("\t") + "\n").collect()
    }

    /// The bytes of a line that has not ended yet.
    pub fn pending_bytes(&self) -> usize {
        self.carried.len()
    }

    /// A line with cells missing has each of the others put in the column that it stands under, if that is plain.
    fn cells<'a>(&mut self, line: &'a str) -> Vec<&'a str> {
        let fields = if is_rule(line) { Vec::new() } else { fields(line, self.gap) };
        self.is_past_title =
            self.is_past_title || (fields.len() == self.columns.len() && has_figures(&fields));
        // The words of a title are not cells.
        if !self.is_past_title && fields.len() > self.columns.len() && !self.columns.is_empty() {
            return line.split('\t').collect();
        }
        let column_of = |field: &Field<'_>| {
            let overlaps =
                |&at: &usize| self.columns[at].start < field.at.end && field.at.start < self.columns[at].end;
            let mut found = (0..self.columns.len()).filter(overlaps);
            found.next().filter(|_| found.next().is_none())
        };
        let places = (fields.len() < self.columns.len()).then(|| fields.iter().map(column_of).collect());
        match places.flatten().filter(|places: &Vec<usize>| places.is_sorted_by(|one, next| one < next)) {
            Some(places) => {
                let mut cells = vec![""; self.columns.len()];
                places.into_iter().zip(&fields).for_each(|(place, field)| cells[place] = field.text);
                cells
            }
            None => fields.iter().map(|field| field.text).collect(),
        }
    }
}

fn sample(text: &str) -> Vec<&str> {
    text.lines().filter(|line| !is_rule(line)).take(SAMPLED_LINES).collect()
}

/// Whether a line is empty, or is drawn under a header.
fn is_rule(line: &str) -> bool {
    line.chars().all(|each| each.is_whitespace() || matches!(each, '-' | '=' | '_' | '+'))
}

fn is_figure(text: &str) -> bool {
    [Type::Number, Type::Date].into_iter().any(|kind| Cell::from_text(text).could_be(kind))
}

fn has_figures(fields: &[Field<'_>]) -> bool {
    fields.len() > 1 && fields.iter().any(|field| is_figure(field.text))
}

/// A comma between digits may be part of a number.
fn has_delimiter(line: &str) -> bool {
    let is_digit = |each: char| each.is_ascii_digit();
    line.match_indices(DELIMITERS).any(|(at, mark)| {
        mark != "," || !line[..at].ends_with(is_digit) || !line[at + 1..].starts_with(is_digit)
    })
}

/// The pieces of a line between runs of at least `gap` spaces, outside quotation marks.
fn fields(line: &str, gap: usize) -> Vec<Field<'_>> {
    let mut fields: Vec<Field<'_>> = Vec::new();
    let (mut start, mut spaces, mut is_quoted) = (0, gap, false);
    for (position, (at, each)) in line.char_indices().enumerate() {
        if each == '\t' || (each.is_whitespace() && !is_quoted) {
            spaces += if each == '\t' { gap } else { 1 };
            continue;
        }
        let end = at + each.len_utf8();
        match fields.last_mut().filter(|_| spaces < gap) {
            Some(field) => {
                (field.text, field.at.end) = (&line[start..end], position + 1);
                is_quoted &= each != '"';
            }
            None => {
                (start, is_quoted) = (at, each == '"' && line[end..].contains('"'));
                fields.push(Field { text: &line[at..end], at: position..position + 1 });
            }
        }
        spaces = 0;
    }
    fields
}
