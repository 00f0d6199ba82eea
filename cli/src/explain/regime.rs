//! Finds the group of a regime that the arguments name, and projects what it reads.

use std::sync::OnceLock;

use inforce_engine::fold_text;
use inforce_proto::{Runner, TaskError};
use inforce_reports::{RegimePath, ReportError};

use super::choice::{Choice, Chosen, position};
use crate::error::CliError;
use crate::prepare::Prepared;

pub fn find(choice: &Choice, name: &str, prepared: &Prepared) -> Result<(Chosen, RegimePath), CliError> {
    let valuation = &prepared.valuation;
    let variant =
        position("variant", &choice.variant, valuation.variants.iter().map(|variant| &variant.name))?;
    let regime = position("regime", name, valuation.regimes.iter().map(|regime| &regime.name))?;
    let runner = prepared.runner()?;
    let results: Vec<OnceLock<Result<Vec<u8>, TaskError>>> =
        vec![OnceLock::new(); prepared.plan.task_count()];
    let read = |task: usize| {
        results[task].get_or_init(|| runner.run(task)).clone().map_err(|error| error.to_string())
    };
    let run = prepared.finished(&read);
    let inputs = run.partials().regime(variant, regime).map_err(|error| {
        let failed = results.iter().find_map(|result| result.get()?.as_ref().err().cloned());
        failed.map_or_else(|| ReportError::from(error).into(), CliError::from)
    })?;

    let labels: Vec<_> = inputs.groups.iter().map(|group| group.labels.join("/")).collect();
    let plain = |labels: &str| Vec::from_iter(labels.split('/').map(fold_text));
    let group = match &choice.group {
        Some(wanted) => match labels.iter().position(|own| plain(own) == plain(wanted)) {
            Some(group) => group,
            None => position("group", wanted, labels.iter())?,
        },
        None => 0,
    };
    let chosen = Chosen {
        kind: "regime",
        segment: name.to_owned(),
        variant: choice.variant.clone(),
        shock: valuation.shocks[0].name.clone(),
        scenario: None,
        policy_id: None,
        group: Some(labels[group].clone()).filter(|labels| !labels.is_empty()),
    };
    Ok((chosen, inputs.path(group).map_err(ReportError::from)?))
}
