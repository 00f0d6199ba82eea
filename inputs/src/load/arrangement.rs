//! Works out a segment's policy formulas, and from them the order of its policies and their groups.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use inforce_common::{
    CHUNK_POLICIES, Group, KeyGroup, ShownColumns, StoredPolicies, describe_fault, encode, select_policies,
};
use inforce_engine::{Column, Fault, Policies, Table};
use inforce_formula::program::{Node, Type};

use super::context::Context;
use super::groups::{Grouping, arrange, written};
use super::policy_formulas::{ByPolicy, needs};
use super::products::{Bound, Formula};
use crate::PolicyFile;
use crate::valuation::{At, SegmentSetup};

/// Each value costs a row of every report, and a projection of its own in every task.
const MOST_LABELS: usize = 2_000;
/// The measures hold every key group's values by scenario and amounts by step.
const MOST_KEY_GROUPS: usize = 10_000;

/// A book in the making.
pub struct Draft<'a> {
    pub label: String,
    pub segment: &'a SegmentSetup,
    pub bound: &'a Bound,
    pub tables: Vec<Arc<Table>>,
    pub file: &'a Rc<PolicyFile>,
}

pub struct Arrangement {
    /// The rows of the file in the order of the book, unless that is their own.
    pub order: Option<Vec<u32>>,
    pub groups: Vec<Group>,
    pub key_groups: Vec<KeyGroup>,
    pub shown: Option<ShownColumns>,
    /// The sum of the segment's amount formula.
    pub total: Option<f64>,
}

/// The columns of a segment's breakdown that only its file has, each once.
pub fn file_columns(segment: &SegmentSetup, bound: &Bound) -> Vec<String> {
    let texts = segment.breakdown.texts().zip(&bound.groupings).filter(|(_, formula)| formula.is_none());
    texts.map(|((_, name), _)| name.clone()).collect::<IndexSet<_>>().into_iter().collect()
}

impl Draft<'_> {
    pub fn arrange(&self, priced: bool, steps: usize, context: &mut Context) -> Option<Arrangement> {
        let amounts = match &self.bound.amount {
            Some(formula) => Some(self.evaluate(formula, steps, ByPolicy::values, context)?),
            None => None,
        };
        let (mut groupings, mut shown) = (Vec::new(), Vec::new());
        for ((key, text), formula) in self.segment.breakdown.texts().zip(&self.bound.groupings) {
            let (column, kind) = self.column(text, formula.as_ref(), steps, context)?;
            if key == "policy_columns" {
                shown.push(as_written(column, kind));
                continue;
            }
            let most = if key == "group_by" { MOST_KEY_GROUPS } else { MOST_LABELS };
            let grouping = Grouping::new(&column, kind, most);
            if grouping.is_none() {
                self.refuse_many(key, format!("`{text}` has more than {most} values"), context);
            }
            groupings.push(grouping?);
        }
        let (keys, groupings) = groupings.split_at(self.segment.breakdown.group_by.len());
        let (order, groups, key_groups) =
            arrange(self.file.policies.count, keys, groupings, amounts.as_deref().filter(|_| priced));
        if key_groups.len() > MOST_KEY_GROUPS {
            let cause =
                format!("the keys make {} groups, and {MOST_KEY_GROUPS} is the limit", key_groups.len());
            self.refuse_many("group_by", cause, context);
        }
        let total = amounts.map(|amounts| amounts.iter().sum::<f64>());
        if total.is_some_and(|total| !total.is_finite()) {
            context.refuse(
                &self.bound.amount.as_ref()?.place,
                "the sum of this formula is too large for a number",
            );
        }
        let shown = (!shown.is_empty()).then(|| self.store_shown(shown, order.as_deref(), context));
        Some(Arrangement { order, groups, key_groups, shown, total })
    }

    fn refuse_many(&self, key: &str, cause: String, context: &mut Context) {
        let problem = context.error(&self.segment.place.key(key), cause);
        context.report(problem.help("group by a band, such as \"age div 10\""));
    }

    /// Each policy's value of a text of the breakdown.
    fn column(
        &self,
        text: &str,
        formula: Option<&At<Formula>>,
        steps: usize,
        context: &mut Context,
    ) -> Option<(Column, Type)> {
        let Some(formula @ At { value: Formula { node, kind }, .. }) = formula else {
            let at = file_columns(self.segment, self.bound).iter().position(|name| name == text)?;
            return Some((self.file.labels[at].clone(), Type::Text));
        };
        let column = match self.bound.program.nodes[node.index()] {
            Node::Column(column) => self.file.policies.columns[column].clone(),
            _ if *kind == Type::Text => self.evaluate(formula, steps, ByPolicy::texts, context)?,
            _ => Column::Numbers(self.evaluate(formula, steps, ByPolicy::values, context)?),
        };
        Some((column, *kind))
    }

    /// What `read` makes of a policy formula.
    fn evaluate<T>(
        &self,
        formula: &At<Formula>,
        steps: usize,
        read: fn(&ByPolicy, &Policies) -> Result<T, Fault>,
        context: &mut Context,
    ) -> Option<T> {
        let program = &self.bound.program;
        if let Some(read) = needs(program, formula.value.node).market {
            let cause = format!("a policy formula may not read the market, and this one reads `{read}`");
            context.refuse(&formula.place, cause);
            return None;
        }
        let model = ByPolicy::first_step(program, &self.tables, formula.value.node, steps);
        let values = read(&model.map_err(|error| context.relay(error)).ok()?, &self.file.policies);
        values.map_err(|fault| self.report(&Fault { scenario: None, ..fault }, context)).ok()
    }

    fn store_shown(
        &self,
        columns: Vec<Column>,
        order: Option<&[u32]>,
        context: &mut Context,
    ) -> ShownColumns {
        let names = self.segment.breakdown.policy_columns.iter().zip(&columns);
        let names = names.map(|((name, _), own)| (name.clone(), matches!(own, Column::Numbers(_)))).collect();
        let all = Policies { count: self.file.policies.count, columns };
        let store = |first: usize| {
            let positions = first..all.count.min(first + CHUNK_POLICIES);
            let rows = positions.map(|position| order.map_or(position, |order| order[position] as usize));
            context.blobs.insert(encode(&StoredPolicies::from(select_policies(&all, rows))))
        };
        ShownColumns { names, chunks: (0..all.count).step_by(CHUNK_POLICIES).map(store).collect() }
    }

    pub fn report(&self, fault: &Fault, context: &mut Context) {
        context.relay(describe_fault(fault, self.file.ids.get(fault.policy), &self.label));
    }
}

/// A column with its dates and truth values as texts.
fn as_written(column: Column, kind: Type) -> Column {
    match column {
        Column::Numbers(numbers) if matches!(kind, Type::Date | Type::Boolean) => {
            let mut distinct = IndexSet::new();
            let codes =
                numbers.iter().map(|number| distinct.insert_full(number.to_bits()).0 as u32).collect();
            let dictionary = distinct.into_iter().map(|bits| written(f64::from_bits(bits), kind)).collect();
            Column::Texts { dictionary, codes }
        }
        column => column,
    }
}
