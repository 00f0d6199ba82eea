//! Joins a fund's rules to its segments: finds what each reads of the other, and has the other hand it over.

use std::collections::BTreeMap;
use std::sync::Arc;

use inforce_common::{NET_OUTGO, OPENING_ASSETS, Side, moving_nodes, outgo_sign};
use inforce_engine::check_order;
use inforce_formula::exchange::{Exchange, written_name};
use inforce_formula::market::MarketTable;
use inforce_formula::program::{Item, Node, Origin, Role, Timing, Type};
use inforce_formula::{Override, Product, Program};

use super::books::LoadedCase;
use super::cases::Cases;
use super::products::{Bound, ForFund};
use crate::Problem;
use crate::valuation::{Scenarios, SegmentSetup, nearest, side_name};

/// What follows `net_outgo` in the name of its part at each point of the step.
const TIMINGS: [(&str, Timing); 3] =
    [("_at_start", Timing::Start), ("_at_middle", Timing::Middle), ("_at_end", Timing::End)];

/// The quantities that one program is to hand over, by the name of their items.
type Wanted = BTreeMap<String, Want>;

struct Want {
    quantity: String,
    /// Where it is read.
    origin: Origin,
    is_read_ahead: bool,
}

fn mistake_at(origin: &Origin, cause: String) -> Problem {
    Problem::error(&origin.file, cause).line(origin.line)
}

/// Whether a name is that of the net outgo, and at which point of the step if not at all.
fn net_outgo_at(quantity: &str) -> Option<Option<Timing>> {
    match quantity.strip_prefix(NET_OUTGO)? {
        "" => Some(None),
        ending => TIMINGS.iter().find(|(known, _)| *known == ending).map(|(_, timing)| Some(*timing)),
    }
}

impl Cases<'_> {
    /// A fund, given the cases of the segments.
    pub fn fund(
        &mut self,
        fund: &SegmentSetup,
        members: &[usize],
        cases: &[Option<LoadedCase>],
    ) -> Option<LoadedCase> {
        let setup = self.setup;
        let own: Vec<&LoadedCase> =
            members.iter().map(|&member| cases[member].as_ref()).collect::<Option<_>>()?;
        let segments: Vec<&SegmentSetup> = members.iter().map(|&member| &setup.segments[member]).collect();
        self.check_valuation(fund, &own);
        let longest = |side: Option<Side>| {
            let on_side =
                own.iter().zip(&segments).filter(|(_, segment)| side.is_none_or(|side| side == segment.side));
            Override::Number(on_side.map(|(case, _)| case.stored.book.steps).max().unwrap_or(0) as f64)
        };
        let horizons = Vec::from_iter(
            Product::FUND_HORIZONS.map(String::from).into_iter().zip([None, Some(Side::Asset)].map(longest)),
        );

        // What one side is asked for may read more of the other.
        let mut of_fund = Wanted::new();
        own.iter().for_each(|case| add_reads_of_fund(&case.stored.program, &mut of_fund));
        let (rules, bound) = loop {
            let rules = self.bind(fund, &of_fund, horizons.clone())?;
            self.check_rules(fund, &rules.program)?;
            let totals = self.totals(fund, &segments, &rules.program)?;
            let bound: Vec<_> = segments
                .iter()
                .zip(&totals)
                .map(|(segment, wanted)| self.bind(segment, wanted, Vec::new()))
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

    /// What a fund's rules want of each of its segments.
    fn totals(
        &mut self,
        fund: &SegmentSetup,
        segments: &[&SegmentSetup],
        rules: &Program,
    ) -> Option<Vec<Wanted>> {
        let sides = [Side::Liability, Side::Asset].map(side_name);
        let names: Vec<_> = segments.iter().map(|segment| written_name(&segment.name)).collect();
        let known = || names.iter().map(String::as_str).chain(sides);
        let mut totals = Vec::from_iter(segments.iter().map(|_| Wanted::new()));
        for (exchange, origin) in rules.exchanges() {
            let Exchange::Total { segments: named, quantity, ahead } = &exchange else { continue };
            if !known().any(|known| known == named) {
                let problem = mistake_at(origin, format!("{} has no segment `{named}`", fund.label()));
                self.context.report(problem.help(nearest(named, known())));
                return None;
            }
            for ((wanted, segment), name) in totals.iter_mut().zip(segments).zip(&names) {
                if name == named || side_name(segment.side) == named {
                    let want = Want {
                        quantity: quantity.clone(),
                        origin: origin.clone(),
                        is_read_ahead: *ahead > 0,
                    };
                    if wanted
                        .get(&exchange.item())
                        .is_none_or(|known| want.is_read_ahead && !known.is_read_ahead)
                    {
                        wanted.insert(exchange.item(), want);
                    }
                }
            }
        }
        Some(totals)
    }

    /// Binds a fund's rules or a segment's product, with an item for each part of what is wanted of it.
    fn bind(
        &mut self,
        segment: &SegmentSetup,
        wanted: &Wanted,
        horizons: Vec<(String, Override)>,
    ) -> Option<Bound> {
        let product = self.products.get(segment, self.context)?;
        let flows = |want: &Want| net_outgo_at(&want.quantity).filter(|_| segment.members.is_none());
        let (named, names) = (wanted.values().filter(|want| flows(want).is_none()), product.value_names());
        let mut formulas = Vec::new();
        for Want { quantity, origin, .. } in named {
            let name = quantity.split('[').next().unwrap_or_default();
            formulas.push(names.contains(&name).then(|| segment.place.clone().holds(quantity.clone())));
            if !names.contains(&name) {
                let problem = mistake_at(
                    origin,
                    format!(
                        "`{}` reads `{name}` of {}, which has no such quantity",
                        origin.quantity,
                        segment.label()
                    ),
                );
                self.context.report(problem.help(nearest(name, names.iter().copied())));
            }
        }
        let asked = ForFund { wanted: formulas.into_iter().collect::<Option<_>>()?, horizons };
        let mut bound = self.products.bind_for_fund(self.setup, segment, &asked, self.context)?;

        let (mut formulas, program) = (bound.wanted.iter(), Arc::make_mut(&mut bound.program));
        let (own, moves) = (program.items.clone(), moving_nodes(program));
        let reads_fund = program.exchanges().next().is_some();
        for (name, want) in wanted {
            let parts: Vec<Item> = match flows(want) {
                Some(timing) => {
                    let counts = |item: &&Item| {
                        outgo_sign(item.role).is_some() && timing.is_none_or(|timing| timing == item.timing)
                    };
                    own.iter()
                        .filter(counts)
                        .map(|item| Item { name: name.clone(), ..item.clone() })
                        .collect()
                }
                None => {
                    let formula = formulas.next()?.value;
                    if matches!(formula.kind, Type::Text | Type::Date) {
                        let cause = format!(
                            "`{}` of {} is no number, so it cannot be read here",
                            want.quantity,
                            segment.label()
                        );
                        self.context.report(mistake_at(&want.origin, cause));
                        return None;
                    }
                    vec![Item {
                        name: name.clone(),
                        role: Role::Balance,
                        timing: Timing::End,
                        node: formula.node,
                    }]
                }
            };
            if want.is_read_ahead && (reads_fund || parts.iter().any(|part| moves[part.node.index()])) {
                let why =
                    if reads_fund { "that segment reads the fund" } else { "it depends on the scenario" };
                let cause =
                    format!("`{}` of {} cannot be read ahead, as {why}", want.quantity, segment.label());
                let help =
                    "only fixed amounts are known in advance; have the product work out its own market value";
                self.context.report(mistake_at(&want.origin, cause).help(help));
                return None;
            }
            program.items.extend(parts);
        }
        Some(bound)
    }

    /// Refuses what the program of a segment or a fund may not read of the other.
    pub fn check_reads(&mut self, index: usize, program: &Program) -> Option<()> {
        let segment = &self.setup.segments[index];
        let is_in_fund = self.setup.fund_of(index).is_some();
        let problem = program.exchanges().find_map(|(exchange, origin)| match exchange {
            Exchange::Total { .. } => Some(
                mistake_at(origin, "only a fund's rules can read a total".to_owned())
                    .help("give it a name there, and read that as `fund.name`"),
            ),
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
