//! The units, dates and conventions that titles, headings and footnotes state in words.

use inforce_formula::program::Type;
use inforce_scenarios::Curve;

use crate::folder::{Folder, Outcome, table_rows, workbook};

fn titled(title: &str) -> Folder {
    Folder::with("p", format!("\"{title}\"\nid,age,premium\nA,40,1.5\nB,50,2\n"))
}

fn curve(contents: &str, settings: &str) -> Outcome<Curve> {
    Folder::with("c", contents).curve(&format!("{{ file = 'c', {settings} }}"), "2024-12-31")
}

fn inline(kind: &str, compounding: &str) -> Curve {
    let written = format!("{{ {kind} = {{ 1 = 0.03, 10 = 0.04 }}, compounding = '{compounding}' }}");
    Folder::empty().curve(&written, "").clean()
}

const RATES: &str = "term,Rate (%)\n1,3\n10,4\n";

#[test]
fn a_scale_in_a_title_is_queried_in_any_language_and_its_help_converts() {
    for (title, factor) in [
        ("(Rs. in Lakhs)", 1e5),
        ("Premiums in ₹ crore, by policy", 1e7),
        ("INR Cr", 1e7),
        ("Bestand in Tsd. Euro", 1e3),
        ("Angaben in Mio. EUR zum Jahresende", 1e6),
        ("Montants en milliers d'euros", 1e3),
        ("Cifras en miles de pesos", 1e3),
        ("Bestand (TCHF)", 1e3),
        ("All amounts in thousands unless stated otherwise", 1e3),
        ("單位：新台幣千元", 1e3),
        ("保單明細 金額單位萬元", 1e4),
        ("保有契約（単位：百万円）", 1e6),
    ] {
        let doubted = titled(title).rows("", "age, premium");
        let converted = titled(title).rows(&doubted.advice("units"), "age, premium").clean();
        assert_eq!(converted, format!("A 40 {}, B 50 {}", 1.5 * factor, 2.0 * factor), "{title}");
        doubted.warned("the title says");
    }
}

#[test]
fn a_scale_that_is_not_known_is_queried() {
    titled("Annuities (Rs. in Arabs)").rows("", "premium").warned("that unit is not known");
    titled("Annuities (Rs. in Arabs)").rows("units = { premium = 1e9 }", "premium").clean();
}

#[test]
fn a_number_word_that_is_no_scale_is_not_queried() {
    for title in [
        "Policies over 1 million",
        "Million Dollar Plan",
        "Premiums per thousand of cover",
        "Amounts in USD",
        "Amounts in THB",
        "Values in force",
        "千代田生命 万能保険",
        "Miles Davis Pension Trust",
    ] {
        assert_eq!(titled(title).rows("", "premium").clean(), "A 1.5, B 2", "{title}");
    }
}

#[test]
fn a_scale_in_a_heading_is_applied_or_queried() {
    let headed = |heading: &str| Folder::with("p", format!("id,{heading}\nA,1.5\n"));
    assert_eq!(headed("Premium (Rs. Lakhs)").rows("", "premium").clean(), "A 150000");
    headed("Beitrag in Tsd. je Jahr").rows("columns.premium = 'column B'", "premium").warned("in thousands");
}

#[test]
fn a_unit_in_a_footnote_is_queried_however_long_the_file() {
    for count in [2, 40_000] {
        let rows: String = (0..count).map(|id| format!("P{id},2\n")).collect();
        let folder = Folder::with("p", format!("id,premium\n{rows}\nNote: amounts are in thousands.\n"));
        folder
            .policies(&format!("{{ file = 'p', last_row = {} }}", count + 1), "premium")
            .warned("a footnote says");
    }
}

#[test]
fn a_footnote_gives_a_curve_its_compounding_unit_and_date() {
    let noted = |note: &str| curve(&format!("{RATES}\n{note}\n"), "last_row = 3");
    assert_eq!(noted("Note: rates are continuously compounded.").clean(), inline("zero_rates", "continuous"));
    assert_eq!(noted("Downloaded on the date 3 March 2025").clean(), inline("zero_rates", "annual"));
    noted("Rates as at 30 June 2023").warned("dated 2023-06-30");
    noted("These are par yields").warned("a footnote speaks of par yields");
    let bare = curve("term,rate\n1,3\n10,4\nRates in per cent a year\n", "last_row = 3");
    assert_eq!(bare.clean(), inline("zero_rates", "annual"));
}

#[test]
fn a_footnote_that_may_be_about_other_rates_is_queried_and_not_applied() {
    for below in
        ["Converted from continuously compounded rates", "Continuously compounded rates\n1,2.9\n10,3.9"]
    {
        let (contents, settings) = (format!("{RATES}{below}\n"), "last_row = 3, skip = ['outside']");
        assert_eq!(curve(&contents, settings).warned("a footnote speaks"), inline("zero_rates", "annual"));
        curve(&contents, &format!("{settings}, compounding = 'annual'")).clean();
    }
}

#[test]
fn par_yields_pay_as_often_as_the_title_says() {
    let par = |title: &str| curve(&format!("\"{title}\"\n{RATES}"), "quotes = 'par-yields'");
    for (title, compounding) in [
        ("Par swap rates vs 6M Euribor, annual fixed leg", "annual"),
        ("Swaps: fixed leg paid semi-annually, floating quarterly", "semiannual"),
        ("Par yields with quarterly coupons", "quarterly"),
        ("Par yields, annual coupon rate", "semiannual"),
    ] {
        assert_eq!(par(title).clean(), inline("par_yields", compounding), "{title}");
    }
    par("Swap rates, annual 30/360").warned("how often");
}

#[test]
fn business_days_count_252_to_the_year() {
    let file = |heading: &str| format!("{heading};Rate (% a.a.)\n252;3,0\n2520;4,0\n");
    let (expected, mapped) = (inline("zero_rates", "annual"), "columns.term = 'column A'");
    for heading in ["Vértices (dias úteis)", "Term in business days"] {
        assert_eq!(curve(&file(heading), mapped).clean(), expected);
    }
    assert_eq!(curve(&file("term"), &curve(&file("term"), "").advice("terms")).clean(), expected);
    curve(&file("term"), "terms = 'days'").warned("seem to be business days");
}

#[test]
fn rates_per_100_000_survivors_are_rates() {
    let title = "Quotient de mortalité pour 100 000 survivants";
    for sheet in [format!("{title}\n\nage,value\n40,120\n41,132"), format!("age,{title}\n40,120\n41,132")] {
        let table = Folder::with("t", workbook(&[("T", &sheet)])).table_of(Type::Rate, "'t'", "age");
        assert_eq!(table_rows(&table.clean()), ["40 0.0012", "41 0.00132"]);
    }
}
