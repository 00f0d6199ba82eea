//! Finds the policy, variant, shock and scenario that the arguments name.

use std::num::NonZeroUsize;

use inforce_common::{Book, CHUNK_POLICIES, JobId, PolicyIds, Variant, describe_fault, describe_fund_fault};
use inforce_engine::Fault;
use inforce_inputs::nearest;

use crate::error::CliError;
use crate::prepare::Prepared;

#[derive(clap::Args)]
pub struct Choice {
    /// The policy's id [default: the segment's first]
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    policy: Option<String>,
    /// Its segment [default: the one that has the policy]
    #[arg(long, value_name = "NAME")]
    segment: Option<String>,
    /// Show this fund's own formulas, and no policy
    #[arg(long, value_name = "NAME", conflicts_with_all = ["policy", "segment"])]
    fund: Option<String>,
    /// The variant
    #[arg(long, value_name = "NAME", default_value = "base")]
    variant: String,
    /// The shock
    #[arg(long, value_name = "NAME", default_value = "base", allow_hyphen_values = true)]
    shock: String,
    /// The scenario, from 1 [default: the deterministic one]
    #[arg(long, value_name = "N")]
    scenario: Option<NonZeroUsize>,
}

pub struct Chosen {
    /// The segment, or the fund.
    pub segment: String,
    pub variant: String,
    pub shock: String,
    /// From 1, or `None` for the deterministic one.
    pub scenario: Option<usize>,
    /// `None` for a fund.
    pub policy_id: Option<String>,
    pub job: JobId,
    /// The policy's position in its book.
    pub policy: usize,
}

impl Chosen {
    pub fn whose(&self) -> String {
        let scenario =
            self.scenario.map_or("the deterministic scenario".into(), |number| format!("scenario {number}"));
        format!(
            "{} {}, variant {}, shock {}, {scenario}",
            self.kind(),
            self.segment,
            self.variant,
            self.shock
        )
    }

    pub fn kind(&self) -> &'static str {
        if self.policy_id.is_some() { "segment" } else { "fund" }
    }

    pub fn heading(&self) -> String {
        match &self.policy_id {
            Some(id) => format!("Policy {id}, {}", self.whose()),
            None => self.whose().replacen("fund", "Fund", 1),
        }
    }

    pub fn describe(&self, fault: Fault) -> CliError {
        let fault = Fault { scenario: None, ..fault };
        CliError::input(match &self.policy_id {
            Some(id) => describe_fault(&fault, id, &self.whose()),
            None => describe_fund_fault(&fault, &self.whose()),
        })
    }
}

/// The position of a name among those of its kind.
pub fn position<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, CliError> {
    known.clone().position(|other| other == name).ok_or_else(|| {
        CliError::input(format!(
            "no {kind} is named \"{name}\"\n  help: {}",
            nearest(name, known.map(String::as_str))
        ))
    })
}

impl Choice {
    pub fn find(&self, prepared: &Prepared) -> Result<Chosen, CliError> {
        let valuation = &prepared.valuation;
        let variant = &valuation.variants
            [position("variant", &self.variant, valuation.variants.iter().map(|v| &v.name))?];
        let shocks = valuation.shocks.iter().filter(|shock| !shock.automatic);
        let shock = position("shock", &self.shock, shocks.map(|shock| &shock.name))?;
        let (name, cell, policy) = match &self.fund {
            Some(name) => {
                let fund = position("fund", name, valuation.funds.iter().map(|fund| &fund.name))?;
                (name, variant.funds[fund][shock], None)
            }
            None => {
                let (segment, policy, id) = self.find_policy(variant, prepared)?;
                (&valuation.segments[segment].name, variant.cases[segment].cells[shock], Some((policy, id)))
            }
        };
        let (policy, policy_id) = policy.unzip();
        let count = valuation.market(valuation.job(cell.main()).market).scenarios;
        let scenario = self.scenario.map(usize::from);
        let job = scenario.map_or(cell.deterministic, |number| cell.stochastic.filter(|_| number <= count));
        Ok(Chosen {
            segment: name.clone(),
            variant: self.variant.clone(),
            shock: self.shock.clone(),
            scenario,
            policy_id,
            job: job.ok_or_else(|| CliError::input(format!("--scenario: there are {count} scenarios")))?,
            policy: policy.unwrap_or(0),
        })
    }

    /// The policy's segment, position and id.
    fn find_policy(
        &self,
        variant: &Variant,
        prepared: &Prepared,
    ) -> Result<(usize, usize, String), CliError> {
        let valuation = &prepared.valuation;
        let segments = match &self.segment {
            Some(name) => {
                position("segment", name, valuation.segments.iter().map(|s| &s.name)).map(|at| at..at + 1)?
            }
            None if self.policy.is_none() => 0..1,
            None => 0..valuation.segments.len(),
        };
        let mut found = Vec::new();
        for segment in segments {
            let policy = self.policy_in(valuation.book(variant.cases[segment].book), prepared)?;
            found.extend(policy.map(|(policy, id)| (segment, policy, id)));
        }
        let id = self.policy.as_deref().unwrap_or_default();
        match &found[..] {
            [one] => Ok(one.clone()),
            [] => Err(CliError::input(format!("no policy that is valued has the id \"{id}\""))),
            several => {
                let names: Vec<_> =
                    several.iter().map(|found| valuation.segments[found.0].name.as_str()).collect();
                let cause = format!("the segments {} each have a policy \"{id}\"", names.join(", "));
                Err(CliError::input(format!("{cause}\n  help: choose one with --segment")))
            }
        }
    }

    fn policy_in(&self, book: &Book, prepared: &Prepared) -> Result<Option<(usize, String)>, CliError> {
        for (index, chunk) in book.chunks.iter().enumerate() {
            let ids: PolicyIds = prepared.blobs.decode(chunk.ids).map_err(CliError::other)?;
            let mut ids = ids.iter().enumerate();
            if let Some((row, id)) =
                ids.find(|(_, id)| self.policy.as_deref().is_none_or(|wanted| wanted == *id))
            {
                return Ok(Some((index * CHUNK_POLICIES + row, id.to_owned())));
            }
        }
        Ok(None)
    }
}
