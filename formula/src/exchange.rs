//! What a fund and its segments read of each other.
//!
//! Each reads the other as it reads the market: `fund.book_yield` and `total(annuities.reserve)` are series, under
//! names that no scenario has. The program that supplies such a series has items of the same name, after its own.

use crate::Program;
use crate::element_names::of_text;
use crate::market::MarketTable;
use crate::program::{Item, Node, Origin};
use crate::query::Query;

const OF_FUND: &str = "the fund's ";

/// A series that another program supplies.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exchange {
    /// A quantity of the fund, as a formula would write it.
    OfFund(String),
    /// A quantity added up over some segments' policies.
    Total {
        /// A segment as [`written_name`] gives it, or `liabilities` or `assets`.
        segments: String,
        /// The quantity, as a formula would write it.
        quantity: String,
        /// How many steps ahead it is taken.
        ahead: usize,
    },
    /// The answer to the [`Query`] of this name, which only a regime has.
    Answer(String),
}

/// What a fund's formulas call a segment: `_` stands for each character that a name cannot have.
pub fn written_name(segment: &str) -> String {
    of_text(segment)
}

impl Exchange {
    /// What a series or an item is, if it passes between a fund and its segments.
    pub fn of(name: &str) -> Option<Self> {
        if let Some(quantity) = name.strip_prefix(OF_FUND) {
            return Some(Self::OfFund(quantity.to_owned()));
        }
        if Query::names(name) {
            return Some(Self::Answer(name.to_owned()));
        }
        let (segments, rest) = name.strip_prefix("total(")?.strip_suffix(')')?.split_once('.')?;
        let later =
            rest.rsplit_once(", ").and_then(|(quantity, ahead)| Some((quantity, ahead.parse().ok()?)));
        let (quantity, ahead) = later.unwrap_or((rest, 0));
        Some(Self::Total { segments: segments.to_owned(), quantity: quantity.to_owned(), ahead })
    }

    /// The name of its series.
    pub fn series(&self) -> String {
        match self {
            Self::Total { segments, quantity, ahead: ahead @ 1.. } => {
                format!("total({segments}.{quantity}, {ahead})")
            }
            _ => self.item(),
        }
    }

    /// The name of the items that add up to it. An income among them counts negatively.
    pub fn item(&self) -> String {
        match self {
            Self::OfFund(quantity) => format!("{OF_FUND}{quantity}"),
            Self::Total { segments, quantity, .. } => format!("total({segments}.{quantity})"),
            Self::Answer(name) => name.clone(),
        }
    }

    /// How many steps ahead it is taken.
    pub fn ahead(&self) -> usize {
        if let Self::Total { ahead, .. } = self { *ahead } else { 0 }
    }
}

impl Program {
    /// The items that the product reports, without those that it only hands over.
    pub fn own_items(&self) -> &[Item] {
        &self.items[..self.items.iter().take_while(|item| Exchange::of(&item.name).is_none()).count()]
    }

    /// Every series that it reads, on the scenario or on the curve, each with where it does so.
    pub fn series_read(&self) -> impl Iterator<Item = (String, &Origin)> {
        self.nodes.iter().zip(&self.origins).filter_map(|(node, origin)| match node {
            Node::Series(series) => Some((self.series[*series].clone(), origin)),
            Node::Lookup { table, .. } => match MarketTable::of(&self.tables[*table])? {
                MarketTable::SeriesOnCurve(name) => Some((name, origin)),
                MarketTable::Term(_) | MarketTable::TermOnCurve(_) => None,
            },
            _ => None,
        })
    }

    /// What it reads of a fund or of its segments, each with where it does so.
    pub fn exchanges(&self) -> impl Iterator<Item = (Exchange, &Origin)> {
        self.nodes.iter().zip(&self.origins).filter_map(|(node, origin)| match node {
            Node::Series(series) => Some((Exchange::of(&self.series[*series])?, origin)),
            _ => None,
        })
    }
}
