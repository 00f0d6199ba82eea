//! Each policy's present values, and its cost of options and guarantees.

use inforce_common::{Book, CHUNK_POLICIES, JobId, PolicyIds};
use inforce_measures::gain;

use super::stream::{Labels, Line, Stream, block_of};
use crate::folder::Staging;
use crate::schema::{POLICY_CFOG, POLICY_VALUES};
use crate::{FileRecord, ReportError, Run, cells};

/// The policies handled at once. Whole chunks, so that no task spans two batches.
const BATCH_POLICIES: usize = BATCH_CHUNKS * CHUNK_POLICIES;
const BATCH_CHUNKS: usize = 4;

impl<'a> Run<'a> {
    /// Writes policy_values.parquet and, when there are scenarios, policy_cfog.parquet.
    pub(super) fn write_policy_values(&self, staging: &Staging) -> Result<Vec<FileRecord>, ReportError> {
        let valuation = self.valuation;
        let mut values = Stream::new(staging, &POLICY_VALUES, &self.shown_columns());
        let mut costs = Stream::new(staging, &POLICY_CFOG, &[]);
        for variant in &valuation.variants {
            for (index, shock) in valuation.shocks.iter().enumerate().filter(|(_, shock)| !shock.automatic) {
                for (segment, case) in valuation.segments.iter().zip(&variant.cases) {
                    let cell = case.cells[index];
                    let jobs = [cell.deterministic, cell.stochastic, cell.option];
                    let whose = [segment.name.as_str(), &variant.name, &shock.name];
                    self.write_cell(whose, valuation.book(case.book), jobs, &mut values, &mut costs)?;
                }
            }
        }
        Ok([values.finish()?, costs.finish()?].into_iter().flatten().collect())
    }

    /// `jobs` are the deterministic, the stochastic and the option's.
    fn write_cell(
        &self,
        [segment, variant, shock]: [&str; 3],
        book: &'a Book,
        jobs: [Option<JobId>; 3],
        values: &mut Stream,
        costs: &mut Stream,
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
                let policies =
                    Vec::from_iter((next - 1) * BATCH_POLICIES..book.policies.min(next * BATCH_POLICIES));
                for (job, batch) in batches.iter().flatten() {
                    let mut block = block_of([segment, variant, shock, job.basis.name()]);
                    block.push(("policy_id", Labels::Ids(&ids)));
                    block.extend(self.shown_for(book, &policies)?);
                    let items = job.items.iter().zip(batch).filter(|(item, _)| item.by_policy);
                    let lines = items.map(|(item, values)| Line { item: &item.name, role: "", values });
                    values.add(&block, &Vec::from_iter(lines))?;
                }
                if let [Some((job, certain)), Some((_, mean)), _] = &batches
                    && let Some((item, sign)) = gain(job).filter(|&(item, _)| job.items[item].by_policy)
                {
                    let ids = ids.iter().flat_map(PolicyIds::iter);
                    for ((id, certain), mean) in ids.zip(&certain[item]).zip(&mean[item]) {
                        let (certain, mean) = (sign * certain, sign * mean);
                        costs.push(cells![segment, variant, shock, id, certain, mean, certain - mean])?;
                    }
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
