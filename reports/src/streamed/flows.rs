//! Amounts by step for each key group, and for each policy.

use std::iter::repeat_n;

use inforce_common::{CHUNK_POLICIES, Job, JobId, PolicyIds};
use inforce_measures::role_name;

use super::stream::{Block, Labels, Line, Stream, block_of};
use crate::folder::Staging;
use crate::schema::{BASE, GROUP_CASH_FLOWS, POLICY_CASH_FLOWS};
use crate::table::write::GROUP_ROWS;
use crate::{FileRecord, Kind, ReportError, Run};

impl Run<'_> {
    pub(super) fn write_flows(&self, staging: &Staging) -> Result<Vec<FileRecord>, ReportError> {
        let valuation = self.valuation;
        let keys: Vec<_> = valuation.group_keys().into_iter().map(|key| (key, Kind::Text)).collect();
        let mut of_groups = Stream::new(staging, &GROUP_CASH_FLOWS, &keys);
        let mut of_policies = Stream::new(staging, &POLICY_CASH_FLOWS, &self.shown_columns());
        for variant in &valuation.variants {
            for (segment, case) in valuation.segments.iter().zip(&variant.cases) {
                let whose = |id: JobId| [&segment.name, &variant.name, BASE, valuation.job(id).basis.name()];
                let bases = [case.cells[0].deterministic, case.cells[0].stochastic].into_iter().flatten();
                for id in bases.filter(|id| valuation.job(*id).detail.group_flows) {
                    self.write_group_flows(id, whose(id), &mut of_groups)?;
                }
                for &id in &case.policy_flows {
                    self.write_policy_flows(id, whose(id), &mut of_policies)?;
                }
            }
        }
        Ok([of_groups.finish()?, of_policies.finish()?].into_iter().flatten().collect())
    }

    fn write_group_flows(&self, id: JobId, whose: [&str; 4], stream: &mut Stream) -> Result<(), ReportError> {
        let (job, flows) = (self.valuation.job(id), self.partials().group_flows(id)?);
        let book = self.valuation.book(job.book);
        let together = GROUP_ROWS.div_ceil(book.steps);
        for (groups, flows) in book.key_groups.chunks(together).zip(flows.chunks(together)) {
            let lengths = flows.iter().map(|items| items.iter().map(Vec::len).max().unwrap_or(0));
            let (mut block, rows) = by_step(whose, lengths);
            for (at, key) in book.keys.iter().enumerate() {
                let labels = groups.iter().map(|group| group.labels[at].clone()).collect();
                block.push((
                    key,
                    Labels::Texts(labels, rows.iter().map(|(group, _)| *group as u32).collect()),
                ));
            }
            add(stream, &block, job, &rows, |group, item, step| {
                flows[group][item].get(step).map_or(0.0, |own| *own)
            })?;
        }
        Ok(())
    }

    fn write_policy_flows(
        &self,
        id: JobId,
        whose: [&str; 4],
        stream: &mut Stream,
    ) -> Result<(), ReportError> {
        let job = self.valuation.job(id);
        let (book, items) = (self.valuation.book(job.book), job.items.len());
        for task in self.plan.tasks_of(id) {
            let (flows, first) = (self.partials().policy_flows(&task)?, task.policies.start);
            let (mut block, rows) = by_step(whose, flows.iter().map(|amounts| amounts.len() / items));
            let ids: PolicyIds = self.blobs.decode(book.chunks[first / CHUNK_POLICIES].ids)?;
            let ids = ids.iter().skip(first % CHUNK_POLICIES).take(flows.len()).map(String::from).collect();
            block.push(("policy_id", Labels::Texts(ids, rows.iter().map(|(own, _)| *own as u32).collect())));
            block.extend(self.shown_for(book, &Vec::from_iter(rows.iter().map(|(own, _)| first + own)))?);
            add(stream, &block, job, &rows, |policy, item, step| flows[policy][step * items + item])?;
        }
        Ok(())
    }
}

/// A block with a row for each step of each of some groups or policies, and the position and step of each row.
fn by_step<'a>(
    whose: [&'a str; 4],
    lengths: impl Iterator<Item = usize>,
) -> (Block<'a>, Vec<(usize, usize)>) {
    let rows: Vec<_> = lengths.enumerate().flat_map(|(own, steps)| repeat_n(own, steps).zip(0..)).collect();
    let mut block = block_of(whose);
    block.push(("step", Labels::Integers(rows.iter().map(|(_, step)| *step as i64 + 1).collect())));
    (block, rows)
}

/// `amount` takes a row's position, an item and a step.
fn add(
    stream: &mut Stream,
    block: &Block<'_>,
    job: &Job,
    rows: &[(usize, usize)],
    amount: impl Fn(usize, usize, usize) -> f64,
) -> Result<(), ReportError> {
    let reported = (0..job.items.len()).filter(|&item| job.items[item].is_reported());
    let values = |item| (item, Vec::from_iter(rows.iter().map(|&(own, step)| amount(own, item, step) + 0.0)));
    let values: Vec<_> = reported.map(values).collect();
    let lines = values.iter().map(|(at, values)| Line {
        item: &job.items[*at].name,
        role: role_name(job, *at),
        values,
    });
    stream.add(block, &Vec::from_iter(lines))
}
