//! What a curve's file says of itself, what is queried, and where each help text leads.

use inforce_files::Reader;
use inforce_scenarios::{Compounding, Curve};

use crate::folder::{Folder, Outcome, assert_close, source, workbook};

const TODAY: &str = "2024-12-31";

fn read(contents: impl AsRef<[u8]>, settings: &str) -> Outcome<Curve> {
    Folder::with("c", contents).curve(&format!("{{ file = 'c', {settings} }}"), TODAY)
}

fn inline(written: &str) -> Curve {
    Folder::empty().curve(&format!("{{ {written} }}"), "").clean()
}

#[test]
fn terms_in_months_are_known_by_their_heading_or_queried_by_their_pattern() {
    let expected = inline("zero_rates = { '0.25' = 0.044, 1 = 0.041, 2 = 0.042, 30 = 0.045 }");
    let file = |heading: &str| format!("{heading},zero_rate\n3,0.044\n12,0.041\n24,0.042\n360,0.045\n");
    for heading in ["months", "Tenor (months)", "maturity_months", "Term in months"] {
        assert_eq!(read(file(heading), "").clean(), expected, "{heading}");
    }
    read(file("tenor"), "").refused(&["look like months", "terms = \"months\""]);
    assert_eq!(read(file("tenor"), "terms = 'months'").clean(), expected);
    read(file("tenor").replace("360", "120"), "").warned("look like months");
    assert_close(
        &[read("term,rate\nO/N,0.04\n10Y,0.05\n", "").clean().zero_rate(1.0 / 365.0, Compounding::Annual)],
        &[0.04],
    );
    read("term,rate\n91,0.04\n365,0.04\n3650,0.04\n", "").refused(&["look like days"]);
    read("term,rate\n1,0.04\n2,0.04\n3,0.04\n30,0.04\n60,0.04\n120,0.04\n", "").clean();
}

#[test]
fn rates_and_discount_factors_are_not_taken_for_each_other() {
    let rates = "term,discount\n5,0.04\n10,0.04\n30,0.04\n";
    read(rates, "").refused(&["look like zero rates", "quotes = \"zero-rates\""]);
    assert_close(&[read(rates, "quotes = 'zero-rates'").clean().discount(2.0)], &[1.0 / 1.0816]);
    let factors = "term,rate\n1,0.96\n2,0.92\n";
    read(factors, "").refused(&["look like discount factors", "quotes = \"discount-factors\""]);
    assert_close(&[read(factors, "quotes = 'discount-factors'").clean().discount(2.0)], &[0.92]);
    let prices = "term,df\n1,96\n2,92\n";
    read(prices, "").refused(&["units = { rate = 0.01 }"]);
    assert_close(&[read(prices, "units = { rate = 0.01 }").clean().discount(2.0)], &[0.92]);
    Folder::empty().curve("{ discount_factors = { 1 = 0.03, 5 = 0.04 } }", "").refused(&["`zero_rates`"]);
}

#[test]
fn a_date_anywhere_in_the_file_is_held_against_the_valuations() {
    let rows = "term,zero_rate\n5,0.04\n10,0.04\n";
    for contents in [
        "date,term,zero_rate\nDAY,5,0.04\nDAY,10,0.04\n".to_owned(),
        "Effective,term,zero_rate\nDAY,5,0.04\nDAY,10,0.04\n".to_owned(),
        format!("Zero rates as at DAY\n\n{rows}"),
        "Main menu,Euro\n,EUR_DAY_SWP_LLP_20\nLLP,20\n5,0.04\n10,0.04\n".to_owned(),
    ] {
        for stale in ["2023-06-30", "30 June 2023", "30/06/2023", "20230630", "June 2023"] {
            let contents = contents.replace("DAY", stale);
            read(&contents, "").warned("the curve is dated 2023-06-30, but that of 2024-12-31 is needed");
            read(&contents, "date = 2023-06-30").clean();
        }
        read(contents.replace("DAY", "31.12.2024"), "").clean();
    }
    read("as_at,term,rate\n30/06/23,5,0.04\n30/06/23,10,0.04\n", "").warned("dated 2023-06-30");
    Folder::with("eur_20230630.csv", rows).curve("'eur_20230630.csv'", TODAY).warned("dated 2023-06-30");
    read("term,date,zero_rate\n5,2029-12-31,0.04\n10,2034-12-31,0.04\n", "").clean();
}

#[test]
fn the_valuation_date_picks_among_curves_that_are_stacked() {
    let stacked =
        "date,term,rate\n2024-11-29,5,0.03\n2024-11-29,10,0.03\n2024-12-31,5,0.04\n2024-12-31,10,0.05\n";
    assert_eq!(read(stacked, "").clean(), inline("zero_rates = { 5 = 0.04, 10 = 0.05 }"));
    read(stacked.replace("2024-12-31", "2024-10-31"), "").refused(&["no curve for 2024-12-31"]);
}

#[test]
fn a_short_curve_is_queried_only_when_it_is_used_far_past_its_end() {
    let messages = |written: &str, years: f64, confirmed: &[String]| {
        let read = |reader: &mut Reader| {
            reader.confirm(confirmed);
            reader
                .sourced_curve(&source(written).unwrap(), None)
                .map(|curve| curve.query_length(years, reader))
        };
        Folder::empty().read(read).messages
    };
    let short = "{ zero_rates = { 1 = 0.05, 2 = 0.035 } }";
    let warning = messages(short, 30.0, &[]);
    assert!(
        warning.contains("ends at 2 years, so its last forward rate of 2.02%")
            && warning.contains("[\"curve.length\"]")
    );
    assert_eq!(messages(short, 30.0, &["curve.length".to_owned()]), "");
    assert_eq!(messages(short, 3.0, &[]), "");
    assert_eq!(
        messages("{ zero_rates = { 1 = 0.05, 2 = 0.035 }, smith_wilson.ufr = 0.0345 }", 30.0, &[]),
        ""
    );
    assert_eq!(messages("{ zero_rates = { 1 = 0.03, 30 = 0.035 } }", 80.0, &[]), "");
}

#[test]
fn rows_numbered_from_zero_are_queried_until_their_first_term_is_given() {
    let with = |setting: &str| {
        read(
            ",EUR,USD\n0,0.034,0.05\n1,0.027,0.04\n2,0.024,0.03\n",
            &format!("column = 'EUR', quotes = 'zero-rates', columns.term = '', {setting}"),
        )
    };
    with("").warned("the first rate, 3.4%, is not used");
    let factors = ["first_term = 1", "first_term = 0"].map(|setting| with(setting).clean().discount(1.0));
    assert_close(&factors, &[1.0 / 1.034, 1.0 / 1.027]);
}

#[test]
fn a_dash_is_no_quote_and_an_empty_cell_is_a_mistake() {
    let expected = inline("par_yields = { 1 = 0.006, 30 = 0.023 }");
    let japans = "Interest Rate,,,(Unit : %)\nDate,1Y,30Y,40Y\n2024/12/30,0.6,2.3,-\n2024/12/31,0.6,2.3,-\n";
    assert_eq!(read(japans, "").clean(), expected);
    let points = "term,par_yield\n1,0.006\n30,0.023\n40,-\n";
    assert_eq!(read(points, "").clean(), expected);
    read(points.replace('-', ""), "").refused(&["line 4", "empty"]);
}

#[test]
fn a_row_of_rates_is_of_the_kind_that_its_title_says() {
    let rows = "Date,1Y,10Y\n2024-12-31,2.0,4.0\n";
    let rates = "{ 1 = 0.02, 10 = 0.04 }";
    let (zero, par) = (inline(&format!("zero_rates = {rates}")), inline(&format!("par_yields = {rates}")));
    assert_eq!(read(format!("Zero coupon spot rates\n{rows}"), "").clean(), zero);
    assert_eq!(read(format!("Par yield curve\n{rows}"), "").clean(), par);
    assert_eq!(read(rows, "").warned("does not say what its rates are"), par);
    assert_eq!(read(rows, "quotes = 'zero-rates'").clean(), zero);
    let continuous = read(format!("Spot rates with continuous compounding\n{rows}"), "").clean();
    assert_close(&[continuous.log_discount(10.0)], &[-0.4]);
    assert_eq!(
        read("term,rate,compounding\n1,0.02,continuous\n10,0.04,continuous\n", "").clean(),
        continuous
    );
    assert_eq!(read("1Y,10Y\n2.0,4.0\n", "quotes = 'zero-rates'").clean(), zero);
    read(format!("Instantaneous forward curve\n{rows}"), "").refused(&["forward rates", "spot rates"]);
    read("Par yields\n\nterm,rate\n1,0.02\n10,0.04\n", "").warned("the title speaks of par yields");
    read("Date,1Y,10Y\n01/02/2024,2.0,4.0\n", "quotes = 'par-yields', date = 2024-01-02")
        .warned("could have the day first");
}

#[test]
fn forward_rates_run_from_the_term_before() {
    let contents = "year,forward_rate\n1,0.02\n2,0.03\n4,0.05\n";
    read(contents, "").refused(&["quotes = \"forward-rates\""]);
    let curve = read(contents, "quotes = 'forward-rates'").clean();
    assert_close(&[curve.discount(4.0)], &[1.0 / (1.02 * 1.03 * 1.05 * 1.05)]);
    read(contents.replace("\n1,", "\n0,"), "quotes = 'forward-rates'").refused(&["must be above 0"]);
}

#[test]
fn the_bank_of_englands_workbook_is_read_as_it_comes() {
    let long = ",UK nominal spot curve\n\nMaturity\nyears:,0.5,1,10,30\n#VALUE!\n2024-12-27\n2024-12-30,,3.8,4.7,5.8\n2024-12-31,,3.85,4.8,5.85";
    let short = ",UK nominal spot curve\n\nMaturity\nmonths:,6,12,24\nyears:,0.5,1,2\n2024-12-31,4.4,4.3,4.2";
    let book = workbook(&[("3. spot, short end", short), ("4. spot curve", long)]);
    let logs = [
        read(&book, "sheet = '4. spot curve'").clean().log_discount(10.0),
        read(&book, "sheet = '3. spot, short end'").clean().log_discount(2.0),
    ];
    assert_close(&logs, &[-0.48, -0.084]);
}

#[test]
fn the_downloads_of_central_banks_and_treasuries_are_read_as_they_come() {
    let par = inline("par_yields = { '0.125' = 0.0441, 1 = 0.0396, 10 = 0.0424 }");
    for headings in [
        "Date,1.5 Month,1 Yr,10 Yr",
        "NEW_DATE,BC_1_5MONTH,BC_1YEAR,BC_10YEAR",
        "Day,Par 1.5M (%),Par 1Y (%),Par 10Y (%)",
    ] {
        assert_eq!(
            read(format!("{headings}\n2024-12-31T00:00:00,4.41,3.96,4.24\n"), "").clean(),
            par,
            "{headings}"
        );
    }
    let par = inline("par_yields = { 1 = 0.0396, 10 = 0.0424 }");
    let h15 = "Series Description,Market yield at 1-year constant maturity,Market yield at 10-year constant maturity\n\
        Unit:,Percent:_Per_Year,Percent:_Per_Year\nMultiplier:,1,1\nCurrency:,NA,NA\n\
        Unique Identifier: ,H15/H15/RIFLGFCY01_N.B,H15/H15/RIFLGFCY10_N.B\nTime Period,RIFLGFCY01_N.B,RIFLGFCY10_N.B\n\
        2024-12-25,ND,ND\n2024-12-31,3.96,4.24\n";
    let japans = "国債金利情報,,,(単位 : %)\n基準日,1年,10年,40年\nH31.4.26,-0.16,-0.04,-\nR6.12.31,3.96,4.24,-\n,,,\n※注意,,,\n";
    for contents in [h15, japans] {
        assert_eq!(read(contents, "").clean(), par, "{contents}");
    }
    let fitted = "Series,Compounding Convention,Mnemonic(s)\nZero-coupon yield,Continuously Compounded,SVENYXX\n\
        Par yield,Coupon-Equivalent,SVENPYXX\n\nDate,BETA0,SVENF01,SVENF10,SVENPY01,SVENPY10,SVENY01,SVENY10\n\
        2024-12-31,3.1,4.0,5.0,3.96,4.24,3.9,4.3\n";
    assert_close(&[read(fitted, "").clean().log_discount(10.0)], &[-0.43]);
    assert_eq!(read(fitted, "column = 'SVENPY'").clean(), par);
    let two = "Date,EUR spot 1Y,EUR spot 9Y,USD spot 1Y,USD spot 9Y\n2024-12-31,2,2,4,4\n";
    read(two, "").refused(&["any of the series eur spot, usd spot"]);
    assert_close(&[read(two, "column = 'USD spot'").clean().discount(1.0)], &[1.0 / 1.04]);
}

#[test]
fn rates_that_no_market_has_had_are_queried_in_a_file_and_inline() {
    let yen = "term,zero_rate\n1,-0.12\n5,-0.10\n10,0.02\n15,0.19\n";
    read(yen, "").warned("write `percent = true`");
    assert_close(&[read(yen, "percent = true").clean().zero_rate(15.0, Compounding::Annual)], &[0.0019]);
    let fractions = "term,zero_rate\n1,0.04\n7,0.04\n10,0.04\n";
    read(fractions, "percent = true").warned("as if fractions had been read as percent");
    read(fractions.replace("10,0.04", "10,0.004"), "").warned("the quotes for 7 and 10 years imply");
    read("term,zero_rate\n1,45\n10,27\n", "percent = true").clean();
    for written in [
        "{ flat = 0.9 }",
        "{ zero_rates = { 1 = 0.01, 10 = 0.15 } }",
        "{ flat = 0.03, smith_wilson.ufr = 0.345 }",
    ] {
        Folder::empty().curve(written, "").warned("confirm = [\"curve.rates\"]");
        Folder::empty().confirmed_curve(written);
    }
}

#[test]
fn a_unit_in_a_heading_or_a_title_is_applied() {
    let expected = inline("zero_rates = { 1 = 0.035, 10 = 0.04 }");
    for contents in [
        "Maturity,Spot rate (%)\n1,3.5\n10,4\n",
        "Maturity,Zero rate (bp)\n1,350\n10,400\n",
        "Spot rates (%)\n\nterm,rate\n1,3.5\n10,4\n",
    ] {
        assert_eq!(read(contents, "").clean(), expected, "{contents}");
    }
}

#[test]
fn the_account_of_a_curve_gives_its_date_and_span() {
    let account = |reader: &mut Reader| {
        reader.curve(&"c".into(), TODAY.parse().ok())?;
        Some(reader.accounts()[0].to_string())
    };
    let account = Folder::with("c", "Date,6 Mo,30 Yr\n2024-12-31,4,4\n").read(account).clean();
    for phrase in
        ["2024-12-31", "2 par yields with semiannual compounding, from 0.5 to 30 years", "stays at 4.04%"]
    {
        assert!(account.contains(phrase), "{account}");
    }
}

#[test]
fn a_swaptions_terms_are_in_the_unit_of_their_heading() {
    let written = "{ file = 'q', columns.expiry = 'Expiry (months)' }";
    let folder = Folder::with("q", "Expiry (months),tenor,vol\n6,10,0.01\n");
    let quotes = folder.read(|reader| reader.swaptions(&source(written).unwrap())).clean().quotes;
    assert_eq!((quotes[0].expiry, quotes[0].tenor), (0.5, 10.0));
}

#[test]
fn a_curve_of_real_rates_is_queried() {
    let titled = |title: &str| read(format!("{title}\nterm,zero_rate\n1,0.01\n30,0.015\n"), "");
    for title in ["UK implied real spot curve", "Implied inflation spot curve", "Index-linked gilts"] {
        titled(title).warned("curve.real");
    }
    for title in ["UK nominal spot curve", "Real-world base curve", "Nominal rates for real estate"] {
        titled(title).clean();
    }
}
