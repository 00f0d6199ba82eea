//! The words for units and currencies.

use super::{PERCENT, Unit};

/// Each unit's spellings, with a space between one and the next.
const SPELLINGS: [(Unit, &str); 13] = [
    (Unit::Power(-5), "per100000 pour100000"),
    (Unit::Power(-4), "bp bps basispoints per10000 pour10000"),
    (Unit::Power(-3), "‰ permille promille pourmille per1000 pour1000 perthousand"),
    (PERCENT, "% percent percentage pct prozent pourcent per100"),
    (
        Unit::Power(3),
        "000 000s 1000s x1000 thousand thousands tsd tausend millier milliers milhares millares migliaia \
         duizend duizenden tusen tusental tys tkr тыс ribu ribuan 千 仟 천",
    ),
    (Unit::Power(4), "萬 万"),
    (Unit::Power(5), "lakh lakhs lacs"),
    (
        Unit::Power(6),
        "million millions mio mln millionen millones milhões milhoes milioni miljoen miljoenen miljoner \
         millioner mkr млн juta jutaan 百萬 佰萬 百万 백만",
    ),
    (Unit::Power(7), "crore crores 千萬 千万"),
    (Unit::Power(8), "億 亿 억"),
    (
        Unit::Power(9),
        "billion billions bn mrd mld milliard milliards milliarden miliardi bilhões млрд 十億 十亿",
    ),
    (Unit::Years, "years yrs"),
    (Unit::Months, "months mths"),
];
/// These are units only beside a currency: `qx (M)` is for men.
const OF_MONEY: [(Unit, &str); 4] = [
    (Unit::Power(3), "k t 1000 miles mila"),
    (Unit::Power(5), "lac"),
    (Unit::Power(6), "m mn mm"),
    (Unit::Power(7), "cr"),
];
pub(super) const CURRENCY_SIGNS: [&str; 17] = [
    "nt$",
    "us$",
    "hk$",
    "r$",
    "$",
    "€",
    "£",
    "¥",
    "₹",
    "₩",
    "新台幣",
    "新臺幣",
    "人民币",
    "港元",
    "元",
    "円",
    "원",
];
const CURRENCIES: &str = "usd eur gbp jpy twd ntd cny rmb chf cad aud hkd sgd nzd inr krw brl mxn zar sek nok dkk pln \
                          czk rs rp kr dollars euro euros yen yuan rupees pounds sterling francs pesos reais rand";
/// Words that add nothing to a unit.
pub(super) const FILLERS: &str = "in of unit units pa annual 單位 単位 单位 단위";
/// These add nothing after a percent sign. Before one, as in `Current face (%)`, they belong to the name.
pub(super) const AFTER_PERCENT: [&str; 9] =
    ["ofpar", "ofparvalue", "offace", "offacevalue", "ofnominal", "aa", "aoano", "paran", "peryear"];

/// Whether `word` is one of a list's, which has a space between one and the next.
pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

pub(super) fn is_currency(word: &str) -> bool {
    is_among(word, CURRENCIES)
}

/// The unit that a lower-case word spells, which may be a letter and a currency, as in `teur`.
pub(super) fn unit(word: &str, is_money: bool) -> Option<Unit> {
    let mut known = SPELLINGS.iter().chain(OF_MONEY.iter().filter(|_| is_money));
    let prefixed =
        || match word.split_at_checked(1).filter(|(_, code)| code.len() == 3 && is_currency(code))? {
            ("k" | "t", _) => Some(Unit::Power(3)),
            ("m", _) => Some(Unit::Power(6)),
            _ => None,
        };
    known.find(|(_, spellings)| is_among(word, spellings)).map(|(unit, _)| *unit).or_else(prefixed)
}
