//! Files as their publishers give them out. Spot values were looked up in the files' text.

use inforce_scenarios::{Compounding, Curve, Direction};

use crate::folder::{Folder, assert_close, policy_rows, rate};

fn files_in(folder: &str) -> Vec<String> {
    let entries = Folder::shared().path(folder).read_dir().unwrap();
    entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display())).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn every_xtbml_rate_is_listed_as_written() {
    let files = files_in("xtbml");
    assert_eq!(files.len(), 18);
    for file in files {
        let text = std::fs::read_to_string(Folder::shared().path(&file)).unwrap();
        let written =
            text.split("</Y>").filter_map(|before| before.rsplit('>').next()?.trim().parse::<f64>().ok());
        let csv = Folder::shared().clean_csv(&format!("'{file}'")).clean();
        let listed = csv.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse::<f64>().unwrap());
        assert!(listed.eq(written), "{file}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn soa_tables_have_their_spot_values() {
    const SELECT: &str = "issue_age, duration";
    let spots: [(_, _, &[(&str, f64)]); 19] = [
        ("xtbml/t2016.xml", "age", &[("65", 0.02715), ("105", 1.0)]),
        ("xtbml/t2581.xml", "age", &[("65", 0.009007), ("120", 0.4)]),
        ("xtbml/t2583.xml", "age", &[("65", 0.015)]),
        ("xtbml/t1586.xml", "age", &[("40", 0.00144)]),
        ("xtbml/t887.xml", "age", &[("65", 0.00994)]),
        ("xtbml/t2050.xml", "age", &[("104", 0.5392112)]),
        ("xtbml/t2975.xml", "age", &[("1", 0.04053), ("65", 0.17003)]),
        ("xtbml/t750.xml", "policy_year", &[("1", 0.1), ("5", 0.04)]),
        ("xtbml/t3610.xml", "age, year", &[("40 1951", 0.0339), ("40 2036", 0.0135)]),
        (
            "xtbml/t3265.xml",
            SELECT,
            &[("40 0", 0.00017), ("40 24", 0.00616), ("40 25", 0.00688), ("40 80", 0.5)],
        ),
        ("xtbml/t1041.xml", SELECT, &[("40 0", 0.0003), ("40 25", 0.01006)]),
        ("xtbml/t1076.xml", SELECT, &[("40 1", 0.00059), ("40 25", 0.01069)]),
        ("xtbml/t1447.xml", SELECT, &[("40 0", 0.00059), ("40 14", 0.00645), ("40 15", 0.00734)]),
        ("xtbml/t2319.xml", SELECT, &[("40 1", 0.000873), ("40 2", 0.000944)]),
        ("soa_csv/t428.csv", SELECT, &[("40 0", 0.00048), ("40 25", 0.01749)]),
        ("soa_csv/t1152.csv", SELECT, &[("65 1", 0.00358), ("40 25", 0.00966)]),
        ("soa_csv/t3302.csv", SELECT, &[("40 0", 0.00013), ("40 25", 0.00464)]),
        ("soa_csv/t17.csv", "age", &[("65", 0.01145)]),
        ("prophet/mpfi_my_table.fac", "sex: text, age", &[("F 10", 0.11)]),
    ];
    for (file, keys, spots) in spots {
        let outcome = Folder::shared().table(&format!("'{file}'"), keys);
        let table = match file {
            "prophet/mpfi_my_table.fac" => outcome.warned("`*` row is left out"),
            "xtbml/t2975.xml" => outcome.warned("abridged"),
            _ => outcome.clean(),
        };
        for &(at, expected) in spots {
            assert_eq!(rate(&table, at), Some(expected), "{file} at {at}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_2012_annuity_table_is_projected_with_scale_g2() {
    let written = "{ file = 'xtbml/t2581.xml', improvement = 'xtbml/t2583.xml', base_year = 2012 }";
    let table = Folder::shared().table(written, "age, year").clean();
    let rates = ["65 2014", "120 2100"].map(|at| rate(&table, at).unwrap());
    assert_close(&rates, &[0.009007 * 0.985 * 0.985, 0.4]);
}

#[test]
#[ignore = "needs ../shared"]
fn every_prophet_file_is_read() {
    let folder = Folder::shared();
    let rows = |file: &str, declared| {
        policy_rows(
            &folder
                .policies(&format!("{{ file = 'prophet/{file}', number_rows = true }}"), declared)
                .value
                .unwrap(),
        )
    };
    for file in ["footer.rpt", "header_variation.rpt", "no_variable_types.rpt", "schema.fac"] {
        assert_eq!(rows(&format!("mpduck_{file}"), "name: text, age"), ["1 Alice 30", "2 Bob 25"]);
    }
    assert_eq!(
        rows("mpduck_leading_metadata.rpt", "weight_kg, herbivore: boolean"),
        ["1 8000 0", "2 56000 1", "3 15 0"]
    );
    assert_eq!(rows("mpfi_C123456.PRO", "paid_to_date: date")[0], "1 19062");
    let file = folder.policies("'prophet/mpfi_C123456.rpt'", "sum_assured").clean();
    assert_eq!(policy_rows(&file), ["B1198777 540000", "B1234567 250000.5", "B1198778 480000"]);
}

#[test]
#[ignore = "needs ../shared"]
fn every_treasury_file_gives_the_days_par_yields() {
    for (file, date, two_years, thirty_years) in [
        ("par_2000_quoted_10_tenors", "2000-01-03", 0.0638, 0.0661),
        ("par_2024_quoted", "2024-06-25", 0.0465, 0.0436),
        ("par_2025_1.5_Mo_resaved", "2024-07-15", 0.0444, 0.0446),
        ("par_2026_1.5_Month_resaved", "2026-08-21", 0.0424, 0.0527),
    ] {
        let curve = Folder::shared().curve(&format!("'treasury/{file}.csv'"), date).clean();
        assert_close(&[curve.par_yield(0.0, 2.0), curve.par_yield(0.0, 30.0)], &[two_years, thirty_years]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn both_fred_downloads_give_their_quoted_days() {
    for (file, days, last) in
        [("fred/DGS10_DATE_dot.csv", 14_573, 0.0069), ("fred/DGS10_observation_date.csv", 15_978, 0.0417)]
    {
        let history = Folder::shared().read(|reader| reader.history(&file.into())).clean();
        assert_eq!((history.rates.len(), history.rates[0], history.rates[days - 1]), (days, 0.0406, last));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_academys_sample_is_one_scenario_of_ten_terms() {
    let written = "{ path = 'scenarios/academy_sample_scenario.csv', layout = 'academy' }";
    let block = Folder::shared().scenarios(written, &["par_yield_10"], 1).clean().remove(0);
    assert_eq!((block.steps, &block.series[0][..2]), (30, &[0.0192, 0.0237276][..]));
}

/// Each country with its 150 published rates.
fn eiopa_rates(basis: &str) -> Vec<(String, Vec<f64>)> {
    let text = std::fs::read_to_string(Folder::shared().path(&format!("eiopa/20221231_Curves_{basis}.csv")))
        .unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    (1..rows[0].len())
        .map(|at| (rows[0][at].to_owned(), rows[1..].iter().map(|row| row[at].parse().unwrap()).collect()))
        .collect()
}

fn worst_bp(curve: &Curve, published: &[f64]) -> f64 {
    let error =
        |(years, rate): (i32, &f64)| 1e4 * (curve.zero_rate(years.into(), Compounding::Annual) - rate).abs();
    (1..).zip(published).map(error).fold(0.0, f64::max)
}

#[test]
#[ignore = "needs ../shared"]
fn smith_wilson_gives_eiopas_106_curves_from_their_fitted_vectors() {
    let mut errors = Vec::new();
    for basis in ["no_VA", "VA"] {
        for (country, published) in eiopa_rates(basis) {
            let written = format!("{{ file = 'eiopa/20221231_Param_{basis}.csv', column = '{country}' }}");
            errors.push(worst_bp(&Folder::shared().curve(&written, "").clean(), &published));
        }
    }
    let worst = errors.iter().copied().fold(0.0, f64::max);
    println!("worst error: {worst} bp");
    assert!(errors.len() == 106 && worst < 0.1, "{errors:?}");

    let written = "{ file = 'eiopa/EIOPA_RFR_20221231_Qb_SW.xlsx', sheet = 'SW_Qb_no_VA', column = 'EUR', \
        smith_wilson = { ufr = 0.0345, alpha = 0.120275 } }";
    assert!(worst_bp(&Folder::shared().curve(written, "").clean(), &eiopa_rates("no_VA")[0].1) < 0.1);
}

#[test]
#[ignore = "needs ../shared"]
fn smith_wilson_refits_the_euro_and_taiwan_curves_from_their_liquid_rates() {
    for (country, liquid, alpha) in [("Euro", 20, 0.120275), ("Taiwan", 10, 0.102165)] {
        let written = format!(
            "{{ file = 'eiopa/20221231_Curves_no_VA.csv', column = '{country}', \
             smith_wilson = {{ ufr = 0.0345, last_liquid_point = {liquid}, alpha = {alpha} }} }}"
        );
        let (_, published) = eiopa_rates("no_VA").into_iter().find(|(name, _)| name == country).unwrap();
        let worst = worst_bp(&Folder::shared().curve(&written, "").clean(), &published);
        println!("{country}: {worst} bp");
        assert!(worst < 0.5, "{country}: {worst} bp");
    }
}

/// EIOPA's shocked curves with a volatility adjustment are its shocked basic curves plus the difference between
/// its two unshocked ones.
#[test]
#[ignore = "needs ../shared"]
fn the_solvency2_shock_gives_eiopas_curves_with_a_volatility_adjustment() {
    let (with, without) = (eiopa_rates("VA"), eiopa_rates("no_VA"));
    let text =
        std::fs::read_to_string(Folder::shared().path("eiopa/20221231_shocked_no_VA_extract.csv")).unwrap();
    let shocked: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let mut compared = 0;
    for ((country, with), (_, without)) in with.iter().zip(&without) {
        let read = |file: &str, setting: &str| {
            let written =
                format!("{{ file = 'eiopa/20221231_{file}_VA.csv', column = '{country}', {setting} }}");
            Folder::shared().curve(&written, "").clean()
        };
        let bp = (1e4 * (with[0] - without[0])).round();
        let from_size = read("Param", &format!("volatility_adjustment_bp = {bp}"));
        for (years, (with, without)) in (1..).zip(with.iter().zip(without)) {
            let miss_bp = 1e4 * (from_size.volatility_adjustment(years.into()) - (with - without)).abs();
            assert!(miss_bp < 0.2, "{country} at {years}: {miss_bp}");
        }
        for curve in [read("Curves", "basic = 'eiopa/20221231_Curves_no_VA.csv'"), from_size] {
            for (direction, column) in [(Direction::Up, 3), (Direction::Down, 4)] {
                let curve = crate::volatility_adjustment::stressed(&curve, direction);
                for row in shocked.iter().filter(|row| row[0] == country) {
                    let at = row[1].parse::<usize>().unwrap() - 1;
                    let published = row[column].parse::<f64>().unwrap() + with[at] - without[at];
                    let miss_bp = 1e4 * (curve.zero_rate(at as f64 + 1.0, Compounding::Annual) - published);
                    assert!(miss_bp.abs() < 0.2, "{row:?}: {miss_bp}");
                    compared += 1;
                }
            }
        }
    }
    assert!(compared >= 600);
}
