//! Querying the columns of a scenario file that are not read, and that would change the value if they were.

use inforce_formula::program::Type;

use super::catalogue::is_series;
use super::recipe::{DISCOUNT, Recipes};
use super::sample::Sample;
use crate::problem::printable;
use crate::sheet::Sheet;
use crate::{Reader, ScenarioSource, name, unit};

/// `keys` are the columns of the scenario and the time, and `series` is the number that the products read.
pub(super) fn query(
    reader: &mut Reader,
    sheet: &Sheet,
    source: &ScenarioSource,
    sample: &Sample,
    recipes: &Recipes,
    keys: [usize; 2],
    series: usize,
) {
    let is_open = !recipes.has_deflators && source.discount.is_none();
    let is_rolled = recipes.all.len() > series;
    let without = format!(
        "`discount = \"{}\"` to discount without it",
        if is_rolled { "shortest-yield" } else { "curve" }
    );
    let mut has_candidate = false;
    for (at, heading) in sheet.header.iter().enumerate().filter(|(at, _)| !keys.contains(at)) {
        let [along, across] = keys.map(|group| sample.values(at, Type::Number, group).unwrap_or_default());
        let (shown, as_numeraire) =
            (printable(heading), format!("`columns = {{ numeraire = {heading:?} }}`"));
        if recipes.columns.iter().any(|&(read, _)| read == at) {
            let is_deflator =
                name::entry(&source.columns, DISCOUNT).is_some_and(|own| name::same(own, heading));
            if is_deflator && is_cash_account(heading, &along) {
                let cause =
                    format!("the column {shown} grows like a cash account, but is read as the deflators");
                let help = format!("write {as_numeraire} in place of `discount`, to discount by its inverse");
                reader.query("scenarios.discount", sheet.origin.warning(cause).help(help));
            }
        } else if is_open && is_cash_account(heading, &along) && !(is_rolled && is_series(heading)) {
            let cause = format!(
                "the column {shown} may hold a cash account, the inverse of the deflators, but is not read"
            );
            reader.report(
                sheet
                    .origin
                    .warning(cause)
                    .help(format!("write {as_numeraire} to discount by it, or {without}")),
            );
            has_candidate = true;
        } else if is_open && !is_series(heading) && could_be_deflator(heading, &along) {
            let cause = format!("the column {shown} may hold the deflators, but is not read");
            let help = format!(
                "if it is the value today of 1 paid at each time, write `columns = {{ discount = {heading:?} }}`; or write {without}"
            );
            reader.report(sheet.origin.warning(cause).help(help));
            has_candidate = true;
        } else if name::is_any(heading, &["weight", "probability", "scenario_weight"])
            && across.iter().any(|weight| *weight != across[0])
        {
            let cause = format!("the column {heading} is not read, and every scenario has the same weight");
            reader.query("scenarios.weights", sheet.origin.warning(cause));
        }
    }
    if is_open && recipes.all.is_empty() && !has_candidate {
        let cause =
            "none of the file's series is used, so every scenario gives the value on the valuation's curve";
        let help = "name its deflators with `columns = { discount = \"...\" }` or its cash account with \
                    `columns = { numeraire = \"...\" }`, or write `discount = \"curve\"` to confirm it";
        reader.report(sheet.origin.warning(cause).help(help));
    }
}

/// By its name, and because in one scenario it is a level that grows.
fn is_cash_account(heading: &str, path: &[f64]) -> bool {
    let is_named =
        unit::words(heading).iter().any(|word| unit::is_among(word, "cash bank money mma numeraire savings"));
    let is_steady = path.windows(2).all(|pair| (0.95..1.3).contains(&(pair[1] / pair[0])));
    is_named && is_steady && path.first().is_some_and(|&first| first > 0.9 && path.last() > Some(&first))
}

/// By its name, or because in one scenario it starts near 1 and mostly falls.
fn could_be_deflator(heading: &str, path: &[f64]) -> bool {
    let names = ["deflator", "deflateur", "discount", "disc", "df", "numeraire", "bank", "mma"];
    let falls = path.windows(2).filter(|pair| pair[1] < pair[0]).count();
    unit::words(heading).iter().any(|word| names.contains(&word.as_str()))
        || name::is_any(heading, &["cash_account", "money_market_account"])
        || (path.len() > 2 && (0.8..=1.01).contains(&path[0]) && 10 * falls >= 9 * (path.len() - 1))
}
