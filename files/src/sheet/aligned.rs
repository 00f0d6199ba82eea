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
    /// Whether position alone tells the cells apart, because some hold as wide a space as stands between others.
    is_fixed_width: bool,
    /// The start of a line that the last chunk cut in two.
    carried: String,
    /// Whether a line with a cell for each column, and a figure, has gone by.
    is_past_title: bool,
}

struct Field<'a> {
    text: &'a str,
    /// Its first byte in the line.
    start: usize,
    /// The positions of its characters.
    at: Range<usize>,
}

impl Aligned {
    /// Whether most lines are figures between spaces, under a line that has no delimiter either.
    pub fn suits(text: &str) -> bool {
        let lines = sample(text);
        let is_aligned = |line: &str| {
            if has_delimiter(line) {
                return false;
            }
            let fields = fields(line, 1);
            let figures = fields.iter().filter(|field| is_figure(field.text)).count();
            // `Plan 1` and `31 Dec 2024` may each be the one cell of a line.
            let is_spread = line.trim().contains("  ") || (figures > 1 && !is_figure(line));
            figures > 0 && is_spread
        };
        let Some(last) = lines.iter().rposition(|line| is_aligned(line)) else { return false };
        let first = lines[..last].iter().rposition(|line| !is_aligned(line)).map_or(0, |above| above + 1);
        let aligned = lines.iter().filter(|line| is_aligned(line)).count();
        // A footnote with two figures in it may stand under rows such as `5,0.04`.
        let is_packed = |line: &str| line.contains(',') && !line.trim().contains(' ');
        let delimited = lines.iter().filter(|line| has_delimiter(line) || is_packed(line)).count();
        let can_head = |line: &&str| !line.contains(DELIMITERS) && fields(line, 1).len() > 1;
        // A title with two figures in it may stand over rows such as `5,0.04`.
        let below = lines[last + 1..].iter().filter(|line| line.contains(DELIMITERS)).count();
        aligned >= delimited.max(below) && lines[first.saturating_sub(1)..=first].iter().any(can_head)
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
        let fixed = fixed_columns(&lines, gap);
        let is_fixed_width = fixed.is_some();
        let columns = fixed.unwrap_or_else(|| (0..most).filter_map(covered).collect());
        Self { gap, columns, is_fixed_width, carried: String::new(), is_past_title: false }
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
        let count = self.columns.len();
        let placed =
            (self.is_fixed_width || fields.len() < count).then(|| self.placed(line, &fields)).flatten();
        let cells = placed.unwrap_or_else(|| fields.iter().map(|field| field.text).collect());
        let is_full = || cells.len() == count && !cells.contains(&"") && has_figures(&fields);
        self.is_past_title = self.is_past_title || is_full();
        // The words of a title are not cells.
        if !self.is_past_title && cells.len() > count && count > 0 {
            line.split('\t').collect()
        } else {
            cells
        }
    }

    /// A cell for each column, unless a field stands under none or under two.
    fn placed<'a>(&self, line: &'a str, fields: &[Field<'_>]) -> Option<Vec<&'a str>> {
        let mut cells: Vec<Option<Range<usize>>> = vec![None; self.columns.len()];
        for field in fields {
            let mut under =
                self.columns.iter().zip(&mut cells).filter(|(column, _)| overlap(column, &field.at));
            let (_, cell) = under
                .next()
                .filter(|(_, cell)| under.next().is_none() && (cell.is_none() || self.is_fixed_width))?;
            *cell =
                Some(cell.as_ref().map_or(field.start, |bytes| bytes.start)..field.start + field.text.len());
        }
        Some(cells.into_iter().map(|bytes| &line[bytes.unwrap_or_default()]).collect())
    }
}

/// The runs of positions between those that are blank in every line, if some row has more pieces than the header.
fn fixed_columns(lines: &[&str], gap: usize) -> Option<Vec<Range<usize>>> {
    let all: Vec<_> = lines.iter().map(|line| fields(line, gap)).collect();
    let widest = all.iter().filter(|line| has_figures(line)).map(Vec::len).max()?;
    let is_row = |line: &[Field<'_>]| has_figures(line) && 2 * line.len() > widest;
    let first =
        all.windows(2).position(|pair| !has_figures(&pair[0]) && is_row(&pair[0]) != is_row(&pair[1]))?;
    let header = Some(&all[first]).filter(|header| header.len() > 1 && header.len() < widest)?;
    let rows = || all[first + 1..].iter().filter(|line| is_row(line)).flatten();

    let mut ranges: Vec<Range<usize>> = header.iter().chain(rows()).map(|field| field.at.clone()).collect();
    ranges.sort_by_key(|range| range.start);
    let mut runs: Vec<Range<usize>> = Vec::new();
    for range in ranges {
        match runs.last_mut() {
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => runs.push(range),
        }
    }
    // A run under no heading is the row numbers, or further words of the one column that is a space away.
    let mut columns: Vec<Range<usize>> = Vec::new();
    let mut start = None;
    for (at, run) in runs.iter().enumerate() {
        let is_headed = header.iter().any(|heading| overlap(&heading.at, run));
        let has_figure = rows().any(|field| overlap(&field.at, run) && is_figure(field.text));
        let follows = columns.last().is_some_and(|last| last.end + 1 == run.start);
        let leads = runs.get(at + 1).is_some_and(|next| run.end + 1 == next.start);
        match (is_headed || (at == 0 && has_figure), has_figure, follows, leads) {
            (true, ..) => columns.push(start.take().unwrap_or(run.start)..run.end),
            (_, false, true, false) => columns.last_mut()?.end = run.end,
            (_, false, false, true) => start = start.or(Some(run.start)),
            _ => return None,
        }
    }
    let is_headed = |column: &&Range<usize>| header.iter().any(|heading| overlap(&heading.at, column));
    (columns.iter().filter(is_headed).count() == header.len()).then_some(columns)
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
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
    let (mut spaces, mut is_quoted) = (gap, false);
    for (position, (at, each)) in line.char_indices().enumerate() {
        if each == '\t' || (each.is_whitespace() && !is_quoted) {
            spaces += if each == '\t' { gap } else { 1 };
            continue;
        }
        let end = at + each.len_utf8();
        match fields.last_mut().filter(|_| spaces < gap) {
            Some(field) => {
                (field.text, field.at.end) = (&line[field.start..end], position + 1);
                is_quoted &= each != '"';
            }
            None => {
                is_quoted = each == '"' && line[end..].contains('"');
                fields.push(Field { text: &line[at..end], start: at, at: position..position + 1 });
            }
        }
        spaces = 0;
    }
    fields
}
