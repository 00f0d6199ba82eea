//! Choosing the rows that meet a source's filter.

use std::cmp::Ordering;

use inforce_formula::program::Type;

use super::scale::{Basis, HIGH_FRACTION, Scale};
use super::seen::percentage;
use super::{Blank, Builder, Want, same_text};
use crate::cell::{Cell, Flaw, Notation, number};
use crate::problem::{listed, printable};
use crate::sheet::{Origin, Rows, Sheet, total};
use crate::source::{Condition, OneOrMore, Scalar};
use crate::{FileSource, Problem, Problems, name};

/// The account names this many of the values whose rows were left out.
const EXAMPLES: usize = 6;

/// Whether a row is kept, given how its cell compares with a bound.
type Keeps = fn(Ordering) -> bool;

/// The condition on one column.
pub(super) struct Filter<'a> {
    pub index: usize,
    heading: String,
    scale: Scale,
    /// The values listed, each with whether a row has had it.
    listed: Vec<(Operand<'a>, bool)>,
    keeps_listed: bool,
    bounds: Vec<(Operand<'a>, Keeps)>,
    /// In a column that is blank where it repeats, the verdict on the row above.
    above: Option<bool>,
    /// What `blanks` says that an empty cell of the column means.
    blank: Option<&'a Scalar>,
    left_out: usize,
    /// Whether the last cell that was not empty met the condition.
    is_under_match: bool,
    /// The first full row under such a cell that was left out for having an empty one.
    first_empty: Option<u32>,
    /// Some of the cells of the rows left out, if the condition lists values.
    examples: Vec<String>,
}

/// A value of a condition.
struct Operand<'a> {
    written: &'a Scalar,
    /// What a cell is read as, to be compared with it.
    kind: Type,
    /// In the unit of a cell that has been read; NaN for a text.
    value: f64,
}

impl<'a> Filter<'a> {
    pub fn new(
        sheet: &Sheet,
        source: &'a FileSource,
        name: &str,
        condition: &'a Condition,
        columns: &[Builder<'_>],
        problems: &mut Problems,
    ) -> Result<Self, Problem> {
        let own = || {
            columns.iter().find(|column| column.want.is_id && name::same(&column.want.name, name))?.index()
        };
        let index = sheet
            .locate(source, name, &[])?
            .or_else(own)
            .ok_or_else(|| sheet.missing(name, "`filter` names it"))?;
        let heading = sheet.header[index].clone();
        let (listed, keeps_listed, bounds) = match condition {
            Condition::Is(values) => (values.values(), true, Vec::new()),
            Condition::Within(within) => {
                let keeps: [Keeps; 4] = [Ordering::is_ge, Ordering::is_le, Ordering::is_gt, Ordering::is_lt];
                let bounds = [&within.min, &within.max, &within.above, &within.below].into_iter().zip(keeps);
                let bounds = bounds.filter_map(|(bound, keeps)| Some((bound.as_ref()?, keeps))).collect();
                (within.not.as_ref().map_or(&[][..], OneOrMore::values), false, bounds)
            }
        };
        // A column that only the filter reads holds rates if the condition has a percentage.
        let column = columns.iter().find(|column| column.index() == Some(index));
        let mut written = listed.iter().chain(bounds.iter().map(|(bound, _)| *bound));
        let kind = if written.any(|value| value.cell().is_percentage()) { Type::Rate } else { Type::Number };
        let kind = column.map_or(kind, |column| column.want.kind);
        let scale =
            column.map_or_else(|| Scale::of(&Want::new(name, kind), &heading, source), |column| column.scale);
        let could_be_percent = column.is_none()
            && Scale::of(&Want::new(name, Type::Rate), &heading, source).percent == Some(true);

        let mut operand = |written: &'a Scalar| {
            let (operand, doubt) = Operand::new(written, scale, kind, could_be_percent);
            if let Some(taken) = doubt {
                let cause = format!(
                    "the filter's {} is taken to mean {}",
                    written.cell().spelling(),
                    percentage(taken)
                );
                let help = "write the rate that is meant with its sign, as in \"3%\"";
                problems.push(sheet.origin.warning(cause).column(&heading).help(help));
            }
            operand
        };
        let listed = listed.iter().map(|value| (operand(value), false)).collect();
        let bounds = bounds.into_iter().map(|(bound, keeps)| (operand(bound), keeps)).collect();
        let above = column.filter(|column| column.want.blank == Blank::Repeated).map(|_| false);
        let blank = name::entry(&source.blanks, name).or(name::entry(&source.blanks, &heading));
        Ok(Self {
            index,
            heading,
            scale,
            listed,
            keeps_listed,
            bounds,
            above,
            blank,
            left_out: 0,
            is_under_match: false,
            first_empty: None,
            examples: Vec::new(),
        })
    }

    /// The type that the column is compared as.
    pub fn kind(&self) -> Type {
        let operands =
            self.bounds.iter().map(|(bound, _)| bound).chain(self.listed.iter().map(|(value, _)| value));
        operands.map(|operand| operand.kind).next().unwrap_or(Type::Text)
    }

    /// Clears `kept` for the rows that fail. A row that cannot be judged is an error.
    pub fn apply(
        &mut self,
        rows: &Rows,
        kept: &mut [bool],
        origin: &Origin,
        notation: &Notation,
        problems: &mut Problems,
    ) {
        for (row, kept) in kept.iter_mut().enumerate() {
            let cell = rows.cell(row, self.index);
            let verdict = match self.above {
                Some(verdict) if cell.is_empty() => Ok(verdict),
                _ => self.judge(cell, notation),
            };
            self.above = self.above.and(Some(verdict == Ok(true)));
            if !cell.is_empty() {
                self.is_under_match = verdict == Ok(true);
            }
            if !*kept || verdict == Ok(true) {
                continue;
            }
            (*kept, self.left_out) = (false, self.left_out + 1);
            if self.bounds.is_empty()
                && self.examples.len() < EXAMPLES
                && !self.examples.iter().any(|known| *known == cell.spelling())
            {
                self.examples.push(cell.spelling().into_owned());
            }
            if cell.is_empty() && verdict.is_ok() && self.is_under_match && self.first_empty.is_none() {
                let is_total = rows.cells(row).any(|cell| total::label(cell).is_some());
                let is_full =
                    2 * rows.cells(row).filter(|cell| !cell.is_empty()).count() >= rows.width(row).max(3);
                self.first_empty = (is_full && !is_total).then(|| rows.line(row));
            }
            let blank = self.blank.filter(|_| cell.is_empty() && self.above.is_none() && self.keeps_listed);
            let would_be_kept =
                blank.is_some_and(|blank| self.listed.iter().any(|(value, _)| value.written == blank));
            let place = |cause: &str| origin.at_cell(rows.line(row), self.index, &self.heading, cause);
            problems.push(match verdict {
                Ok(_) if would_be_kept => place(
                    "the filter leaves this row out, because it sees the empty cell before `blanks` fills it",
                )
                .into_warning()
                .help("add \"\" to the filter's list of values to keep such rows")
                .kind("blank"),
                Ok(_) => continue,
                Err(Flaw::Empty) => place("the cell is empty, so the filter cannot judge its row")
                    .help("fill it in, or add `not = \"\"` to the condition to leave such rows out")
                    .kind("empty"),
                Err(flaw) => flaw.explain(cell, &self.heading, |cause| place(&cause)),
            });
        }
    }

    fn judge(&mut self, cell: Cell<'_>, notation: &Notation) -> Result<bool, Flaw> {
        let mut is_listed = false;
        for (operand, met) in &mut self.listed {
            let equal = match operand.written {
                Scalar::Text(text) if same_text(text, &cell.spelling()) => true,
                _ if operand.kind == Type::Text => false,
                _ => match operand.compare(cell, &self.scale, notation) {
                    Err(Flaw::Empty | Flaw::NotNumber) => false,
                    ordering => ordering?.is_eq(),
                },
            };
            *met |= equal;
            is_listed |= equal;
        }
        // A spreadsheet's error hides what the cell would have said.
        if !is_listed && matches!(cell, Cell::Unusable(_)) {
            return Err(Flaw::NotText);
        }
        if is_listed != self.keeps_listed {
            return Ok(false);
        }
        let within = |all, (bound, keeps): &(Operand<'_>, Keeps)| {
            Ok(keeps(bound.compare(cell, &self.scale, notation)?) && all)
        };
        self.bounds.iter().try_fold(true, within)
    }

    /// Warns of rows left out for an empty cell, and of listed values that no row had, which may be misspelt.
    pub fn finish(&self, origin: &Origin, problems: &mut Problems) {
        // A flag is set or empty. Among several values, an empty cell may belong to a label above it.
        let is_flag = self.examples.iter().all(String::is_empty);
        let is_settled = self.blank.is_some() || self.above.is_some() || !self.keeps_listed;
        if let Some(line) = self.first_empty.filter(|_| !is_flag && !is_settled) {
            let cause = "the cell is empty, so the filter leaves its row out";
            let help = format!(
                "fill it in, or say what an empty cell means: `blanks = {{ {} = ... }}`",
                name::as_key(&self.heading)
            );
            problems.push(origin.at_cell(line, self.index, &self.heading, cause).into_warning().help(help));
        }
        let unmet = self.listed.iter().filter(|(_, met)| !met).map(|(operand, _)| operand.written.cell());
        for value in unmet.filter(|value| !value.is_empty()) {
            let cause = format!("no row has the filter's value \"{}\"", printable(&value.spelling()));
            problems.push(origin.warning(cause).column(&self.heading).kind("unmet"));
        }
    }

    /// The rows that it left out, in words.
    pub fn account(&self) -> Option<String> {
        let examples = listed(self.examples.iter().map(|text| if text.is_empty() { "empty" } else { text }));
        let more = if self.examples.len() == EXAMPLES { ", ..." } else { "" };
        let examples = if examples.is_empty() { examples } else { format!(" ({examples}{more})") };
        (self.left_out > 0).then(|| format!("{} by {}{examples}", self.left_out, printable(&self.heading)))
    }
}

impl<'a> Operand<'a> {
    /// The operand for a column of type `column`. Where the column is in percent, a bare number may be a fraction, as
    /// the valuation file's rates are, or be as the file has it. If its size leaves a doubt, the rate that it is taken
    /// for comes with it.
    fn new(written: &'a Scalar, scale: Scale, column: Type, could_be_percent: bool) -> (Self, Option<f64>) {
        let kind = match written {
            Scalar::Integer(_) | Scalar::Number(_) => Type::Number,
            Scalar::Text(_) if written.cell().is_percentage() && column != Type::Text => Type::Rate,
            Scalar::Text(_) => Type::Text,
            Scalar::Truth(_) => Type::Boolean,
            Scalar::Date(_) => Type::Date,
        };
        let bare = written
            .cell()
            .value(kind, None, &Notation::INLINE)
            .ok()
            .filter(|_| kind != Type::Text)
            .unwrap_or(f64::NAN);
        let (is_low, in_percent) = (bare.abs() <= HIGH_FRACTION, number::divided(bare, 100.0));
        let (value, is_doubtful) = match scale.percent {
            _ if kind != Type::Number || bare == 0.0 => (bare, None),
            Some(true) if is_low => (bare, Some(bare)),
            Some(true) => (in_percent, Some(in_percent).filter(|_| bare.abs() <= 1.0)),
            None if could_be_percent && is_low => (bare, Some(in_percent)),
            None if column == Type::Rate && scale.basis != Basis::Setting && bare.abs() > 1.0 => {
                (bare, Some(bare))
            }
            _ => (bare, None),
        };
        (Self { written, kind, value }, is_doubtful)
    }

    fn compare(&self, cell: Cell<'_>, scale: &Scale, notation: &Notation) -> Result<Ordering, Flaw> {
        let read = match self.kind {
            Type::Number | Type::Rate => scale.read(cell, self.kind, notation),
            kind => cell.value(kind, None, notation),
        };
        Ok(read?.total_cmp(&self.value))
    }
}
