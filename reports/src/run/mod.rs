//! From a finished run's partial results to its folder.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use inforce_common::{Blobs, ClosingState, InputFile, Plan, Provenance, Valuation};
use inforce_measures::Partials;
use rayon::prelude::*;

use crate::figure::printable;
use crate::folder::{REPORT, Staging};
use crate::{FileRecord, Kind, Manifest, ReportError, Results, Table, schema};

/// Whether to force a run's files to disk. A short run is cheaper to repeat after a power cut than to wait
/// for every time, so it takes a second, and one more for each 10 MB written.
fn is_worth_syncing(run_time: Duration, bytes: u64) -> bool {
    run_time.as_secs_f64() >= 1.0 + bytes as f64 / 1e7
}

/// A valuation whose tasks have all finished.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// What was valued.
    pub valuation: &'a Valuation,
    /// Its tasks.
    pub plan: &'a Plan,
    /// The inputs that it names.
    pub blobs: &'a Blobs,
    /// Where they came from.
    pub provenance: &'a Provenance,
    /// Gives the encoded `Partial` of the task with an index, or says why it cannot.
    pub read: &'a (dyn Fn(usize) -> Result<Vec<u8>, String> + Sync),
}

impl Run<'_> {
    /// Merges the results and takes the measures, without writing anything.
    ///
    /// # Errors
    /// [`ReportError::Merge`] when a task's result is missing or is not its own.
    pub fn measure(&self) -> Result<Results, ReportError> {
        Ok(self.measure_with_state()?.0)
    }

    fn measure_with_state(&self) -> Result<(Results, Option<ClosingState>), ReportError> {
        let schemas = || schema::ALL.iter().filter(|schema| !schema::STREAMED.contains(schema));
        let keys: Vec<_> = self.valuation.group_keys().into_iter().map(|key| (key, Kind::Text)).collect();
        let mut tables: Vec<_> =
            schemas().map(|schema| Table::of(schema, if schema.has_keys { &keys } else { &[] })).collect();
        let measured = self.partials().measure(&mut |schema, row| {
            let table = tables.iter_mut().find(|table| table.name() == schema.name);
            table.expect("every schema has a table").push(row.iter().copied());
        })?;
        let tables = schemas().zip(tables).filter(|(schema, table)| schema.always || !table.is_empty());
        let tables = tables.map(|(_, table)| table).collect();
        let mut manifest = Manifest::new(self);
        manifest.provenance.warnings.extend(measured.warnings.iter().map(|warning| printable(warning)));
        Ok((Results { manifest, tables }, measured.closing_state))
    }

    /// Writes every table, the report and the manifest to `folder`, in place of its earlier results. The
    /// caller holds the folder's lock. `timings` are the stages so far.
    ///
    /// # Errors
    /// Those of [`Self::measure`], [`ReportError::Write`] and [`ReportError::Foreign`]. The earlier results
    /// are then left whole.
    pub fn write(&self, folder: &Path, timings: &[(&str, Duration)]) -> Result<Results, ReportError> {
        let start = Instant::now();
        Self::spare_last_run(self.provenance, folder)?;
        let staging = Staging::begin(folder)?;
        let (summary, by_policy) =
            rayon::join(|| self.write_summary(&staging), || self.write_streamed(&staging));
        let (mut results, files) = summary?;
        let manifest = &mut results.manifest;
        manifest.outputs = files.into_iter().chain(by_policy?).collect();
        manifest.outputs.sort_by(|a, b| a.path.cmp(&b.path));
        let stages = || timings.iter().copied().chain([("output", start.elapsed())]);
        manifest.seconds = stages().map(|(stage, time)| (stage.to_owned(), time.as_secs_f64())).collect();
        manifest.finished = Some(format!("{:.0}", jiff::Timestamp::now()));
        let bytes = manifest.outputs.iter().map(|output| output.bytes).sum();
        staging.publish(manifest, is_worth_syncing(stages().map(|(_, time)| time).sum(), bytes))?;
        Ok(results)
    }

    /// Refuses a folder whose closing state this run reads, since its own results would replace that.
    ///
    /// # Errors
    /// [`ReportError::LastRun`].
    pub fn spare_last_run(provenance: &Provenance, folder: &Path) -> Result<(), ReportError> {
        let (path, home) = (folder.join(ClosingState::FILE), Path::new(&provenance.valuation_file).parent());
        let Ok(own) = path.canonicalize() else { return Ok(()) };
        let read = |input: &InputFile| home?.join(&input.path).canonicalize().ok();
        if provenance.inputs.iter().filter_map(read).any(|read| read == own) {
            Err(ReportError::LastRun { path })
        } else {
            Ok(())
        }
    }

    /// Its results, ready to be measured.
    pub fn partials(&self) -> Partials<'_> {
        Partials { valuation: self.valuation, plan: self.plan, blobs: self.blobs, read: self.read }
    }

    fn write_summary(&self, staging: &Staging) -> Result<(Results, Vec<FileRecord>), ReportError> {
        let (results, state) = self.measure_with_state()?;
        let (tables, report) = rayon::join(
            || {
                let write = |table: &Table| {
                    staging.write(&format!("{}.parquet", table.name()), |sink| table.write_parquet(sink))
                };
                results.tables.par_iter().map(write).collect::<Result<Vec<_>, _>>()
            },
            || staging.write(REPORT, |sink| sink.write_all(results.html()?.as_bytes())),
        );
        let mut files = tables?;
        files.push(report?);
        if let Some(state) = state {
            files.push(staging.write(ClosingState::FILE, |sink| Ok(serde_json::to_writer(sink, &state)?))?);
        }
        Ok((results, files))
    }
}

#[cfg(test)]
mod tests;
