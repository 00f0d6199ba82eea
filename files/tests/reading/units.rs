//! The units of a file's columns: as its headings state them, as filters see them, and where they are implausible.

use inforce_formula::program::Type;

use crate::folder::{Folder, table_rows};

fn column(heading: &str, cells: &str) -> Folder {
    let rows: String = ('A'..).zip(cells.split(' ')).map(|(id, cell)| format!("{id},{cell}\n")).collect();
    Folder::with("p", format!("id,\"{heading}\"\n{rows}"))
}

#[test]
fn a_rate_is_in_the_unit_that_its_heading_states() {
    for (heading, cells) in [
        ("Credited (%)", "4.1 0.5"),
        ("credited %", "4.1 0.5"),
        ("CREDITED_PCT", "4.1 0.5"),
        ("Credited [% p.a.]", "4.1 0.5%"),
        ("credited（％）", "4.1 0.5"),
        ("Credited (bp)", "410 50"),
        ("credited per 1,000", "41 5"),
    ] {
        assert_eq!(
            column(heading, cells).rows("", "credited: rate").clean(),
            "A 0.041, B 0.005",
            "{heading}"
        );
    }
    assert_eq!(column("Fee (%)", "0.5").rows("", "fee: rate").clean(), "A 0.005");
    assert_eq!(column("Fee (bp)", "50").rows("percent = true", "fee: rate").clean(), "A 0.005");
}

#[test]
fn a_row_of_units_under_the_header_counts_as_part_of_it() {
    let folder = Folder::with("p", "id,value,credited\n-,$000,%\nA,125.4,4.1\n");
    assert_eq!(folder.rows("", "value, credited: rate").clean(), "A 125400 0.041");
}

#[test]
fn a_tables_values_are_in_the_unit_that_their_heading_states() {
    let table =
        Folder::with("t", "Age (years),qx (per 1000)\n40,0.9\n90,150\n").table_of(Type::Rate, "'t'", "age");
    assert_eq!(table_rows(&table.clean()), ["40 0.0009", "90 0.15"]);
}

#[test]
fn a_heading_that_its_numbers_contradict_is_queried() {
    let folder = column("Credited (%)", "0.041 0.026");
    let refused = folder.rows("", "credited: rate");
    assert_eq!(folder.rows(&refused.advice("units"), "credited: rate").clean(), "A 0.041, B 0.026");
    assert_eq!(folder.rows(&refused.advice("percent"), "credited: rate").clean(), "A 0.00041, B 0.00026");
    refused.refused(&["as low as fractions"]);
    column("PARTIC_PCT", "0.8").rows("columns.share = 'PARTIC_PCT'", "share: rate").warned("none is above 1");
}

#[test]
fn an_amount_in_thousands_is_converted_or_queried() {
    for heading in ["Value ($000)", "value (000s)", "Value in thousands", "value (千元)", "Value (EUR k)"] {
        assert_eq!(column(heading, "125.4").rows("", "value").clean(), "A 125400", "{heading}");
    }
    let (folder, columns) = (column("AV (USD '000)", "125.4"), "columns.value = 'AV'");
    let doubted = folder.rows(columns, "value");
    for (start, expected) in [("units = { value = 1000", "A 125400"), ("units = { value = 1 ", "A 125.4")] {
        assert_eq!(folder.rows(&format!("{columns}, {}", doubted.advice(start)), "value").clean(), expected);
    }
    doubted.warned("in thousands, but they are read as they stand");
}

#[test]
fn a_unit_in_the_title_is_queried() {
    for title in ["Amounts in thousands", "In force at year end ($000)", "單位：新台幣千元"] {
        let folder = Folder::with("p", format!("{title}\n\nid,value\nA,125.4\n"));
        let doubted = folder.rows("", "value");
        assert_eq!(folder.rows(&doubted.advice("units"), "value").clean(), "A 125400");
        doubted.warned("no column is read in thousands");
    }
}

#[test]
fn years_are_not_read_as_months_in_silence() {
    let (folder, columns) = (column("Duration (years)", "1.5"), "columns.months_in_force = 'Duration'");
    let doubted = folder.rows(columns, "months_in_force");
    assert_eq!(
        folder.rows(&format!("{columns}, {}", doubted.advice("units")), "months_in_force: integer").clean(),
        "A 18"
    );
    doubted.warned("the numbers are in years");

    let (folder, columns) = (column("TermMonths", "84 120 300"), "columns.term_years = 'TermMonths'");
    let units = folder.rows(columns, "term_years: integer").advice("units");
    assert_eq!(folder.rows(&format!("{columns}, {units}"), "term_years: integer").clean(), "A 7, B 10, C 25");
    column("Term (months)", "120").rows("", "term").refused(&["there is no column term"]);
}

#[test]
fn a_name_that_only_resembles_a_unit_changes_nothing() {
    assert_eq!(column("spread_bp", "25").rows("", "spread_bp").clean(), "A 25");
    assert_eq!(column("fee_pct", "0.01").rows("", "fee_pct: rate").clean(), "A 0.01");
    assert_eq!(column("CSO 80%", "0.01").rows("columns.q = 'CSO 80%'", "q: rate").clean(), "A 0.01");
    assert_eq!(column("Cover (M)", "5").rows("columns.x = 'Cover (M)'", "x").clean(), "A 5");
    assert_eq!(column("Premium (USD)", "5").rows("", "premium").clean(), "A 5");
    column("Premium per 1000", "5").rows("", "premium").refused(&["the heading says"]);
}

#[test]
fn a_filter_compares_rates_in_the_unit_that_they_are_read_in() {
    let folder = column("credited", "4.1 2.6 3 0.4");
    let read = |condition: &str| {
        folder.rows(&format!("percent = true, filter.credited = {condition}"), "credited: rate")
    };
    assert_eq!(read("{ min = '3%' }").clean(), "A 0.041, C 0.03");
    assert_eq!(read("{ min = 3 }").clean(), "A 0.041, C 0.03");
    assert_eq!(read("'3%'").clean(), "C 0.03");
    assert_eq!(read("{ min = 0.03 }").warned("0.03 is taken to mean 3%"), "A 0.041, C 0.03");
    assert_eq!(read("{ max = 0.5 }").warned("0.5 is taken to mean 0.5%"), "D 0.004");
    let unread = folder.rows("percent = true, filter.credited.min = '3%', constants.x = 1", "x");
    assert_eq!(unread.clean(), "A 1, C 1");
    column("credited", "4.1% 2.6%")
        .rows("filter.credited.max = 3", "credited: rate")
        .warned("taken to mean 300%");
}

#[test]
fn a_rate_a_hundred_times_too_high_is_queried() {
    for (name, cells, expected) in [
        ("x", "4.1% 0.5 2.9%", "A 0.041, B 0.005, C 0.029"),
        ("guaranteed_rate", "0 1 0.5", "A 0, B 0.01, C 0.005"),
    ] {
        let (folder, declared) = (column(name, cells), format!("{name}: rate"));
        let doubted = folder.rows("", &declared);
        assert_eq!(folder.rows(&doubted.advice("percent"), &declared).clean(), expected);
        folder.rows(&doubted.advice("units"), &declared).clean();
        doubted.warned(&format!("line 3, column {name}"));
    }
    column("participation", "0.8 1").rows("", "participation: rate").clean();
    column("coupon_cap", "0.06 100%").rows("", "coupon_cap: rate").clean();
    column("fee", "150%").rows("", "fee: rate").warned("higher than any market's");
}

#[test]
fn percent_for_every_rate_does_not_shrink_a_column_of_fractions_in_silence() {
    let (folder, declared) =
        (Folder::with("p", "id,credited,fee\nA,4.1,0.01\n"), "credited: rate, fee: rate");
    let refused = folder.rows("", declared);
    assert_eq!(folder.rows(&refused.advice("percent"), declared).clean(), "A 0.041 0.01");
    let doubted = folder.rows(&refused.advice("percent = true"), declared);
    assert_eq!(
        folder.rows(&format!("percent = true, {}", doubted.advice("units")), declared).clean(),
        "A 0.041 0.01"
    );
    doubted.warned("may hold fractions");
}

#[test]
fn percent_does_not_pass_a_column_of_basis_points_in_silence() {
    let folder = column("spread", "150");
    assert_eq!(
        folder.rows(&folder.rows("", "spread: rate").advice("units"), "spread: rate").clean(),
        "A 0.015"
    );
    folder.rows("percent = true", "spread: rate").warned("read as 150%");
}

#[test]
fn a_misspelt_unit_is_refused() {
    column("value", "1").rows("units.valeu = 1000", "value").refused(&["did you mean value?"]);
}

#[test]
fn a_price_in_percent_of_par_is_a_price_per_100() {
    assert_eq!(column("Price (% of par)", "98.5").rows("", "price").clean(), "A 98.5");
    assert_eq!(column("Current face (000)", "2").rows("", "current_face").clean(), "A 2000");
    let signed = column("price", "98.50% 103.75%");
    let doubted = signed.rows("", "price");
    assert_eq!(signed.rows(&doubted.advice("units"), "price").clean(), "A 98.5, B 103.75");
    assert_eq!(signed.rows("units = { price = 1 }", "price").clean(), "A 0.985, B 1.0375");
    doubted.warned("has a percent sign");
    column("price", "98.5% 99").rows("units = { price = 100 }", "price").refused(&["others have none"]);
    assert_eq!(column("multiple", "150%").rows("", "multiple").clean(), "A 1.5");
}
