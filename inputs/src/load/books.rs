//! Reads a segment's policies and tables, and stores them with its program as a book.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use inforce_common::{
    BlobId, Blobs, Book, CHUNK_POLICIES, Chunk, ControlTotals, Exercise, PolicyIds, StoredPolicies, encode,
    model_without_market, select_policies,
};
use inforce_formula::program::PolicyColumn;
use inforce_formula::{FileKind, Program};
use rayon::prelude::*;

use super::arrangement::{Arrangement, Draft, file_columns};
use super::context::{Context, Memo};
use super::policy_formulas::by_chunk;
use super::products::{Bound, Formula};
use super::tables::Tables;
use super::warnings::{self, Warnings};
use crate::valuation::{At, Breakdown, NumberOrText, SegmentSetup, Setup};
use crate::{PolicyFile, PolicySource};

/// A step of one policy on one scenario takes about a nanosecond for this many nodes.
const NODES_PER_NANOSECOND: u64 = 40;

#[derive(Default)]
pub struct Books {
    files: Memo<FileKey, Option<Rc<PolicyFile>>>,
    pub tables: Tables,
    chunks: Memo<(FileKey, Option<Vec<u32>>), Vec<Chunk>>,
    books: Memo<BookKey, Option<Rc<Stored>>>,
    counted: Memo<(String, PolicySource), ()>,
    pub totals: Vec<ControlTotals>,
}

#[derive(Clone, Debug, PartialEq)]
struct FileKey {
    /// A fund has none.
    source: Option<PolicySource>,
    columns: Vec<PolicyColumn>,
    labels: Vec<String>,
    unneeded: Vec<String>,
}

#[derive(Debug, PartialEq)]
struct BookKey {
    program: BlobId,
    tables: Vec<BlobId>,
    file: FileKey,
    amount: Option<Formula>,
    priced: bool,
    breakdown: Breakdown,
    /// For a book that is stressed or in a fund, the one whose order and groups it keeps.
    like: Option<*const Stored>,
}

/// A book, with what loading still needs to know of it.
pub struct Stored {
    pub book: Book,
    pub program: Arc<Program>,
    /// The product's warnings that wait for a market.
    pub on_curve: Option<Warnings>,
    /// The sum of the segment's amount formula.
    total: Option<f64>,
    /// The rows of the file in the order of the book, unless that is their own.
    order: Option<Vec<u32>>,
}

/// One segment of one variant, before any market.
pub struct LoadedCase {
    pub stored: Rc<Stored>,
    pub assets: Option<f64>,
    pub exercise: Option<At<Exercise>>,
    /// For a fund, each of its segments' books with the items that it hands over.
    pub members: Vec<Rc<Stored>>,
    /// The same under each shock whose stress reaches it.
    pub stressed: BTreeMap<usize, LoadedCase>,
}

impl Books {
    /// `like` is a book whose policies are to keep their order and groups. It serves if its formulas are the same.
    pub fn case(
        &mut self,
        (setup, segment): (&Setup, &SegmentSetup),
        label: String,
        bound: &Bound,
        like: Option<&Rc<Stored>>,
        context: &mut Context,
    ) -> Option<LoadedCase> {
        let tables = self.tables.of(segment, &bound.program, context);
        let file_key = FileKey {
            source: if segment.kind == FileKind::Fund { None } else { Some(segment.policies.clone()?) },
            columns: bound.program.columns.clone(),
            labels: file_columns(segment, bound),
            unneeded: bound.unneeded.clone(),
        };
        let Some(file) = self.file(setup, segment, &file_key, context) else {
            warnings::of_stand_ins(segment, bound, context);
            return None;
        };
        let (table_ids, tables) = tables?;
        let key = BookKey {
            program: context.blobs.insert(encode(&bound.program)),
            tables: table_ids,
            file: file_key,
            amount: bound.amount.as_ref().map(|amount| amount.value),
            priced: segment.market_value.is_some(),
            breakdown: segment.breakdown.clone(),
            like: like.map(Rc::as_ptr),
        };
        let draft = Draft { label, segment, bound, tables, file: &file };
        let stored = match like {
            Some(same) if (same.book.program, &same.book.tables) == (key.program, &key.tables) => {
                same.clone()
            }
            _ => self
                .books
                .get_or(key, |key| draft.store(key, like, &mut self.chunks, context).map(Rc::new))?,
        };
        let assets = match segment.assets.as_ref().map(|assets| &assets.value) {
            Some(NumberOrText::Number(amount)) => Some(*amount),
            _ => stored.total,
        };
        Some(LoadedCase {
            stored,
            assets,
            exercise: bound.exercise.clone(),
            members: Vec::new(),
            stressed: BTreeMap::new(),
        })
    }

    fn file(
        &mut self,
        setup: &Setup,
        segment: &SegmentSetup,
        key: &FileKey,
        context: &mut Context,
    ) -> Option<Rc<PolicyFile>> {
        let Some(source) = &key.source else { return Some(Rc::new(PolicyFile::of_one(&segment.name))) };
        let read = |key: &FileKey| {
            context.reader.policies_of_product(source, &key.columns, &key.labels, &key.unneeded).map(Rc::new)
        };
        let file = self.files.get_or(key.clone(), read)?;
        if file.policies.count == 0 {
            context
                .refuse(&segment.place.key("policies"), format!("segment {} has no policies", segment.name));
            return None;
        }
        self.counted.get_or((segment.name.clone(), source.clone()), |_| {
            self.totals.push(ControlTotals {
                segment: segment.name.clone(),
                variant: setup.name.clone(),
                file: file.name.clone(),
                read: file.totals.read,
                filtered_out: file.totals.filtered_out,
                valued: file.totals.valued,
                sums: file.totals.sums.clone(),
            });
        });
        Some(file)
    }
}

impl Draft<'_> {
    fn store(
        &self,
        key: &BookKey,
        like: Option<&Rc<Stored>>,
        chunks: &mut Memo<(FileKey, Option<Vec<u32>>), Vec<Chunk>>,
        context: &mut Context,
    ) -> Option<Stored> {
        let (program, policies) = (&self.bound.program, &self.file.policies);
        super::ranges::check(self.segment, &self.bound.bounded, &self.tables, self.file, context)?;
        let model =
            model_without_market(program.clone(), &self.tables).map_err(|error| context.relay(error)).ok()?;
        let horizons = by_chunk(policies, |chunk| {
            let horizons = model.horizons(chunk)?;
            Ok((
                horizons.iter().max().map_or(0, |steps| *steps as usize),
                horizons.into_iter().map(u64::from).sum::<u64>(),
            ))
        });
        let horizons = horizons.map_err(|fault| self.report(&fault, context)).ok()?;
        let steps = horizons.iter().map(|(longest, _)| *longest).fold(1, usize::max);
        let all_steps: u64 = horizons.iter().map(|(_, sum)| sum).sum();

        let on_curve =
            warnings::of_product(self.segment, self.bound, &self.tables, self.file, steps, context);
        let Arrangement { order, groups, key_groups, shown, total } = match like.map(Rc::as_ref) {
            Some(Stored { book, order, total, .. }) => Arrangement {
                order: order.clone(),
                groups: book.groups.clone(),
                key_groups: book.key_groups.clone(),
                shown: book.shown.clone(),
                total: *total,
            },
            None => self.arrange(key.priced, steps, context)?,
        };
        let book = Book {
            label: self.label.clone(),
            program: key.program,
            tables: key.tables.clone(),
            chunks: chunks.get_or((key.file.clone(), order.clone()), |(_, order)| {
                store_chunks(self.file, order.as_deref(), &mut context.blobs)
            }),
            policies: policies.count,
            steps,
            cost_ns: all_steps.max(1) * (program.nodes.len() as u64).max(NODES_PER_NANOSECOND)
                / NODES_PER_NANOSECOND,
            groupings: key.breakdown.durations_by.clone(),
            groups,
            keys: key.breakdown.group_by.iter().map(|(name, _)| name.clone()).collect(),
            key_groups,
            shown,
        };
        Some(Stored { book, program: program.clone(), on_curve, total, order })
    }
}

/// Stores the policies in chunks, in the given order or else in their own.
fn store_chunks(file: &PolicyFile, order: Option<&[u32]>, blobs: &mut Blobs) -> Vec<Chunk> {
    let count = file.policies.count;
    let store = |chunk: usize| {
        let positions = chunk * CHUNK_POLICIES..count.min((chunk + 1) * CHUNK_POLICIES);
        let rows = positions.map(|position| order.map_or(position, |order| order[position] as usize));
        let mut blobs = Blobs::default();
        let chunk = Chunk {
            columns: blobs
                .insert(encode(&StoredPolicies::from(select_policies(&file.policies, rows.clone())))),
            ids: blobs.insert(encode(&rows.map(|row| file.ids.get(row)).collect::<PolicyIds>())),
        };
        (chunk, blobs)
    };
    let stored: Vec<_> = match count.div_ceil(CHUNK_POLICIES) {
        1 => vec![store(0)],
        chunks => (0..chunks).into_par_iter().map(store).collect(),
    };
    let keep = |(chunk, own)| {
        blobs.extend(own);
        chunk
    };
    stored.into_iter().map(keep).collect()
}
