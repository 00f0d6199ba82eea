//! The search of a table's rows.
//!
//! A table is a tree with one level per key, so its edges may be ragged: women's rates can end at another
//! age than men's. Texts and exact keys come first, and the others look only among the rows left.

use std::sync::OnceLock;

use inforce_formula::program::{Matching, TableKey, TableUse, Value};

use super::dense::{Layout, Line, Part};
use crate::data::{Column, KeyColumn, Table};
use crate::error::ModelError;
use crate::symbols::Symbols;

#[derive(Debug)]
pub(crate) struct TableIndex {
    source: String,
    levels: Vec<Level>,
    values: Vec<f64>,
    default: Option<f64>,
    /// `None` when the keys do not suit an array.
    pub layout: Option<Layout>,
    arrays: OnceLock<Vec<(Part, Vec<f64>)>>,
}

#[derive(Debug)]
struct Level {
    /// The key's position among a lookup's arguments.
    argument: usize,
    key: TableKey,
    keep_last: bool,
    branches: Vec<Branch>,
    /// Each branch's keys, ascending. Entry `i` leads to branch `i` of the next level, or to value `i`.
    keys: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Branch {
    start: usize,
    end: usize,
    /// Whether the keys are consecutive whole numbers, as ages are, which need no search.
    consecutive: bool,
}

/// Where a lookup found no row.
#[derive(Clone, Copy)]
struct Miss {
    level: usize,
    branch: usize,
}

/// Where a key falls within a branch.
enum Found {
    At(usize),
    /// Between this entry and the next, with the weight of the next.
    Between(usize, f64),
    Nowhere,
}

impl TableIndex {
    pub fn new(declared: &TableUse, table: &Table, symbols: &mut Symbols) -> Result<Self, ModelError> {
        let wrong_shape = || ModelError::TableShape { name: declared.name.clone() };
        if table.keys.len() != declared.keys.len() {
            return Err(wrong_shape());
        }
        let mut keyed = Vec::new();
        for (argument, (key, given)) in declared.keys.iter().zip(&table.keys).enumerate() {
            let KeyColumn::Values { column, keep_last } = given else { continue };
            let is_text = matches!(column, Column::Texts { .. });
            let cells = symbols.encode(column);
            if is_text != key.is_text
                || cells.len() != table.values.len()
                || cells.iter().any(|c| !c.is_finite())
            {
                return Err(wrong_shape());
            }
            let mut key = key.clone();
            key.matching = if is_text { Matching::Exact } else { key.matching };
            let keep_last = *keep_last && !is_text;
            keyed.push((Level { argument, key, keep_last, branches: Vec::new(), keys: Vec::new() }, cells));
        }
        keyed.sort_by_key(|(level, _)| {
            (!level.key.is_text, level.key.matching != Matching::Exact, level.keep_last)
        });
        let (levels, columns): (Vec<_>, Vec<_>) = keyed.into_iter().unzip();

        let values = symbols.encode(&table.values);
        let default = declared.default.as_ref().map(|value| match value {
            Value::Number(number) => *number,
            Value::Text(text) => symbols.code(text),
        });
        let mut index = Self {
            source: table.source.clone(),
            levels,
            values: Vec::new(),
            default,
            layout: None,
            arrays: OnceLock::new(),
        };
        let keys_of = |row: usize| columns.iter().map(move |column| column[row]);
        let mut rows: Vec<usize> = (0..values.len()).collect();
        rows.sort_by(|&a, &b| keys_of(a).partial_cmp(keys_of(b)).unwrap_or(std::cmp::Ordering::Equal));

        let mut previous = None;
        for row in rows {
            let shared =
                previous.map(|other| keys_of(row).zip(keys_of(other)).take_while(|(a, b)| a == b).count());
            if shared != Some(columns.len()) {
                index.push_row(keys_of(row), shared, values[row]);
            } else if index.values.last() != Some(&values[row]) {
                let keys = index.levels.iter().zip(keys_of(row)).map(|(level, key)| level.show(key, symbols));
                return Err(ModelError::ConflictingRows { file: index.source.clone(), keys: listed(keys) });
            }
            previous = Some(row);
        }
        let mut keys = vec![(&[][..], Matching::Band); declared.keys.len()];
        index.levels.iter().for_each(|level| keys[level.argument] = (&level.keys, level.key.matching));
        // A cell's line joins two values, which no further key may choose among.
        let slopes_early =
            index.levels.iter().rev().skip(1).any(|level| level.key.matching == Matching::Interpolate);
        index.layout = Layout::new(&keys).filter(|_| !slopes_early);
        Ok(index)
    }

    /// Adds a row whose first `shared` keys are those of the row before it, if there is one.
    fn push_row(&mut self, keys: impl Iterator<Item = f64>, shared: Option<usize>, value: f64) {
        for (depth, (level, key)) in self.levels.iter_mut().zip(keys).enumerate().skip(shared.unwrap_or(0)) {
            let at = level.keys.len();
            match level.branches.last_mut() {
                Some(branch) if shared == Some(depth) => {
                    branch.consecutive &= key == level.keys[at - 1] + 1.0;
                    branch.end += 1;
                }
                _ => level.branches.push(Branch { start: at, end: at + 1, consecutive: key.fract() == 0.0 }),
            }
            level.keys.push(key);
        }
        self.values.push(value);
    }

    /// The value at `keys`, or NaN when there is none or a key is NaN.
    #[inline]
    pub fn get(&self, keys: &[f64]) -> f64 {
        if keys.iter().any(|key| key.is_nan()) {
            return f64::NAN;
        }
        self.descend(0, 0, keys).ok().or(self.default).unwrap_or(f64::NAN)
    }

    /// Whether every value that it gives is a whole number.
    pub fn is_whole(&self) -> bool {
        self.values.iter().chain(&self.default).all(|value| value.fract() == 0.0)
            && self.levels.iter().all(|level| level.key.matching != Matching::Interpolate)
    }

    /// One of the arrays of its layout, which are filled on first use.
    pub fn array(&self, part: Part) -> &[f64] {
        let line = |keys: &[f64]| self.line(keys).unwrap_or_else(|| Line::level(self.get(keys)));
        let arrays =
            self.arrays.get_or_init(|| self.layout.iter().flat_map(|layout| layout.fill(line)).collect());
        &arrays.iter().find(|(own, _)| *own == part).expect("only a layout's own arrays are read").1
    }

    /// The line that [`Self::descend`] follows from `keys` on, if the last level interpolates there.
    fn line(&self, keys: &[f64]) -> Option<Line> {
        let (last, others) =
            self.levels.split_last().filter(|(last, _)| last.key.matching == Matching::Interpolate)?;
        let branch =
            others.iter().try_fold(0, |branch, level| match level.find(branch, keys[level.argument]) {
                Found::At(entry) => Some(entry),
                Found::Between(..) | Found::Nowhere => None,
            })?;
        let &Branch { start, end, .. } = last.branches.get(branch)?;
        let above = start + last.keys[start..end].partition_point(|&key| key <= keys[last.argument]);
        (above > start && above < end).then(|| {
            let (below, start) = (self.values[above - 1], last.keys[above - 1]);
            Line { below, rise: self.values[above] - below, start, width: last.keys[above] - start }
        })
    }

    fn descend(&self, from: usize, mut branch: usize, keys: &[f64]) -> Result<f64, Miss> {
        for (depth, level) in self.levels.iter().enumerate().skip(from) {
            match level.find(branch, keys[level.argument]) {
                Found::At(entry) => branch = entry,
                Found::Between(entry, weight) => {
                    let below = self.descend(depth + 1, entry, keys)?;
                    return Ok(below + weight * (self.descend(depth + 1, entry + 1, keys)? - below));
                }
                Found::Nowhere => return Err(Miss { level: depth, branch }),
            }
        }
        self.values.get(branch).copied().ok_or(Miss { level: self.levels.len(), branch })
    }

    /// Why `keys` have no value, and what to do about it.
    pub fn explain_miss(&self, keys: &[f64], symbols: &Symbols) -> (String, Option<String>) {
        let source = &self.source;
        let miss = self.descend(0, 0, keys).err().and_then(|miss| {
            let level = self.levels.get(miss.level)?;
            Some((miss.level, level, *level.branches.get(miss.branch)?))
        });
        let Some((depth, level, branch)) = miss else {
            return (format!("the table {source} has no rows"), None);
        };
        let show = |level: &Level| level.show(keys[level.argument], symbols);
        let within = match depth {
            0 => String::new(),
            _ => format!(" for {}", listed(self.levels[..depth].iter().map(show))),
        };
        let (key, present) = (keys[level.argument], &level.keys[branch.start..branch.end]);
        let (first, last, name, asked) =
            (present[0], present[present.len() - 1], &level.key.name, show(level));
        let (cause, help) = if level.key.is_text {
            let mut known: Vec<_> =
                present.iter().take(8).map(|&code| format!("{:?}", symbols.text(code))).collect();
            known.extend((present.len() > 8).then(|| "...".to_owned()));
            (format!("the table {source} has no {asked}{within}"), format!("it has {}", known.join(", ")))
        } else if key > last {
            (
                format!("it reaches {asked}, but the table {source} ends at {last}{within}"),
                format!(
                    "write `beyond = \"last\"` on the table, or `{name} clamp` in the product, to keep using its last value"
                ),
            )
        } else if key < first {
            (
                format!("it needs {asked}, but the table {source} starts at {first}{within}"),
                format!("add the row, or write `{name} clamp` in the product to use the first value"),
            )
        } else {
            (
                format!("the table {source} has no row with {asked}{within}"),
                format!("add the row, or write `{name} band` or `{name} interpolate` in the product"),
            )
        };
        (cause, Some(help))
    }
}

impl Level {
    #[inline]
    fn find(&self, branch: usize, key: f64) -> Found {
        let Some(&Branch { start, end, consecutive }) = self.branches.get(branch) else {
            return Found::Nowhere;
        };
        let keys = &self.keys[start..end];
        if consecutive {
            let offset = (key - keys[0]) as u32 as usize;
            if keys.get(offset) == Some(&key) {
                return Found::At(start + offset);
            }
        }
        let matching = self.key.matching;
        if key > keys[keys.len() - 1] {
            return if self.keep_last || matching != Matching::Exact {
                Found::At(end - 1)
            } else {
                Found::Nowhere
            };
        }
        let Some(below) = keys.partition_point(|&present| present <= key).checked_sub(1) else {
            let flat = matches!(matching, Matching::Clamp | Matching::Interpolate);
            return if flat { Found::At(start) } else { Found::Nowhere };
        };
        match matching {
            _ if keys[below] == key => Found::At(start + below),
            Matching::Band => Found::At(start + below),
            Matching::Interpolate => {
                Found::Between(start + below, (key - keys[below]) / (keys[below + 1] - keys[below]))
            }
            Matching::Exact | Matching::Clamp => Found::Nowhere,
        }
    }

    fn show(&self, key: f64, symbols: &Symbols) -> String {
        let name = &self.key.name;
        if self.key.is_text { format!("{name} {:?}", symbols.text(key)) } else { format!("{name} {key}") }
    }
}

fn listed(keys: impl Iterator<Item = String>) -> String {
    let keys: Vec<_> = keys.collect();
    if keys.is_empty() { "every key".to_owned() } else { keys.join(", ") }
}
