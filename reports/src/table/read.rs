//! Tables from the Parquet files that [`super::ParquetWriter`] wrote.

use std::fs::File;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_schema::DataType;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use parquet::file::metadata::RowGroupMetaData;

use super::{Cell, Kind, Table};
use crate::ReportError;

const BATCH_ROWS: usize = 16_384;

impl Table {
    /// Reads a whole Parquet file. The table takes the file's name without its extension.
    ///
    /// # Errors
    /// [`ReportError::Read`] when the file is missing or damaged, or has a column of no [`Kind`].
    pub fn read_parquet(path: &Path) -> Result<Self, ReportError> {
        let (mut table, batches) = open(path, &[])?;
        for batch in batches {
            table.extend(&batch?);
        }
        Ok(table)
    }

    /// Reads a Parquet file a few thousand rows at a time, skipping the row groups in which some `wanted`
    /// column cannot hold its text.
    pub(crate) fn read_parquet_in_parts<'a>(
        path: &'a Path,
        wanted: &[(&str, &str)],
    ) -> Result<impl Iterator<Item = Result<Self, ReportError>> + use<'a>, ReportError> {
        let (empty, batches) = open(path, wanted)?;
        Ok(batches.map(move |batch| {
            let mut part = empty.clone();
            part.extend(&batch?);
            Ok(part)
        }))
    }

    /// An empty table with a Parquet file's columns.
    pub(crate) fn parquet_columns(path: &Path) -> Result<Self, ReportError> {
        Ok(open(path, &[])?.0)
    }

    /// The number of rows in a Parquet file.
    pub(crate) fn parquet_rows(path: &Path) -> Result<usize, ReportError> {
        Ok(footer(path)?.metadata().file_metadata().num_rows() as usize)
    }

    fn extend(&mut self, batch: &RecordBatch) {
        for (values, array) in self.columns.iter_mut().zip(batch.columns()) {
            let kind = values.kind();
            let mut push = |cell| values.push(cell);
            match kind {
                Kind::Text => array.as_string::<i32>().iter().for_each(|cell| push(cell.into())),
                Kind::Number => array.as_primitive::<Float64Type>().iter().for_each(|cell| push(cell.into())),
                Kind::Boolean => array.as_boolean().iter().for_each(|cell| push(cell.into())),
                Kind::Integer => {
                    array
                        .as_primitive::<Int64Type>()
                        .iter()
                        .for_each(|cell| push(cell.map_or(Cell::Null, Cell::Integer)));
                }
            }
        }
        self.len += batch.num_rows();
    }
}

fn footer(path: &Path) -> Result<ParquetRecordBatchReaderBuilder<File>, ReportError> {
    let file = File::open(path).map_err(|error| ReportError::reading(path, error))?;
    ParquetRecordBatchReaderBuilder::try_new(file).map_err(|error| ReportError::reading(path, error))
}

fn open<'a>(
    path: &'a Path,
    wanted: &[(&str, &str)],
) -> Result<(Table, impl Iterator<Item = Result<RecordBatch, ReportError>> + use<'a>), ReportError> {
    let builder = footer(path)?;
    let mut columns = Vec::new();
    for field in builder.schema().fields() {
        let kind = match field.data_type() {
            DataType::Utf8 => Kind::Text,
            DataType::Int64 => Kind::Integer,
            DataType::Float64 => Kind::Number,
            DataType::Boolean => Kind::Boolean,
            other => {
                let cause =
                    format!("the column {} holds {other}, which inforce does not write", field.name());
                return Err(ReportError::reading(path, cause));
            }
        };
        columns.push((field.name().clone(), kind));
    }
    let table = Table::new(&path.file_stem().unwrap_or_default().to_string_lossy(), columns);
    let may_hold = |group: &RowGroupMetaData, &(name, text): &(&str, &str)| {
        let column = table.names.iter().position(|other| other == name);
        let statistics = column.and_then(|column| group.column(column).statistics());
        let bounds =
            statistics.and_then(|statistics| statistics.min_bytes_opt().zip(statistics.max_bytes_opt()));
        bounds.is_none_or(|(least, greatest)| (least..=greatest).contains(&text.as_bytes()))
    };
    let groups = builder.metadata().row_groups().iter().enumerate();
    let groups = groups.filter(|(_, group)| wanted.iter().all(|condition| may_hold(group, condition)));
    let groups = groups.map(|(index, _)| index).collect();
    let reader = builder
        .with_row_groups(groups)
        .with_batch_size(BATCH_ROWS)
        .build()
        .map_err(|error| ReportError::reading(path, error))?;
    Ok((table, reader.map(move |batch| batch.map_err(|error| ReportError::reading(path, error)))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{cells, write_whole};

    #[test]
    fn every_kind_of_cell_survives_parquet() {
        let columns = [("t", Kind::Text), ("i", Kind::Integer), ("n", Kind::Number), ("b", Kind::Boolean)];
        let mut table = Table::new("kinds", columns);
        table.push(cells!["台灣壽險", 7, 0.1 + 0.2, true]);
        table.push([Cell::Null; 4]);
        table.push(cells!["", 0, f64::NAN, false]);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("kinds.parquet");
        write_whole(&path, |file| table.write_parquet(file)).unwrap();
        let read = Table::read_parquet(&path).unwrap();
        assert_eq!(read, table);
        assert_eq!(read.rows().last().unwrap().cell("n"), Cell::Null);
    }

    #[test]
    fn a_damaged_file_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rsa.parquet");
        std::fs::write(&path, "not parquet").unwrap();
        assert!(Table::read_parquet(&path).unwrap_err().to_string().contains("rsa.parquet"));
    }
}
