//! Finds the policy, variant, shock and scenario that the arguments name.

use std::num::NonZeroUsize;

use inforce_common::{
    Book, CHUNK_POLICIES, JobId, PolicyIds, RegimeRead, Variant, describe_fault, describe_fund_fault,
};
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
    /// Show this regime's formulas. All that it reads is projected first
    #[arg(long, value_name = "NAME", conflicts_with_all = ["policy", "segment", "fund", "shock", "scenario"])]
    pub regime: Option<String>,
    /// The regime's group, as its keys' values with / between [default: the first]
    #[arg(long, value_name = "LABELS", requires = "regime", allow_hyphen_values = true)]
    pub group: Option<String>,
    /// The variant
    #[arg(long, value_name = "NAME", default_value = "base")]
    pub variant: String,
    /// The shock
    #[arg(long, value_name = "NAME", default_value = "base", allow_hyphen_values = true)]
    shock: String,
    /// The scenario, from 1 [default: the deterministic one]
    #[arg(long, value_name = "N")]
    scenario: Option<NonZeroUsize>,
}

pub struct Chosen {
    /// `segment`, `fund` or `regime`, and its name.
    pub kind: &'static str,
    pub segment: String,
    pub variant: String,
    pub shock: String,
    /// From 1, or `None` for the deterministic one.
    pub scenario: Option<usize>,
    pub policy_id: Option<String>,
    /// The labels of a regime's group.
    pub group: Option<String>,
}

impl Chosen {
    pub fn whose(&self) -> String {
        if self.kind == "regime" {
            let group = self.group.iter().map(|group| format!(", group {group}"));
            return format!("regime {}{}, variant {}", self.segment, String::from_iter(group), self.variant);
        }
        let scenario =
            self.scenario.map_or("the deterministic scenario".into(), |number| format!("scenario {number}"));
        format!("{} {}, variant {}, shock {}, {scenario}", self.kind, self.segment, self.variant, self.shock)
    }

    pub fn heading(&self) -> String {
        match &self.policy_id {
            Some(id) => format!("Policy {id}, {}", self.whose()),
            None => self.kind[..1].to_uppercase() + &self.whose()[1..],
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
    /// What is chosen, with its job and the policy's position in its book.
    pub fn find(&self, prepared: &Prepared) -> Result<(Chosen, JobId, usize), CliError> {
        let valuation = &prepared.valuation;
        let variant = &valuation.variants
            [position("variant", &self.variant, valuation.variants.iter().map(|v| &v.name))?];
        let shocks =
            valuation.shocks.iter().enumerate().filter(|(_, shock)| !shock.automatic || shock.for_regime);
        let at = position("shock", &self.shock, shocks.clone().map(|(_, shock)| &shock.name))?;
        let shock = shocks.map(|(shock, _)| shock).nth(at).unwrap_or_default();
        let is_asked = |(_, read): &(String, RegimeRead)| matches!(read, RegimeRead::Loss { shocks, .. } if shocks.iter().flatten().any(|own| *own == shock));
        if valuation.shocks[shock].for_regime
            && !variant.regimes.iter().flat_map(|regime| &regime.reads).any(is_asked)
        {
            return Err(CliError::input(format!("no regime of the variant {} has that shock", variant.name)));
        }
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
        let job = job.ok_or_else(|| match scenario {
            Some(_) => CliError::input(format!("--scenario: there are {count} scenarios")),
            None => {
                CliError::input("this shock is valued on the scenarios alone; choose one with --scenario")
            }
        })?;
        let chosen = Chosen {
            kind: if policy_id.is_some() { "segment" } else { "fund" },
            segment: name.clone(),
            variant: self.variant.clone(),
            shock: self.shock.clone(),
            scenario,
            policy_id,
            group: None,
        };
        Ok((chosen, job, policy.unwrap_or(0)))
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
