//! The tables with a row for each policy, streamed from the partial results to Parquet.

use std::collections::HashMap;
use std::io;

use bytes::Bytes;
use inforce_common::{Book, CHUNK_POLICIES, JobId, PolicyIds};
use inforce_measures::gain;
use parquet::data_type::ByteArray;
use rayon::prelude::*;

use crate::folder::{Sink, Staging, seal};
use crate::schema::{POLICY_CFOG, POLICY_VALUES, Schema};
use crate::table::write::{ColumnChunk, GROUP_ROWS};
use crate::{FileRecord, ParquetWriter, ReportError, Run, Table, cells};

/// The policies handled at once. Whole chunks, so that no task spans two batches.
const BATCH_POLICIES: usize = BATCH_CHUNKS * CHUNK_POLICIES;
const BATCH_CHUNKS: usize = 4;

/// From this many policies, each item is a row group of its own, whose labels need encoding only once.
const OWN_GROUP_POLICIES: usize = 1024;

/// The positions of the columns of policy_values.parquet, after the four labels of a [`Key`].
const ID_COLUMN: usize = 4;
const ITEM_COLUMN: usize = 5;
const VALUE_COLUMN: usize = 6;

/// Segment, variant, shock and basis.
type Key<'a> = [&'a str; 4];

/// A Parquet file that gathers rows until they fill a row group.
struct Stream {
    schema: &'static Schema,
    writer: ParquetWriter<Sink>,
    pending: Table,
    /// Encoded columns of one repeated text, by column, text and length.
    constants: HashMap<(usize, String, usize), ColumnChunk>,
}

impl Stream {
    fn new(staging: &Staging, schema: &'static Schema) -> Result<Self, ReportError> {
        let pending = Table::of(schema);
        let writer = staging.create(&schema.file()).and_then(|sink| ParquetWriter::new(sink, &pending));
        let writer = writer.map_err(|cause| staging.failure(&schema.file(), cause))?;
        Ok(Self { schema, writer, pending, constants: HashMap::new() })
    }

    fn flush_at(&mut self, rows: usize) -> io::Result<()> {
        if self.pending.len() >= rows {
            self.writer.append(&std::mem::replace(&mut self.pending, Table::of(self.schema)))?;
        }
        Ok(())
    }

    fn finish(mut self, staging: &Staging) -> Result<FileRecord, ReportError> {
        let name = self.schema.file();
        self.flush_at(1)
            .and_then(|()| seal(self.writer.finish()?))
            .map_err(|cause| staging.failure(&name, cause))
    }

    fn add_values(&mut self, key: Key<'_>, ids: &[PolicyIds], items: &[(&str, &[f64])]) -> io::Result<()> {
        let Some(rows) = items.first().map(|(_, values)| values.len()) else { return Ok(()) };
        if rows < OWN_GROUP_POLICIES {
            for &(item, values) in items {
                for (id, &value) in each(ids).zip(values) {
                    self.pending.push(cells![key[0], key[1], key[2], key[3], id, item, value]);
                }
            }
            return self.flush_at(GROUP_ROWS);
        }
        self.flush_at(1)?;
        let encoder = self.writer.encoder();
        let label = |column: usize, text: &str| (column, text.to_owned(), rows);
        let labels = key.into_iter().enumerate().chain(items.iter().map(|&(item, _)| (ITEM_COLUMN, item)));
        let new: Vec<_> =
            labels.filter(|&(column, text)| !self.constants.contains_key(&label(column, text))).collect();
        let encode = |(column, text)| Ok((label(column, text), encoder.constant(column, text, rows)?));
        self.constants.par_extend(new.into_par_iter().map(encode).collect::<io::Result<Vec<_>>>()?);
        let (ids, values) = rayon::join(
            || encoder.distinct(ID_COLUMN, &byte_arrays(ids)),
            || {
                items
                    .par_iter()
                    .map(|(_, values)| encoder.numbers(VALUE_COLUMN, values))
                    .collect::<io::Result<Vec<_>>>()
            },
        );
        let ids = ids?;
        for (&(item, _), values) in items.iter().zip(values?) {
            let labels =
                key.into_iter().enumerate().map(|(column, text)| &self.constants[&label(column, text)]);
            self.writer.append_group(labels.chain([
                &ids,
                &self.constants[&label(ITEM_COLUMN, item)],
                &values,
            ]))?;
        }
        Ok(())
    }
}

fn each(ids: &[PolicyIds]) -> impl Iterator<Item = &str> {
    ids.iter().flat_map(PolicyIds::iter)
}

/// Slices of one buffer, which saves an allocation for each id.
fn byte_arrays(ids: &[PolicyIds]) -> Vec<ByteArray> {
    let mut all = Bytes::from(each(ids).collect::<String>());
    each(ids).map(|id| all.split_to(id.len()).into()).collect()
}

impl Run<'_> {
    /// Writes policy_values.parquet and, when there are scenarios, policy_cfog.parquet.
    pub(crate) fn write_policy_tables(&self, staging: &Staging) -> Result<Vec<FileRecord>, ReportError> {
        let valuation = self.valuation;
        let mut values = Stream::new(staging, &POLICY_VALUES)?;
        let mut costs = None;
        for variant in &valuation.variants {
            for (index, shock) in valuation.shocks.iter().enumerate().filter(|(_, shock)| !shock.automatic) {
                for (segment, case) in valuation.segments.iter().zip(&variant.cases) {
                    let cell = case.cells[index];
                    let jobs = [cell.deterministic, cell.stochastic, cell.option];
                    let key = [segment.name.as_str(), &variant.name, &shock.name];
                    self.write_cell(staging, key, valuation.book(case.book), jobs, &mut values, &mut costs)?;
                }
            }
        }
        [values].into_iter().chain(costs).map(|stream| stream.finish(staging)).collect()
    }

    /// `jobs` are the deterministic, the stochastic and the option's.
    fn write_cell(
        &self,
        staging: &Staging,
        [segment, variant, shock]: [&str; 3],
        book: &Book,
        jobs: [Option<JobId>; 3],
        values: &mut Stream,
        costs: &mut Option<Stream>,
    ) -> Result<(), ReportError> {
        let kept = |id: &JobId| self.valuation.job(*id).items.iter().any(|item| item.by_policy);
        let mut sources = jobs.map(|id| {
            id.filter(kept)
                .map(|id| (self.valuation.job(id), self.partials().policy_values(id, BATCH_POLICIES)))
        });
        if sources.iter().all(Option::is_none) {
            return Ok(());
        }
        let mut read = |batch: usize| -> Result<_, ReportError> {
            let chunks = book.chunks.iter().skip(batch * BATCH_CHUNKS).take(BATCH_CHUNKS);
            let ids = chunks.map(|chunk| self.blobs.decode::<PolicyIds>(chunk.ids));
            let mut batches = [None, None, None];
            for (batch, source) in batches.iter_mut().zip(&mut sources) {
                if let Some((job, next_batch)) = source {
                    *batch = Some((*job, next_batch()?));
                }
            }
            Ok((ids.collect::<Result<Vec<_>, _>>()?, batches))
        };
        let count = book.policies.div_ceil(BATCH_POLICIES);
        let mut ahead = Some(read(0)?);
        for next in 1..=count {
            let Some((ids, batches)) = ahead else { break };
            let mut write = || -> Result<(), ReportError> {
                for (job, batch) in batches.iter().flatten() {
                    let items = job.items.iter().zip(batch).filter(|(item, _)| item.by_policy);
                    let items: Vec<_> =
                        items.map(|(item, values)| (item.name.as_str(), &values[..])).collect();
                    let written =
                        values.add_values([segment, variant, shock, job.basis.name()], &ids, &items);
                    written.map_err(|cause| staging.failure(&POLICY_VALUES.file(), cause))?;
                }
                if let [Some((job, certain)), Some((_, mean)), _] = &batches
                    && let Some((item, sign)) = gain(job).filter(|&(item, _)| job.items[item].by_policy)
                {
                    let costs = match costs {
                        Some(stream) => stream,
                        None => costs.insert(Stream::new(staging, &POLICY_CFOG)?),
                    };
                    for ((id, certain), mean) in each(&ids).zip(&certain[item]).zip(&mean[item]) {
                        let (certain, mean) = (sign * certain, sign * mean);
                        costs.pending.push(cells![
                            segment,
                            variant,
                            shock,
                            id,
                            certain,
                            mean,
                            certain - mean
                        ]);
                    }
                    costs
                        .flush_at(GROUP_ROWS / 2)
                        .map_err(|cause| staging.failure(&POLICY_CFOG.file(), cause))?;
                }
                Ok(())
            };
            ahead = if next < count {
                let (written, following) = rayon::join(write, || read(next));
                written.and(following).map(Some)?
            } else {
                write().map(|()| None)?
            };
        }
        Ok(())
    }
}
