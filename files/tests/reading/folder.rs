//! A folder of files, read with sources written as in a valuation file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use inforce_engine::{Column, KeyColumn, Table};
use inforce_files::{PolicyFile, Reader, ScenarioBlock, ScenarioRequest};
use inforce_formula::program::{Matching, PolicyColumn, TableKey, TableUse, Type};
use inforce_scenarios::Curve;
use serde::de::DeserializeOwned;

pub struct Folder {
    path: PathBuf,
    _temporary: Option<tempfile::TempDir>,
}

/// A reading's value, and the messages that came with it.
pub struct Outcome<T> {
    pub value: Option<T>,
    pub messages: String,
}

impl<T> Outcome<T> {
    #[track_caller]
    pub fn clean(self) -> T {
        assert_eq!(self.messages, "");
        self.value.unwrap()
    }

    #[track_caller]
    pub fn warned(self, phrase: &str) -> T {
        assert!(self.messages.starts_with("warning") && self.messages.contains(phrase), "{}", self.messages);
        self.value.unwrap()
    }

    /// The first setting that a help text offers and that starts with `start`, as a user would copy it.
    #[track_caller]
    pub fn advice(&self, start: &str) -> String {
        let helps = self.messages.lines().filter(|line| line.starts_with("  help:"));
        let offered = helps
            .flat_map(|help| help.split('`').skip(1).step_by(2))
            .find(|setting| setting.starts_with(start));
        offered.unwrap_or_else(|| panic!("no help offers {start:?} in:\n{}", self.messages)).to_owned()
    }

    #[track_caller]
    pub fn refused(self, phrases: &[&str]) {
        assert!(self.value.is_none(), "not refused: {}", self.messages);
        for phrase in phrases {
            assert!(self.messages.contains(phrase), "no {phrase:?} in:\n{}", self.messages);
        }
    }
}

pub fn source<T: DeserializeOwned>(written: &str) -> Result<T, toml::de::Error> {
    #[derive(serde::Deserialize)]
    struct Line<T> {
        source: T,
    }
    toml::from_str::<Line<T>>(&format!("source = {written}")).map(|line| line.source)
}

/// Columns declared as in `sex: text, age: integer`.
pub fn columns(declared: &str) -> Vec<PolicyColumn> {
    let column = |declared: &str| {
        let (name, kind) = declared.split_once(": ").unwrap_or((declared, "number"));
        let kinds = [Type::Number, Type::Integer, Type::Rate, Type::Boolean, Type::Date, Type::Text];
        let kind = kinds.into_iter().find(|each| format!("{each:?}").eq_ignore_ascii_case(kind)).unwrap();
        PolicyColumn { name: name.to_owned(), kind, choices: Vec::new(), default: None }
    };
    declared.split(", ").map(column).collect()
}

impl Folder {
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        Self { path: temporary.path().to_owned(), _temporary: Some(temporary) }.and(name, contents)
    }

    pub fn empty() -> Self {
        Self::with("empty", "")
    }

    pub fn shared() -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
        assert!(path.is_dir(), "{} is missing", path.display());
        Self { path, _temporary: None }
    }

    pub fn and(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn read<T>(&self, read: impl FnOnce(&mut Reader) -> Option<T>) -> Outcome<T> {
        let mut reader = Reader::new(&self.path);
        let value = read(&mut reader);
        assert_eq!(value.is_none(), reader.problems().has_errors(), "{}", reader.problems());
        Outcome { value, messages: reader.problems().to_string() }
    }

    pub fn policies(&self, written: &str, declared: &str) -> Outcome<PolicyFile> {
        self.read(|reader| reader.policies(&source(written).unwrap(), &columns(declared), &[]))
    }

    /// The policies of the file `p` under some further settings, as [`policy_rows`] joined by commas.
    pub fn rows(&self, settings: &str, declared: &str) -> Outcome<String> {
        let Outcome { value, messages } = self.policies(&format!("{{ file = 'p', {settings} }}"), declared);
        Outcome { value: value.map(|file| policy_rows(&file).join(", ")), messages }
    }

    pub fn table(&self, written: &str, keys: &str) -> Outcome<Table> {
        self.table_of(Type::Number, written, keys)
    }

    pub fn table_of(&self, kind: Type, written: &str, keys: &str) -> Outcome<Table> {
        let key = |key: PolicyColumn| TableKey {
            name: key.name,
            matching: Matching::Exact,
            is_text: key.kind == Type::Text,
        };
        let table = TableUse {
            name: "mortality".to_owned(),
            keys: columns(keys).into_iter().map(key).collect(),
            kind,
            default: None,
            rows: Vec::new(),
        };
        self.read(|reader| reader.table(&source(written).unwrap(), &table))
    }

    pub fn curve(&self, written: &str, date: &str) -> Outcome<Curve> {
        self.read(|reader| reader.curve(&source(written).unwrap(), date.parse().ok()))
    }

    /// A curve whose rates are confirmed, however unlikely.
    pub fn confirmed_curve(&self, written: &str) -> Curve {
        let read = |reader: &mut Reader| {
            reader.confirm(&["curve.rates".to_owned()]);
            reader.curve(&source(written).unwrap(), None)
        };
        self.read(read).clean()
    }

    /// Reads in blocks of two scenarios.
    pub fn scenarios(
        &self,
        written: &str,
        series: &[&str],
        steps_per_year: u32,
    ) -> Outcome<Vec<ScenarioBlock>> {
        let series: Vec<String> = series.iter().map(|name| name.to_string()).collect();
        let request = ScenarioRequest { series: &series, steps_per_year, block: 2, count: None };
        let mut blocks = Vec::new();
        self.read(|reader| {
            reader.scenarios(&source(written).unwrap(), &request, |block| blocks.push(block)).map(|_| blocks)
        })
    }

    pub fn clean_csv(&self, written: &str) -> Outcome<String> {
        let mut csv = Vec::new();
        self.read(|reader| {
            reader.inspect(&source(written).unwrap(), Some(&mut csv)).unwrap()?;
            Some(String::from_utf8(csv).unwrap())
        })
    }
}

pub fn cell(column: &Column, row: usize) -> String {
    match column {
        Column::Numbers(numbers) => numbers[row].to_string(),
        Column::Texts { dictionary, codes } => dictionary[codes[row] as usize].clone(),
    }
}

/// Each policy as its id and values, separated by spaces.
pub fn policy_rows(file: &PolicyFile) -> Vec<String> {
    let row = |(row, id): (usize, &str)| {
        file.policies
            .columns
            .iter()
            .fold(id.to_owned(), |text, column| format!("{text} {}", cell(column, row)))
    };
    file.ids.iter().enumerate().map(row).collect()
}

/// Each row as its keys, `*` for one that does not vary, and its value.
pub fn table_rows(table: &Table) -> Vec<String> {
    let row = |row| {
        let keys = table.keys.iter().map(|key| match key {
            KeyColumn::Any => "*".to_owned(),
            KeyColumn::Values { column, .. } => cell(column, row),
        });
        keys.chain([cell(&table.values, row)]).collect::<Vec<_>>().join(" ")
    };
    let mut rows: Vec<String> = (0..table.values.len()).map(row).collect();
    rows.sort();
    rows
}

/// The value at keys written as in [`table_rows`].
pub fn rate(table: &Table, keys: &str) -> Option<f64> {
    table_rows(table).iter().find_map(|row| row.strip_prefix(keys)?.strip_prefix(' ')?.parse().ok())
}

#[track_caller]
pub fn assert_close(values: &[f64], expected: &[f64]) {
    let close =
        values.len() == expected.len() && values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12);
    assert!(close, "{values:?} is not {expected:?}");
}

pub fn parquet(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), Arc::clone(batch.schema_ref()), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

/// A workbook of sheets given as CSV, whose numbers, percentages and ISO dates are stored as such.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    open_workbook(sheets).save_to_buffer().unwrap()
}

/// As [`workbook`], to be changed further.
pub fn open_workbook(sheets: &[(&str, &str)]) -> rust_xlsxwriter::Workbook {
    use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
    let mut workbook = Workbook::new();
    for (name, csv) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (0..).zip(csv.lines()) {
            for (column, text) in (0..).zip(line.split(',')) {
                let padding =
                    if text.starts_with("00") { "0".repeat(text.len()) } else { "General".to_owned() };
                let shown = |format: &str| Format::new().set_num_format(format);
                match (text.parse::<f64>(), ExcelDateTime::parse_from_str(text)) {
                    (Ok(number), _) => sheet.write_with_format(row, column, number, &shown(&padding)),
                    _ if text.ends_with('%') => {
                        let fraction: f64 = text.replace('%', "e-2").parse().unwrap();
                        sheet.write_with_format(
                            row,
                            column,
                            fraction,
                            &Format::new().set_num_format_index(10),
                        )
                    }
                    (_, Ok(date)) if !text.ends_with(':') => {
                        sheet.write_with_format(row, column, &date, &shown("dd/mm/yyyy"))
                    }
                    _ => sheet.write(row, column, text),
                }
                .unwrap();
            }
        }
    }
    workbook
}
