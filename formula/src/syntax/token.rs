//! Text to tokens.

use jiff::civil::{Date, date};

use crate::limits;
use crate::program::Type;
use crate::source::Span;

/// Words that cannot be names. The words that open a declaration are not among them, but for `check`.
const KEYWORDS: [&str; 10] = ["if", "then", "else", "and", "or", "not", "div", "mod", "for", "check"];
/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 21] = [
    "==", "!=", "<=", ">=", "<", ">", "=", "+", "-", "*", "/", "^", "&", "(", ")", "[", "]", "{", "}", ",",
    ":",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Lexeme<'a> {
    Name(&'a str),
    /// A keyword or a piece of punctuation.
    Symbol(&'static str),
    Number(f64, Type),
    Text(String),
    /// Something that is no token, with the cause and perhaps a help.
    Invalid(String, Option<&'static str>),
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub lexeme: Lexeme<'a>,
    pub span: Span,
    /// For the first token of a line, how far it is indented.
    pub indent: Option<usize>,
}

/// Days from 1970-01-01.
pub(crate) fn day_number(day: Date) -> f64 {
    (day.duration_since(date(1970, 1, 1)).as_secs() / 86_400) as f64
}

/// Splits a text of at most [`limits::FILE_BYTES`] into tokens.
pub(super) fn tokens(text: &str, file: usize) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let (mut at, mut line, mut indent) = (0, 1, Some(0));
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if first == '#' {
            at += rest.find('\n').unwrap_or(rest.len());
        } else if first == '\n' {
            (at, line, indent) = (at + 1, line + 1, Some(0));
        } else if first.is_whitespace() || first == '\u{feff}' {
            at += first.len_utf8();
            indent = indent.map(|width| width + 1);
        } else {
            let (lexeme, length) = lexeme(rest, first);
            let span = Span { file, line, start: at as u32, end: (at + length) as u32 };
            tokens.push(Token { lexeme, span, indent: indent.take() });
            at += length;
        }
    }
    tokens
}

/// Each name in a text, with its bytes.
pub(crate) fn words(text: &str) -> impl Iterator<Item = (&str, std::ops::Range<usize>)> {
    tokens(text, 0).into_iter().filter_map(|Token { lexeme, span, .. }| match lexeme {
        Lexeme::Name(name) => Some((name, span.start as usize..span.end as usize)),
        _ => None,
    })
}

/// The token at the start of `rest`, and its length.
fn lexeme(rest: &str, first: char) -> (Lexeme<'_>, usize) {
    if first.is_ascii_digit() {
        return calendar_day(rest).unwrap_or_else(|| number(rest));
    }
    if first.is_alphabetic() || first == '_' {
        let word = &rest[..word_length(rest)];
        return (name_or_keyword(word), word.len());
    }
    if first == '"' {
        return quoted(rest);
    }
    if first == '.' && rest[1..].starts_with(|next: char| next.is_alphabetic() || next == '_' || next == '"')
    {
        return (Lexeme::Symbol("."), 1);
    }
    if rest.starts_with("&&") {
        return (Lexeme::Invalid("`&&` has no meaning here".to_owned(), Some("write `and`")), 2);
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        return (Lexeme::Symbol(symbol), symbol.len());
    }
    let help = match first {
        '|' => Some("write `or`"),
        '!' => Some("write `not`"),
        '%' => Some("a percentage is written `4%`, with no space; the remainder is `a mod b`"),
        '\'' | '“' | '”' => Some("put a text between plain double quotes"),
        '.' => Some("a number starts with a digit, as in `0.5`"),
        ';' => Some("a formula ends with its line"),
        '×' => Some("write `*`"),
        '−' | '–' => Some("write a plain `-`"),
        _ => None,
    };
    (Lexeme::Invalid(format!("`{}` has no meaning here", first.escape_debug()), help), first.len_utf8())
}

fn word_length(rest: &str) -> usize {
    rest.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(rest.len())
}

fn name_or_keyword(word: &str) -> Lexeme<'_> {
    if word.chars().count() > limits::NAME_LENGTH {
        return Lexeme::Invalid(format!("a name has at most {} characters", limits::NAME_LENGTH), None);
    }
    match word {
        "true" => Lexeme::Number(1.0, Type::Boolean),
        "false" => Lexeme::Number(0.0, Type::Boolean),
        _ => KEYWORDS
            .iter()
            .find(|keyword| **keyword == word)
            .map_or(Lexeme::Name(word), |k| Lexeme::Symbol(k)),
    }
}

/// A text in double quotes, in which `""` stands for one.
fn quoted(rest: &str) -> (Lexeme<'_>, usize) {
    let mut end = 1;
    loop {
        end += rest[end..].find(['"', '\n']).unwrap_or(rest.len() - end);
        if rest[end..].starts_with("\"\"") {
            end += 2;
        } else if rest[end..].starts_with('"') {
            return (Lexeme::Text(rest[1..end].replace("\"\"", "\"")), end + 1);
        } else {
            return (Lexeme::Invalid("this text has no closing quote".to_owned(), None), end);
        }
    }
}

/// Anything shaped like `2024-12-31`. A near miss such as `2024-1-1` is refused: it is no subtraction.
fn calendar_day(rest: &str) -> Option<(Lexeme<'_>, usize)> {
    let digits = |from: usize| rest[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = Some(digits(0)).filter(|length| *length == 4)?;
    for _ in 0..2 {
        end += 1 + rest[end..].starts_with('-').then(|| digits(end + 1)).filter(|n| (1..=2).contains(n))?;
    }
    let lexeme = match rest[..end].parse() {
        Ok(day) => Lexeme::Number(day_number(day), Type::Date),
        Err(_) => Lexeme::Invalid(
            format!("{} is not a date", &rest[..end]),
            Some("write a day of the calendar as YYYY-MM-DD"),
        ),
    };
    Some((lexeme, end))
}

fn number(rest: &str) -> (Lexeme<'_>, usize) {
    let run =
        |from: usize| from + rest[from..].bytes().take_while(|b| b.is_ascii_digit() || *b == b'_').count();
    let digit_at = |at: usize| rest.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let mut end = run(0);
    if rest[end..].starts_with('.') && digit_at(end + 1) {
        end = run(end + 1);
    }
    let digits = rest[..end].replace('_', "");
    let mut exponent = Some(0);
    if rest[end..].starts_with(['e', 'E']) {
        let first_digit = end + 1 + usize::from(rest[end + 1..].starts_with(['+', '-']));
        if digit_at(first_digit) {
            exponent = rest[end + 1..run(first_digit)].parse::<i32>().ok();
            end = run(first_digit);
        }
    }
    let suffix = if rest[end..].starts_with('%') { "%" } else { &rest[end..end + word_length(&rest[end..])] };
    end += suffix.len();
    let (shift, kind) = match suffix {
        "" => (0, Type::Number),
        "%" => (2, Type::Rate),
        "bp" => (4, Type::Rate),
        _ => {
            let help = "only `%` and `bp` may follow a number; write `*` to multiply";
            return (Lexeme::Invalid(format!("`{}` is not a number", &rest[..end]), Some(help)), end);
        }
    };
    // Shifting the exponent, where dividing would round twice, makes `4.1%` the very number 0.041.
    let value =
        exponent.and_then(|exponent| format!("{digits}e{}", i64::from(exponent) - shift).parse().ok());
    match value.filter(|value: &f64| value.is_finite()) {
        Some(value) => (Lexeme::Number(value, kind), end),
        None => (Lexeme::Invalid("this number is out of range".to_owned(), None), end),
    }
}
