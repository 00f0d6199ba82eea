//! CSV and its relatives, read a batch at a time.

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::rows::{Rows, Slot, Span};
use crate::decode::Decoded;
use crate::{Problem, limits};

/// A batch holds about this many cells, so that it stays in the cache.
const BATCH_CELLS: usize = 32 * 1024;
/// The first batch has room for any title and the header.
const BATCH_LEAST_ROWS: usize = 128;
const BATCH_MOST_BYTES: usize = 16 << 20;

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
    pub delimiter: u8,
}

impl Delimited {
    pub fn open(file: &str, mut decoded: Decoded, setting: Option<char>) -> Result<Self, Problem> {
        let mut text = decoded.next_chunk()?.unwrap_or_default();
        let bare_returns = !text.contains('\n');
        if bare_returns {
            text = text.replace('\r', "\n");
        }
        // Excel takes the delimiter from a first line such as `sep=;`.
        let (declared, taken) = match text.as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', mark, b'\r' | b'\n', ..] => (Some(*mark), 5),
            _ => (None, 0),
        };
        let delimiter = match setting {
            Some(mark) if mark.is_ascii() && !matches!(mark, '"' | '\r' | '\n') => mark as u8,
            Some(mark) => return Err(Problem::error(file, format!("{mark:?} cannot be a delimiter"))),
            None => declared.unwrap_or_else(|| likeliest_delimiter(&text)),
        };
        Ok(Self {
            file: file.to_owned(),
            decoded,
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            chunk: text.into_bytes(),
            taken,
            bare_returns,
            skipped_lines: 0,
            ended: false,
            ends: vec![0; 64],
            delimiter,
        })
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
                return Err(Problem::error(&self.file, "a quotation mark opens a cell and is never closed"));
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
            self.chunk = if self.bare_returns { text.replace('\r', "\n") } else { text }.into_bytes();
            self.taken = 0;
        }
        Ok(self.taken < self.chunk.len())
    }
}

/// The delimiter that splits the most lines into the same number of cells. The comma, which also appears
/// inside numbers and titles, loses a tie.
fn likeliest_delimiter(text: &str) -> u8 {
    let agreeing_lines = |delimiter: &u8| {
        let count = |line: &str| {
            let unquoted = line.split('"').step_by(2).flat_map(str::bytes);
            unquoted.filter(|byte| byte == delimiter).count()
        };
        let lines = text.lines().filter(|line| !line.trim().is_empty()).take(100);
        let mut counts: Vec<usize> = lines.map(count).filter(|&count| count > 0).collect();
        counts.sort_unstable();
        counts.chunk_by(|one, other| one == other).map(<[usize]>::len).max()
    };
    let scores = (*b",|;\t").map(|delimiter| (agreeing_lines(&delimiter), delimiter));
    let best = scores.into_iter().filter(|(lines, _)| lines.is_some()).max_by_key(|(lines, _)| *lines);
    best.map_or(b',', |(_, delimiter)| delimiter)
}
