//! Any bytes give a value or an error, never a panic.

use std::sync::Arc;

use arrow_array::{Float64Array, StringArray};
use inforce_engine::Column;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::folder::{Folder, parquet, policy_rows, workbook};
use crate::{binary_workbooks, curves, scenarios, soa};

const POLICIES: &str = "id,sex,age,x,on\n1,M,40,\"1,000.5\",31/12/2020\n2,F,41,(3%),2020-01-02\n";
const SPLICES: [&str; 24] = [
    "",
    ",",
    ";",
    "\n",
    "\r",
    "\"",
    "\t",
    "é",
    "\u{feff}",
    "-",
    ".",
    "0",
    "1e308",
    "-2147483648",
    "9223372036854775807",
    "<",
    "/>",
    "&#0;",
    "<Axis t='9'>",
    "</Axis>",
    "!9,",
    "*,",
    "%",
    "sep=",
];

fn samples() -> Vec<Vec<u8>> {
    let ids = Arc::new(StringArray::from(vec!["a", "b"]));
    let texts = [
        POLICIES,
        "NUMLINES,1\nVARIABLE_TYPES,T1,Dmm/dd/yyyy\n!3,age,sex,x\n*,40,M,0.1\nend\n",
        "age,M,F\n40,0.1,0.2\n",
        "id  age  x (%)\n1    40    0.1\n2          0.2\nTotal  40  0.3\n",
        "term,zero_rate\n6M,0.01\n2,0.02\n",
        "DATE,DGS10\n2020-01-02,1.88\n",
        "0.1,0.1,0.1,0.1,0.1,0.1,0.1,0.1,0.1,0.1\n0.2,0.2,0.2,0.2,0.2,0.2,0.2,0.2,0.2,0.2\n",
        &soa::select_and_ultimate(),
        soa::EXPORT,
        curves::TREASURY,
        curves::PARAMETERS,
        scenarios::LONG,
        scenarios::WIDE,
    ];
    let binary = [
        workbook(&[("Data", POLICIES)]),
        binary_workbooks::xls(),
        binary_workbooks::xlsb(),
        parquet(vec![("id", ids), ("x", Arc::new(Float64Array::from(vec![1.0, 2.0])))]),
    ];
    texts.map(Vec::from).into_iter().chain(binary).collect()
}

/// `Folder::read` asserts that each reading gave either a value or an error.
fn read_as_everything(contents: &[u8]) {
    let is_finite =
        |column: &Column| !matches!(column, Column::Numbers(all) if all.iter().any(|each| !each.is_finite()));
    let folder = Folder::with("f", contents);
    let policies = folder.policies("{ file = 'f', filter.x = { min = -1 } }", "x, on: date, sex: text").value;
    assert!(policies.iter().flat_map(|file| &file.policies.columns).all(is_finite));
    for keys in ["sex: text, age", "issue_age, duration"] {
        assert!(folder.table("'f'", keys).value.iter().all(|table| is_finite(&table.values)));
    }
    folder.table(
        "{ file = 'f', part = 'ultimate', improvement = 'f', base_year = 2000, to_year = 2001 }",
        "age",
    );
    folder.curve("'f'", "2024-04-01");
    folder.curve("{ file = 'f', column = 'New Zealand' }", "");
    folder.read(|reader| reader.history(&"f".into()));
    for (written, series) in [
        ("'f'", "x"),
        ("'f'", "large_cap_index"),
        ("{ path = 'f', layout = 'academy' }", "par_yield_1"),
        ("{ files.x = 'f' }", "x_return"),
    ] {
        let blocks = folder.scenarios(written, &[series], 12).value.unwrap_or_default();
        assert!(blocks.iter().flat_map(|block| block.series.concat()).all(f64::is_finite));
    }
    folder.clean_csv("'f'");
}

fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn a_damaged_file_gives_a_value_or_an_error(
        mut contents in select(samples()),
        edits in prop::collection::vec((any::<Index>(), 0..6_usize, select(&SPLICES[..])), 1..4),
    ) {
        for (at, length, splice) in edits {
            let at = at.index(contents.len());
            contents.splice(at..(at + length).min(contents.len()), splice.bytes());
        }
        read_as_everything(&contents);
    }

    #[test]
    fn a_number_reads_back_from_either_notation(whole in 0..10_000_000_000_u64, cents in 0..100_u32, negative: bool) {
        let digits = whole.to_string().into_bytes();
        let groups: Vec<_> = digits.rchunks(3).rev().map(String::from_utf8_lossy).collect();
        let (open, close, sign) = if negative { ("(", ")", -1.0) } else { ("", "", 1.0) };
        let expected = format!("1 {}", sign * format!("{whole}.{cents:02}").parse::<f64>().unwrap() + 0.0);
        for (grouping, mark) in [(",", "."), (".", ","), ("\u{202f}", ",")] {
            let folder = Folder::with("p", format!("id\tx\n1\t{open}{}{mark}{cents:02}{close}\n", groups.join(grouping)));
            prop_assert_eq!(policy_rows(&folder.policies("'p'", "x").clean()), [expected.clone()]);
        }
    }

    #[test]
    fn any_cell_is_a_value_or_an_error(text in "[-+(%$0-9.,/: 'eETamr年日−]{0,14}") {
        let folder = Folder::with("p", format!("id\tx\n1\t{text}\n"));
        for kind in ["number", "integer", "rate", "boolean", "date"] {
            let outcome = folder.policies("{ file = 'p', earliest_year = 1950 }", &format!("x: {kind}"));
            prop_assert!(outcome.value.is_some() || outcome.messages.contains("line 2"));
        }
    }
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn random_bytes_give_a_value_or_an_error(
        start in select(vec![&b""[..], b"PAR1", b"PK\x03\x04", b"\xff\xfe", b"<XTbML>", b"!,"]),
        rest in prop::collection::vec(any::<u8>(), 0..200),
    ) {
        read_as_everything(&[start, &rest].concat());
    }
}
