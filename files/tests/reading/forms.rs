//! The same data saved in many forms gives the same values, or a message that names the cause.

use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::{Date32Array, Decimal128Array, DictionaryArray, Float64Array, StringArray};

use crate::folder::{Folder, Outcome, parquet, policy_rows, table_rows, workbook};

const DECLARED: &str = "sex: text, premium, credited: rate, issued: date";
const POLICIES: &str =
    "policy_id,sex,premium,credited,issued\n007,M,1234.5,0.035,2019-03-31\n008,F,-250,0.011,2020-01-02\n";
const EXPECTED: [&str; 2] = ["007 M 1234.5 0.035 17986", "008 F -250 0.011 18263"];

fn read(contents: impl AsRef<[u8]>, settings: &str) -> Outcome<Vec<String>> {
    let outcome = Folder::with("p", contents).policies(&format!("{{ file = 'p', {settings} }}"), DECLARED);
    Outcome { value: outcome.value.as_ref().map(policy_rows), messages: outcome.messages }
}

fn edited(changes: &[(&str, &str)]) -> String {
    changes.iter().fold(POLICIES.to_owned(), |text, (old, new)| text.replace(old, new))
}

/// A clean CSV file saved in each way that does not depend on what it holds.
fn saved_forms(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let each_line =
        |change: &dyn Fn(&str) -> String| clean.lines().map(|line| change(line) + "\n").collect::<String>();
    let (header, rows) = clean.split_once('\n').unwrap();
    let commas = ",".repeat(header.matches(',').count());
    vec![
        ("byte-order mark", format!("\u{feff}{clean}").into()),
        ("UTF-16 with tabs", utf16(format!("\u{feff}{}", clean.replace(',', "\t")), u16::to_le_bytes)),
        ("big-endian UTF-16", utf16(format!("\u{feff}{clean}"), u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(clean.to_owned(), u16::to_le_bytes)),
        ("Windows line ends", clean.replace('\n', "\r\n").into()),
        ("old Mac line ends", clean.replace('\n', "\r").into()),
        ("no last line end", clean.trim_end().into()),
        ("end-of-file mark", format!("{clean}\u{1a}").into()),
        ("semicolons", clean.replace(',', ";").into()),
        ("bars", clean.replace(',', "|").into()),
        ("decimal commas", clean.replace(',', ";").replace('.', ",").into()),
        ("declared delimiter", format!("sep=;\n{}", clean.replace(',', ";")).into()),
        ("all quoted", each_line(&|line| format!("\"{}\"", line.replace(',', "\",\""))).into()),
        ("stray spaces", each_line(&|line| format!(" {}\u{a0}", line.replace(',', " , "))).into()),
        ("trailing delimiter", each_line(&|line| format!("{line},")).into()),
        ("empty rows", each_line(&|line| format!("\n{line}\n{commas}")).into()),
        ("title", format!("Extract, as at year end\nRun by,finance\n\n{clean}").into()),
        ("padded title", format!("Extract{commas}\n{commas}\n{clean}").into()),
        ("capitals", format!("{}\n{rows}", header.to_uppercase().replace('_', " ")).into()),
        ("workbook", workbook(&[("Data", clean)])),
        ("second sheet", workbook(&[("Notes", "Read me"), ("Data", &format!("Title\n\n{clean}"))])),
    ]
}

#[test]
fn policies_are_the_same_however_they_are_saved() {
    for (form, contents) in saved_forms(POLICIES) {
        let Outcome { value, messages } = read(contents, "");
        assert_eq!(
            (value.unwrap_or_default(), &*messages),
            (EXPECTED.map(String::from).to_vec(), ""),
            "{form}"
        );
    }
}

#[test]
fn a_table_is_the_same_however_it_is_saved() {
    for (form, contents) in saved_forms("age,M,F\n40,0.002,0.001\n41,0.003,0.0015\n") {
        let Outcome { value, messages } = Folder::with("t", contents).table("'t'", "sex: text, age");
        assert_eq!(messages, "", "{form}");
        assert_eq!(
            table_rows(&value.unwrap()),
            ["F 40 0.001", "F 41 0.0015", "M 40 0.002", "M 41 0.003"],
            "{form}"
        );
    }
}

#[test]
fn a_curve_is_the_same_however_it_is_saved() {
    let treasury = "Date,6 Mo,1 Yr,10 Yr\n2024-12-31,4.24,4.16,4.58\n2024-12-30,4.25,4.17,4.55\n";
    let files = [
        (treasury, "{ par_yields = { '0.5' = 0.0424, 1 = 0.0416, 10 = 0.0458 } }"),
        ("years,zero_rate\n1,-0.005\n10,0.012\n", "{ zero_rates = { 1 = -0.005, 10 = 0.012 } }"),
    ];
    for (clean, inline) in files {
        let expected = Folder::empty().curve(inline, "").clean();
        for (form, contents) in saved_forms(clean) {
            let Outcome { value, messages } = Folder::with("c", contents).curve("'c'", "2024-12-31");
            assert_eq!((value.as_ref(), &*messages), (Some(&expected), ""), "{form}");
        }
    }
}

#[test]
fn numbers_may_be_spelt_as_people_spell_them() {
    for spelling in
        ["\"1,234.5\"", "1 234.5", "1'234.50", "\"$1,234.50\"", "+1234.5", "1.2345E3", "１２３４．５"]
    {
        assert_eq!(read(edited(&[("1234.5", spelling)]), "").clean(), EXPECTED, "{spelling}");
    }
    for spelling in ["(250)", "250-", "−250", "($250.00)", "-€250"] {
        assert_eq!(read(edited(&[("-250", spelling)]), "").clean(), EXPECTED, "{spelling}");
    }
    assert_eq!(read(edited(&[("0.035", "3.5%"), ("0.011", "1.1 %")]), "").clean(), EXPECTED);
    assert_eq!(read(edited(&[(",", ";"), (".", ","), ("1234", "1.234")]), "").clean(), EXPECTED);
}

#[test]
fn what_only_resembles_a_number_is_refused() {
    for text in
        ["NaN", "inf", "1e999", "--5", "(-5)", "12 34", "\"1,23,4\"", "1.2.3", "5%%", "0x10", "-", "."]
    {
        read(edited(&[("-250", text)]), "").refused(&["p, line 3, column premium", "is not a number"]);
    }
}

#[test]
fn dates_may_be_spelt_as_people_spell_them() {
    let spellings = [
        ("31/03/2019", "02/01/2020"),
        ("3/31/2019", "1/2/2020"),
        ("31.03.2019", "02.01.2020"),
        ("20190331", "20200102"),
        ("2019/3/31", "2020年1月2日"),
        ("31-Mar-2019", "02JAN2020:00:00:00"),
        ("\"March 31st, 2019\"", "Thu 2 January 2020"),
        ("2019-03-31T00:00:00Z", "2020-01-02 0:00"),
    ];
    for (first, second) in spellings {
        assert_eq!(
            read(edited(&[("2019-03-31", first), ("2020-01-02", second)]), "").clean(),
            EXPECTED,
            "{first}"
        );
    }
}

#[test]
fn an_ambiguous_date_names_the_setting_that_settles_it() {
    let either = edited(&[("2020-01-02", "02/01/2020")]);
    read(&either, "").refused(&[
        "line 3, column issued",
        "\"02/01/2020\" is ambiguous",
        "dates = \"day-first\"",
    ]);
    assert_eq!(read(&either, "dates = 'day-first'").clean(), EXPECTED);

    let short = edited(&[("2020-01-02", "02-Jan-20")]);
    read(&short, "").refused(&["two digits", "earliest_year"]);
    assert_eq!(read(&short, "earliest_year = 1930").clean(), EXPECTED);

    read(edited(&[("2020-01-02", "43832")]), "").refused(&["\"43832\" is a number, not a date"]);
    read(edited(&[("2020-01-02", "2021-02-29")]), "").refused(&["is not a date"]);
}

#[test]
fn an_ambiguous_mark_names_the_setting_that_settles_it() {
    for (text, point, comma) in
        [("id,x\n1,\"1,234\"\n", "1 1234", "1 1.234"), ("id;x\n1;1.234\n", "1 1.234", "1 1234")]
    {
        let folder = Folder::with("p", text);
        folder.policies("'p'", "x").refused(&["line 2, column x", "ambiguous", "decimal = \",\""]);
        assert_eq!(policy_rows(&folder.policies("{ file = 'p', decimal = '.' }", "x").clean()), [point]);
        assert_eq!(policy_rows(&folder.policies("{ file = 'p', decimal = ',' }", "x").clean()), [comma]);
    }
}

#[test]
fn an_id_that_looks_like_a_fraction_does_not_settle_the_decimal_mark() {
    Folder::with("p", "id;x\n10.1;250.000\n").policies("'p'", "x").refused(&["ambiguous"]);
}

#[test]
fn a_bare_rate_above_one_names_the_setting_that_settles_it() {
    let percent = edited(&[("0.035", "3.5"), ("0.011", "1.1")]);
    read(&percent, "").refused(&["line 2, column credited", "\"3.5\" is ambiguous", "percent = true"]);
    assert_eq!(read(&percent, "percent = true").clean(), EXPECTED);
    assert_eq!(read(&percent, "percent = ['Credited']").clean(), EXPECTED);
    assert_eq!(read(&percent, "percent = false").clean()[0], "007 M 1234.5 3.5 17986");
}

#[test]
fn a_code_page_is_read_with_a_warning_until_it_is_confirmed() {
    for (encoding, word) in
        [(encoding_rs::BIG5, "男"), (encoding_rs::BIG5, "台灣壽險"), (encoding_rs::WINDOWS_1252, "Männlich")]
    {
        let bytes = encoding.encode(&edited(&[(",M,", &format!(",{word},"))])).0.into_owned();
        let expected = EXPECTED[0].replace('M', word);
        assert_eq!(read(&bytes, "").warned(encoding.name())[0], expected);
        assert_eq!(read(&bytes, &format!("encoding = '{}'", encoding.name())).clean()[0], expected);
        read(&bytes, "encoding = 'utf-8'").refused(&["line 2", "not valid UTF-8"]);
    }
}

#[test]
fn rows_that_do_not_line_up_are_refused() {
    read(edited(&[("1234.5", "1,234.5")]), "")
        .refused(&["line 2", "the header has 5 cells, but this row has 6"]);
    read(&POLICIES[..POLICIES.len() - 14], "").refused(&["line 3", "this row has 4"]);
    read(edited(&[("2019-03-31", "\"2019-03-31")]), "").refused(&["line 2", "never closed"]);
}

#[test]
fn lines_are_counted_through_blank_rows_and_quoted_line_ends() {
    let text = "id,note,x\r\n\r\n1,\"two\r\nlines\",5\r\n\r\n2,,five\r\n";
    Folder::with("p", text).policies("'p'", "x").refused(&["line 6, column x"]);
}

#[test]
fn parquet_gives_the_same_policies() {
    let premiums = Decimal128Array::from(vec![123_450, -25_000]).with_precision_and_scale(12, 2).unwrap();
    let file = parquet(vec![
        ("Issued", Arc::new(Date32Array::from(vec![17_986, 18_263]))),
        ("unused", Arc::new(Float64Array::from(vec![None, None]))),
        ("policy_id", Arc::new(StringArray::from(vec!["007", "008"]))),
        ("sex", Arc::new(DictionaryArray::<Int8Type>::from_iter(["M", "F"]))),
        ("premium", Arc::new(premiums)),
        ("credited", Arc::new(Float64Array::from(vec![0.035, 0.011]))),
    ]);
    assert_eq!(read(&file, "").clean(), EXPECTED);
    read(&file, "columns = { premium = 'unused' }").refused(&["p, row 1, column unused: the cell is empty"]);
    read(&file[..file.len() - 20], "").refused(&["Parquet"]);
}

#[test]
fn a_prophet_file_gives_the_same_policies() {
    let file = "Output_Format, MPF\nNUMLINES, 2\nVARIABLE_TYPES,T1,T3,T1,N,N,Dmm/dd/yyyy\n\
        !,POLICY_NUMBER,SEX,PREMIUM,CREDITED,ISSUED\n&,A,B,C,D,E\n\
        *,007,M,1234.5,0.035,2019-03-31\n*,008,\"F\",-250,0.011,1/2/2020\n\n##END##\n";
    assert_eq!(read(file, "").clean(), EXPECTED);
    assert_eq!(read(format!("{file}*,009,M,1,0,1/1/2020\n"), "").warned("line 10"), EXPECTED);
    read(file.replace("NUMLINES, 2", "NUMLINES, 3"), "").refused(&["NUMLINES is 3, but the file has 2 rows"]);
}

#[test]
fn a_workbook_with_two_likely_sheets_asks_which() {
    let file = workbook(&[("2023", &edited(&[("-250", "none")])), ("2024", POLICIES)]);
    read(&file, "").refused(&["several sheets could be meant: 2023, 2024", "sheet = "]);
    assert_eq!(read(&file, "sheet = '2024'").clean(), EXPECTED);
    read(&file, "sheet = '2023'").refused(&["p, sheet 2023, cell C3, column premium"]);
    read(&file, "sheet = '2025'").refused(&["the sheets are 2023, 2024"]);
}

#[test]
fn inspect_writes_the_same_clean_csv_from_every_form() {
    for (form, contents) in saved_forms(POLICIES).into_iter().filter(|(form, _)| *form != "capitals") {
        assert_eq!(Folder::with("p", contents).clean_csv("'p'").value.as_deref(), Some(POLICIES), "{form}");
    }
}

#[test]
fn a_cell_shown_as_a_percentage_is_not_divided_again() {
    let file = workbook(&[("Data", &edited(&[("0.035", "3.5%"), ("0.011", "1.1")]))]);
    assert_eq!(read(file, "percent = true").clean(), EXPECTED);
}

#[test]
fn an_accent_saved_apart_from_its_letter_is_pointed_out() {
    let folder = Folder::with("p", "id,region\n1,Zu\u{308}rich\n");
    folder.policies("'p'", "region: text").warned("has a letter saved in two parts");
}

#[test]
fn a_first_row_with_a_bad_cell_is_not_taken_for_the_header() {
    for contents in ["day,x\n2020-01-02,about 4\n2020-01-03,4\n2020-01-04,5\n", "day,x\na,none\nb,4\nc,5\n"] {
        assert_eq!(Folder::with("p", contents).clean_csv("'p'").warned("line 2, column x"), contents);
    }
}
