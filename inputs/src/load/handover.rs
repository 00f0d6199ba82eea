//! Has a program hand over the quantities that a fund, its segments or a regime read of it, as further items.

use std::sync::Arc;

use inforce_common::{FOR_REGIMES, NET_OUTGO, Side, moving_nodes, outgo_sign};
use inforce_formula::exchange::{Exchange, written_name};
use inforce_formula::program::{Item, Origin, Role, Timing, Type};
use inforce_formula::{FileKind, Override, Program};

use super::cases::Cases;
use super::extension::add_sum;
use super::products::{Asked, Bound};
use super::wanted::{Want, Wanted, mistake_at};
use crate::Problem;
use crate::valuation::{SegmentSetup, nearest, side_name};

/// The sums of cash flows that can be read, each with the role that it keeps to.
const FLOWS: [(&str, Option<Role>); 3] =
    [(NET_OUTGO, None), ("outgo", Some(Role::Outgo)), ("income", Some(Role::Income))];
/// What follows one of those in the name of its part at each point of the step.
const TIMINGS: [(&str, Option<Timing>); 4] = [
    ("", None),
    ("_at_start", Some(Timing::Start)),
    ("_at_middle", Some(Timing::Middle)),
    ("_at_end", Some(Timing::End)),
];

/// If a name is that of a sum of cash flows, the role and the timing that it keeps to.
fn flows_named(quantity: &str) -> Option<(Option<Role>, Option<Timing>)> {
    let (ending, role) = FLOWS.iter().find_map(|(word, role)| Some((quantity.strip_prefix(word)?, *role)))?;
    Some((role, TIMINGS.iter().find(|(known, _)| *known == ending)?.1))
}

impl Cases<'_> {
    /// Those of a fund's or a regime's segments that a formula means by a name.
    pub fn segments_named(
        &mut self,
        reader: &SegmentSetup,
        name: &str,
        origin: &Origin,
    ) -> Option<Vec<usize>> {
        let segments = &self.setup.segments;
        let names: Vec<_> =
            reader.members.iter().map(|&member| written_name(&segments[member].name)).collect();
        let known = || names.iter().map(String::as_str).chain([Side::Liability, Side::Asset].map(side_name));
        if !known().any(|known| known == name) {
            let problem = mistake_at(origin, format!("{} has no segment `{name}`", reader.label()));
            self.context.report(problem.help(nearest(name, known())));
            return None;
        }
        let is_meant =
            |(member, own): &(&usize, &String)| *own == name || side_name(segments[**member].side) == name;
        Some(reader.members.iter().zip(&names).filter(is_meant).map(|(member, _)| *member).collect())
    }

    /// What a fund's or a regime's rules want of each of its segments.
    pub fn totals(&mut self, reader: &SegmentSetup, rules: &Program) -> Option<Vec<Wanted>> {
        let (mut totals, is_fund) =
            (vec![Wanted::new(); reader.members.len()], reader.kind == FileKind::Fund);
        for (series, origin) in rules.series_read() {
            let Some(exchange) = Exchange::of(&series) else { continue };
            let Exchange::Total { segments, quantity, ahead } = &exchange else { continue };
            let named = self.segments_named(reader, segments, origin)?;
            let item = if is_fund { exchange.item() } else { format!("{FOR_REGIMES}{quantity}") };
            let want = Want {
                quantity: quantity.clone(),
                origin: origin.clone(),
                is_read_ahead: is_fund && *ahead > 0,
            };
            for (wanted, _) in
                totals.iter_mut().zip(&reader.members).filter(|(_, member)| named.contains(member))
            {
                if wanted.get(&item).is_none_or(|known| want.is_read_ahead && !known.is_read_ahead) {
                    wanted.insert(item.clone(), want.clone());
                }
            }
        }
        Some(totals)
    }

    /// Binds a product or some rules, with items for what is `wanted` of it and for what the regimes want.
    /// `supplied` has a value for each name that its kind of file is given.
    pub fn bind(&mut self, segment: &SegmentSetup, wanted: &Wanted, supplied: &[usize]) -> Option<Bound> {
        let product = self.products.get(segment, self.context)?;
        let is_segment = segment.kind == FileKind::Product;
        let for_regimes = self.for_regimes.get(&segment.name).filter(|_| is_segment);
        let wanted: Vec<_> = for_regimes.into_iter().flatten().chain(wanted).collect();
        let names = product.value_names();
        let flows = |want: &Want| {
            let is_own = names.contains(&want.quantity.as_str()) && want.quantity != NET_OUTGO;
            flows_named(&want.quantity).filter(|_| is_segment && !is_own)
        };
        let mut formulas = Vec::new();
        for (_, Want { quantity, origin, .. }) in wanted.iter().filter(|(_, want)| flows(want).is_none()) {
            let name = quantity.split('[').next().unwrap_or_default();
            let is_name = name.parse::<f64>().is_err()
                && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
            let is_sound = !is_name || names.contains(&name);
            formulas.push(is_sound.then(|| segment.place.clone().holds(quantity.clone())));
            if !is_sound {
                let cause = format!(
                    "`{}` reads `{name}` of {}, which has no such quantity",
                    origin.quantity,
                    segment.label()
                );
                self.context.report(mistake_at(origin, cause).help(nearest(name, names.iter().copied())));
            }
        }
        let supplied = segment.kind.supplied().iter().zip(supplied);
        let asked = Asked {
            wanted: formulas.into_iter().collect::<Option<_>>()?,
            supplied: supplied
                .map(|(name, value)| ((*name).to_owned(), Override::Number(*value as f64)))
                .collect(),
        };
        let mut bound = self.products.bind(self.setup, segment, &asked, self.context)?;

        let (mut formulas, program) = (bound.wanted.iter(), Arc::make_mut(&mut bound.program));
        let own = program.items.clone();
        for (name, want) in wanted {
            let balance =
                |node| vec![Item { name: name.clone(), role: Role::Balance, timing: Timing::End, node }];
            let parts: Vec<Item> = match flows(want) {
                Some((role, timing)) => {
                    let parts = own.iter().filter(|item| timing.is_none_or(|timing| timing == item.timing));
                    let sign = |item: &Item| {
                        role.map_or(outgo_sign(item.role), |role| (role == item.role).then_some(1.0))
                    };
                    let parts = parts.filter_map(|item| Some((sign(item)?, item)));
                    // The engine has a total of each cash flow already, and a fund takes the difference of those.
                    match role.is_none() && !name.starts_with(FOR_REGIMES) {
                        true => parts.map(|(_, item)| Item { name: name.clone(), ..item.clone() }).collect(),
                        false => balance(add_sum(program, parts.map(|(sign, item)| (sign, item.node)))),
                    }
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
                    balance(formula.node)
                }
            };
            if let Some(problem) =
                want.is_read_ahead.then(|| unknown_ahead(program, &parts, want, segment)).flatten()
            {
                self.context.report(problem);
                return None;
            }
            program.items.extend(parts);
        }
        Some(bound)
    }
}

/// The mistake of reading ahead what is not known in advance.
fn unknown_ahead(program: &Program, parts: &[Item], want: &Want, segment: &SegmentSetup) -> Option<Problem> {
    let (moves, reads_fund) = (moving_nodes(program), program.exchanges().next().is_some());
    let why = if reads_fund { "that segment reads the fund" } else { "it depends on the scenario" };
    (reads_fund || parts.iter().any(|part| moves[part.node.index()])).then(|| {
        mistake_at(
            &want.origin,
            format!("`{}` of {} cannot be read ahead, as {why}", want.quantity, segment.label()),
        )
        .help("only fixed amounts are known in advance; have the product work out its own market value")
    })
}
