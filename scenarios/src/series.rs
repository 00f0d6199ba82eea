//! What the name of a market series means.

const TENORS: std::ops::RangeInclusive<f64> = 0.001..=150.0;

/// A series whose meaning follows from its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Series<A> {
    /// The deflator at the step's end.
    Discount,
    /// 1 on a random scenario, and 0 on the certainty-equivalent one.
    Stochastic,
    /// The annually compounded zero rate of this tenor at the step's start.
    Yield(f64),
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
        let (stem, last) = name.rsplit_once('_').unwrap_or((name, ""));
        let tenor = || last.parse().ok().filter(|years| TENORS.contains(years));
        match (stem, last) {
            (_, "return") => Some(Self::Return(stem)),
            (_, "index") => Some(Self::Index(stem)),
            (_, "opening") => Some(Self::Opening(stem)),
            ("yield", _) => tenor().map(Self::Yield),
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
            Self::ParYield(tenor) => Series::ParYield(tenor),
            Self::Return(name) => Series::Return(find(name)?),
            Self::Index(name) => Series::Index(find(name)?),
            Self::Opening(name) => Series::Opening(find(name)?),
        })
    }
}
