//! `inforce report` and `inforce diff`.

use crate::sandbox::Sandbox;

/// Two runs of three policies on a zero curve. In the second, B is 2% larger.
fn two_runs() -> Sandbox {
    let sandbox = Sandbox::new();
    let valuation = "step = \"annual\"\ncurve = { flat = 0.0 }\n[[segment]]\nname = \"book\"\nproduct = \"claim.product\"\npolicies = \"book.csv\"\n";
    sandbox
        .write("valuation.toml", valuation)
        .write("claim.product", "policy amount: number\nhorizon = 1\noutgo claim at end = amount\n")
        .write("book.csv", "policy_id,amount\nA,100\nB,500\nC,400\n");
    sandbox.succeed(&["run", "valuation.toml", "--out", "first"]);
    sandbox.edit("book.csv", "B,500", "B,510").succeed(&["run", "valuation.toml", "--out", "second"]);
    sandbox
}

#[test]
fn the_report_is_rebuilt_from_the_tables_alone() {
    let sandbox = two_runs();
    let original = sandbox.read("first/report.html");
    for name in ["first/report.html", "valuation.toml", "book.csv"] {
        std::fs::remove_file(sandbox.path(name)).unwrap();
    }
    sandbox.succeed(&["report", "first", "--csv", "csv"]);
    assert_eq!(sandbox.read("first/report.html"), original);
    assert!(sandbox.read("csv/policy_values.csv").contains("book,base,base,deterministic,B,claim,500\n"));
}

#[test]
fn a_table_from_another_run_is_pointed_out() {
    let sandbox = two_runs();
    std::fs::copy(sandbox.path("second/duration.parquet"), sandbox.path("first/duration.parquet")).unwrap();
    sandbox.succeed(&["report", "first"]);
    assert!(sandbox.read("first/report.html").contains("duration.parquet has changed since the run"));
}

#[test]
fn diff_names_the_input_the_item_and_the_policy() {
    let text = two_runs().succeed(&["diff", "first", "second", "--json"]);
    let diff: serde_json::Value = serde_json::from_str(&text).unwrap();
    let names = |list: &str, key: &str| -> Vec<_> {
        diff[list].as_array().unwrap().iter().map(|row| row[key].clone()).collect()
    };
    assert_eq!(names("inputs", "name"), ["book.csv"]);
    assert!(names("figures", "figure").contains(&"claim".into()));
    assert_eq!(names("policies", "policy_id"), ["B"]);
    assert_eq!(names("policies", "change"), [10.0]);
}

#[test]
fn a_policy_that_one_run_lacks_has_moved_by_its_whole_value() {
    let sandbox = two_runs();
    sandbox.edit("book.csv", "C,400", "new,399").succeed(&["run", "valuation.toml", "--out", "second"]);
    let text = sandbox.succeed(&["diff", "first", "second", "--policies", "2"]);
    let policies: Vec<_> =
        text.lines().skip_while(|line| !line.starts_with("Policies that")).skip(3).take(3).collect();
    assert!(
        policies[0].ends_with("-400.00") && policies[1].contains("new") && policies[2].is_empty(),
        "{text}"
    );
}

#[test]
fn the_tolerance_gates_the_exit_code() {
    let sandbox = two_runs();
    let code = |second, flags: &[&str]| {
        sandbox.run(&[&["diff", "first", second, "--tolerance"], flags].concat()).status.code()
    };
    assert_eq!(code("first", &["0"]), Some(0));
    assert_eq!(code("second", &["1.1%"]), Some(0));
    assert_eq!(code("second", &["0.009"]), Some(1));
    assert_eq!(code("second", &["0.009", "--allow-amount", "11"]), Some(0));
    sandbox.refuse(&["diff", "first", "second", "--tolerance", "5"], &["add a % sign"]);
    sandbox.refuse(&["diff", "first", "nowhere"], &["nowhere holds no finished run"]);
}
