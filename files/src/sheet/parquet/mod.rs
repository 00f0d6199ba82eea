//! Parquet, read a part and a batch at a time, and only in the columns that are needed.

mod values;

use std::fs::File;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Schema, TimeUnit};
use jiff::tz::TimeZone;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type as Stored;

use super::rows::{Rows, Slot, Span};
use crate::file::{InputFile, guarded};
use crate::problem::listed;
use crate::{FileSource, Problem, limits};

const BATCH_CELLS: usize = 64 * 1024;
/// What Hive and Spark call the folder of the rows that have no value in the column that they are parted by.
const NO_VALUE_FOLDER: &str = "__HIVE_DEFAULT_PARTITION__";

/// A file, or a folder of files, whose footers have been read.
pub(super) struct ParquetFile {
    parts: Vec<Part>,
    zone: Option<TimeZone>,
    pub header: Vec<String>,
    pub rows: usize,
}

struct Part {
    input: Arc<InputFile>,
    metadata: ArrowReaderMetadata,
    /// The names of the columns in the file.
    names: Vec<String>,
    /// The further columns that its folders name, as `plan=SPDA` does, with their values.
    constants: Vec<(String, String)>,
    rows: usize,
}

impl ParquetFile {
    pub fn open(input: &Arc<InputFile>, source: &FileSource) -> Result<Self, Problem> {
        let files = if input.parts.is_empty() { std::slice::from_ref(input) } else { &input.parts };
        let parts = files.iter().map(|part| Part::open(part, input.name())).collect::<Result<Vec<_>, _>>()?;
        let header = parts[0].header();
        let sorted = |mut names: Vec<String>| {
            names.sort_unstable();
            names
        };
        if let Some(odd) = parts.iter().find(|part| sorted(part.header()) != sorted(header.clone())) {
            let cause = format!("its columns are not those of {}", parts[0].input.name());
            let help = format!("it has {}, where that has {}", listed(odd.header()), listed(&header));
            return Err(Problem::error(odd.input.name(), cause).help(help));
        }
        let rows = parts.iter().map(|part| part.rows).fold(0, usize::saturating_add);
        limits::ROWS.check(rows, input.name())?;
        Ok(Self { parts, zone: source.time_zone.clone().map(|zone| zone.0), header, rows })
    }

    pub fn select(self, columns: &[usize]) -> ParquetRows {
        let mut columns = columns.to_vec();
        columns.sort_unstable();
        columns.dedup();
        let Self { parts, zone, header, rows } = self;
        let positions =
            (0..header.len()).map(|column| columns.binary_search(&column).unwrap_or(usize::MAX)).collect();
        ParquetRows { parts: parts.into_iter(), open: None, zone, header, columns, positions, read: 0, rows }
    }
}

impl Part {
    fn open(input: &Arc<InputFile>, folder: &str) -> Result<Self, Problem> {
        let (file, bytes) = (input.name(), input.open()?);
        let metadata = guarded(file, || footer(&bytes).map_err(|error| damaged(file, error)))?;
        let names: Vec<String> =
            metadata.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
        let rows = usize::try_from(metadata.metadata().file_metadata().num_rows()).unwrap_or(usize::MAX);
        limits::COLUMNS.check(names.len(), file)?;
        let within =
            file.strip_prefix(folder).and_then(|within| Some(within.rsplit_once('/')?.0)).unwrap_or_default();
        let constants = within.split('/').filter_map(|folder| folder.split_once('='));
        let constants =
            constants.map(|(name, value)| (unescaped(name), unescaped(&value.replace(NO_VALUE_FOLDER, ""))));
        let constants = constants.filter(|(name, _)| !names.contains(name)).collect();
        Ok(Self { input: Arc::clone(input), metadata, names, constants, rows })
    }

    fn header(&self) -> Vec<String> {
        self.names.iter().chain(self.constants.iter().map(|(name, _)| name)).cloned().collect()
    }
}

fn footer(file: &File) -> parquet::errors::Result<ArrowReaderMetadata> {
    // Without the writer's Arrow schema, each Parquet type comes as one Arrow type.
    let plain = ArrowReaderMetadata::load(file, ArrowReaderOptions::new().with_skip_arrow_metadata(true))?;
    let stored = plain.parquet_schema().root_schema().get_fields();
    let is_int96 = |at: usize| {
        stored
            .get(at)
            .is_some_and(|column| column.is_primitive() && column.get_physical_type() == Stored::INT96)
    };
    // Only that schema tells a count of nanoseconds or of periods from a plain number.
    let written = ArrowReaderMetadata::try_new(Arc::clone(plain.metadata()), ArrowReaderOptions::new()).ok();
    let is_ticks = |at: usize| {
        written.as_ref().and_then(|written| written.schema().fields().get(at)).is_some_and(|field| {
            matches!(field.data_type(), DataType::Duration(_))
                || field.extension_type_name() == Some("pandas.period")
        })
    };
    if !(0..stored.len()).any(|at| is_int96(at) || is_ticks(at)) {
        return Ok(plain);
    }
    // Spark and Hive write instants as INT96. As nanoseconds, those after 2262 would wrap round.
    let fields = plain.schema().fields().iter().enumerate().map(|(at, field)| match field.data_type() {
        DataType::Timestamp(..) if is_int96(at) => Arc::new(
            field
                .as_ref()
                .clone()
                .with_data_type(DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))),
        ),
        DataType::Int64 if is_ticks(at) => {
            Arc::new(field.as_ref().clone().with_data_type(DataType::Duration(TimeUnit::Nanosecond)))
        }
        _ => Arc::clone(field),
    });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    ArrowReaderMetadata::try_new(Arc::clone(plain.metadata()), ArrowReaderOptions::new().with_schema(schema))
}

/// A folder's name with each escape such as `%2F` put back.
fn unescaped(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece
            .split_at_checked(2)
            .and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].iter().chain(rest.as_bytes())),
            None => bytes.extend(format!("%{piece}").bytes()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

pub(super) struct ParquetRows {
    parts: std::vec::IntoIter<Part>,
    open: Option<OpenPart>,
    zone: Option<TimeZone>,
    header: Vec<String>,
    /// The columns that are needed, in order.
    columns: Vec<usize>,
    positions: Vec<usize>,
    read: usize,
    rows: usize,
}

struct OpenPart {
    file: String,
    batches: ParquetRecordBatchReader,
    /// For each column that is needed, its index in a batch, or else the text of all its cells.
    supplies: Vec<Result<usize, String>>,
    rows_left: usize,
}

impl ParquetRows {
    /// The next rows; none only at the end.
    pub fn next_rows(&mut self) -> Result<Rows, Problem> {
        let mut part = match self.open.take().filter(|part| part.rows_left > 0) {
            Some(part) => part,
            None => match self.parts.find(|part| part.rows > 0) {
                Some(part) => self.start(part)?,
                None => return Ok(Rows::default()),
            },
        };
        let OpenPart { file, batches, rows_left, .. } = &mut part;
        let batch = guarded(file, || batches.next().transpose().map_err(|error| damaged(file, error)))?;
        let batch = batch.filter(|batch| batch.num_rows() <= *rows_left);
        let batch = batch.ok_or_else(|| damaged(file, "it does not hold the rows that it declares"))?;
        *rows_left -= batch.num_rows();
        let rows = self.rows_of(&batch, &part);
        self.open = Some(part);
        rows
    }

    pub fn is_finished(&self) -> bool {
        self.read == self.rows
    }

    fn start(&self, part: Part) -> Result<OpenPart, Problem> {
        let (file, header) = (part.input.name().to_owned(), part.header());
        let own_index = |&column: &usize| match header[column] == self.header[column] {
            true => column,
            false => header.iter().position(|name| *name == self.header[column]).unwrap_or(column),
        };
        let wanted: Vec<usize> = self.columns.iter().map(own_index).collect();
        let mut stored: Vec<usize> = wanted.iter().copied().filter(|&at| at < part.names.len()).collect();
        stored.sort_unstable();
        stored.dedup();
        let supply = |at: &usize| {
            stored.binary_search(at).map_err(|_| part.constants[at - part.names.len()].1.clone())
        };
        let supplies = wanted.iter().map(supply).collect();
        let mask = ProjectionMask::roots(part.metadata.parquet_schema(), stored);
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(part.input.open()?, part.metadata);
        let builder =
            builder.with_projection(mask).with_batch_size((BATCH_CELLS / wanted.len().max(1)).max(128));
        let batches = guarded(&file, || builder.build().map_err(|error| damaged(&file, error)))?;
        Ok(OpenPart { file, batches, supplies, rows_left: part.rows })
    }

    fn rows_of(&mut self, batch: &RecordBatch, part: &OpenPart) -> Result<Rows, Problem> {
        let width = part.supplies.len();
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
        for (column, supply) in part.supplies.iter().enumerate() {
            let slots = rows.slots.iter_mut().skip(column).step_by(width);
            match supply.as_ref().map(|&index| batch.column(index)) {
                Err(constant) => part.copy_texts(std::iter::repeat(Some(constant)), slots, &mut rows.text)?,
                Ok(array) if *array.data_type() == DataType::Utf8 => {
                    part.copy_texts(array.as_string::<i32>().iter(), slots, &mut rows.text)?;
                }
                Ok(array) if *array.data_type() == DataType::Binary => {
                    let texts =
                        array.as_binary::<i32>().iter().map(|bytes| bytes.map(String::from_utf8_lossy));
                    part.copy_texts(texts, slots, &mut rows.text)?;
                }
                Ok(array) => values::copy_values(array.as_ref(), slots, self.zone.as_ref()),
            }
        }
        self.read += batch.num_rows();
        Ok(rows)
    }
}

impl OpenPart {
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

fn damaged(file: &str, error: impl std::fmt::Display) -> Problem {
    Problem::error(file, format!("the Parquet file is damaged or cannot be read: {error}"))
}
