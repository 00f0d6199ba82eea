//! What the name of a market series means.

/// The longest term of a yield, in years.
pub(crate) const LONGEST_TERM: f64 = 150.0;
const TENORS: std::ops::RangeInclusive<f64> = 0.001..=LONGEST_TERM;

/// The series that hold a rate model's two factors, at the step's start and then at its end.
const FACTORS: [&str; 4] =
    ["(first factor)", "(second factor)", "(closing first factor)", "(closing second factor)"];

pub(crate) fn factor_name(factor: usize, closing: bool) -> String {
    FACTORS[factor + 2 * usize::from(closing)].to_owned()
}

/// Whether a series only serves a [`TermStructure`](crate::TermStructure), and means nothing to a reader.
pub fn is_private_series(name: &str) -> bool {
    FACTORS.contains(&name)
}

/// The series of the zero rate of a term at each step's start or, from a file alone, at its end.
pub fn yield_name(years: f64, closing: bool) -> String {
    format!("{}yield_{years}", if closing { "closing_" } else { "" })
}

/// Whether the curve alone gives a series' value on the certainty-equivalent scenario of any set.
pub fn follows_from_curve(name: &str) -> bool {
    use Series::{Discount, ParYield, Return, Stochastic, Yield};
    matches!(Series::parse(name), Some(Discount | Stochastic | Yield(_) | ParYield(_) | Return("cash")))
}

/// A series whose meaning follows from its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Series<A> {
    /// The deflator at the step's end.
    Discount,
    /// 1 on a random scenario, and 0 on the certainty-equivalent one.
    Stochastic,
    /// The annually compounded zero rate of this tenor at the step's start.
    Yield(f64),
    /// The same at the step's end, which only a file gives.
    ClosingYield(f64),
    /// One of the rate model's factors, at the step's start or end.
    Factor { index: usize, closing: bool },
    /// The semiannual par yield of this tenor at the step's start.
    ParYield(f64),
    /// An asset's return over the step.
    Return(A),
    /// An asset's level at the step's end.
    Index(A),
    /// An asset's level at the step's start.
    Opening(A),
}

impl<'a> Series<&'a str> {
    pub fn parse(name: &'a str) -> Option<Self> {
        if let Some(at) = FACTORS.iter().position(|factor| *factor == name) {
            return Some(Self::Factor { index: at % 2, closing: at >= 2 });
        }
        let (stem, last) = name.rsplit_once('_').unwrap_or((name, ""));
        let tenor = || last.parse().ok().filter(|years| TENORS.contains(years));
        match (stem, last) {
            (_, "return") => Some(Self::Return(stem)),
            (_, "index") => Some(Self::Index(stem)),
            (_, "opening") => Some(Self::Opening(stem)),
            ("yield", _) => tenor().map(Self::Yield),
            ("closing_yield", _) => tenor().map(Self::ClosingYield),
            ("par_yield", _) => tenor().map(Self::ParYield),
            _ if name == "stochastic" => Some(Self::Stochastic),
            _ => (name == "discount").then_some(Self::Discount),
        }
    }

    /// The same series with its asset looked up by name; `None` if `find` does not know it.
    pub fn resolve<A>(self, find: impl FnOnce(&str) -> Option<A>) -> Option<Series<A>> {
        Some(match self {
            Self::Discount => Series::Discount,
            Self::Stochastic => Series::Stochastic,
            Self::Yield(tenor) => Series::Yield(tenor),
            Self::ClosingYield(_) => return None,
            Self::Factor { index, closing } => Series::Factor { index, closing },
            Self::ParYield(tenor) => Series::ParYield(tenor),
            Self::Return(name) => Series::Return(find(name)?),
            Self::Index(name) => Series::Index(find(name)?),
            Self::Opening(name) => Series::Opening(find(name)?),
        })
    }
}
