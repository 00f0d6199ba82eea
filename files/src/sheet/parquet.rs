//! Parquet, read a batch at a time and only in the columns that are needed.

use std::fs::File;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrowPrimitiveType, RecordBatch, types};
use arrow_schema::{DataType, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};

use super::rows::{Rows, Slot, Span};
use crate::file::{InputFile, guarded};
use crate::{Problem, limits};

const BATCH_CELLS: usize = 64 * 1024;

/// A file whose footer has been read.
pub(super) struct ParquetFile {
    file: String,
    builder: ParquetRecordBatchReaderBuilder<File>,
    pub header: Vec<String>,
    pub rows: usize,
}

impl ParquetFile {
    pub fn open(input: &InputFile) -> Result<Self, Problem> {
        let file = input.name();
        // Without the writer's Arrow schema, each Parquet type comes as one Arrow type.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let builder = guarded(file, || {
            ParquetRecordBatchReaderBuilder::try_new_with_options(input.open()?, options)
                .map_err(|error| damaged(file, error))
        })?;
        let header: Vec<_> =
            builder.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
        let rows = usize::try_from(builder.metadata().file_metadata().num_rows()).unwrap_or(usize::MAX);
        limits::ROWS.check(rows, file)?;
        limits::COLUMNS.check(header.len(), file)?;
        Ok(Self { file: file.to_owned(), builder, header, rows })
    }

    pub fn select(self, columns: &[usize]) -> Result<ParquetRows, Problem> {
        let mut columns = columns.to_vec();
        columns.sort_unstable();
        columns.dedup();
        let positions =
            (0..self.header.len()).map(|column| columns.binary_search(&column).unwrap_or(usize::MAX));
        let positions = positions.collect();
        let batch_rows = (BATCH_CELLS / columns.len().max(1)).max(128);
        let mask = ProjectionMask::roots(self.builder.parquet_schema(), columns);
        let builder = self.builder.with_projection(mask).with_batch_size(batch_rows);
        let batches = guarded(&self.file, || builder.build().map_err(|error| damaged(&self.file, error)))?;
        Ok(ParquetRows { file: self.file, batches, positions, read: 0, rows: self.rows })
    }
}

pub(super) struct ParquetRows {
    file: String,
    batches: ParquetRecordBatchReader,
    positions: Vec<usize>,
    read: usize,
    rows: usize,
}

impl ParquetRows {
    /// The next rows; none only at the file's end.
    pub fn next_rows(&mut self) -> Result<Rows, Problem> {
        let file = &self.file;
        match guarded(file, || self.batches.next().transpose().map_err(|error| damaged(file, error)))? {
            Some(batch) if self.read + batch.num_rows() <= self.rows => self.rows_of(&batch),
            None if self.is_finished() => Ok(Rows::default()),
            _ => Err(damaged(file, format!("it does not hold the {} rows that it declares", self.rows))),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.read == self.rows
    }

    fn rows_of(&mut self, batch: &RecordBatch) -> Result<Rows, Problem> {
        let width = batch.num_columns();
        let span = |row: usize| {
            let start = (row * width) as u32;
            Span { line: (self.read + row + 1) as u32, start, end: start + width as u32 }
        };
        let mut rows = Rows {
            text: String::new(),
            slots: vec![Slot::Empty; batch.num_rows() * width],
            spans: (0..batch.num_rows()).map(span).collect(),
            positions: self.positions.clone(),
        };
        for (column, array) in batch.columns().iter().enumerate() {
            let slots = rows.slots.iter_mut().skip(column).step_by(width);
            match array.data_type() {
                DataType::Utf8 => self.copy_texts(array.as_string::<i32>().iter(), slots, &mut rows.text)?,
                DataType::Binary => {
                    let texts =
                        array.as_binary::<i32>().iter().map(|bytes| bytes.map(String::from_utf8_lossy));
                    self.copy_texts(texts, slots, &mut rows.text)?;
                }
                _ => copy_values(array.as_ref(), slots),
            }
        }
        self.read += batch.num_rows();
        Ok(rows)
    }

    fn copy_texts<'a>(
        &self,
        texts: impl Iterator<Item = Option<impl AsRef<str>>>,
        slots: impl Iterator<Item = &'a mut Slot>,
        store: &mut String,
    ) -> Result<(), Problem> {
        for (text, slot) in texts.zip(slots) {
            let text = text.as_ref().map_or("", AsRef::as_ref);
            limits::CELL_BYTES.check(text.len(), &self.file)?;
            let start = store.len() as u32;
            store.push_str(text);
            let end = u32::try_from(store.len()).map_err(|_| limits::ROW_BYTES.refusal(&self.file))?;
            *slot = Slot::Text { start, end };
        }
        Ok(())
    }
}

fn copy_values<'a>(array: &dyn Array, slots: impl Iterator<Item = &'a mut Slot>) {
    // pandas writes a missing number as NaN.
    let number = |number: f64| if number.is_nan() { Slot::Empty } else { Slot::Number(number) };
    match array.data_type() {
        DataType::Null => {}
        DataType::Float64 => copy::<types::Float64Type>(array, slots, number),
        DataType::Float32 => copy::<types::Float32Type>(array, slots, |value| number(value.into())),
        DataType::Int64 => copy::<types::Int64Type>(array, slots, integer),
        DataType::Int32 => copy::<types::Int32Type>(array, slots, integer),
        DataType::Int16 => copy::<types::Int16Type>(array, slots, integer),
        DataType::Int8 => copy::<types::Int8Type>(array, slots, integer),
        DataType::UInt64 => copy::<types::UInt64Type>(array, slots, integer),
        DataType::UInt32 => copy::<types::UInt32Type>(array, slots, integer),
        DataType::UInt16 => copy::<types::UInt16Type>(array, slots, integer),
        DataType::UInt8 => copy::<types::UInt8Type>(array, slots, integer),
        DataType::Date32 => copy::<types::Date32Type>(array, slots, Slot::Date),
        &DataType::Decimal128(_, scale) => {
            copy::<types::Decimal128Type>(array, slots, |units| decimal(units, scale))
        }
        DataType::Timestamp(unit, zone) => {
            let day = |per_second: i64| move |ticks| day_of(ticks, per_second * 86_400, zone.is_some());
            match unit {
                TimeUnit::Second => copy::<types::TimestampSecondType>(array, slots, day(1)),
                TimeUnit::Millisecond => copy::<types::TimestampMillisecondType>(array, slots, day(1_000)),
                TimeUnit::Microsecond => {
                    copy::<types::TimestampMicrosecondType>(array, slots, day(1_000_000))
                }
                TimeUnit::Nanosecond => {
                    copy::<types::TimestampNanosecondType>(array, slots, day(1_000_000_000))
                }
            }
        }
        DataType::Boolean => {
            slots
                .zip(array.as_boolean())
                .for_each(|(slot, truth)| *slot = truth.map_or(Slot::Empty, Slot::Truth));
        }
        _ => slots.for_each(|slot| *slot = Slot::Unusable(&"a nested or unusual Parquet value")),
    }
}

fn copy<'a, T: ArrowPrimitiveType>(
    array: &dyn Array,
    slots: impl Iterator<Item = &'a mut Slot>,
    convert: impl Fn(T::Native) -> Slot,
) {
    for (slot, value) in slots.zip(array.as_primitive::<T>()) {
        *slot = value.map_or(Slot::Empty, &convert);
    }
}

fn integer(value: impl Into<i128>) -> Slot {
    let value = value.into();
    i64::try_from(value).map_or_else(|_| Slot::Number(value as f64), Slot::Integer)
}

fn decimal(units: i128, scale: i8) -> Slot {
    match scale {
        0 => integer(units),
        // Both operands are exact, so the quotient is the nearest number to the decimal.
        1..=18 if units.unsigned_abs() < 1 << 53 => {
            Slot::Number(units as f64 / 10_i64.pow(scale as u32) as f64)
        }
        _ => format!("{units}e{}", -i32::from(scale)).parse().map_or(Slot::Empty, Slot::Number),
    }
}

fn day_of(ticks: i64, per_day: i64, zoned: bool) -> Slot {
    match i32::try_from(ticks.div_euclid(per_day)) {
        Ok(day) if !zoned || ticks % per_day == 0 => Slot::Date(day),
        _ => Slot::Unusable(&"an instant whose day depends on the time zone"),
    }
}

fn damaged(file: &str, error: impl std::fmt::Display) -> Problem {
    Problem::error(file, format!("the Parquet file cannot be read: {error}"))
}
