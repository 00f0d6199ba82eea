//! Finding the volatility adjustment that a curve includes, from the settings or from what its file says.

use inforce_scenarios::{Curve, SmithWilson};

use super::{Quoted, Reading};
use crate::reader::Stop;
use crate::{CurveSource, Problem, Reader, name};

/// No currency's last liquid point is later, so a longer curve has been extrapolated.
const LONGEST_LIQUID_YEARS: f64 = 50.0;
const MOST_BP: f64 = 1000.0;

/// What a file says of the adjustment in it.
#[derive(Clone, Default)]
pub(super) struct Stated {
    pub bp: Option<f64>,
    pub extrapolation: Option<SmithWilson>,
    pub sheet: Option<String>,
    pub heading: Option<String>,
}

/// The curve with its adjustment known, and what to say if a Solvency II shock needs more than is known.
pub(super) fn find(
    reader: &mut Reader,
    source: &CurveSource,
    reading: &Reading,
    curve: Curve,
) -> Result<(Curve, Option<Problem>), Stop> {
    let (place, stated) = (super::place(source), &reading.said.adjustment);
    let given = source.volatility_adjustment_bp;
    if let Some(basic) = &source.basic {
        if given.is_some() || basic.basic.is_some() || basic.volatility_adjustment_bp.is_some() {
            return Err(Problem::error(place, "give one `basic` or one `volatility_adjustment_bp`").into());
        }
        let basic = reader.curve(&basic.inheriting(source), reading.date).ok_or(Stop::Reported)?;
        return Ok((curve.adjusted_from(&basic), None));
    }
    let sibling = stated.sheet.as_deref().and_then(basic_sheet).filter(|_| given.is_none());
    // The fitted vectors of the two sheets have different alphas, which the workbook lacks.
    if let (Some(sheet), Quoted::Points(..)) = (sibling, &reading.quoted) {
        let basic = CurveSource { sheet: Some(sheet), ..source.clone() };
        if let Some(basic) = reader.aside(|reader| reader.curve(&basic, reading.date)) {
            return Ok((curve.adjusted_from(&basic), None));
        }
    }
    let Some(bp) = given.or(stated.bp) else {
        let file = source.file.as_deref().and_then(|path| path.rsplit(['/', '\\']).next());
        let names = [stated.heading.as_deref(), stated.sheet.as_deref(), file];
        let said = names.into_iter().flatten().find_map(|name| Some((name, says_adjusted(name)?)));
        let doubt = said.filter(|&(_, is_adjusted)| is_adjusted).map(|(name, _)| {
            let cause = format!(
                "the name {name} suggests a volatility adjustment, but not its size, so the Solvency II shock \
                 stresses it along with the basic rates"
            );
            Problem::warning(place, cause).help(
                "under [curve], name the curve without it as `basic = \"...\"`, or give \
                 `volatility_adjustment_bp`, which is 0 if there is none",
            )
        });
        return Ok((curve, doubt));
    };
    if bp.abs() > MOST_BP || (bp != 0.0 && bp.abs() < 0.5) || bp.is_nan() {
        let cause = format!("a volatility adjustment of {bp} is not in basis points, in which 0.19% is 19");
        return Err(Problem::error(place, cause).into());
    }
    let last = reading.quoted.last_term();
    let extrapolation = match (&reading.quoted, &source.smith_wilson) {
        (Quoted::Fitted { ufr, alpha, .. }, _) => Some(SmithWilson {
            ufr: *ufr,
            alpha: Some(*alpha),
            last_liquid_point: last,
            convergence_years: stated.extrapolation.as_ref().and_then(|stated| stated.convergence_years),
        }),
        (_, Some(own)) => Some(own.clone()),
        (_, None) => stated.extrapolation.clone().filter(|stated| stated.last_liquid_point < last),
    };
    let is_unfaded = |&last: &f64| bp != 0.0 && extrapolation.is_none() && last > LONGEST_LIQUID_YEARS;
    let doubt = last.filter(is_unfaded).map(|last| {
        let cause = format!(
            "the Solvency II shock takes the volatility adjustment to be {bp} bp at every term up to {last} \
             years, but it fades past the last liquid point"
        );
        Problem::warning(place, cause).help(
            "under [curve], add `smith_wilson = { ufr = ..., last_liquid_point = ... }`, or name the curve \
             without the adjustment as `basic = \"...\"` in place of its size",
        )
    });
    let curve = curve.adjusted_by(bp / 1e4, extrapolation.as_ref());
    Ok((curve.map_err(|error| Problem::error(place, format!("the volatility adjustment: {error}")))?, doubt))
}

/// EIOPA's `RFR_spot_with_VA` lies beside `RFR_spot_no_VA`.
fn basic_sheet(sheet: &str) -> Option<String> {
    let sheet = name::fold(sheet);
    sheet.contains("withva").then(|| sheet.replace("withva", "nova"))
}

/// Whether a name says that its curve has an adjustment, or that it has none.
fn says_adjusted(name: &str) -> Option<bool> {
    let name = name.to_lowercase();
    let words: Vec<&str> =
        name.split(|each: char| !each.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let at = words.iter().position(|word| ["va", "withva", "nova", "volatility"].contains(word))?;
    let denials = ["no", "non", "without", "wo", "o", "ex", "excl", "excluding", "ohne", "sans", "zonder"];
    Some(words[at] != "nova" && !words[..at].last().is_some_and(|before| denials.contains(before)))
}

impl CurveSource {
    /// The basic curve, with the settings of the curve around it wherever it has none of its own.
    fn inheriting(&self, outer: &Self) -> Self {
        let mut own = self.clone();
        let is_inline = own.flat.is_some()
            || [&own.zero_rates, &own.par_yields, &own.discount_factors].iter().any(|rates| rates.is_some());
        macro_rules! inherit {
            ($($key:ident),*) => { $(own.$key = own.$key.or(outer.$key.clone());)* };
        }
        if own.file.is_none() && !is_inline {
            inherit!(file, sheet, header_row, last_row);
        }
        if !is_inline {
            inherit!(encoding, delimiter, decimal, dates, percent, quotes, column, date, terms, first_term);
        }
        inherit!(compounding, interpolation);
        // Each of EIOPA's curves has an alpha of its own.
        let unfitted = |method| SmithWilson { alpha: None, ..method };
        own.smith_wilson = own.smith_wilson.or(outer.smith_wilson.clone().map(unfitted));
        own
    }
}
