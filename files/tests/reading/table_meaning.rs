//! Life tables as they are published, what is queried in them, and where each help text leads.

use inforce_engine::Table;
use inforce_formula::program::{Matching, TableKey, TableUse, Type};

use crate::folder::{Folder, Outcome, assert_close, rate, source, table_rows};
use crate::soa::xtbml;

const SELECT: &str = "issue_age, duration";

fn read(contents: &str, settings: &str, keys: &str) -> Outcome<Table> {
    Folder::with("t", contents).table_of(Type::Rate, &format!("{{ file = 't', {settings} }}"), keys)
}

fn rates<const N: usize>(table: &Table, keys: [&str; N]) -> [f64; N] {
    keys.map(|keys| rate(table, keys).unwrap_or(f64::NAN))
}

/// A law of mortality, at 0.1% for a life of 35 and 10% for one of 85.
fn law(age: i32) -> f64 {
    (35..age).fold(0.001, |rate, _| rate * 1.0965)
}

fn by_age(heading: &str, ages: impl Iterator<Item = i32>, value: impl Fn(i32) -> f64) -> String {
    ages.fold(format!("age,{heading}\n"), |text, age| format!("{text}{age},{}\n", value(age)))
}

fn axis(cells: impl Iterator<Item = (i32, f64)>) -> String {
    format!(
        "<Axis>{}</Axis>",
        cells.map(|(key, rate)| format!("<Y t='{key}'>{rate}</Y>")).collect::<String>()
    )
}

fn described(name: &str, content: &str, tables: &[(&[&str], &str)]) -> String {
    let about = format!("<ContentType>{content}</ContentType><TableName>{name}</TableName>");
    xtbml(tables)
        .replace("<XTbML>", &format!("<XTbML><ContentClassification>{about}</ContentClassification>"))
}

#[test]
fn survivors_and_their_kin_become_rates_of_mortality() {
    let survivors = "age;lx\n65;80000\n66;78400\n67;39200\n68;392\n";
    for settings in ["", "per = 100000", "percent = false"] {
        assert_close(
            &rates(&read(survivors, settings, "age").clean(), ["65", "66", "67", "68"]),
            &[0.02, 0.5, 0.99, 1.0],
        );
    }
    assert_eq!(table_rows(&read("age,l(x)\n65,1000\n66,980\n", "", "age").clean()), ["65 0.02"]);
    for (contents, settings, expected) in [
        ("age,px\n65,0.98\n", "", 0.02),
        ("age,mx\n65,0.0202\n", "", 0.0202 / 1.0101),
        ("age,mux\n65,0.01\n66,0.03\n", "", 1.0 - 0.980_198_673_306_755_3),
        ("age,q\n65,0.5\n", "holds = 'monthly-rates'", 1.0 - 1.0 / 4096.0),
        ("age,mx,qx,lx\n65,0.0202,0.02,75000\n", "", 0.02),
        ("age,px\n65,0.98\n", "holds = 'as-written'", 0.98),
    ] {
        assert_close(&rates(&read(contents, settings, "age").clean(), ["65"]), &[expected]);
    }
    read("age,mx,qx\n65,0.0202,0.02\n", "value = 'mx'", "age").warned("turned into probabilities");
    let by_title = "Nowhere: Death rates (period 1x1)\n\nage,Male\n65,0.0202\n";
    read(by_title, "", "age").warned("the title says that the values are central rates");
    read("age,dx\n65,1600\n", "per = 100000", "age").refused(&["numbers of deaths"]);
    read("age,lx\n65,800\n66,810\n", "", "age").refused(&["survivors rise from 800 at age 65"]);
}

#[test]
fn survivors_under_other_headings_are_known_by_their_fall() {
    let contents = "age,M,F\n60,90000,95000\n61,88200,94050\n62,86000,93000\n";
    let with = |settings| read(contents, settings, "sex: text, age");
    with("per = 1000").refused(&["a probability lies from 0 to 1", "holds = \"survivors\""]);
    with("per = 100000").warned("holds = \"survivors\"");
    assert_close(&rates(&with("holds = 'survivors'").clean(), ["M 60", "F 60"]), &[0.02, 0.01]);
}

#[test]
fn a_table_that_asks_for_survivors_gets_them() {
    let key = TableKey { name: "age".to_owned(), matching: Matching::Exact, is_text: false };
    let table = TableUse {
        name: "lives".to_owned(),
        keys: vec![key],
        kind: Type::Number,
        default: None,
        rows: Vec::new(),
    };
    let read = Folder::with("t", "age,lx\n65,800\n66,784\n").read(|reader| reader.table(&"t".into(), &table));
    assert_eq!(table_rows(&read.clean()), ["65 800", "66 784"]);
}

#[test]
fn an_abridged_tables_probabilities_are_spread_over_their_years() {
    let five_years = |yearly: f64| 1.0 - [1.0 - yearly; 5].iter().product::<f64>();
    let cells = [(60, five_years(0.02)), (65, five_years(0.04)), (70, five_years(0.06)), (75, 1.0)];
    let sheet = |heading: &str| {
        cells.iter().fold(format!("age,{heading}\n"), |text, (age, rate)| format!("{text}{age},{rate}\n"))
    };
    let ranges =
        sheet("nqx").replace("\n60,", "\n60-64,").replace("\n65,", "\n65-69,").replace("\n75,", "\n75+,");
    for (contents, settings) in [
        (
            described(
                "An abridged life table",
                "Population Mortality",
                &[(&["Age"], &axis(cells.into_iter()))],
            ),
            "",
        ),
        (format!("Abridged life table\n\n{}", sheet("qx")), ""),
        (ranges, ""),
        (sheet("qx"), "holds = 'abridged-rates'"),
    ] {
        let table = read(&contents, settings, "age").clean();
        assert_close(&rates(&table, ["60", "64", "66", "74"]), &[0.02, 0.02, 0.04, 0.06]);
        assert_eq!(rate(&table, "75"), None);
    }
    read(&described("Abridged", "", &[(&["Age"], &axis(cells.into_iter()))]), "", SELECT).clean();
    read(&sheet("qx"), "", "age").warned("the ages step by 5");
    read(&sheet("qx"), "holds = 'as-written'", "age").clean();
    read(&by_age("qx", (30..90).step_by(5), law), "", "age").clean();
    assert_close(&rates(&read("age,lx\n60,1000\n62,810\n", "", "age").clean(), ["60", "61"]), &[0.1, 0.1]);
}

#[test]
fn rates_in_the_wrong_unit_are_refused_or_queried() {
    let per_thousand = by_age("q", 30..100, |age| 1000.0 * law(age));
    read(&per_thousand, "percent = true", "age").refused(&["a probability lies from 0 to 1", "per = 1000"]);
    assert_close(&rates(&read(&per_thousand, "per = 1000", "age").clean(), ["35"]), &[0.001]);
    read(&by_age("q", 30..55, |age| 100.0 * law(age)), "", "age").warned("far above any table's");
    read(&by_age("q", 30..100, law), "per = 1000", "age").warned("far below any table's");
    read(&by_age("q", 30..100, |age| law(age) * if age == 50 { 10.0 } else { 1.0 }), "", "age")
        .warned("at age 50");
    read("age,q\n40,-0.001\n", "", "age").refused(&["a probability lies from 0 to 1"]);
    read(&by_age("q", 30..100, law), "", "age").clean();
    read(&by_age("q", 30..100, |_| 0.001), "", "age").clean();
    let constant = |written| table_rows(&Folder::empty().table_of(Type::Rate, written, "age").clean());
    assert_eq!(
        [constant("{ constant = 5, per = 1000 }"), constant("{ constant = 0.5, percent = true }")],
        [["* 0.005"]; 2]
    );
}

/// The rate of a life at an attained age, in its first year and its second.
fn select(age: i32, duration: i32) -> f64 {
    law(age) * [0.5, 0.8][duration as usize]
}

#[track_caller]
fn assert_follows_the_life(table: &Table) {
    assert_close(
        &rates(table, ["60 0", "60 1", "60 2", "60 3"]),
        &[select(60, 0), select(61, 1), law(62), law(63)],
    );
}

#[test]
fn a_select_table_by_attained_age_is_read_down_its_diagonals() {
    let file = |name: &str, last_age: [i32; 2]| {
        let row = |age: i32| {
            let cells = (0..2)
                .filter(|&duration| age <= last_age[duration as usize])
                .map(|duration| (duration + 1, select(age, duration)));
            format!("<Axis t='{age}'>{}</Axis>", axis(cells))
        };
        let (rows, ultimate) =
            ((55..=66).map(row).collect::<String>(), axis((55..=70).map(|age| (age, law(age)))));
        described(name, "Insured Lives Mortality", &[(&["Age", "Duration"], &rows), (&["Age"], &ultimate)])
    };
    assert_follows_the_life(
        &read(&file("Two years select: values of q[x-t]+t", [66, 66]), "", SELECT).clean(),
    );
    assert_follows_the_life(&read(&file("A table", [65, 66]), "", SELECT).clean());
    assert_follows_the_life(&read(&file("A table", [66, 66]), "select_by = 'attained-age'", SELECT).clean());
    assert_close(&rates(&read(&file("A table", [66, 66]), "", SELECT).clean(), ["60 1"]), &[select(60, 1)]);
}

#[test]
fn a_select_table_in_a_sheet_is_read_by_its_headings() {
    let sheet = |headings: &str, step: i32| {
        let row = |age: i32| {
            format!("{age},{},{},{}\n", select(age, 0), select(age + step, 1), law(age + 2 * step))
        };
        format!("{headings}\n{}", (55..70).map(row).collect::<String>())
    };
    for (headings, step, settings) in [
        ("x,q[x],q[x-1]+1,qx", 0, ""),
        ("x,q[x],q[x]+1,qx+2", 1, ""),
        ("Iss. Age,1,2,Ult.", 1, ""),
        ("Issue age,1.0,2.0,Ultimate", 1, ""),
        ("Attained age,Duration 0,Duration 1,Durations 2+", 0, ""),
        ("Age x,Duration 0,Duration 1,Durations 2+", 0, "select_by = 'attained-age'"),
    ] {
        assert_follows_the_life(&read(&sheet(headings, step), settings, SELECT).clean());
    }
    read(&sheet("Age x,Duration 0,Duration 1,Durations 2+", 0), "", SELECT)
        .refused(&["select_by = \"attained-age\""]);
    read(&sheet("Issue age,1,two,Ult", 1), "", SELECT).refused(&["the column two"]);
    let by_age = read(&sheet("x,q[x],q[x]+1,qx+2", 1), "", "age, policy_year").clean();
    assert_close(&rates(&by_age, ["61 2", "63 4"]), &[select(61, 1), law(63)]);
}

#[test]
fn select_rates_that_stop_rising_are_queried() {
    let row = |at: i32| {
        format!("{},{},{}\n", 50 + at / 5, at % 5, law(50 + at / 5) * if at % 5 == 0 { 0.7 } else { 0.9 })
    };
    let contents = format!("age,duration,q\n{}", (0..100).map(row).collect::<String>());
    read(&contents, "", SELECT).refused(&["no column issue_age", "select_by"]);
    read(&contents, "columns.issue_age = 'age'", SELECT).warned("stay level or fall");
    assert_close(
        &rates(&read(&contents, "select_by = 'attained-age'", SELECT).clean(), ["60 3"]),
        &[0.9 * law(63)],
    );
}

#[test]
fn ultimate_rates_that_carry_on_from_the_rows_go_by_the_age_at_issue() {
    let row = |age: i32| {
        format!("<Axis t='{age}'>{}</Axis>", axis((0..10).map(|year| (year + 1, 0.9 * law(age + year)))))
    };
    let (rows, ultimate) =
        ((40..=80).map(row).collect::<String>(), axis((40..=80).map(|age| (age, law(age + 10)))));
    let contents = xtbml(&[(&["Age", "Duration"], &rows), (&["Age"], &ultimate)]);
    assert_close(&rates(&read(&contents, "part = 'ultimate'", "age").clean(), ["55"]), &[law(55)]);
    let table = read(&contents, "", SELECT).clean();
    assert_close(&rates(&table, ["45 9", "45 10", "45 20"]), &[0.9 * law(54), law(55), law(65)]);
}

#[test]
fn a_published_table_of_something_else_is_queried() {
    let values = axis((60..63).map(|age| (age, law(age))));
    let file = |name: &str, content: &str| described(name, content, &[(&["Age"], &values)]);
    for (name, content, phrase) in [
        ("Scale G", "Projection Scale", "a table of projection scale"),
        ("Adjustment Factors", "Group Life", "a table of factors"),
        ("Monthly Mortality Rates", "Group Life", "holds = \"monthly-rates\""),
    ] {
        read(&file(name, content), "", "age").warned(phrase);
        read(&file(name, content), "holds = 'as-written'", "age").clean();
    }
    let counts = described("Old", "Life Table", &[(&["Age"], &axis([(60, 500.0), (61, 490.0)].into_iter()))]);
    assert_eq!(table_rows(&read(&counts, "", "age").clean()), ["60 0.02"]);
    let folder = Folder::with("m", file("Males", "Annuitant Mortality"))
        .and("f", file("Females", "Annuitant Mortality"));
    let with = |written| folder.table_of(Type::Rate, written, "sex: text, age");
    with("{ files = { M = 'm', F = 'f' } }").clean();
    with("{ files = { M = 'f', F = 'm' } }").warned("is for women, but is given for men");
    with("{ file = 'm', ignore = ['sex'], improvement = 'm', base_year = 2000, to_year = 2001 }")
        .warned("is of rates of improvement");
}

#[test]
fn policy_years_that_count_from_zero_are_queried() {
    read("policy_year,rate\n0,0.07\n1,0.06\n", "", "policy_year").warned("counts policy_year from 0");
    read("duration,rate\n0,0.07\n1,0.06\n", "", "duration").clean();
}

#[test]
fn a_statistical_offices_table_is_read_as_it_comes() {
    let contents = "Nowhere, period life table\n\n  Year   Age      mx       qx     lx\n  2021    65  0.0202  0.02000  75000\n  2021    66      NA       NA  73500\n  2021  110+  0.7000  1.00000      3\n";
    assert_eq!(table_rows(&read(contents, "filter.Year = 2021", "age").clean()), ["110 1", "65 0.02"]);
}

#[test]
fn the_account_of_a_table_gives_its_keys_and_range() {
    let key =
        |name: &str| TableKey { name: name.to_owned(), matching: Matching::Exact, is_text: name == "sex" };
    let table = TableUse {
        name: "mortality".to_owned(),
        keys: vec![key("sex"), key("age")],
        kind: Type::Rate,
        default: None,
        rows: Vec::new(),
    };
    let account = Folder::with("t", "age,M,F\n60,1000,1000\n61,980,990\n62,931,970.2\n").read(|reader| {
        reader.table(&source("{ file = 't', holds = 'survivors' }").unwrap(), &table)?;
        Some(reader.accounts()[0].to_string())
    });
    let account = account.clean();
    assert!(
        account.contains("survivors, turned into")
            && account.contains("mortality 0.01 to 0.05; sex M, F; age 60 to 61"),
        "{account}"
    );
}
