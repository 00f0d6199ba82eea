//! The compounding and the date that a curve's title and footnotes state.

use inforce_scenarios::Compounding;

use super::{Quoted, Said, wording};
use crate::sheet::Notes;
use crate::source::Quotes;
use crate::{CurveSource, Problem, Reader};

/// Adds what the footnotes say to what the title and the headings have said, and queries what is not plain.
pub(super) fn heed(
    reader: &mut Reader,
    source: &CurveSource,
    quoted: &Quoted,
    notes: &Notes,
    said: &mut Said,
) {
    let lines: Vec<String> = notes.rows.iter().map(|row| row.join(" ")).collect();
    if said.dates.is_empty() && !notes.may_be_anothers() {
        said.dates = lines.iter().flat_map(|note| wording::dates_in_note(note)).collect();
    }
    let quotes = match quoted {
        Quoted::Points(quotes, _) if *quotes != Quotes::DiscountFactors && source.compounding.is_none() => {
            *quotes
        }
        _ => return,
    };
    let is_par = quotes == Quotes::ParYields;
    let above = format!("{} ; {}", said.title, said.adjustment.heading.as_deref().unwrap_or(""));
    if is_par {
        said.compounding = wording::coupons(&above).or(said.compounding);
    }
    let usual = if is_par { Compounding::Semiannual } else { Compounding::Annual };
    let name = |compounding: Compounding| format!("{compounding:?}").to_lowercase();
    for note in &lines {
        let coupons = wording::coupons(note).filter(|_| is_par);
        let noted = coupons.or(wording::stated_compounding(note));
        let Some(noted) = noted.filter(|&noted| !is_par || noted != Compounding::Continuous) else {
            continue;
        };
        let read = said.compounding.unwrap_or(usual);
        if said.compounding.is_none() && !notes.may_be_anothers() && !wording::is_qualified(note) {
            said.compounding = Some(noted);
        } else if noted != read {
            let [noted, read] = [noted, read].map(name);
            let cause =
                format!("a footnote speaks of {noted} compounding, but the rates are read with {read}");
            let help = format!("write `compounding = \"{noted}\"` or `compounding = \"{read}\"`");
            return reader.report(Problem::warning(&said.place, cause).help(help));
        }
    }
    if is_par
        && said.compounding.is_none()
        && wording::hints_at_coupons(&format!("{above} ; {}", lines.join(" ; ")))
    {
        let cause = "it is not plain how often the swaps' fixed leg pays, so it is taken to be twice a year";
        let help = "say how often, as in `compounding = \"annual\"` or `compounding = \"semiannual\"`";
        reader.report(Problem::warning(&said.place, cause).help(help));
    }
}
