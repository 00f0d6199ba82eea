//! What the words of a title or a heading say of a curve: its kind of quote, its compounding and its date.

use inforce_scenarios::Compounding;

use crate::cell::{Notation, date};
use crate::source::{DateOrder, Quotes};
use crate::unit;

const KINDS: [(Quotes, &[&str]); 4] = [
    (Quotes::ZeroRates, &["zero", "zeros", "spot", "sveny"]),
    (Quotes::ParYields, &["par", "constant maturity", "svenpy", "riflgfc", "国債金利情報"]),
    (Quotes::DiscountFactors, &["discount factor", "discount factors"]),
    (Quotes::ForwardRates, &["forward", "forwards", "fwd", "fwds"]),
];
const COMPOUNDINGS: [(Compounding, &[&str]); 5] = [
    (Compounding::Continuous, &["continuous", "continuously", "sveny"]),
    (
        Compounding::Semiannual,
        &["semiannual compounding", "semiannually compounded", "compounded semiannually"],
    ),
    (Compounding::Annual, &["annual compounding", "annually compounded", "compounded annually"]),
    (Compounding::Quarterly, &["quarterly compounding", "quarterly compounded", "compounded quarterly"]),
    (Compounding::Monthly, &["monthly compounding", "monthly compounded", "compounded monthly"]),
];

/// The one meaning that has a phrase in the text.
fn only<T: Copy>(text: &str, meanings: &[(T, &[&str])]) -> Option<T> {
    let words = format!(" {} ", unit::words(text).join(" "))
        .replace(" semi ", " semi")
        .replace(" ultimate forward ", " ");
    let is_said = |phrase: &&str| words.contains(&format!(" {phrase} "));
    let mut said = meanings.iter().filter(|(_, phrases)| phrases.iter().any(is_said));
    said.next().filter(|_| said.next().is_none()).map(|(meaning, _)| *meaning)
}

pub(super) fn quotes(text: &str) -> Option<Quotes> {
    only(text, &KINDS)
}

/// Whether a title is of real rates or of inflation, which publishers lay out just as they do nominal rates.
pub(super) fn is_not_nominal(title: &str) -> bool {
    let real: &[&str] = &["real", "tips", "index linked", "inflation"];
    only(
        &title.to_lowercase().replace("real world", "").replace("real-world", ""),
        &[(true, real), (false, &["nominal"])],
    ) == Some(true)
}

pub(super) fn compounding(text: &str) -> Option<Compounding> {
    only(text, &COMPOUNDINGS)
}

/// The compounding that a sentence states in so many words.
pub(super) fn stated_compounding(text: &str) -> Option<Compounding> {
    compounding(text).filter(|_| text.to_lowercase().contains("compound"))
}

fn frequency(word: &str) -> Option<Compounding> {
    match word {
        "annual" | "annually" | "yearly" => Some(Compounding::Annual),
        "semiannual" | "semiannually" => Some(Compounding::Semiannual),
        "quarterly" => Some(Compounding::Quarterly),
        "monthly" => Some(Compounding::Monthly),
        _ => None,
    }
}

fn spaced(text: &str) -> String {
    let words = format!(" {} ", unit::words(text).join(" "));
    words.replace(" semi ", " semi").replace(" half yearly ", " semiannual ")
}

/// How often a text says that coupons fall, as `annual fixed leg` and `coupons paid quarterly` do.
pub(super) fn coupons(text: &str) -> Option<Compounding> {
    let mut said = Vec::new();
    for clause in text.split([',', ';', '/', '(', ')']) {
        // An annual coupon rate may be paid at any frequency.
        let clause = spaced(clause).replace(" coupon rate", " rate").replace(" coupon yield", " yield");
        let is_idle = |word: &&str| unit::is_among(word, "leg paid pays payable payments frequency is are");
        let words: Vec<&str> = clause.split_whitespace().filter(|word| !is_idle(word)).collect();
        for pair in words.windows(2) {
            let sides = [(pair[0], pair[1]), (pair[1], pair[0])].into_iter();
            let paid = sides.filter(|(what, _)| unit::is_among(what, "fixed coupon coupons"));
            said.extend(paid.filter_map(|(_, how_often)| frequency(how_often)));
        }
    }
    said.first().copied().filter(|first| said.iter().all(|other| other == first))
}

/// Whether a text speaks of swaps, and of something that is not semiannual.
pub(super) fn hints_at_coupons(text: &str) -> bool {
    let text = spaced(text);
    text.contains(" swap")
        && text.split(' ').filter_map(frequency).any(|each| each != Compounding::Semiannual)
}

/// Whether a footnote may speak of other rates than the file's.
pub(super) fn is_qualified(note: &str) -> bool {
    spaced(note)
        .split(' ')
        .any(|word| unit::is_among(word, "not convert converted from forward forwards before until"))
}

/// The days that a footnote gives to the rates, as against the day on which they were fetched.
pub(super) fn dates_in_note(note: &str) -> Vec<i32> {
    let words = spaced(note);
    let phrases =
        ["as at", "as of", "date", "dated", "close", "rates for", "rates at", "rates of", "stichtag"];
    let others = "retrieved downloaded download accessed printed updated published publication generated run";
    let is_of_rates = phrases.iter().any(|phrase| words.contains(&format!(" {phrase} ")))
        && !words.split(' ').any(|word| unit::is_among(word, others));
    if is_of_rates { dates(note) } else { Vec::new() }
}

/// Every day that the text could name, as in `As at 30 June 2023` or `EUR_31_12_2022_SWP`.
pub(super) fn dates(text: &str) -> Vec<i32> {
    let words: Vec<&str> =
        text.split(|each: char| !each.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let is_number = |word: &&str| word.bytes().all(|byte| byte.is_ascii_digit());
    let triples =
        words.windows(3).filter(|triple| triple.iter().any(|word| word.len() == 4 && is_number(word)));
    let triples = triples.map(|triple| triple.join(if triple.iter().all(is_number) { "/" } else { " " }));
    // Three short numbers are a date only where they stand alone, as in `31/12/23`.
    let short = text.split_whitespace().filter(|word| word.matches(['/', '-']).count() == 2);
    let single = words.iter().copied().filter(|word| word.len() >= 8).chain(short);
    let days = in_any_order(triples.chain(single.map(str::to_owned)));
    // A month alone, as in `June 2023`, stands for its end.
    let months =
        words.windows(2).filter(|pair| !is_number(&pair[0]) && pair[1].len() == 4 && days.is_empty());
    let ends = in_any_order(months.map(|pair| format!("28 {} {}", pair[0], pair[1])));
    let ends =
        ends.into_iter().filter_map(|day| Some(date::from_civil(date::to_civil(day)?.last_of_month())));
    days.iter().copied().chain(ends).collect()
}

fn in_any_order(spellings: impl Iterator<Item = String>) -> Vec<i32> {
    const YEARS: std::ops::Range<i16> = 1970..2070;
    let read = |spelling: String| {
        [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst].map(|order| {
            let notation =
                Notation { order: Some(order), earliest_year: Some(YEARS.start), ..Notation::INLINE };
            date::parse(&spelling, &notation).ok()
        })
    };
    let is_recent = |day: &i32| date::to_civil(*day).is_some_and(|day| YEARS.contains(&day.year()));
    spellings.flat_map(read).flatten().filter(is_recent).collect()
}

impl Quotes {
    /// What messages call them.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::ZeroRates => "zero rates",
            Self::ParYields => "par yields",
            Self::DiscountFactors => "discount factors",
            Self::ForwardRates => "forward rates",
        }
    }

    /// The setting that says so.
    pub(super) fn setting(self) -> String {
        format!("`quotes = \"{}\"`", self.name().replace(' ', "-"))
    }
}
