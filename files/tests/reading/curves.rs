//! Curves and rate histories.

use inforce_scenarios::Compounding;

use crate::folder::{Folder, assert_close, workbook};

pub const TREASURY: &str = "Date,\"1.5 Month\",\"1 Yr\",\"10 Yr\"\n\
    04/01/2024,5.5,5.06,4.33\n03/28/2024,,5.03,4.20\n03/27/2024,N/A,4.99,4.20\n";
pub const PARAMETERS: &str = "Country,Euro_Maturities,Euro_Values,New Zealand_Maturities,New Zealand_Values\n\
    LLP,1,1,2,2\nUFR,3.45,3.45,4,4\nalpha,0.1,0.1,0.2,0.2\n1,1,0,1,0.3\n,,,2,-0.2\n";

#[test]
fn the_valuation_date_picks_the_treasury_row() {
    let folder = Folder::with("c", TREASURY);
    let ten_years = |date| folder.curve("'c'", date).clean().par_yield(0.0, 10.0);
    assert_close(&[ten_years("2024-04-01"), ten_years("2024-03-27")], &[0.0433, 0.042]);
    let last_business_day = folder.curve("{ file = 'c', date = 2024-03-28 }", "2024-03-31").clean();
    assert_eq!(folder.curve("'c'", "2024-03-31").warned("that of 2024-03-28 is used"), last_business_day);
    folder.curve("'c'", "2024-06-30").refused(&["no curve for 2024-06-30", "from 2024-03-27 to 2024-04-01"]);
    folder.curve("'c'", "").refused(&["no `date`"]);
}

#[test]
fn every_treasury_layout_gives_the_same_curve() {
    let expected = Folder::empty().curve("{ par_yields = { '0.25' = 0.0546, 10 = 0.0395 } }", "").clean();
    for contents in [
        "Date,\"3 Mo\",\"10 Yr\"\n01/02/2024,5.46,3.95",
        "Date,3 Mo,10 Yr\n1/2/24,5.46,3.95\n",
        "Date,3 Mo,10 Yr\n02/01/2024,5.46%,3.95%\n31/01/2024,5.42%,3.99%\n",
        "NEW_DATE,BC_3MONTH,BC_10YEAR,BC_30YEARDISPLAY\n2024-01-02T00:00:00,5.46,3.95,4.08\n",
        "observation_date,DGS3MO,DGS10\n2024-01-01,.,.\n2024-01-02,5.46,3.95\n",
    ] {
        assert_eq!(Folder::with("c", contents).curve("'c'", "2024-01-02").clean(), expected, "{contents}");
    }
    let fractions = Folder::with("c", "Date,3 Mo,10 Yr\n2024-01-02,0.0546,0.0395\n");
    fractions.curve("'c'", "").refused(&["ambiguous", "percent = false"]);
    assert_eq!(fractions.curve("{ file = 'c', percent = false }", "").clean(), expected);
}

#[test]
fn a_column_of_terms_may_hold_any_kind_of_quote() {
    let folder = Folder::with("zero", "year,zero_spot\n0,0\n2,0.25\n")
        .and("factors", "tenor,discount_factor\n24M,0.64\n")
        .and("several", "months,EUR,USD\n24,1,25\n");
    let discount = |written| folder.confirmed_curve(written).discount(2.0);
    let discounts = [
        discount("{ file = 'zero', percent = false }"),
        discount("'factors'"),
        discount("{ file = 'several', column = 'usd', quotes = 'zero-rates', percent = true }"),
        discount("{ flat = 0.25 }"),
    ];
    assert_close(&discounts, &[0.64; 4]);
    folder.curve("'zero'", "").warned("the rates reach 25.0%");
    folder.curve("'several'", "").refused(&["any of the columns EUR, USD"]);
    folder.curve("{ file = 'several', column = 'USD' }", "").refused(&["quotes = "]);
    folder.curve("{ file = 'zero', flat = 0.01 }", "").refused(&["give one of"]);
    folder.curve("{ flat = 0.5, percent = true }", "").refused(&["the other keys are for a file"]);
}

#[test]
fn stepped_zero_rates_hold_until_the_next_term() {
    let curve = Folder::empty()
        .confirmed_curve("{ zero_rates = { 0 = 0, 1 = 0.21, 2 = 0.25 }, interpolation = 'step' }");
    let discounts = [11.0 / 12.0, 1.5, 2.0].map(|years| curve.discount(years));
    assert_close(&discounts, &[1.0, 1.0 / 1.331, 0.64]);
}

#[test]
fn eiopa_files_are_read_by_country() {
    let sheet = ",,\n,Main menu,Euro,Japan\n,,EUR_31_12_2022,JP_31_12_2022\n,LLP,20,30\n,UFR,3.45,3.5\n,1,0.03,-0.001\n,2,0.04,0.001";
    let folder = Folder::with("rates", workbook(&[("RFR_spot_no_VA", sheet)])).and("parameters", PARAMETERS);
    let one_year = |written| folder.curve(written, "").clean().zero_rate(1.0, Compounding::Annual);
    // A fitted vector of zeros leaves the ultimate forward rate at every term.
    let rates = [
        one_year("{ file = 'rates', column = 'japan' }"),
        one_year("{ file = 'parameters', column = 'Euro' }"),
    ];
    assert_close(&rates, &[-0.001, 0.0345]);
    folder.curve("'parameters'", "").refused(&["the countries are Euro, New Zealand"]);
    folder.curve("{ file = 'rates', column = 'Japn' }", "").refused(&["did you mean Japan?"]);
}

#[test]
fn a_history_is_in_order_of_date_without_its_holidays() {
    let folder =
        Folder::with("h", "DATE,DGS10\n2020-01-03,1.80\n2020-01-01,.\n2020-01-02,1.88\n2020-01-06,\n");
    let history = folder.read(|reader| reader.history(&"h".into())).clean();
    assert_eq!(history.rates, [0.0188, 0.018]);
    assert_eq!(history.dates[0].to_string(), "2020-01-02");
}
