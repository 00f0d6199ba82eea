//! Reads a segment's policies and tables, and stores them with its program as a book.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use inforce_common::{
    BlobId, Blobs, Book, CHUNK_POLICIES, Chunk, ControlTotals, Exercise, Group, PolicyIds, StoredPolicies,
    describe_fault, encode, model_without_market, select_policies,
};
use inforce_engine::{Column, Fault, Table};
use inforce_formula::Program;
use inforce_formula::market::MarketTable;
use inforce_formula::program::{Node, PolicyColumn, Type};
use rayon::prelude::*;

use super::context::{Context, Memo};
use super::groups::{Grouping, MOST_LABELS, arrange};
use super::policy_formulas::{ByPolicy, by_chunk, needs};
use super::products::{Bound, Formula};
use super::tables::Tables;
use super::warnings::{self, Warnings};
use crate::valuation::{At, NumberOrText, SegmentSetup, Setup};
use crate::{PolicyFile, PolicySource};

/// A step of one policy on one scenario takes about a nanosecond for this many nodes.
const NODES_PER_NANOSECOND: u64 = 40;

#[derive(Default)]
pub struct Books {
    files: Memo<FileKey, Option<Rc<PolicyFile>>>,
    tables: Tables,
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
    groupings: Vec<String>,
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

type Arrangement = (Option<Vec<u32>>, Vec<Group>, Option<f64>);

/// A book in the making.
struct Draft<'a> {
    label: String,
    segment: &'a SegmentSetup,
    bound: &'a Bound,
    tables: Vec<Arc<Table>>,
    file: &'a Rc<PolicyFile>,
    like: Option<&'a Stored>,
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
        let own = bound.program.tables.iter().filter(|table| MarketTable::of(table).is_none());
        let tables: Vec<_> = own.map(|table| self.tables.get(segment, table, context)).collect();
        let in_file =
            segment.durations_by.iter().zip(&bound.groupings).filter(|(_, formula)| formula.is_none());
        let file_key = FileKey {
            source: if segment.members.is_some() { None } else { Some(segment.policies.clone()?) },
            columns: bound.program.columns.clone(),
            labels: in_file.map(|(name, _)| name.clone()).collect(),
            unneeded: bound.unneeded.clone(),
        };
        let Some(file) = self.file(setup, segment, &file_key, context) else {
            warnings::of_stand_ins(segment, bound, context);
            return None;
        };
        let (table_ids, tables): (Vec<_>, Vec<_>) = tables.into_iter().collect::<Option<_>>()?;
        let key = BookKey {
            program: context.blobs.insert(encode(&bound.program)),
            tables: table_ids,
            file: file_key,
            amount: bound.amount.as_ref().map(|amount| amount.value),
            priced: segment.market_value.is_some(),
            groupings: segment.durations_by.clone(),
            like: like.map(Rc::as_ptr),
        };
        let draft = Draft { label, segment, bound, tables, file: &file, like: like.map(Rc::as_ref) };
        let stored = match like {
            Some(same) if (same.book.program, &same.book.tables) == (key.program, &key.tables) => {
                same.clone()
            }
            _ => self.books.get_or(key, |key| draft.store(key, &mut self.chunks, context).map(Rc::new))?,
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
        let (order, groups, total) = match self.like {
            Some(like) => (like.order.clone(), like.book.groups.clone(), like.total),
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
            groupings: key.groupings.clone(),
            groups,
        };
        Some(Stored { book, program: program.clone(), on_curve, total, order })
    }

    /// The order of the policies, their groups, and the sum of the segment's amount formula.
    fn arrange(&self, priced: bool, steps: usize, context: &mut Context) -> Option<Arrangement> {
        let (program, policies) = (&self.bound.program, &self.file.policies);
        let amounts = match &self.bound.amount {
            Some(formula) => Some(self.evaluate(formula, steps, context)?),
            None => None,
        };
        let mut from_file = self.file.labels.iter();
        let mut groupings = Vec::new();
        for (name, formula) in self.segment.durations_by.iter().zip(&self.bound.groupings) {
            let grouping =
                match formula.as_ref().map(|formula| (formula, &program.nodes[formula.value.node.index()])) {
                    None => Grouping::new(from_file.next()?, Type::Text),
                    Some((formula, Node::Column(column))) => {
                        Grouping::new(&policies.columns[*column], formula.value.kind)
                    }
                    Some((formula, _)) => Grouping::new(
                        &Column::Numbers(self.evaluate(formula, steps, context)?),
                        formula.value.kind,
                    ),
                };
            if grouping.is_none() {
                let problem = context.error(
                    &self.segment.place.key("durations_by"),
                    format!("`{name}` has more than {MOST_LABELS} values"),
                );
                context.report(problem.help("group by a band, such as \"age div 10\""));
            }
            groupings.push(grouping?);
        }
        let (order, groups) = arrange(policies.count, &groupings, amounts.as_deref().filter(|_| priced));
        let total = amounts.map(|amounts| amounts.iter().sum::<f64>());
        if total.is_some_and(|total| !total.is_finite()) {
            context.refuse(
                &self.bound.amount.as_ref()?.place,
                "the sum of this formula is too large for a number",
            );
        }
        Some((order, groups, total))
    }

    /// A policy formula's value for each policy.
    fn evaluate(&self, formula: &At<Formula>, steps: usize, context: &mut Context) -> Option<Vec<f64>> {
        let program = &self.bound.program;
        if let Some(read) = needs(program, formula.value.node).market {
            let cause = format!("a policy formula may not read the market, and this one reads `{read}`");
            context.refuse(&formula.place, cause);
            return None;
        }
        if formula.value.kind == Type::Text {
            context.refuse(&formula.place, "a text here must be a column of the policy file");
            return None;
        }
        let model = ByPolicy::first_step(program, &self.tables, formula.value.node, steps);
        let values = model.map_err(|error| context.relay(error)).ok()?.values(&self.file.policies);
        values.map_err(|fault| self.report(&Fault { scenario: None, ..fault }, context)).ok()
    }

    fn report(&self, fault: &Fault, context: &mut Context) {
        context.relay(describe_fault(fault, self.file.ids.get(fault.policy), &self.label));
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
