//! CSV and its relatives, read a batch at a time.

use csv_core::{ReadRecordResult, ReaderBuilder};
use inforce_formula::program::Type;

use super::aligned::Aligned;
use super::rows::{Rows, Slot, Span};
use crate::cell::Cell;
use crate::decode::Decoded;
use crate::{FileSource, Problem, limits};

/// A batch holds about this many cells, so that it stays in the cache.
const BATCH_CELLS: usize = 32 * 1024;
/// The first batch has room for any title and the header.
const BATCH_LEAST_ROWS: usize = 128;
const BATCH_MOST_BYTES: usize = 16 << 20;
const STRAY_QUOTE_HELP: &str =
    "remove it, or write `quoting = false` if the file's quotation marks are plain text";

pub(super) struct Delimited {
    file: String,
    decoded: Decoded,
    parser: csv_core::Reader,
    chunk: Vec<u8>,
    taken: usize,
    /// Whether lines end in a bare carriage return.
    bare_returns: bool,
    /// The line ends that went past the parser.
    skipped_lines: u32,
    ended: bool,
    ends: Vec<usize>,
    aligned: Option<Aligned>,
    /// Whether the source says that a quoted cell may hold anything.
    trusts_quotes: bool,
    pub delimiter: u8,
}

impl Delimited {
    pub fn open(file: &str, mut decoded: Decoded, source: &FileSource) -> Result<Self, Problem> {
        let mut text = decoded.next_chunk()?.unwrap_or_default();
        refuse_markup(file, &text)?;
        let bare_returns = !text.contains('\n');
        if bare_returns {
            text = text.replace('\r', "\n");
        }
        // Excel takes the delimiter from a first line such as `sep=;`.
        let (declared, taken) = match text.as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', mark, b'\r' | b'\n', ..] => (Some(*mark), 5),
            _ => (None, 0),
        };
        let delimiter = match source.delimiter {
            Some(mark) if mark.is_ascii() && !matches!(mark, '"' | '\r' | '\n') => mark as u8,
            Some(mark) => return Err(Problem::error(file, format!("{mark:?} cannot be a delimiter"))),
            None => declared
                .unwrap_or_else(|| if Aligned::suits(&text) { b' ' } else { likeliest_delimiter(&text) }),
        };
        // Where each single space makes the same cells in every line, two in a row are an empty cell.
        let is_plain = || {
            let mut counts = sampled_lines(&text).map(|line| unquoted_count(line, b' '));
            source.delimiter.is_some()
                && counts.next().is_some_and(|first| counts.all(|count| count == first))
        };
        let mut aligned =
            (delimiter == b' ' && declared.is_none() && !is_plain()).then(|| Aligned::new(&text));
        let mut parser = ReaderBuilder::new();
        match &mut aligned {
            Some(aligned) => {
                text = aligned.convert(&text);
                parser.delimiter(b'\t').quoting(false)
            }
            None => parser.delimiter(delimiter).quoting(source.quoting != Some(false)),
        };
        Ok(Self {
            file: file.to_owned(),
            decoded,
            parser: parser.build(),
            chunk: text.into_bytes(),
            taken,
            bare_returns,
            skipped_lines: 0,
            ended: false,
            ends: vec![0; 64],
            aligned,
            trusts_quotes: source.quoting == Some(true),
            delimiter,
        })
    }

    pub fn is_aligned(&self) -> bool {
        self.aligned.is_some()
    }

    /// What stands between cells, in words.
    pub fn separation(&self) -> String {
        if self.is_aligned() {
            "spaces".to_owned()
        } else {
            format!("{:?}", char::from(self.delimiter).to_string())
        }
    }

    /// The next rows; none only at the file's end.
    pub fn next_rows(&mut self) -> Result<Rows, Problem> {
        let mut rows = Rows::default();
        let (mut text, mut used) = (Vec::new(), 0);
        while (rows.slots.len() < BATCH_CELLS || rows.len() < BATCH_LEAST_ROWS)
            && used < BATCH_MOST_BYTES
            && self.skip_line_ends()?
        {
            let line = self.parser.line() as u32 + self.skipped_lines;
            let (bytes, cells) = self.read_row(&mut text, used).map_err(|problem| problem.line(line))?;
            if text[used..used + bytes].iter().all(|&byte| byte <= b' ') {
                continue;
            }
            if !self.trusts_quotes && text[used..used + bytes].contains(&b'\n') {
                self.check_quotes(&text[used..used + bytes], cells).map_err(|problem| problem.line(line))?;
            }
            let (first, mut start) = (rows.slots.len() as u32, used);
            for end in self.ends[..cells].iter().map(|end| used + end) {
                if end - start > limits::CELL_BYTES.most {
                    return Err(limits::CELL_BYTES.refusal(&self.file).line(line));
                }
                rows.slots.push(Slot::Text { start: start as u32, end: end as u32 });
                start = end;
            }
            rows.spans.push(Span { line, start: first, end: rows.slots.len() as u32 });
            used += bytes;
        }
        text.truncate(used);
        rows.text = String::from_utf8(text).map_err(|error| Problem::error(&self.file, error.to_string()))?;
        Ok(rows)
    }

    pub fn is_finished(&self) -> bool {
        self.ended && self.taken == self.chunk.len()
    }

    /// A stray quotation mark takes all up to the next one for a single cell. If the two are in one column, the
    /// row that results has the right number of cells. It shows in that each of its lines is a row as well.
    #[cold]
    fn check_quotes(&self, row: &[u8], cells: usize) -> Result<(), Problem> {
        let starts = [0].into_iter().chain(self.ends[..cells].iter().copied());
        let texts: Vec<_> = starts
            .zip(&self.ends[..cells])
            .map(|(start, &end)| String::from_utf8_lossy(&row[start..end]))
            .collect();
        let delimiter = char::from(self.delimiter);
        let mut lines = vec![Vec::new()];
        for text in &texts {
            if !text.contains('\n') {
                lines.last_mut().into_iter().for_each(|line| line.push(&**text));
                continue;
            }
            for (nth, part) in text.split('\n').enumerate() {
                lines.extend((nth > 0).then(Vec::new));
                lines.last_mut().into_iter().for_each(|line| line.extend(part.split(delimiter)));
            }
        }
        lines.retain(|line| line.len() > 1 || !line.concat().trim().is_empty());
        let is_number = |text: &str| Cell::from_text(text).could_be(Type::Number);
        let numbers: Vec<usize> = (0..cells).filter(|&at| is_number(&texts[at])).collect();
        let are_rows = lines.iter().all(|line| line.len() == cells)
            && (numbers.is_empty()
                || numbers.iter().any(|&at| lines.iter().filter(|line| is_number(line[at])).count() > 1));
        if cells > 1 && lines.len() > 1 && are_rows {
            let cause =
                format!("a quotation mark opens a cell here, and joins {} rows into one", lines.len());
            let help = format!("{STRAY_QUOTE_HELP}; `quoting = true` confirms that it is one cell");
            return Err(Problem::error(&self.file, cause).help(help));
        }
        Ok(())
    }

    /// Moves to the start of a row, so that its line is known. False at the file's end.
    fn skip_line_ends(&mut self) -> Result<bool, Problem> {
        while self.fill()? {
            match self.chunk[self.taken] {
                b'\n' => self.skipped_lines += 1,
                b'\r' => {}
                _ => return Ok(true),
            }
            self.taken += 1;
        }
        Ok(false)
    }

    /// Reads a row to `text[from..]`, and returns its numbers of bytes and cells.
    fn read_row(&mut self, text: &mut Vec<u8>, from: usize) -> Result<(usize, usize), Problem> {
        let (mut bytes, mut cells) = (0, 0);
        loop {
            if !self.fill()? {
                let cause = "a quotation mark opens a cell and is never closed";
                return Err(Problem::error(&self.file, cause).help(STRAY_QUOTE_HELP));
            }
            let (input, output) = (&self.chunk[self.taken..], &mut text[from + bytes..]);
            let (result, taken, written, ended) =
                self.parser.read_record(input, output, &mut self.ends[cells..]);
            (self.taken, bytes, cells) = (self.taken + taken, bytes + written, cells + ended);
            limits::COLUMNS.check(cells, &self.file)?;
            if bytes > limits::ROW_BYTES.most {
                return Err(limits::ROW_BYTES.refusal(&self.file).help("is a quotation mark left open?"));
            }
            match result {
                ReadRecordResult::Record | ReadRecordResult::End => return Ok((bytes, cells)),
                ReadRecordResult::OutputFull => text.resize(2 * text.len() + 4096, 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * cells, 0),
                ReadRecordResult::InputEmpty => {}
            }
        }
    }

    /// Makes sure that there is input left, if the file has any. The last line is given its line end.
    #[inline]
    fn fill(&mut self) -> Result<bool, Problem> {
        while self.taken == self.chunk.len() && !self.ended {
            let text = self.decoded.next_chunk()?;
            self.ended = text.is_none();
            let text = text.unwrap_or_else(|| "\n".to_owned());
            let mut text = if self.bare_returns { text.replace('\r', "\n") } else { text };
            if let Some(aligned) = &mut self.aligned {
                text = aligned.convert(&text);
                limits::ROW_BYTES.check(aligned.pending_bytes(), &self.file)?;
            }
            self.chunk = text.into_bytes();
            self.taken = 0;
        }
        Ok(self.taken < self.chunk.len())
    }
}

/// The delimiter that splits the most lines into the same number of cells. The comma, which also appears
/// inside numbers and titles, loses a tie.
fn likeliest_delimiter(text: &str) -> u8 {
    let agreeing_lines = |delimiter: &u8| {
        let counts = sampled_lines(text).map(|line| unquoted_count(line, *delimiter));
        let mut counts: Vec<usize> = counts.filter(|&count| count > 0).collect();
        counts.sort_unstable();
        counts.chunk_by(|one, other| one == other).map(<[usize]>::len).max()
    };
    let scores = (*b",|;\t").map(|delimiter| (agreeing_lines(&delimiter), delimiter));
    let best = scores.into_iter().filter(|(lines, _)| lines.is_some()).max_by_key(|(lines, _)| *lines);
    best.map_or(b',', |(_, delimiter)| delimiter)
}

fn sampled_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.trim().is_empty()).take(100)
}

fn unquoted_count(line: &str, delimiter: u8) -> usize {
    line.split('"').step_by(2).flat_map(str::bytes).filter(|&byte| byte == delimiter).count()
}

/// Web systems give out a page of HTML under the name of a workbook.
fn refuse_markup(file: &str, text: &str) -> Result<(), Problem> {
    let start: String =
        text.chars().filter(|each| !each.is_whitespace()).take(16).flat_map(char::to_lowercase).collect();
    let starts_with = |marks: &[&str]| marks.iter().any(|mark| start.starts_with(mark));
    let (cause, help) =
        match (starts_with(&["<html", "<table", "<!doctype", "<meta", "<?xml"]), starts_with(&["[{", "{\""]))
        {
            (true, _) => (
                "this is HTML or XML, whatever its name says",
                "open it in a spreadsheet, and save it as .xlsx or as CSV",
            ),
            (_, true) => ("this is JSON", "export the data as CSV or Parquet"),
            _ => return Ok(()),
        };
    Err(Problem::error(file, cause).help(help))
}
