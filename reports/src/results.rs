//! A run's results: its manifest and its tables.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::folder::REPORT;
use crate::schema::{self, Schema};
use crate::{Manifest, ReportError, Row, Table, write_whole, write_workbook};

/// The manifest of a run and every table but the longest. It displays as the
/// terminal's report.
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    pub(crate) manifest: Manifest,
    pub(crate) tables: Vec<Table>,
}

impl Results {
    /// Reads the run in `folder`. A table that no longer matches the manifest adds a warning.
    ///
    /// # Errors
    /// [`ReportError::Read`] when the folder holds no finished run, or a table is missing or damaged.
    pub fn read(folder: &Path) -> Result<Self, ReportError> {
        let mut manifest = Manifest::read(folder)?;
        let mut tables = Vec::new();
        for schema in schema::ALL.iter().filter(|schema| !schema::STREAMED.contains(schema)) {
            let Some(record) = manifest.output(schema) else { continue };
            let path = folder.join(&record.path);
            tables.push(Table::read_parquet(&path)?);
            if !record.matches(folder).map_err(|error| ReportError::reading(&path, error))? {
                manifest.provenance.warnings.push(format!("{} has changed since the run", schema.file()));
            }
        }
        Ok(Self { manifest, tables })
    }

    /// The run's manifest.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// What a reader should know, from reading the inputs and from taking the measures.
    pub fn warnings(&self) -> &[String] {
        &self.manifest.provenance.warnings
    }

    /// The table with this name, such as `rsa`, if the run has it.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name() == name)
    }

    /// The warnings, and each table of a few rows as an array of objects.
    pub fn to_json(&self) -> serde_json::Value {
        let long = [
            &schema::CASH_FLOWS,
            &schema::SCENARIO_VALUES,
            &schema::POSITIONS,
            &schema::GROUP_VALUES,
            &schema::REGIME_STEPS,
            &schema::REGIME_LOSSES,
            &schema::MARKET_TESTS,
            &schema::FUND_ACCOUNTS,
            &schema::FUND_PERCENTILES,
            &schema::FUND_SCENARIOS,
        ];
        let short = self.tables.iter().filter(|table| long.iter().all(|schema| schema.name != table.name()));
        short
            .map(|table| (table.name(), table.to_json()))
            .chain([("warnings", self.warnings().into())])
            .collect()
    }

    /// Writes report.html again in `folder`, and returns its path.
    ///
    /// # Errors
    /// [`ReportError::Write`].
    pub fn write_report(&self, folder: &Path) -> Result<PathBuf, ReportError> {
        let path = folder.join(REPORT);
        write_whole(&path, |file| file.write_all(self.html()?.as_bytes())).map(|()| path)
    }

    /// Writes every table of the run in `folder` to an Excel workbook, and returns the names of those left
    /// out for having more rows than a sheet.
    ///
    /// # Errors
    /// [`ReportError::Read`] and [`ReportError::Write`].
    pub fn export_workbook(&self, folder: &Path, workbook: &Path) -> Result<Vec<String>, ReportError> {
        let (mut streamed, mut left_out) = (Vec::new(), Vec::new());
        for schema in self.streamed() {
            let path = folder.join(schema.file());
            if Table::parquet_rows(&path)? > Table::SHEET_ROWS {
                left_out.push(schema.name.to_owned());
            } else {
                streamed.push(Table::read_parquet(&path)?);
            }
        }
        let (fit, long): (Vec<_>, Vec<_>) =
            self.tables.iter().partition(|table| table.len() <= Table::SHEET_ROWS);
        left_out.extend(long.iter().map(|table| table.name().to_owned()));
        write_workbook(workbook, fit.into_iter().chain(&streamed))?;
        Ok(left_out)
    }

    /// Writes every table of the run in `folder` as a CSV file in `target`.
    ///
    /// # Errors
    /// [`ReportError::Read`] and [`ReportError::Write`].
    pub fn export_csv(&self, folder: &Path, target: &Path) -> Result<(), ReportError> {
        let path = |name: &str| target.join(format!("{name}.csv"));
        for table in &self.tables {
            write_whole(&path(table.name()), |file| table.write_csv(file))?;
        }
        for schema in self.streamed() {
            let source = folder.join(schema.file());
            let mut parts = Table::read_parquet_in_parts(&source, &[])?;
            let headings = Table::parquet_columns(&source)?;
            write_whole(&path(schema.name), |file| {
                headings.write_csv(&mut *file)?;
                parts.try_for_each(|part| part.map_err(std::io::Error::other)?.write_csv_rows(&mut *file))
            })?;
        }
        Ok(())
    }

    fn streamed(&self) -> impl Iterator<Item = &'static Schema> {
        schema::STREAMED.into_iter().filter(|schema| self.manifest.output(schema).is_some())
    }

    /// The columns of a table that are keys of `group_by`.
    pub(crate) fn keys_in(&self, schema: &Schema) -> Vec<&str> {
        let columns = self.table(schema.name).into_iter().flat_map(Table::columns);
        columns.skip(schema.columns().count()).map(|(name, _)| name).collect()
    }

    /// A row's labels among some keys, as one text.
    pub(crate) fn group_of(row: Row<'_>, keys: &[&str]) -> String {
        Vec::from_iter(keys.iter().map(|key| row.text(key)).filter(|label| !label.is_empty())).join(", ")
    }

    /// The rows of a table whose texts are as given.
    pub(crate) fn select(&self, schema: &Schema, conditions: &[(&str, &str)]) -> Vec<Row<'_>> {
        let rows = self.table(schema.name).into_iter().flat_map(Table::rows);
        rows.filter(|row| row.matches(conditions)).collect()
    }
}
