//! A text file's bytes as UTF-8, a chunk at a time.

use std::fs::File;
use std::io::Read;

use encoding_rs::{
    BIG5, Decoder, DecoderResult, Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252,
};

use crate::file::{Format, InputFile, unreadable};
use crate::{FileRecord, Problem, limits};

const CHUNK_BYTES: u64 = 128 * 1024;

pub(crate) struct Decoded {
    record: FileRecord,
    file: File,
    decoder: Decoder,
    finished: bool,
    lines: usize,
    pub encoding: &'static Encoding,
    /// Says that the encoding was guessed, when neither the file nor the user gave it.
    pub guess: Option<Problem>,
}

impl Decoded {
    pub fn open(input: &InputFile, setting: Option<&str>) -> Result<Self, Problem> {
        let mut guess = None;
        let marked = Encoding::for_bom(&input.head).map(|(encoding, _)| encoding);
        let encoding = match (marked, setting) {
            (Some(encoding), _) => encoding,
            (None, Some(label)) => named(label).ok_or_else(|| {
                Problem::error(input.name(), format!("the encoding {label:?} is not known"))
                    .help("use a name such as \"utf-8\", \"utf-16le\", \"windows-1252\" or \"big5\"")
            })?,
            (None, None) => match (unmarked_utf16(&input.head), &input.not_utf8) {
                (Some(encoding), _) => encoding,
                (None, None) => UTF_8,
                (None, Some(sample)) => {
                    let others = [(looks_like_big5(sample), BIG5), (looks_like_shift_jis(sample), SHIFT_JIS)];
                    let encoding = others
                        .into_iter()
                        .find_map(|(fits, other)| fits.then_some(other))
                        .unwrap_or(WINDOWS_1252);
                    guess = Some(guessed(input.name(), encoding));
                    encoding
                }
            },
        };
        let (record, file, decoder) = (input.record.clone(), input.open()?, encoding.new_decoder());
        Ok(Self { record, file, decoder, finished: false, lines: 1, encoding, guess })
    }

    /// The whole of a small file.
    pub fn document(input: &InputFile, setting: Option<&str>) -> Result<(String, Option<Problem>), Problem> {
        if input.format != Format::Text {
            return Err(Problem::error(input.name(), "this is not a text file"));
        }
        limits::DOCUMENT_BYTES.check(input.record.bytes as usize, input.name())?;
        let mut decoded = Self::open(input, setting)?;
        let mut text = String::new();
        while let Some(chunk) = decoded.next_chunk()? {
            text.push_str(&chunk);
        }
        Ok((text, decoded.guess))
    }

    pub fn next_chunk(&mut self) -> Result<Option<String>, Problem> {
        if self.finished {
            return Ok(None);
        }
        let FileRecord { name, path, bytes: length, .. } = &self.record;
        let mut bytes = Vec::with_capacity(CHUNK_BYTES.min(*length) as usize);
        let read = (&mut self.file).take(CHUNK_BYTES).read_to_end(&mut bytes);
        self.finished = read.map_err(|error| unreadable(name, path, &error))? < CHUNK_BYTES as usize;
        let mut text = String::with_capacity(3 * bytes.len() + 16);
        let (result, _) = self.decoder.decode_to_string_without_replacement(&bytes, &mut text, self.finished);
        if let Some((before, after)) = text.split_once('\0') {
            let problem =
                Problem::error(name, "this is not CSV, a workbook, Parquet or any other known format");
            let line = self.lines + crate::file::occurrences(b'\n', before.as_bytes());
            let is_text = line > 1 && !after.contains(|each| matches!(each, '\u{1}'..='\u{8}'));
            return Err(if is_text {
                Problem::error(name, "the text holds a NUL byte").line(line).help("remove it")
            } else {
                problem
            });
        }
        self.lines += crate::file::occurrences(b'\n', text.as_bytes());
        if result != DecoderResult::InputEmpty {
            return Err(Problem::error(name, format!("the text is not valid {}", self.encoding.name()))
                .line(self.lines)
                .help("give its encoding, as in `encoding = \"windows-1252\"`, or save it as UTF-8"));
        }
        Ok(Some(text))
    }
}

fn named(label: &str) -> Option<&'static Encoding> {
    let windows = [("cp950", "big5"), ("cp932", "shift_jis"), ("cp936", "gbk"), ("cp949", "euc-kr")];
    let label =
        windows.iter().find(|(page, _)| page.eq_ignore_ascii_case(label)).map_or(label, |(_, name)| name);
    Encoding::for_label_no_replacement(label.as_bytes())
}

fn guessed(file: &str, encoding: &'static Encoding) -> Problem {
    let name = encoding.name();
    Problem::warning(file, format!("the text is not UTF-8, and its encoding was taken to be {name}"))
        .help(format!("write `encoding = \"{}\"` to confirm that, or name another", name.to_lowercase()))
}

/// UTF-16 with no byte-order mark shows in the zero halves of its digits and separators.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |offset| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if even.max(odd) * 8 <= head.len() => None,
        (even, odd) if odd > even => Some(UTF_16LE),
        _ => Some(UTF_16BE),
    }
}

/// An accented letter followed by a plain one is also a Big5 character, but it sits inside a Latin word.
fn looks_like_big5(sample: &[u8]) -> bool {
    let is_letter = |at: usize| sample.get(at).is_some_and(u8::is_ascii_alphabetic);
    let (mut at, mut pairs, mut in_words) = (0, 0, 0);
    while at + 1 < sample.len() {
        match (sample[at], sample[at + 1]) {
            (0..0x80, _) => at += 1,
            (0xa1..=0xf9, 0x40..=0x7e | 0xa1..=0xfe) => {
                pairs += 1;
                let follows_letter = at > 0 && is_letter(at - 1) && (at < 2 || sample[at - 2] < 0x80);
                in_words += usize::from(is_letter(at + 1) && (follows_letter || is_letter(at + 2)));
                at += 2;
            }
            _ => return false,
        }
    }
    2 * in_words < pairs
}

/// Kana and the common kanji start with a byte that is rare in Windows-1252, and never comes twice running there.
fn looks_like_shift_jis(sample: &[u8]) -> bool {
    let is_valid =
        |bytes: &[u8]| SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes).is_some();
    let is_word = |bytes: &[u8]| {
        matches!(
            bytes,
            [0x81..=0x9f, 0x40..=0xff, 0x81..=0x9f, 0x80..=0xff] | [0x81..=0x9f, 0x80..=0xff, 0x81..=0x9f, _]
        )
    };
    // The sample may end in the middle of a character.
    sample.windows(4).any(is_word) && (is_valid(sample) || is_valid(&sample[..sample.len() - 1]))
}
