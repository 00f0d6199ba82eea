//! A small, sound book whose files are grids of cells, which can be changed and then saved as CSV or as workbooks.

use rust_xlsxwriter::{Formula, Workbook};

use crate::sandbox::Sandbox;

const PRODUCT: &str = "policy issue_date: date
policy issue_age: integer
policy sex: one of \"M\", \"F\"
policy account_value: number
policy credited_rate: rate
policy count: number = 1
table mortality(sex, age): rate
table surrender_charge(policy_year band): rate
horizon = 12 * steps_per_year
elapsed = t / steps_per_year
years = floor(months_between(issue_date, valuation_date) / 12 + elapsed)
balance = count * account_value * (1 + credited_rate) ^ elapsed
outgo claims at end = balance * (mortality(sex, issue_age + years) + 5% * (1 - surrender_charge(years + 1)))
";

const POLICIES: &str = "policy_id,sex,issue_age,issue_date,account_value,credited_rate,count
A101,F,62,2023-10-04,125400,0.041,2
A102,M,58,2021-11-25,80250,0.006,5
A103,M,70,2020-07-09,15100,0.029,10
A104,F,55,2024-02-01,240600,0.0475,3
A105,M,66,2019-05-12,61800,0.008,1
A106,F,60,2022-12-03,33300,0.035,7";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Policies,
    Mortality,
    Charges,
    Curve,
    Scenarios,
}

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    pub rows: Vec<Vec<String>>,
    pub is_hidden: bool,
    pub hidden_row: Option<usize>,
    pub hidden_column: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Book {
    /// The sheets of each part's file. Only a workbook has more than one.
    files: [Vec<Sheet>; 5],
    pub is_workbook: bool,
    /// Whether the scenarios discount, or else the curve.
    has_scenarios: bool,
    pub step: &'static str,
    /// Further settings for the policies.
    pub settings: String,
}

pub fn cells(line: &str) -> Vec<String> {
    line.split(',').map(String::from).collect()
}

fn file(text: &str) -> Vec<Sheet> {
    vec![Sheet { rows: text.lines().map(cells).collect(), ..Sheet::default() }]
}

/// Two scenarios, at 3% and at 5% a year.
pub fn scenarios(steps_per_year: u32) -> Vec<Sheet> {
    let row = |(scenario, rate): (u32, f64), step: u32| {
        format!(
            "\n{scenario},{step},{:.9}",
            inforce_math::exp(-rate * f64::from(step) / f64::from(steps_per_year))
        )
    };
    let rows = [(1, 0.03), (2, 0.05)]
        .into_iter()
        .flat_map(|each| (1..=12 * steps_per_year).map(move |step| row(each, step)));
    file(&format!("scenario,step,discount{}", rows.collect::<String>()))
}

impl Book {
    pub fn sound(has_scenarios: bool, is_workbook: bool) -> Self {
        let rate = |age: u32| 0.0001 * inforce_math::exp(0.09 * f64::from(age - 10));
        let mortality: String =
            (55..=90).map(|age| format!("\n{age},{:.5},{:.5}", rate(age), rate(age - 3))).collect();
        let curve = [(1, 0.031), (2, 0.033), (5, 0.036), (10, 0.039), (20, 0.041)];
        let curve: String = curve.iter().map(|(term, rate)| format!("\n2024-12-31,{term},{rate}")).collect();
        let files = [
            file(POLICIES),
            file(&format!("age,M,F{mortality}")),
            file("policy_year,rate\n1,0.07\n2,0.06\n3,0.04\n4,0.03\n5,0.01\n6,0"),
            file(&format!("date,term,zero_rate{curve}")),
            scenarios(1),
        ];
        Self { files, is_workbook, has_scenarios, step: "annual", settings: String::new() }
    }

    pub fn file(&mut self, part: Part) -> &mut Vec<Sheet> {
        &mut self.files[part as usize]
    }

    pub fn rows(&mut self, part: Part) -> &mut Vec<Vec<String>> {
        &mut self.file(part)[0].rows
    }

    /// The present value of the claims, or else what the run said. A run that warns has said something.
    pub fn value(&self) -> Result<f64, String> {
        let sandbox = Sandbox::new();
        for (name, sheets) in
            ["policies", "mortality", "charges", "curve", "scenarios"].iter().zip(&self.files)
        {
            let csv =
                || sheets[0].rows.iter().map(|row| row.join(",") + "\n").collect::<String>().into_bytes();
            sandbox.write(name, if self.is_workbook { workbook(sheets) } else { csv() });
        }
        let market =
            if self.has_scenarios { "[scenarios]\nfile = 'scenarios'" } else { "[curve]\nfile = 'curve'" };
        let Self { step, settings, .. } = self;
        let valuation = format!(
            "date = 2024-12-31\nstep = '{step}'\n{market}\n[[segment]]\nname = 's'\nproduct = 'p.product'\n\
             policies = {{ file = 'policies', {settings} }}\n\
             tables = {{ mortality = 'mortality', surrender_charge = 'charges' }}\n"
        );
        let output = sandbox.write("p.product", PRODUCT).write("valuation.toml", valuation).run(&[
            "run",
            "--threads",
            "1",
        ]);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(0 | 2)), "{message}");
        if !message.is_empty() {
            return Err(message);
        }
        let basis = if self.has_scenarios { "stochastic" } else { "deterministic" };
        let row = format!("segment=s shock=base basis={basis} item=claims");
        Ok(sandbox.table("results/present_values.parquet").number(&row, "value"))
    }
}

fn workbook(sheets: &[Sheet]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for sheet in sheets {
        let saved = workbook.add_worksheet().set_hidden(sheet.is_hidden);
        for (row, cells) in (0..).zip(&sheet.rows) {
            for (column, text) in (0..).zip(cells) {
                match text.parse::<f64>() {
                    Ok(number) => saved.write(row, column, number),
                    _ if text.starts_with('=') => saved.write(row, column, Formula::new(text)),
                    _ => saved.write(row, column, text),
                }
                .unwrap();
            }
        }
        sheet.hidden_row.into_iter().for_each(|row| _ = saved.set_row_hidden(row as u32).unwrap());
        sheet
            .hidden_column
            .into_iter()
            .for_each(|column| _ = saved.set_column_hidden(column as u16).unwrap());
    }
    workbook.save_to_buffer().unwrap()
}
