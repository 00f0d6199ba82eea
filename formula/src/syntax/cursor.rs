//! A position in the tokens of one statement.

use super::Name;
use super::token::{Lexeme, Token};
use crate::mistake::Mistake;
use crate::source::Span;

/// Boxed, to keep the frames of the recursive parser small.
pub(super) type Parsed<T> = Result<T, Box<Mistake>>;

pub(super) struct Cursor<'a> {
    tokens: &'a [Token<'a>],
    /// The token taken last, or the place of the statement before any is.
    pub last: Span,
    /// How many expressions are open.
    pub nesting: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [Token<'a>], start: Span) -> Self {
        Self { tokens, last: start, nesting: 0 }
    }

    pub fn peek(&self, ahead: usize) -> Option<&'a Lexeme<'a>> {
        self.tokens.get(ahead).map(|token| &token.lexeme)
    }

    /// The next token's place, or the last one's at the end.
    pub fn here(&self) -> Span {
        self.tokens.first().map_or(self.last, |token| token.span)
    }

    pub fn advance(&mut self) {
        self.last = self.here();
        self.tokens = self.tokens.get(1..).unwrap_or_default();
    }

    /// Whether the next token is this symbol or word.
    pub fn sees(&self, word: &str) -> bool {
        matches!(self.peek(0), Some(Lexeme::Symbol(next) | Lexeme::Name(next)) if *next == word)
    }

    /// Takes the next token if it is this symbol or word.
    pub fn take(&mut self, word: &str) -> bool {
        let seen = self.sees(word);
        if seen {
            self.advance();
        }
        seen
    }

    pub fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.take(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`")).into()) }
    }

    /// Takes one of some words, and returns what it stands for.
    pub fn choose<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        words.iter().find(|(word, _)| self.take(word)).map(|(_, meaning)| *meaning)
    }

    pub fn name(&mut self) -> Parsed<Name> {
        let Some(Lexeme::Name(text)) = self.peek(0) else { return Err(self.unexpected("a name").into()) };
        self.advance();
        Ok(Name { text: (*text).to_owned(), span: self.last })
    }

    pub fn text(&mut self) -> Parsed<String> {
        let Some(Lexeme::Text(text)) = self.peek(0) else {
            return Err(self.unexpected("a text in double quotes").into());
        };
        self.advance();
        Ok(text.clone())
    }

    pub fn name_or_text(&mut self) -> Parsed<String> {
        if matches!(self.peek(0), Some(Lexeme::Text(_))) { self.text() } else { Ok(self.name()?.text) }
    }

    /// Entries between commas, up to and including `close`. A last comma is allowed.
    pub fn list<T>(&mut self, close: &str, mut entry: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut entries = Vec::new();
        while !self.take(close) {
            entries.push(entry(self)?);
            if !self.take(",") && !self.sees(close) {
                return Err(self.unexpected(&format!("`,` or `{close}`")).into());
            }
        }
        Ok(entries)
    }

    pub fn end(&self) -> Parsed<()> {
        let Some(next) = self.tokens.first() else { return Ok(()) };
        let mistake = self.unexpected("an operator or the end of the line");
        Err(Box::new(match (&next.lexeme, self.peek(1)) {
            (Lexeme::Name(_), Some(Lexeme::Symbol("("))) if next.indent.is_some() => {
                mistake.help("a function's definition starts with `function`")
            }
            (Lexeme::Name(_), None) if next.indent.is_some() => mistake.help("a formula is `name = value`"),
            (Lexeme::Symbol(","), Some(Lexeme::Number(..))) => {
                mistake.help("a number has a decimal point and no commas: `1.5%`, `10_000`")
            }
            _ => mistake,
        }))
    }

    /// The mistake of finding the next token where `wanted` should be.
    pub fn unexpected(&self, wanted: &str) -> Mistake {
        let found = match self.peek(0) {
            None => return Mistake::at(self.last, format!("expected {wanted} after this")),
            Some(Lexeme::Invalid(cause, help)) => {
                let mistake = Mistake::at(self.here(), cause);
                return help.iter().fold(mistake, |mistake, help| mistake.help(*help));
            }
            Some(Lexeme::Name(word) | Lexeme::Symbol(word)) => format!("`{word}`"),
            Some(Lexeme::Number(..)) => "a value".to_owned(),
            Some(Lexeme::Text(_)) => "a text".to_owned(),
        };
        let mistake = Mistake::at(self.here(), format!("expected {wanted}, found {found}"));
        if self.sees("=") && !wanted.contains("name") {
            mistake.help("to compare, write `==`")
        } else {
            mistake
        }
    }
}
