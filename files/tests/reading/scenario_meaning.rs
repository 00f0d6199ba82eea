//! The steps, deflators and units of scenario files, and where each help text leads.

use inforce_files::{Reader, ScenarioBlock, ScenarioRequest};
use inforce_math::pow;
use inforce_scenarios::{Compounding, Curve};

use crate::folder::{Folder, Outcome, assert_close, source};

/// One scenario in the long layout.
fn long(headings: &str, steps: u32, cells: impl Fn(f64) -> String) -> String {
    (1..=steps).fold(format!("scenario,{headings}\n"), |text, step| {
        format!("{text}1,{step},{}\n", cells(step.into()))
    })
}

fn at_4_percent(years: f64) -> f64 {
    pow(1.04, -years)
}

/// Reads on annual steps.
fn read(contents: &str, settings: &str, series: &[&str]) -> Outcome<Vec<ScenarioBlock>> {
    Folder::with("s", contents).scenarios(&format!("{{ path = 's', {settings} }}"), series, 1)
}

#[track_caller]
fn assert_discounts_at_4_percent(blocks: &[ScenarioBlock]) {
    assert_close(&blocks[0].discount.as_ref().unwrap()[..2], &[1.0 / 1.04, 1.0 / 1.0816]);
}

#[test]
fn monthly_steps_are_not_taken_for_years() {
    let monthly = |steps| long("step,discount", steps, |step| at_4_percent(step / 12.0).to_string());
    read(&monthly(720), "", &[]).refused(&["720 years and discount at 0.327% a year", "times_per_year"]);
    read(&monthly(120), "", &[]).warned("seem not to be 1 a year");
    assert_discounts_at_4_percent(&read(&monthly(720), "times_per_year = 12", &[]).clean());
    read(&monthly(120), "times_per_year = 1", &[]).clean();
    read(&long("step,discount", 120, |step| at_4_percent(step).to_string()), "", &[]).clean();

    let with_yield = long("step,discount,yield_5", 20, |step| format!("{},0.04", at_4_percent(step / 4.0)));
    read(&with_yield, "", &["yield_5"]).warned("suggest is 4");
    let request = ScenarioRequest { series: &[], steps_per_year: 1, block: 2, count: None };
    let curve = Curve::flat(0.04, Compounding::Annual).unwrap();
    let beside_curve =
        |reader: &mut Reader| reader.scenarios_beside(Some(&curve), &"s".into(), &request, |_| ());
    Folder::with("s", monthly(36)).read(beside_curve).warned("suggest is 12");
    let yearly = long("step,discount", 40, |step| at_4_percent(step).to_string());
    Folder::with("s", yearly).scenarios("'s'", &[], 12).warned("seem not to be 12 a year");
}

#[test]
fn decades_at_one_percent_are_queried_unless_the_curve_bears_them_out() {
    let quarterly = long("step,discount", 48, |step| at_4_percent(step / 4.0).to_string());
    read(&quarterly, "", &[]).warned("48 years and discount at 0.985% a year");
    assert_discounts_at_4_percent(&read(&quarterly, "times_per_year = 4", &[]).clean());
    read(&quarterly, "times_per_year = 1", &[]).clean();
    let request = ScenarioRequest { series: &[], steps_per_year: 1, block: 2, count: None };
    let curve = Curve::flat(0.01, Compounding::Annual).unwrap();
    let beside_curve =
        |reader: &mut Reader| reader.scenarios_beside(Some(&curve), &"s".into(), &request, |_| ());
    Folder::with("s", quarterly).read(beside_curve).clean();
}

#[test]
fn a_step_that_the_file_states_is_followed() {
    let month_end =
        |step: f64| format!("{}-{:02}-28", 2025 + (step as u32 - 1) / 12, (step as u32 - 1) % 12 + 1);
    for contents in [
        long("month,discount", 24, |step| at_4_percent(step / 12.0).to_string()),
        long("step,time,discount", 24, |step| format!("{:.4},{}", step / 12.0, at_4_percent(step / 12.0))),
        long("step,months,discount", 8, |step| format!("{},{}", 3.0 * step, at_4_percent(step / 4.0))),
        long("step,date,discount", 24, |step| format!("{},{}", month_end(step), at_4_percent(step / 12.0))),
        long("step,year,discount", 3, |step| format!("{},{}", 2024.0 + step, at_4_percent(step))),
    ] {
        assert_discounts_at_4_percent(&read(&contents, "", &[]).clean());
    }
    let yearly = long("year,discount", 3, |step| at_4_percent(step).to_string());
    Folder::with("s", yearly).scenarios("'s'", &[], 12).refused(&["cannot be grouped"]);
}

#[test]
fn shorter_steps_are_grouped_by_what_each_series_means() {
    let contents =
        "scenario,step,yield_5,a_return,a_opening,a_index\n1,1,0.03,0.1,1,1.1\n1,2,0.04,-0.2,1.1,0.88\n";
    let blocks =
        read(contents, "times_per_year = 2", &["yield_5", "a_return", "a_opening", "a_index"]).clean();
    assert_close(&blocks[0].series.concat(), &[0.03, -0.12, 1.0, 0.88]);
}

#[test]
fn a_deflator_is_read_under_its_usual_names_and_queried_under_any_other() {
    let headed = |heading: &str| long(&format!("step,{heading}"), 5, |step| at_4_percent(step).to_string());
    for heading in ["DF", "Stochastic Discount Factor", "SDF"] {
        assert_discounts_at_4_percent(&read(&headed(heading), "", &[]).clean());
    }
    for heading in ["Deflator EUR", "ZCB0"] {
        read(&headed(heading), "", &[]).warned("may hold the deflators");
        assert_discounts_at_4_percent(
            &read(&headed(heading), &format!("columns.discount = '{heading}'"), &[]).clean(),
        );
        assert_eq!(read(&headed(heading), "discount = 'curve'", &[]).clean()[0].discount, None);
    }
    assert_eq!(read(&headed("df"), "", &["df"]).clean()[0].discount, None);
    read(&long("step,inflation,cpi", 5, |_| "0.02,0.02".to_owned()), "", &["cpi"]).clean();
}

#[test]
fn series_in_the_wrong_unit_are_queried() {
    let with = |series: &str, cells: [f64; 2], settings| {
        read(
            &long(&format!("step,{series}"), 2, |step| cells[step as usize - 1].to_string()),
            settings,
            &[series],
        )
    };
    for (series, cells, phrase, settings, first) in [
        ("yield_5", [0.5, 0.6], "percent = true", "percent = true", 0.005),
        ("stock_return", [8.0, -5.0], "percent = true", "percent = true", 0.08),
        (
            "stock_index",
            [108.0, 103.0],
            "units = { stock_index = 0.01 }",
            "units = { stock_index = 0.01 }",
            1.08,
        ),
    ] {
        with(series, cells, "").warned(phrase);
        assert_close(&with(series, cells, settings).clean()[0].series[0][..1], &[first]);
    }
    with("stock_return", [1.08, 0.95], "").warned("as if it were a factor");
    let yearly_rates = long("step,cash_return", 12, |_| "0.04".to_owned());
    Folder::with("s", yearly_rates).scenarios("'s'", &["cash_return"], 12).warned("not a yearly rate");
}

#[test]
fn weights_and_odd_numbering_are_queried_until_they_are_confirmed() {
    let folder = Folder::with("s", "scenario,step,weight,discount\n0,1,0.7,0.96\n1,1,0.3,0.95\n");
    let messages = |confirmed: &[&str]| {
        let request = ScenarioRequest { series: &[], steps_per_year: 1, block: 2, count: None };
        let read = |reader: &mut Reader| {
            reader.confirm(&confirmed.iter().map(ToString::to_string).collect::<Vec<_>>());
            reader.scenarios(&source("'s'").unwrap(), &request, |_| ())
        };
        folder.read(read).messages
    };
    assert!(messages(&[]).contains("same weight") && messages(&[]).contains("not numbered 1, 2, 3"));
    assert_eq!(messages(&["scenarios.weights", "scenarios.numbering"]), "");
}

#[test]
fn the_academys_par_yields_give_the_zero_rates_of_their_curve() {
    let yields = [
        ("3m", 0.25, 0.052),
        ("1y", 1.0, 0.047),
        ("2y", 2.0, 0.041),
        ("5y", 5.0, 0.039),
        ("30y", 30.0, 0.046),
    ];
    let folder = yields.iter().fold(Folder::empty(), |folder, (term, _, par)| {
        folder.and(&format!("set/UST_{term}.csv"), format!("{par},0.04,0.04\n"))
    });
    let curve = Curve::from_par_yields(&yields.map(|(_, years, par)| (years, par)), 2).unwrap();
    for tenor in [0.25, 0.5, 1.0, 5.0, 12.0, 30.0] {
        let blocks = folder.scenarios("'set'", &[&format!("yield_{tenor}")], 12).clean();
        assert_close(&blocks[0].series[0][..1], &[curve.zero_rate(tenor, Compounding::Annual)]);
    }
    let level = Folder::with("set/UST_6m.csv", "0.04,0.04\n").and("set/UST_5y.csv", "0.04,0.04\n");
    assert_close(&level.scenarios("'set'", &["yield_5"], 12).clean()[0].series[0], &[1.02 * 1.02 - 1.0]);
    folder.scenarios("'set'", &["yield_40"], 12).refused(&["a par yield is not a zero rate"]);
    folder.scenarios("{ path = 'set', columns.yield_5 = 'UST_5y' }", &["yield_5"], 12).warned("differ");
}

#[test]
fn only_a_funds_own_factors_show_that_they_are_cumulative() {
    let deflators: Vec<String> =
        (0..=240).map(|month| at_4_percent(f64::from(month) / 12.0).to_string()).collect();
    let with = |factors: &str, settings: &str| {
        let folder = Folder::with("set/discount.csv", deflators.join(",")).and("set/US.csv", factors);
        folder.scenarios(&format!("{{ path = 'set', {settings} }}"), &["us_return"], 12)
    };
    let periodic = format!("1{}", ",1.02,0.99".repeat(120));
    with(&periodic, "").refused(&["set/US.csv", "ambiguous", "accumulation = \"periodic\""]);
    assert_close(&with(&periodic, "accumulation = 'periodic'").clean()[0].series[0][..2], &[0.02, -0.01]);
    with(&format!("1.0{periodic}"), "accumulation = 'periodic'").refused(&["is that time missing?"]);
    let numbered = Folder::with("set/US.csv", "1,1,1.6\n2,1,1.7\n");
    numbered.scenarios("'set'", &["us_return"], 12).refused(&["no scenario numbers"]);
}

#[test]
fn a_cash_account_is_the_inverse_of_the_deflators() {
    let account = long("step,GBP.CashTotalReturnIndex", 5, |step| pow(1.04, step).to_string());
    let from_100: String =
        (0..5).map(|year| format!("1,{year},{}\n", 100.0 * pow(1.04, year.into()))).collect();
    for contents in [account.clone(), format!("scenario,time,Bank account\n{from_100}")] {
        let doubted = read(&contents, "times_per_year = 1", &[]);
        let settings = format!("times_per_year = 1, {}", doubted.advice("columns"));
        assert_discounts_at_4_percent(&read(&contents, &settings, &[]).clean());
        doubted.warned("may hold a cash account");
    }
    read(&account, "columns.discount = 'GBP.CashTotalReturnIndex'", &[]).warned("grows like a cash account");
}

#[test]
fn a_file_of_which_nothing_is_used_is_queried() {
    let contents = long("step,equity_return", 5, |_| "0.05".to_owned());
    read(&contents, "", &[]).warned("none of the file's series is used");
    read(&contents, "discount = 'curve'", &[]).clean();
    read(&contents, "", &["equity_return"]).clean();
}

#[test]
fn one_deflator_in_another_unit_is_queried() {
    for factor in [100.0, 0.1] {
        let slipped = |step| (at_4_percent(step) * if step == 7.0 { factor } else { 1.0 }).to_string();
        read(&long("step,discount", 20, slipped), "", &[]).warned("scenario 1 changes by a factor");
    }
}

#[test]
fn calendar_years_are_not_taken_for_steps() {
    read("scenario,year,deflator\n1,2024,1\n1,2025,0.96\n", "", &[])
        .refused(&["2024, which looks like a date"]);
}
