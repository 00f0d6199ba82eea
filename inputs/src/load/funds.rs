//! Joins a fund's rules to its segments: finds what each reads of the other, and has the other hand it over.

use std::sync::Arc;

use inforce_common::{OPENING_ASSETS, Side};
use inforce_engine::check_order;
use inforce_formula::Program;
use inforce_formula::exchange::Exchange;
use inforce_formula::market::MarketTable;
use inforce_formula::program::{Node, Origin, Role};

use super::books::LoadedCase;
use super::cases::Cases;
use super::wanted::{Want, Wanted, mistake_at};
use crate::Problem;
use crate::valuation::{Scenarios, SegmentSetup};

impl Cases<'_> {
    /// A fund, given the cases of the segments.
    pub fn fund(&mut self, fund: &SegmentSetup, cases: &[Option<LoadedCase>]) -> Option<LoadedCase> {
        let (setup, members) = (self.setup, &fund.members);
        let own: Vec<&LoadedCase> =
            members.iter().map(|&member| cases[member].as_ref()).collect::<Option<_>>()?;
        let segments: Vec<&SegmentSetup> = members.iter().map(|&member| &setup.segments[member]).collect();
        self.check_valuation(fund, &own);
        let longest = |side: Option<Side>| {
            let on_side =
                own.iter().zip(&segments).filter(|(_, segment)| side.is_none_or(|side| side == segment.side));
            on_side.map(|(case, _)| case.stored.book.steps).max().unwrap_or(0)
        };
        let horizons = [None, Some(Side::Asset)].map(longest);

        // What one side is asked for may read more of the other.
        let mut of_fund = Wanted::new();
        own.iter().for_each(|case| add_reads_of_fund(&case.stored.program, &mut of_fund));
        let (rules, bound) = loop {
            let rules = self.bind(fund, &of_fund, &horizons)?;
            self.check_rules(fund, &rules.program)?;
            let totals = self.totals(fund, &rules.program)?;
            let bound: Vec<_> = segments
                .iter()
                .zip(&totals)
                .map(|(segment, wanted)| self.bind(segment, wanted, &[]))
                .collect();
            let (bound, asked) = (bound.into_iter().collect::<Option<Vec<_>>>()?, of_fund.len());
            bound.iter().for_each(|bound| add_reads_of_fund(&bound.program, &mut of_fund));
            if of_fund.len() == asked {
                break (rules, bound);
            }
        };
        let programs: Vec<_> = [&rules].into_iter().chain(&bound).map(|bound| &*bound.program).collect();
        if let Err(found) = check_order(&programs) {
            let cause = format!("{} has a loop within a step: {found}", fund.label());
            self.context.refuse(&fund.place, cause);
            return None;
        }

        let mut books = Vec::new();
        for (((mut bound, segment), own), &index) in bound.into_iter().zip(segments).zip(own).zip(members) {
            self.check_reads(index, &bound.program)?;
            // The segment's own book has given its warnings and, unless it reads the fund, makes its checks.
            bound.warnings.clear();
            if own.stored.program.exchanges().next().is_none() {
                Arc::make_mut(&mut bound.program).checks.clear();
            }
            let label = own.stored.book.label.clone();
            books.push(
                self.books
                    .case((setup, segment), label, &bound, Some(&own.stored), self.context)
                    .map(|case| case.stored),
            );
        }
        let case = self.books.case((setup, fund), self.label(fund), &rules, None, self.context)?;
        Some(LoadedCase { members: books.into_iter().collect::<Option<_>>()?, ..case })
    }

    /// Refuses what the program of a segment or a fund may not read of the other.
    pub fn check_reads(&mut self, index: usize, program: &Program) -> Option<()> {
        let segment = &self.setup.segments[index];
        let is_in_fund = self.setup.fund_of(index).is_some();
        let problem = program.exchanges().find_map(|(exchange, origin)| match exchange {
            Exchange::Total { .. } => Some(
                mistake_at(origin, "only a fund's or a regime's rules can read a total".to_owned())
                    .help("give it a name there, and read that as `fund.name`"),
            ),
            Exchange::Answer(name) => Some(only_a_regime(&name, origin)),
            Exchange::OfFund(name) => (!is_in_fund).then(|| {
                mistake_at(
                    origin,
                    format!(
                        "`{}` reads `fund.{name}`, but {} is in no fund",
                        origin.quantity,
                        segment.label()
                    ),
                )
                .help("list it among the `segments` of a [[fund]]")
            }),
        });
        self.refuse_any(problem.or_else(|| read_on_curve(program)))
    }

    fn check_rules(&mut self, fund: &SegmentSetup, rules: &Program) -> Option<()> {
        let place = fund.product.as_ref().map_or(&fund.place, |rules| &rules.place);
        let lacks = |cause: &str, help: &str| self.context.error(place, cause).help(help);
        let of_fund = rules.exchanges().find(|(exchange, _)| matches!(exchange, Exchange::OfFund(_)));
        let problem = if let Some((_, origin)) = of_fund {
            Some(mistake_at(origin, "a fund's rules read their own quantities without `fund.`".to_owned()))
        } else if let Some((answer, origin)) =
            rules.exchanges().find(|(read, _)| matches!(read, Exchange::Answer(_)))
        {
            Some(only_a_regime(&answer.series(), origin))
        } else if let Some(column) = rules.columns.first() {
            Some(lacks(
                &format!("a fund has no policies, but its rules read the column `{}`", column.name),
                "declare it with `assume`",
            ))
        } else if !rules.items.iter().any(|item| item.name == OPENING_ASSETS && item.role == Role::Balance) {
            Some(lacks(
                "a fund's rules must say what its assets are worth",
                "write `balance opening_assets = ...`, their market value at the step's start",
            ))
        } else if rules.earnings.is_none() {
            Some(lacks(
                "a fund's rules must say what its shareholders take",
                "write `earnings profit = ...`: dividends less injections, and in the last step all that is left",
            ))
        } else {
            read_on_curve(rules)
        };
        self.refuse_any(problem)
    }

    /// Refuses the settings that a fund cannot be valued with.
    fn check_valuation(&mut self, fund: &SegmentSetup, members: &[&LoadedCase]) {
        let scenarios = &self.setup.scenarios;
        if matches!(&scenarios.value, Scenarios::Generated(settings) if !settings.shared) {
            let cause = format!("all the policies of {} must meet the same scenarios", fund.label());
            self.context
                .report(self.context.error(&scenarios.place.key("shared"), cause).help("remove this key"));
        }
        for case in members.iter().filter(|case| case.stored.program.exchanges().next().is_some()) {
            if let Some(exercise) = &case.exercise {
                self.context.refuse(
                    &exercise.place,
                    "a surrender option cannot be valued for policies that read a fund",
                );
            }
        }
    }

    fn refuse_any(&mut self, problem: Option<Problem>) -> Option<()> {
        problem.map(|problem| self.context.report(problem)).xor(Some(()))
    }
}

fn only_a_regime(query: &str, origin: &Origin) -> Problem {
    mistake_at(
        origin,
        format!("only a regime can read `{query}`, which is known once the projection is over"),
    )
}

fn add_reads_of_fund(program: &Program, wanted: &mut Wanted) {
    for (exchange, origin) in program.exchanges() {
        if let Exchange::OfFund(quantity) = &exchange {
            let want = || Want { quantity: quantity.clone(), origin: origin.clone(), is_read_ahead: false };
            wanted.entry(exchange.item()).or_insert_with(want);
        }
    }
}

/// The mistake of reading a fund, or a total, before it has been projected.
fn read_on_curve(program: &Program) -> Option<Problem> {
    program.nodes.iter().zip(&program.origins).find_map(|(node, origin)| {
        let Node::Lookup { table, .. } = node else { return None };
        let MarketTable::SeriesOnCurve(name) = MarketTable::of(&program.tables[*table])? else { return None };
        Exchange::of(&name)?;
        Some(mistake_at(
            origin,
            format!(
                "`on_curve`, `next` and `warn if` cannot depend on {name}, which is known only step by step"
            ),
        ))
    })
}
