//! A Parquet file that is written a block at a time. A block has the same rows for each of some items.

use std::collections::HashMap;
use std::io;

use bytes::Bytes;
use inforce_common::{CHUNK_POLICIES, PolicyIds};
use parquet::data_type::ByteArray;
use rayon::prelude::*;

use crate::folder::{Sink, Staging, seal};
use crate::schema::Schema;
use crate::table::write::{ColumnChunk, Encoder, GROUP_ROWS};
use crate::{Cell, FileRecord, Kind, ParquetWriter, ReportError, Table};

/// From this many rows, each item is a row group of its own, whose labels need encoding only once.
const OWN_GROUP_ROWS: usize = 1024;

/// A column of a block, which is the same for every item.
pub(super) enum Labels<'a> {
    Same(&'a str),
    /// Those of whole chunks.
    Ids(&'a [PolicyIds]),
    /// Distinct texts, and each row's position among them.
    Texts(Vec<String>, Vec<u32>),
    Integers(Vec<i64>),
    Numbers(Vec<f64>),
}

/// Columns by name. Any other of the file's is null.
pub(super) type Block<'a> = Vec<(&'a str, Labels<'a>)>;

/// One item's `value` in each row of a block.
pub(super) struct Line<'a> {
    pub item: &'a str,
    pub role: &'a str,
    pub values: &'a [f64],
}

/// The columns that say whose rows these are.
pub(super) fn block_of<'a>(whose: [&'a str; 4]) -> Block<'a> {
    ["segment", "variant", "shock", "basis"].into_iter().zip(whose.map(Labels::Same)).collect()
}

impl Labels<'_> {
    fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Same(text) => Cell::Text(text),
            Self::Ids(ids) => ids[row / CHUNK_POLICIES].get(row % CHUNK_POLICIES).into(),
            Self::Texts(texts, codes) => Cell::Text(&texts[codes[row] as usize]),
            Self::Integers(numbers) => Cell::Integer(numbers[row]),
            Self::Numbers(numbers) => Cell::Number(numbers[row]),
        }
    }

    fn encode(&self, encoder: &Encoder, column: usize, rows: usize) -> io::Result<ColumnChunk> {
        match self {
            Self::Same(text) => encoder.constant(column, text, rows),
            Self::Ids(ids) => {
                // Slices of one buffer save an allocation for each id.
                let each = || ids.iter().flat_map(PolicyIds::iter);
                let mut all = Bytes::from(each().collect::<String>());
                let ids: Vec<ByteArray> = each().map(|id| all.split_to(id.len()).into()).collect();
                encoder.distinct(column, &ids)
            }
            Self::Texts(texts, codes) => encoder.texts(column, texts, codes),
            Self::Integers(numbers) => encoder.integers(column, numbers),
            Self::Numbers(numbers) => encoder.numbers(column, numbers),
        }
    }
}

/// Where a column's cells come from.
enum Source<'a> {
    Text(&'a str),
    Labels(&'a Labels<'a>),
    Values,
    Null,
}

fn source<'a>(column: &str, block: &'a Block<'a>, line: &Line<'a>) -> Source<'a> {
    match (column, block.iter().find(|(name, _)| *name == column)) {
        (_, Some((_, Labels::Same(text)))) => Source::Text(text),
        (_, Some((_, labels))) => Source::Labels(labels),
        ("item", _) => Source::Text(line.item),
        ("role", _) => Source::Text(line.role),
        ("value", _) => Source::Values,
        _ => Source::Null,
    }
}

/// The file is made when it is first written to.
pub(super) struct Stream<'a> {
    staging: &'a Staging,
    schema: &'static Schema,
    writer: Option<ParquetWriter<Sink>>,
    empty: Table,
    /// The rows that do not yet fill a row group.
    pending: Table,
    /// Encoded columns of one repeated text, by column and text, with their length.
    constants: (HashMap<(usize, String), ColumnChunk>, usize),
}

impl<'a> Stream<'a> {
    /// `further` columns follow the schema's own.
    pub fn new(staging: &'a Staging, schema: &'static Schema, further: &[(&str, Kind)]) -> Self {
        let empty = Table::of(schema, further);
        Self { staging, schema, writer: None, pending: empty.clone(), empty, constants: Default::default() }
    }

    pub fn push<'c>(&mut self, row: impl IntoIterator<Item = Cell<'c>>) -> Result<(), ReportError> {
        self.pending.push(row);
        self.flush_at(GROUP_ROWS).map_err(|cause| self.failure(cause))
    }

    pub fn add(&mut self, block: &Block<'_>, lines: &[Line<'_>]) -> Result<(), ReportError> {
        if lines.first().is_some_and(|line| line.values.len() >= OWN_GROUP_ROWS) {
            return self.add_row_groups(block, lines).map_err(|cause| self.failure(cause));
        }
        for line in lines {
            let sources: Vec<_> = self.empty.columns().map(|(name, _)| source(name, block, line)).collect();
            for (row, &value) in line.values.iter().enumerate() {
                self.push(sources.iter().map(|source| match source {
                    Source::Text(text) => Cell::Text(text),
                    Source::Labels(labels) => labels.cell(row),
                    Source::Values => Cell::Number(value),
                    Source::Null => Cell::Null,
                }))?;
            }
        }
        Ok(())
    }

    /// The file's record, if it has rows or is always written.
    pub fn finish(mut self) -> Result<Option<FileRecord>, ReportError> {
        let mut close = || {
            self.flush_at(usize::from(!self.schema.always))?;
            self.writer.take().map(|writer| seal(writer.finish()?)).transpose()
        };
        close().map_err(|cause| self.failure(cause))
    }

    fn failure(&self, cause: io::Error) -> ReportError {
        self.staging.failure(&self.schema.file(), cause)
    }

    /// Makes the file and writes the pending rows, if there are this many.
    fn flush_at(&mut self, rows: usize) -> io::Result<()> {
        if self.pending.len() < rows {
            return Ok(());
        }
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(ParquetWriter::new(self.staging.create(&self.schema.file())?, &self.empty)?),
        };
        writer.append(&std::mem::replace(&mut self.pending, self.empty.clone()))
    }

    fn add_row_groups(&mut self, block: &Block<'_>, lines: &[Line<'_>]) -> io::Result<()> {
        self.flush_at(0)?;
        let (Some(writer), rows) = (&mut self.writer, lines[0].values.len()) else { return Ok(()) };
        if self.constants.1 != rows {
            self.constants = (HashMap::new(), rows);
        }
        let columns: Vec<_> = self.empty.columns().collect();
        let sources = |line| Vec::from_iter(columns.iter().map(|(name, _)| source(name, block, line)));
        let sources: Vec<_> = lines.iter().map(sources).collect();
        let mut texts = Vec::new();
        for (column, source) in sources.iter().flat_map(|own| own.iter().enumerate()) {
            let Source::Text(text) = source else { continue };
            let key = (column, (*text).to_owned());
            texts.extend((!self.constants.0.contains_key(&key) && !texts.contains(&key)).then_some(key));
        }
        let encoder = writer.encoder();
        let constant = |key: (usize, String)| encoder.constant(key.0, &key.1, rows).map(|chunk| (key, chunk));
        let shared = |(column, source): (usize, &Source<'_>)| match source {
            Source::Labels(labels) => labels.encode(encoder, column, rows).map(Some),
            Source::Null => encoder.nulls(column, columns[column].1, rows).map(Some),
            Source::Text(_) | Source::Values => Ok(None),
        };
        let value_column = sources[0].iter().position(|source| matches!(source, Source::Values));
        let own = |line: &Line<'_>| encoder.numbers(value_column.unwrap_or_default(), line.values);
        let (constants, (shared, values)) = rayon::join(
            || texts.into_par_iter().map(constant).collect::<io::Result<Vec<_>>>(),
            || {
                rayon::join(
                    || sources[0].par_iter().enumerate().map(shared).collect::<io::Result<Vec<_>>>(),
                    || lines.par_iter().map(own).collect::<io::Result<Vec<_>>>(),
                )
            },
        );
        self.constants.0.extend(constants?);
        let shared = shared?;
        for (sources, values) in sources.iter().zip(values?) {
            writer.append_group(sources.iter().enumerate().map(|(column, source)| match source {
                Source::Text(text) => &self.constants.0[&(column, (*text).to_owned())],
                _ => shared[column].as_ref().unwrap_or(&values),
            }))?;
        }
        Ok(())
    }
}
