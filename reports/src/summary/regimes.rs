//! The listings of each regime's figures.

use crate::figure::fixed;
use crate::listing::Format::{Amount, Fixed};
use crate::listing::{Listing, amount_decimals, distinct};
use crate::schema::{BASE, REGIME_VALUES};
use crate::{Results, Row};

/// With more groups than this only their total is listed, and with more variants only the first so many.
const MOST_COLUMNS: usize = 12;

impl Results {
    /// For each regime, its figures by variant or, where it has groups, by group.
    pub(crate) fn regime_listings(&self) -> Vec<Listing> {
        let (all, keys) = (self.select(&REGIME_VALUES, &[]), self.keys_in(&REGIME_VALUES));
        let mut listings = Vec::new();
        for regime in distinct(all.iter().map(|row| row.text("regime"))) {
            let rows: Vec<_> = all.iter().copied().filter(|row| row.text("regime") == regime).collect();
            let variants = distinct(rows.iter().map(|row| row.text("variant")));
            let shown = &variants[..variants.len().min(MOST_COLUMNS)];
            let groups = distinct(rows.iter().map(|&row| Self::group_of(row, &keys)));
            let pivot = |title: &str, column: &dyn Fn(Row<'_>) -> Option<String>| {
                [("amount", Amount), ("rate", Fixed(6))]
                    .into_iter()
                    .flat_map(|(unit, format)| {
                        let own = rows.iter().filter(|row| row.text("unit") == unit);
                        let entries =
                            own.filter_map(|&row| Some((row.text("item").to_owned(), column(row)?, row)));
                        Listing::pivot(title, "Figure", &Vec::from_iter(entries), "value", format)
                    })
                    .collect::<Vec<_>>()
            };
            let title = format!("Regime {regime}");
            if groups.len() == 1 {
                let heading =
                    |variant: &str| if variants.len() == 1 { "Value".to_owned() } else { variant.to_owned() };
                listings.extend(pivot(&title, &|row| {
                    shown.contains(&row.text("variant")).then(|| heading(row.text("variant")))
                }));
            } else {
                listings.push(totals(&format!("{title}, all {} groups", groups.len()), &rows, shown));
                let is_listed = |row: Row<'_>| groups.len() <= MOST_COLUMNS && row.text("variant") == BASE;
                let by_group = pivot(&format!("{title}, by group"), &|row| {
                    is_listed(row).then(|| Self::group_of(row, &keys))
                });
                listings.extend(by_group.into_iter().map(|listing| self.base_only(listing)));
            }
            if let Some(last) = listings.pop_if(|_| shown.len() < variants.len()) {
                listings.push(last.noting(format!("The other variants are in {}.", REGIME_VALUES.file())));
            }
        }
        listings
    }
}

/// Each amount added up over the groups, in each of some variants.
fn totals(title: &str, rows: &[Row<'_>], variants: &[&str]) -> Listing {
    let amounts = || rows.iter().filter(|row| row.text("unit") == "amount");
    let total = |item, variant| {
        amounts()
            .filter(|row| row.matches(&[("item", item), ("variant", variant)]))
            .filter_map(|row| row.number("value"))
            .sum::<f64>()
    };
    let lines = distinct(amounts().map(|row| row.text("item"))).into_iter();
    let lines: Vec<_> = lines
        .map(|item| (item, Vec::from_iter(variants.iter().map(|variant| total(item, variant)))))
        .collect();
    let decimals = amount_decimals(lines.iter().flat_map(|(_, totals)| totals).copied());
    let written = |(item, totals): (&str, Vec<f64>)| {
        [item.to_owned()].into_iter().chain(totals.into_iter().map(|total| fixed(total, decimals))).collect()
    };
    let headings = [&["Figure"][..], if variants.len() == 1 { &["Total"][..] } else { variants }].concat();
    Listing::plain(title, &headings, variants.len(), lines.into_iter().map(written))
}
