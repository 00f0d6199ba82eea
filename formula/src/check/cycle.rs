//! Formulas that need one another in the same step, reported by their shortest way round.

use crate::graphs::shortest_cycles;
use crate::mistake::{Mistake, Mistakes};
use crate::source::{PRELUDE, Span};
use crate::syntax::{Declaration, Kind};

/// A cycle longer than this is shown by its two ends.
const LONGEST_SHOWN: usize = 20;

/// What a formula reads in the same step, and where.
pub(crate) type Link = (usize, Span);

/// Reports one cycle of each set of formulas that need one another. `describe` gives a formula's declaration,
/// and its name as another formula would write it.
pub(crate) fn report_cycles<'a>(
    links: &[Vec<Link>],
    describe: impl Fn(usize) -> (&'a Declaration, String),
    mistakes: &mut Mistakes,
) {
    let edges: Vec<_> = links.iter().map(|links| links.iter().map(|(read, _)| *read).collect()).collect();
    for mut members in shortest_cycles(&edges) {
        mistakes.push_with(|| {
            let link = |members: &[usize], position: usize| {
                let next = members[(position + 1) % members.len()];
                let link = links[members[position]].iter().find(|(read, _)| *read == next);
                link.expect("each member of a cycle reads the next").1
            };
            // The likeliest culprit is what was replaced last, and then what is in the product's own file.
            let suspicion = |position: &usize| {
                let file = link(&members, *position).file;
                let (is_own, is_override) = (file == PRELUDE + 1, describe(members[*position]).0.is_override);
                (file != PRELUDE, is_override, is_own)
            };
            let blamed = (0..members.len()).max_by_key(suspicion).unwrap_or(0);
            let span = link(&members, blamed);
            members.rotate_left(blamed);
            cycle(&members.into_iter().map(&describe).collect::<Vec<_>>(), span)
        });
    }
}

/// The mistake of `members` each reading the next, where the first does so at `span`.
fn cycle(members: &[(&Declaration, String)], span: Span) -> Mistake {
    let mut names: Vec<_> = members.iter().chain(&members[..1]).map(|(_, name)| name.as_str()).collect();
    if names.len() > LONGEST_SHOWN {
        names.splice(LONGEST_SHOWN / 2..names.len() - LONGEST_SHOWN / 2, ["…"]);
    }
    let ((reader, _), (read, name)) = (&members[0], &members[1 % members.len()]);
    let help = match &read.kind {
        Kind::Function(_) if members.len() == 1 => {
            "a function can call itself only inside `prev` or `next`: to repeat within a step, write an indexed value, as in `x[k in 1 to n] = ...`".to_owned()
        }
        _ if members.len() == 1 && reader.is_override && !reader.is_indexed() => format!(
            "a new formula for `{name}` cannot read the one that it replaces: write that out, or `prev({name}, first)` for the step before"
        ),
        kind => format!(
            "one of these must take the value at the step before: here, that is `prev({name}{}, first)`",
            if kind.is_callable() { "(...)" } else { "" }
        ),
    };
    let cause = format!("a cycle of formulas, each needing the next in the same step: {}", names.join(" → "));
    Mistake::at(span, cause).help(help)
}
