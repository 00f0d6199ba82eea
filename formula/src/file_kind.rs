//! The kinds of file that are written in the language.

use crate::check::HORIZON;

/// What a file of formulas describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// One policy or position.
    Product,
    /// The rules that join some liabilities to their assets.
    Fund,
    /// Figures that are worked out from a finished projection.
    Regime,
}

impl FileKind {
    pub(crate) const ALL: [Self; 3] = [Self::Product, Self::Fund, Self::Regime];

    /// The kind that a file's extension names, if it names one.
    pub fn of_file(file: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.stem(file).is_some())
    }

    /// The word for it, which is also its files' extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::Product => "product",
            Self::Fund => "fund",
            Self::Regime => "regime",
        }
    }

    /// The whole numbers that a valuation supplies, as assumptions.
    pub fn supplied(self) -> &'static [&'static str] {
        match self {
            Self::Product => &[],
            Self::Fund => &[HORIZON, "asset_horizon"],
            Self::Regime => &[HORIZON, "period_steps", "key_count", "market_segments"],
        }
    }

    /// A file's name without this kind's extension, if it has that.
    pub(crate) fn stem(self, file: &str) -> Option<&str> {
        file.strip_suffix(self.name())?.strip_suffix('.')
    }
}
