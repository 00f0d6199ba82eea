//! Dates with the year first, and in the calendars of Taiwan, Japan and Thailand; and the date of an extract.

use crate::folder::{Folder, Outcome, columns};

/// Some dates as they are read, in ISO form.
fn read(dates: &str, settings: &str) -> Outcome<String> {
    let rows: String = dates.split(' ').enumerate().map(|(id, date)| format!("{id},{date}\n")).collect();
    let Outcome { value, messages } = Folder::with("p", format!("id,on\n{rows}")).rows(settings, "on: date");
    let iso = |row: &str| {
        let days: i64 = row.split_once(' ').unwrap().1.parse().unwrap();
        (jiff::civil::date(1970, 1, 1) + jiff::SignedDuration::from_hours(24 * days)).to_string()
    };
    Outcome { value: value.map(|rows| rows.split(", ").map(iso).collect::<Vec<_>>().join(" ")), messages }
}

#[test]
fn the_sign_for_a_year_says_which_number_it_is() {
    assert_eq!(read("24年3月15日 2024년3월5일", "earliest_year = 1950").clean(), "2024-03-15 2024-03-05");
}

#[test]
fn short_dates_that_could_have_the_year_first_are_queried() {
    for dates in ["24/03/15", "24.03.15", "24-03-15"] {
        let doubted = read(dates, "earliest_year = 1950");
        let follow = |start| read(dates, &format!("earliest_year = 1950, {}", doubted.advice(start))).clean();
        assert_eq!([follow("dates = \"year"), follow("dates = \"day")], ["2024-03-15", "2015-03-24"]);
        doubted.warned("every one could have the year first");
    }
}

#[test]
fn one_date_that_fits_a_single_order_settles_the_others() {
    let read = |dates| read(dates, "earliest_year = 1950").clean();
    assert_eq!(read("24/03/15 99/12/31"), "2024-03-15 1999-12-31");
    assert_eq!(read("24/03/15 31/12/99"), "2015-03-24 1999-12-31");
    assert_eq!(read("03/04/15 12/31/20"), "2015-03-04 2020-12-31");
}

#[test]
fn minguo_years_are_read_once_the_calendar_is_named() {
    for (written, expected) in [
        ("113/12/31", "2024-12-31"),
        ("0113/12/31", "2024-12-31"),
        ("1131231", "2024-12-31"),
        ("101.05.25", "2012-05-25"),
        ("113年2月29日", "2024-02-29"),
        ("99/12/31", "2010-12-31"),
        ("0991231", "2010-12-31"),
    ] {
        let refused = read(written, "");
        assert_eq!(read(written, &refused.advice("calendar")).clean(), expected);
        refused.refused(&["line 2, column on"]);
    }
    assert_eq!(read("991231 2024-12-31", "calendar = 'minguo'").clean(), "2010-12-31 2024-12-31");
}

#[test]
fn a_date_that_names_its_era_needs_no_setting() {
    let written = "民國113年12月31日 令和6年12月31日 令和元年5月1日 R6.12.31 H31.4.30 S49.9.24 昭和６４年１月７日 H40/01/01";
    let expected = "2024-12-31 2024-12-31 2019-05-01 2024-12-31 2019-04-30 1974-09-24 1989-01-07 2028-01-01";
    assert_eq!(read(written, "").clean(), expected);
    read("R1.4.30", "").refused(&["is not a date"]);
}

#[test]
fn a_buddhist_year_is_not_taken_for_one_five_centuries_away() {
    read("15/03/2567", "").refused(&["another calendar", "\"buddhist\" if 2567"]);
    assert_eq!(
        read("15/03/2567 29/02/2567 25670315", "calendar = 'buddhist'").clean(),
        "2024-03-15 2024-02-29 2024-03-15"
    );
}

#[test]
fn the_days_that_systems_write_for_always_and_never_are_read() {
    let days = "0001-01-01 2499-12-31 9999-12-31";
    assert_eq!(read(days, "").clean(), days);
}

#[test]
fn japanese_text_is_recognised_by_its_bytes() {
    let folder = Folder::with("p", encoding_rs::SHIFT_JIS.encode("id,契約日\n1,令和2年1月2日\n").0);
    let columns = "columns.on = '契約日'";
    let guessed = folder.rows(columns, "on: date");
    assert_eq!(
        folder.rows(&format!("{columns}, {}", guessed.advice("encoding")), "on: date").clean(),
        "1 18263"
    );
    guessed.warned("Shift_JIS");
}

#[test]
fn an_extract_of_another_day_is_queried() {
    let read = |text: &str, day: &str, confirmed: &[String]| {
        Folder::with("p", text).read(|reader| {
            reader.confirm(confirmed);
            reader.policies(&"p".into(), &columns("x"), &[])?;
            reader.query_extract_dates(&[day.parse().unwrap()]);
            Some(())
        })
    };
    for text in [
        "In force as at 30 September 2024 (final)\n\nid,x\nA,1\n",
        "Valuation date:,9/30/2024\nPrinted,2025-01-20\n\nid,x\nA,1\n",
        "評價日：民國113年9月30日\n\nid,x\nA,1\n",
        "id,x,AS_OF_DATE\nA,1,2024-09-30\nB,2,2024-09-30\n",
    ] {
        read(text, "2024-09-27", &[]).clean();
        let doubted = read(text, "2024-12-31", &[]);
        assert_eq!(doubted.advice("confirm"), "confirm = [\"policies.date\"]");
        read(text, "2024-12-31", &["policies.date".to_owned()]).clean();
        doubted.warned("the policies are as at 2024-09-30, but the valuation's date is 2024-12-31");
    }
    read("Printed 20 March 2025\n\nid,x\nA,1\n", "2024-12-31", &[]).clean();
}

#[test]
fn a_text_instant_falls_on_its_day_in_the_time_zone() {
    let on = |cell: &str, settings: &str| {
        Folder::with("p", format!("id,on\nA,{cell}\n")).rows(settings, "on: date")
    };
    let [last, first] = ["2024-12-31", "2025-01-01"].map(|day| on(day, "").clean());
    for instant in ["2024-12-31T16:00:00Z", "2024-12-31 16:00:00.000 UTC", "2024-12-31 16:00:00+00:00"] {
        assert_eq!(on(instant, &on(instant, "").advice("time_zone")).clean(), first);
        assert_eq!(on(instant, "time_zone = 'UTC'").clean(), last);
        assert_eq!(on(instant, "").warned("this is an instant"), last);
    }
    for plain in ["2024-12-31T00:00:00Z", "2024-12-31T16:00:00", "2024-12-31T01:00:00+08:00"] {
        assert_eq!(on(plain, "").clean(), last);
    }
}
