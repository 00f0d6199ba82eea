//! Tables to Parquet. The bytes follow from the content alone.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnCloseResult, get_column_writer, get_typed_column_writer};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescPtr, Type};
use rayon::prelude::*;

use super::{Cell, Kind, Table, Values, finite};

/// The most rows in a row group.
pub(crate) const GROUP_ROWS: usize = 1 << 17;

/// The `created_by` of every file. It holds no release number, so that releases can be compared by hash.
pub(crate) const SIGNATURE: &str = "inforce version 1";

/// Below this many rows, waking other threads costs more than it saves.
const PARALLEL_ROWS: usize = 4096;

/// Writes tables with the same columns, one after another, to one Parquet file.
pub struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    encoder: Encoder,
}

/// Encodes columns apart from the file, so that threads can share the work and a chunk can be used twice.
pub(crate) struct Encoder {
    columns: Vec<ColumnDescPtr>,
    labels: Arc<WriterProperties>,
    distinct: Arc<WriterProperties>,
    numbers: Arc<WriterProperties>,
}

/// One column of one row group.
pub(crate) struct ColumnChunk {
    bytes: Bytes,
    summary: ColumnCloseResult,
}

impl Table {
    /// Writes the table as a Parquet file.
    ///
    /// # Errors
    /// Those of `sink`.
    pub fn write_parquet(&self, sink: impl Write + Send) -> io::Result<()> {
        let mut writer = ParquetWriter::new(sink, self)?;
        writer.append(self)?;
        writer.finish().map(drop)
    }
}

impl<W: Write + Send> ParquetWriter<W> {
    /// Starts a file with the columns of `like`, and none of its rows.
    ///
    /// # Errors
    /// Those of `sink`.
    pub fn new(sink: W, like: &Table) -> io::Result<Self> {
        let field = |(name, kind): (&str, Kind)| {
            let (physical, logical) = match kind {
                Kind::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
                Kind::Integer => (Physical::INT64, None),
                Kind::Number => (Physical::DOUBLE, None),
                Kind::Boolean => (Physical::BOOLEAN, None),
            };
            let field = Type::primitive_type_builder(name, physical).with_logical_type(logical);
            field.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
        };
        let fields = like.columns().map(field).collect::<Result<_, _>>().map_err(system_error)?;
        let schema = Type::group_type_builder("schema").with_fields(fields).build().map_err(system_error)?;
        let properties = |dictionary, compression, statistics| {
            let builder = WriterProperties::builder()
                .set_created_by(SIGNATURE.to_owned())
                .set_offset_index_disabled(true)
                .set_dictionary_enabled(dictionary)
                .set_compression(compression)
                .set_statistics_enabled(statistics);
            Arc::new(builder.build())
        };
        // Statistics on labels let readers skip row groups. Amounts neither repeat nor compress.
        let labels = properties(true, Compression::SNAPPY, EnabledStatistics::Chunk);
        let file = SerializedFileWriter::new(sink, Arc::new(schema), labels.clone()).map_err(system_error)?;
        let encoder = Encoder {
            columns: file.schema_descr().columns().to_vec(),
            labels,
            distinct: properties(false, Compression::SNAPPY, EnabledStatistics::None),
            numbers: properties(false, Compression::UNCOMPRESSED, EnabledStatistics::None),
        };
        Ok(Self { file, encoder })
    }

    /// Adds the rows of `table`, as one row group or more.
    ///
    /// # Errors
    /// Those of the sink.
    pub fn append(&mut self, table: &Table) -> io::Result<()> {
        for start in (0..table.len).step_by(GROUP_ROWS) {
            let rows = start..table.len.min(start + GROUP_ROWS);
            let encoder = &self.encoder;
            let encode = |(column, values)| encoder.values(column, values, rows.clone());
            let chunks: Vec<ColumnChunk> = if rows.len() < PARALLEL_ROWS {
                table.columns.iter().enumerate().map(encode).collect::<io::Result<_>>()?
            } else {
                table.columns.par_iter().enumerate().map(encode).collect::<io::Result<_>>()?
            };
            self.append_group(&chunks)?;
        }
        Ok(())
    }

    /// Records a fact about the whole file in its footer.
    pub fn record(&mut self, key: &str, value: String) {
        self.file.append_key_value_metadata(parquet::file::metadata::KeyValue::new(key.to_owned(), value));
    }

    /// Writes the footer and gives the sink back.
    ///
    /// # Errors
    /// Those of the sink.
    pub fn finish(self) -> io::Result<W> {
        self.file.into_inner().map_err(system_error)
    }

    pub(crate) fn encoder(&self) -> &Encoder {
        &self.encoder
    }

    pub(crate) fn append_group<'a>(
        &mut self,
        chunks: impl IntoIterator<Item = &'a ColumnChunk>,
    ) -> io::Result<()> {
        let mut group = self.file.next_row_group().map_err(system_error)?;
        for chunk in chunks {
            group.append_column(&chunk.bytes, chunk.summary.clone()).map_err(system_error)?;
        }
        group.close().map(drop).map_err(system_error)
    }
}

impl Encoder {
    /// One text, `rows` times.
    pub(crate) fn constant(&self, column: usize, text: &str, rows: usize) -> io::Result<ColumnChunk> {
        let text = ByteArray::from(text);
        self.encode::<ByteArrayType>(column, &self.labels, (0..rows).map(|_| Some(text.clone())))
    }

    /// Texts that do not repeat.
    pub(crate) fn distinct(&self, column: usize, texts: &[ByteArray]) -> io::Result<ColumnChunk> {
        self.complete::<ByteArrayType>(column, &self.distinct, texts)
    }

    /// Numbers with no nulls.
    pub(crate) fn numbers(&self, column: usize, numbers: &[f64]) -> io::Result<ColumnChunk> {
        self.complete::<DoubleType>(column, &self.numbers, numbers)
    }

    /// Whole numbers with no nulls.
    pub(crate) fn integers(&self, column: usize, numbers: &[i64]) -> io::Result<ColumnChunk> {
        self.complete::<Int64Type>(column, &self.labels, numbers)
    }

    /// For each code, that one of some texts, or null if there is no such.
    pub(crate) fn texts(&self, column: usize, distinct: &[String], codes: &[u32]) -> io::Result<ColumnChunk> {
        let distinct: Vec<ByteArray> = distinct.iter().map(|text| text.as_str().into()).collect();
        let cells = codes.iter().map(|&code| distinct.get(code as usize).cloned());
        self.encode::<ByteArrayType>(column, &self.labels, cells)
    }

    pub(crate) fn nulls(&self, column: usize, kind: Kind, rows: usize) -> io::Result<ColumnChunk> {
        let mut values = Values::new(kind);
        (0..rows).for_each(|_| values.push(Cell::Null));
        self.values(column, &values, 0..rows)
    }

    fn values(&self, column: usize, values: &Values, rows: Range<usize>) -> io::Result<ColumnChunk> {
        match values {
            Values::Texts(texts) => self.texts(column, &texts.distinct, &texts.codes[rows]),
            Values::Integers(cells) => {
                self.encode::<Int64Type>(column, &self.labels, cells[rows].iter().copied())
            }
            Values::Numbers(cells) => {
                self.encode::<DoubleType>(column, &self.numbers, cells[rows].iter().copied().map(finite))
            }
            Values::Booleans(cells) => {
                self.encode::<BoolType>(column, &self.numbers, cells[rows].iter().copied())
            }
        }
    }

    fn encode<T: DataType>(
        &self,
        column: usize,
        properties: &Arc<WriterProperties>,
        cells: impl ExactSizeIterator<Item = Option<T::T>>,
    ) -> io::Result<ColumnChunk> {
        let mut values = Vec::with_capacity(cells.len());
        let present: Vec<i16> =
            cells.map(|cell| i16::from(cell.map(|value| values.push(value)).is_some())).collect();
        self.chunk::<T>(column, properties, &values, &present)
    }

    fn complete<T: DataType>(
        &self,
        column: usize,
        properties: &Arc<WriterProperties>,
        values: &[T::T],
    ) -> io::Result<ColumnChunk> {
        self.chunk::<T>(column, properties, values, &vec![1; values.len()])
    }

    fn chunk<T: DataType>(
        &self,
        column: usize,
        properties: &Arc<WriterProperties>,
        values: &[T::T],
        present: &[i16],
    ) -> io::Result<ColumnChunk> {
        let mut buffer = TrackedWrite::new(Vec::new());
        let pages = Box::new(SerializedPageWriter::new(&mut buffer));
        let mut writer = get_typed_column_writer::<T>(get_column_writer(
            self.columns[column].clone(),
            properties.clone(),
            pages,
        ));
        writer.write_batch(values, Some(present), None).map_err(system_error)?;
        let summary = writer.close().map_err(system_error)?;
        Ok(ColumnChunk { bytes: buffer.into_inner().map_err(system_error)?.into(), summary })
    }
}

/// Unwraps the system's own error, so that a full disk is reported as one.
fn system_error(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |error| *error),
        other => io::Error::other(other),
    }
}
