//! A regime's groups: those of its segments and of the last run, each with its row of `actuals`.

use indexmap::IndexMap;
use inforce_common::{RegimeGroup, RegimeGroups, select_policies};
use inforce_engine::{Column, Policies, fold_text};
use inforce_formula::program::{PolicyColumn, Value};

use super::last_run::LastRun;
use crate::PolicyFile;
use crate::load::books::LoadedCase;
use crate::load::cases::Cases;
use crate::load::groups::by_labels;
use crate::load::products::Bound;
use crate::valuation::SegmentSetup;

/// By their labels, as those are compared.
type Groups = IndexMap<Vec<String>, RegimeGroup>;

fn folded(labels: &[String]) -> Vec<String> {
    labels.iter().map(|label| fold_text(label)).collect()
}

fn entry<'a>(groups: &'a mut Groups, labels: &[String]) -> &'a mut RegimeGroup {
    groups
        .entry(folded(labels))
        .or_insert_with(|| RegimeGroup { labels: labels.to_vec(), ..RegimeGroup::default() })
}

fn described(by: &[String], labels: &[String]) -> String {
    let keys: Vec<_> = by.iter().zip(labels).map(|(key, label)| format!("{key} {label:?}")).collect();
    if keys.is_empty() { "the whole book".to_owned() } else { keys.join(", ") }
}

impl Cases<'_> {
    /// The groups, and the file that their columns are from.
    pub(super) fn regime_groups(
        &mut self,
        regime: &SegmentSetup,
        bound: &Bound,
        cases: &[&LoadedCase],
        last_run: Option<&LastRun>,
        carried: &[String],
    ) -> Option<(RegimeGroups, PolicyFile)> {
        let mut groups = Groups::new();
        for &member in &regime.members {
            let book = &cases[member].stored.book;
            if regime.by.is_empty() {
                entry(&mut groups, &[]).parts.push((member, None));
                continue;
            }
            // A key that the segment lacks has been refused.
            let keys: Vec<_> = regime
                .by
                .iter()
                .map(|key| book.keys.iter().position(|own| own == key))
                .collect::<Option<_>>()?;
            for (at, group) in book.key_groups.iter().enumerate() {
                let labels: Vec<_> = keys.iter().map(|&key| group.labels[key].clone()).collect();
                entry(&mut groups, &labels).parts.push((member, Some(at)));
            }
        }
        if let Some(last_run) = last_run {
            self.bring_forward(regime, last_run, carried, &mut groups)?;
        }
        groups.sort_by(|_, a, _, b| by_labels(&a.labels, &b.labels));
        let (file, rows) = match &regime.policies {
            Some(source) => {
                let file = self.context.reader.policies_of_product(
                    source,
                    &bound.program.columns,
                    &regime.by,
                    &bound.unneeded,
                )?;
                let rows = self.rows_of_groups(regime, &file, &groups)?;
                (file, rows)
            }
            None => (self.defaults(regime, &bound.program.columns)?, vec![0; groups.len()]),
        };
        let columns = select_policies(&file.policies, rows.into_iter()).into();
        Some((RegimeGroups { groups: groups.into_values().collect(), columns }, file))
    }

    fn bring_forward(
        &mut self,
        regime: &SegmentSetup,
        last_run: &LastRun,
        carried: &[String],
        groups: &mut Groups,
    ) -> Option<()> {
        for state in &last_run.groups {
            let group = entry(groups, &state.labels);
            if !group.last_run.is_empty() {
                let cause = format!("the closing state has {} twice", described(&regime.by, &state.labels));
                self.context.refuse(&last_run.place, cause);
                return None;
            }
            for name in carried {
                let Some(values) = state.values.get(name).filter(|values| !values.is_empty()) else {
                    let cause = format!("the rules read `last_run.{name}`, which that run did not store");
                    self.context.report(
                        self.context.error(&last_run.place, cause).help("run it again with these rules"),
                    );
                    return None;
                };
                group
                    .last_run
                    .insert(name.clone(), values[last_run.period_steps.min(values.len() - 1)..].to_vec());
            }
        }
        let has_gone = |group: &&RegimeGroup| group.parts.is_empty();
        let is_new = |group: &RegimeGroup| group.last_run.is_empty();
        if let Some(gone) = groups
            .values()
            .find(has_gone)
            .filter(|_| groups.values().all(|group| has_gone(&group) || is_new(group)))
        {
            let cause = format!(
                "no group of the last run, such as {}, has policies now, so all are taken to have run off",
                described(&regime.by, &gone.labels)
            );
            self.context.query("regime.last_run", &last_run.place, cause);
        }
        Some(())
    }

    /// The row of the actuals for each group. Each row must be one group's, and each group have one.
    fn rows_of_groups(
        &mut self,
        regime: &SegmentSetup,
        file: &PolicyFile,
        groups: &Groups,
    ) -> Option<Vec<usize>> {
        let (mut rows, mut causes) = (vec![None; groups.len()], Vec::new());
        for row in 0..file.policies.count {
            let label = |column: &Column| match column {
                Column::Texts { dictionary, codes } => dictionary[codes[row] as usize].clone(),
                Column::Numbers(numbers) => numbers[row].to_string(),
            };
            let labels: Vec<_> = file.labels.iter().map(label).collect();
            let whose = described(&regime.by, &labels);
            match groups.get_index_of(&folded(&labels)) {
                None => causes.push(format!(
                    "{} has a row for {whose}, which has no policies now and had none in the last run; to keep a group open, keep a policy with a count of 0",
                    file.name
                )),
                Some(group) if rows[group].replace(row).is_some() => {
                    causes.push(format!("{} has more than one row for {whose}", file.name))
                }
                Some(_) => {}
            }
        }
        for (group, _) in groups.values().zip(&rows).filter(|(_, row)| row.is_none()) {
            let whose = described(&regime.by, &group.labels);
            causes.push(format!("{} has no row for {whose}; give it one, with zeros if need be", file.name));
        }
        causes.iter().for_each(|cause| self.context.refuse(&regime.place.key("actuals"), cause));
        rows.into_iter().collect::<Option<_>>().filter(|_| causes.is_empty())
    }

    /// One row with each column's default, for a regime that is given no actuals.
    fn defaults(&mut self, regime: &SegmentSetup, columns: &[PolicyColumn]) -> Option<PolicyFile> {
        let default = |column: &PolicyColumn| match &column.default {
            Some(Value::Number(number)) => Some(Column::Numbers(vec![*number])),
            Some(Value::Text(text)) => Some(Column::Texts { dictionary: vec![text.clone()], codes: vec![0] }),
            None => {
                let problem =
                    self.context.error(&regime.place, format!("the rules read the column `{}`", column.name));
                self.context
                    .report(problem.help("write actuals = \"actuals.csv\", with a row for each group"));
                None
            }
        };
        let columns = Vec::from_iter(columns.iter().map(default)).into_iter().collect::<Option<_>>()?;
        Some(PolicyFile { policies: Policies { count: 1, columns }, ..PolicyFile::of_one(&regime.name) })
    }
}
