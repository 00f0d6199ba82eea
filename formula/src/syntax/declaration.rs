//! Files as statements, and statements as declarations.

use std::sync::Arc;

use super::cursor::{Cursor, Parsed};
use super::indexes::check_shape;
use super::token::{Lexeme, Token, tokens};
use super::{Declaration, Declared, Expr, Form, Key, Kind, Name, Parameter, Row, Statement};
use crate::limits;
use crate::mistake::{Mistake, Mistakes};
use crate::program::{Matching, Role, Timing, Type};
use crate::source::Span;

const OPENERS: [&str; 13] = [
    "assume", "balance", "check", "earnings", "function", "include", "income", "market", "outgo", "override",
    "policy", "report", "table",
];
const TYPES: [(&str, Type); 6] = [
    ("number", Type::Number),
    ("integer", Type::Integer),
    ("rate", Type::Rate),
    ("boolean", Type::Boolean),
    ("date", Type::Date),
    ("text", Type::Text),
];
const TIMINGS: [(&str, Timing); 3] =
    [("start", Timing::Start), ("middle", Timing::Middle), ("end", Timing::End)];
const MATCHINGS: [(&str, Matching); 3] =
    [("clamp", Matching::Clamp), ("band", Matching::Band), ("interpolate", Matching::Interpolate)];

/// The statements of a file. One that does not parse is reported, and the next is read all the same.
pub(crate) fn parse_file(text: &str, file: usize, mistakes: &mut Mistakes) -> Vec<Statement> {
    let tokens = tokens(text, file);
    let mut statements = Vec::new();
    let mut rest = &tokens[..];
    while let Some(first) = rest.first() {
        let (statement, later) = rest.split_at(statement_length(rest));
        let mut head = None;
        match Cursor::new(statement, first.span).statement(&mut head) {
            Ok(statement) => statements.push(statement),
            Err(mistake) => {
                mistakes.push(*mistake);
                statements.extend(head.map(Statement::Declaration));
            }
        }
        rest = later;
    }
    statements
}

/// A text that is one formula.
pub(crate) fn parse_formula(text: &str, file: usize) -> Result<Expr, Mistake> {
    parse_whole(text, file, |cursor| cursor.list_or_value(0))
}

/// A text that is the rows of a table with `keys` keys.
pub(crate) fn parse_rows(text: &str, file: usize, keys: usize) -> Result<Arc<[Row]>, Mistake> {
    parse_whole(text, file, |cursor| cursor.rows(keys))
}

fn parse_whole<T>(
    text: &str,
    file: usize,
    part: impl FnOnce(&mut Cursor<'_>) -> Parsed<T>,
) -> Result<T, Mistake> {
    let tokens = tokens(text, file);
    let mut cursor = Cursor::new(&tokens, Span { file, line: 1, start: 0, end: 0 });
    part(&mut cursor).and_then(|parsed| cursor.end().map(|()| parsed)).map_err(|mistake| *mistake)
}

/// The tokens in the first statement. It runs up to the next line that opens as no formula can go on: with
/// `check` or `warn if`, or with a name and then another name, a text, `=` or `:`, the last two perhaps
/// after indexes. Inside brackets such a line must also be indented no further than the statement, so that one left open spoils nothing after it.
fn statement_length(tokens: &[Token<'_>]) -> usize {
    let mut open_brackets = 0_usize;
    for (at, token) in tokens.iter().enumerate() {
        let second = tokens.get(at + 1).filter(|next| next.indent.is_none()).map(|next| &next.lexeme);
        let opens = || match (&token.lexeme, second) {
            (Lexeme::Name(word), Some(Lexeme::Name("in"))) => OPENERS.contains(word),
            (Lexeme::Name(_), Some(Lexeme::Symbol("["))) => is_indexed_head(&tokens[at + 1..]),
            (Lexeme::Symbol("check"), _)
            | (Lexeme::Name("warn"), Some(Lexeme::Symbol("if")))
            | (Lexeme::Name(_), Some(Lexeme::Name(_) | Lexeme::Text(_) | Lexeme::Symbol("=" | ":"))) => true,
            _ => false,
        };
        if at > 0
            && token.indent.is_some()
            && (open_brackets == 0 || token.indent <= tokens[0].indent)
            && opens()
        {
            return at;
        }
        match token.lexeme {
            Lexeme::Symbol("(" | "[" | "{") => open_brackets += 1,
            Lexeme::Symbol(")" | "]" | "}") => open_brackets = open_brackets.saturating_sub(1),
            _ => {}
        }
    }
    tokens.len()
}

/// Whether `=` or `:` follows the square brackets that `tokens` open with.
fn is_indexed_head(tokens: &[Token<'_>]) -> bool {
    /// Keeps the search short where a bracket is never closed.
    const LONGEST: usize = 2000;
    let mut open = 0;
    let close = tokens.iter().take(LONGEST).position(|token| {
        open +=
            i32::from(token.lexeme == Lexeme::Symbol("[")) - i32::from(token.lexeme == Lexeme::Symbol("]"));
        open == 0
    });
    let after = close.and_then(|close| tokens.get(close + 1));
    after.is_some_and(|token| matches!(token.lexeme, Lexeme::Symbol("=" | ":")))
}

impl Cursor<'_> {
    /// Parses a statement. As soon as its name is known, `head` stands in for it.
    fn statement(&mut self, head: &mut Option<Declaration>) -> Parsed<Statement> {
        let start = self.here();
        if self.sees("include") && !matches!(self.peek(1), Some(Lexeme::Symbol("=" | ":"))) {
            self.advance();
            let path = Name { text: self.text()?, span: self.last };
            return self.end().map(|()| Statement::Include(path));
        }
        let before_name = |cursor: &Self| matches!(cursor.peek(1), Some(Lexeme::Name(_)));
        let is_override = before_name(self) && self.take("override");
        let opener = if before_name(self) && !self.sees("check") { Some(self.name()?) } else { None };
        let is_check = opener.is_none() && self.take("check");
        let name = if is_check { Name { text: "check".to_owned(), span: self.last } } else { self.name()? };

        let kind = Kind::Unreadable { is_callable: self.sees("(") };
        let mut declaration = Declaration { is_override, ..Declaration::new(name, start, kind, None) };
        if !is_override && opener.is_none() && declaration.name.text == "warn" && self.take("if") {
            declaration.body = Some(Arc::new(self.expression()?));
            self.expect(",")?;
            declaration.kind = Kind::Warning { message: self.text()? };
        } else if is_check {
            declaration.body = Some(Arc::new(self.expression()?));
            declaration.kind = Kind::Check { message: self.take(",").then(|| self.text()).transpose()? };
        } else {
            *head = Some(declaration.clone());
            self.indexing(&mut declaration)?;
            self.after_name(opener, &mut declaration)?;
            check_shape(&declaration)?;
            declaration.bounds = self.bounds(&declaration)?;
        }
        self.end()?;
        Ok(Statement::Declaration(Declaration { span: start.to(self.last), ..declaration }))
    }

    fn after_name(&mut self, opener: Option<Name>, declaration: &mut Declaration) -> Parsed<()> {
        declaration.kind = match &opener {
            None if self.sees("(") => {
                let help = "a function's definition starts with `function`";
                return Err(self.unexpected("`=`").help(help).into());
            }
            None => Kind::Formula,
            Some(opener) => match opener.text.as_str() {
                "assume" => Kind::Assumption,
                "policy" => Kind::Column,
                "market" => {
                    declaration.kind = Kind::Market;
                    return Ok(());
                }
                "table" => return self.table(declaration),
                "function" => Kind::Function(self.signature(Self::parameter)?),
                "income" => self.item(Role::Income, false)?,
                "outgo" => self.item(Role::Outgo, false)?,
                "report" => self.item(Role::Report, false)?,
                "earnings" => self.item(Role::Report, true)?,
                "balance" => self.item(Role::Balance, false)?,
                word => {
                    let mistake = Mistake::at(opener.span, format!("no declaration starts with `{word}`"));
                    let mistake = mistake.help("a name has no spaces: join its words with `_`");
                    return Err(mistake.suggest(word, OPENERS).into());
                }
            },
        };
        let condition = match &mut declaration.kind {
            Kind::Item { is_conditional, .. } if self.take("when") => {
                *is_conditional = true;
                Some(self.expression()?)
            }
            _ => None,
        };
        declaration.is_list = self.sees(":") && self.peek(1) == Some(&Lexeme::Name("list"));
        declaration.declared = if declaration.is_list { Some(self.list_type()?) } else { self.declared()? };
        let is_typed = declaration.declared.is_some();
        match declaration.kind {
            Kind::Column if !is_typed => Err(self.unexpected("a type, such as `: number`,").into()),
            Kind::Column | Kind::Assumption if is_typed && !self.sees("=") => Ok(()),
            _ => {
                self.expect("=")?;
                let mut body = self.list_or_value(0)?;
                // After indexes, a list gives each element its value.
                declaration.is_list |= matches!(body.form, Form::List(_) | Form::Between(_))
                    && matches!(declaration.kind, Kind::Formula | Kind::Assumption)
                    && declaration.indexing.variables.is_empty()
                    && !declaration.is_override;
                if let Some(condition) = condition {
                    let (span, depth) = (body.span, body.depth.max(condition.depth) + 1);
                    let nothing = Expr { form: Form::Number(0.0, Type::Number), span, depth: 1 };
                    body = Expr { form: Form::If(Box::new([condition, body, nothing])), span, depth };
                }
                declaration.body = Some(Arc::new(body));
                Ok(())
            }
        }
    }

    fn item(&mut self, role: Role, is_earnings: bool) -> Parsed<Kind> {
        let mut time = None;
        let timing = if role != Role::Balance && self.take("at") {
            let is_one_word =
                matches!(self.peek(1), None | Some(Lexeme::Symbol("=" | ":") | Lexeme::Name(_)));
            let word = is_one_word.then(|| self.choose(&TIMINGS)).flatten();
            if word.is_none() {
                if self.sees("=") {
                    return Err(self.unexpected("`start`, `middle`, `end` or a share of the step").into());
                }
                time = Some(Arc::new(self.expression()?));
            }
            word.unwrap_or(Timing::End)
        } else if matches!(role, Role::Income | Role::Outgo) {
            let mistake = Mistake::at(self.last, "a cash flow must say when in the step it falls");
            return Err(mistake.help("write `at start`, `at middle` or `at end` after its name").into());
        } else {
            Timing::End
        };
        Ok(Kind::Item { role, timing, time, is_earnings, is_conditional: false })
    }

    /// A colon and a type, if they come next.
    fn declared(&mut self) -> Parsed<Option<Declared>> {
        self.take(":").then(|| self.type_name()).transpose()
    }

    /// `: list of` and a type.
    fn list_type(&mut self) -> Parsed<Declared> {
        [":", "list", "of"].into_iter().try_for_each(|word| self.expect(word))?;
        self.type_name()
    }

    fn type_name(&mut self) -> Parsed<Declared> {
        if self.take("one") {
            self.expect("of")?;
            let mut choices = vec![self.text()?];
            while matches!(self.peek(1), Some(Lexeme::Text(_))) && self.take(",") {
                choices.push(self.text()?);
            }
            if choices.len() > limits::CHOICES {
                let cause = format!("`one of` takes at most {} texts", limits::CHOICES);
                return Err(Mistake::at(self.last, cause).help("use the type `text`").into());
            }
            return Ok(Declared { kind: Type::Text, choices });
        }
        let help = "the types are number, integer, rate, boolean, date, text and `one of \"A\", \"B\"`";
        let kind = self.choose(&TYPES).ok_or_else(|| self.unexpected("a type").help(help))?;
        Ok(Declared { kind, choices: Vec::new() })
    }

    /// The bracketed parameters of a function or keys of a table.
    fn signature<T>(&mut self, entry: fn(&mut Self, Name) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        let mut names: Vec<String> = Vec::new();
        self.list(")", |cursor| {
            let name = cursor.name()?;
            if names.contains(&name.text) {
                return Err(Mistake::at(name.span, format!("`{}` is listed twice", name.text)).into());
            }
            if names.len() == limits::PARAMETERS {
                let cause = format!("at most {} names may be listed here", limits::PARAMETERS);
                return Err(Mistake::at(name.span, cause).into());
            }
            names.push(name.text.clone());
            entry(cursor, name)
        })
    }

    fn parameter(&mut self, name: Name) -> Parsed<Parameter> {
        let declared = self.declared()?;
        if !self.take("=") {
            return Ok(Parameter { name, declared, default: None });
        }
        let written = self.expression()?;
        match written.literal() {
            Some((value, Type::Number | Type::Rate)) if declared.is_none() => {
                Ok(Parameter { name, declared, default: Some(value) })
            }
            _ => {
                Err(Mistake::at(written.span, "a default is a plain number, on a parameter with no type")
                    .into())
            }
        }
    }

    fn key(&mut self, name: Name) -> Parsed<Key> {
        let declared = self.declared()?;
        let matching = self.choose(&MATCHINGS).unwrap_or(Matching::Exact);
        if matches!(self.peek(0), Some(Lexeme::Name(_))) {
            return Err(self.unexpected("`clamp`, `band`, `interpolate`, `,` or `)`").into());
        }
        Ok(Key { name, declared, matching })
    }

    fn table(&mut self, declaration: &mut Declaration) -> Parsed<()> {
        let keys = self.signature(Self::key)?;
        if keys.is_empty() {
            return Err(Mistake::at(self.last, "a table needs at least one key").into());
        }
        declaration.declared = self.declared()?;
        declaration.body = self.take("default").then(|| self.expression().map(Arc::new)).transpose()?;
        let rows = if self.take("=") { self.rows(keys.len())? } else { Arc::default() };
        declaration.kind = Kind::Table { keys, rows };
        Ok(())
    }

    /// Rows nested one bracket deep for each of `keys` keys.
    fn rows(&mut self, keys: usize) -> Parsed<Arc<[Row]>> {
        let mut rows = Vec::new();
        self.rows_under(&mut Vec::new(), keys, &mut rows)?;
        Ok(rows.into())
    }

    fn rows_under(&mut self, outer: &mut Vec<Arc<Expr>>, keys: usize, rows: &mut Vec<Row>) -> Parsed<()> {
        if outer.len() == keys {
            rows.push(Row { keys: outer.clone(), value: self.expression()? });
            return Ok(());
        }
        let Some(close) = self.choose(&[("[", "]"), ("{", "}")]) else {
            let help =
                "each key takes a list, `[7%, 6%]`, whose keys are 1, 2 and so on, or `{0: 4%, 7: 25%}`";
            return Err(self.unexpected("`[` or `{`").help(help).into());
        };
        let mut position = 0.0;
        let entries = self.list(close, |cursor| {
            position += 1.0;
            outer.push(Arc::new(if close == "]" {
                Expr { form: Form::Number(position, Type::Number), span: cursor.here(), depth: 1 }
            } else {
                cursor.expression().and_then(|key| cursor.expect(":").map(|()| key))?
            }));
            cursor.rows_under(outer, keys, rows)?;
            Ok(outer.pop())
        })?;
        if entries.is_empty() { Err(Mistake::at(self.last, "there are no rows here").into()) } else { Ok(()) }
    }
}
