//! A sound book that is damaged in one ordinary way keeps its value, or takes the right new one, or gives a message.
//!
//! Each kind of damage is done to each file at seeded places. `DAMAGE_ROUNDS=50` tries more of them.

mod book;

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rayon::prelude::*;

use book::{Book, Part, Sheet, cells};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Damage {
    AddBlankRow,
    AddTitle,
    AddFootnote,
    AddTotal,
    AddHeader,
    CopyRow,
    AddPolicyBelowLastRow,
    HideRow,
    MoveRow,
    MoveRowAboveHeader,
    MoveRowsToAnotherSheet,
    AddNotesSheet,
    AddEarlierSheet,
    HideSheet,
    AddNotesColumn,
    AddEarlierColumn,
    HideColumn,
    MoveColumn,
    RenameColumn,
    ChangeUnit,
    ChangeUnitOfOneCell,
    ChangeUnitAndHeading,
    ChangeUnitAndTitle,
    ChangeStep,
    ChangeDate,
    EmptyCell,
    UnsavedFormula,
    StrayQuotes,
}

use Damage::*;

/// The kinds that lose nothing and hide nothing, and so must give the book's value with no message.
const HARMLESS: [Damage; 6] = [AddBlankRow, AddTitle, MoveRow, AddNotesSheet, HideColumn, MoveColumn];
const OTHERS: [Damage; 22] = [
    AddFootnote,
    AddTotal,
    AddHeader,
    CopyRow,
    AddPolicyBelowLastRow,
    HideRow,
    MoveRowAboveHeader,
    MoveRowsToAnotherSheet,
    AddEarlierSheet,
    HideSheet,
    AddNotesColumn,
    AddEarlierColumn,
    RenameColumn,
    ChangeUnit,
    ChangeUnitOfOneCell,
    ChangeUnitAndHeading,
    ChangeUnitAndTitle,
    ChangeStep,
    ChangeDate,
    EmptyCell,
    UnsavedFormula,
    StrayQuotes,
];

fn pick<T: Copy, const N: usize>(index: Index, choices: [T; N]) -> T {
    choices[index.index(N)]
}

fn times(cell: &str, factor: f64) -> String {
    cell.parse::<f64>().map_or(cell.to_owned(), |number| format!("{:.9}", number * factor))
}

impl Damage {
    /// Damages one file of a book, and gives the sound book that has the value now meant.
    fn apply(self, book: &mut Book, part: Part, [one, other]: [Index; 2]) -> Book {
        let mut meant = book.clone();
        let sheet = book.file(part)[0].clone();
        let (count, width) = (sheet.rows.len(), sheet.rows[0].len());
        let (row, other_row, column) =
            (1 + one.index(count - 1), 1 + other.index(count - 1), other.index(width));
        // The column that holds rates, or deflators.
        let rates = if part == Part::Policies { 5 } else { width - 1 };
        let (factor, unit) = pick(other, [(100.0, "%"), (1000.0, "per 1000"), (10_000.0, "bp")]);
        let scale = |rows: &mut [Vec<String>], column: usize, factor| {
            rows.iter_mut().for_each(|row| row[column] = times(&row[column], factor))
        };
        let mut earlier = sheet.clone();
        scale(&mut earlier.rows, rates, 0.9);
        let of_sheets = [
            HideRow,
            MoveRowsToAnotherSheet,
            AddNotesSheet,
            AddEarlierSheet,
            HideSheet,
            HideColumn,
            UnsavedFormula,
        ];
        book.is_workbook = (book.is_workbook || of_sheets.contains(&self)) && self != StrayQuotes;

        let rows = book.rows(part);
        match self {
            AddBlankRow => rows.insert(row, vec![String::new(); other.index(width + 1)]),
            AddTitle => _ = rows.splice(..0, [cells("Valuation basis"), cells("Run by,finance"), cells("")]),
            AddFootnote => rows.push(cells(pick(other, ["Source: our records", "End of report"]))),
            AddTotal => {
                let sum = |column: usize| {
                    rows[1..=row].iter().filter_map(|row| row[column].parse::<f64>().ok()).sum::<f64>()
                };
                let mut total: Vec<String> = (0..width).map(|column| sum(column).to_string()).collect();
                if part == Part::Policies {
                    // Its other cells are filled in, so that only its label and its amounts give it away.
                    [1, 2, 3, 5].into_iter().for_each(|column| total[column] = rows[row][column].clone());
                }
                total[0] = pick(other, ["Total", "Subtotal", "Total annuities", "合計", "Summe"]).to_string();
                rows.insert(row + 1, total);
            }
            AddHeader => rows.insert(row, rows[0].clone()),
            CopyRow => rows.insert(other_row, rows[row].clone()),
            AddPolicyBelowLastRow => {
                book.settings = format!("last_row = {}", book.rows(Part::Policies).len());
                for each in [book, &mut meant] {
                    each.rows(Part::Policies).push(cells("A107,M,61,2024-06-30,50000,0.04,1"));
                }
            }
            HideRow => book.file(part)[0].hidden_row = Some(row),
            MoveRow => rows.swap(row, other_row),
            MoveRowAboveHeader => rows[..=row].rotate_right(1),
            MoveRowsToAnotherSheet => {
                let header = rows[..other.index(2)].to_vec();
                let rows = [header, rows.split_off(row.max(2))].concat();
                book.file(part).push(Sheet { rows, ..Sheet::default() });
            }
            AddNotesSheet => {
                let notes = Sheet {
                    rows: vec![cells("Prepared by,finance"), cells("Checked by,audit")],
                    ..Sheet::default()
                };
                book.file(part).insert(other.index(2), notes);
            }
            AddEarlierSheet => {
                // The sheet that is meant may be the one that suits less well.
                rows[0][width - 1] += pick(one, ["", " 2024"]);
                book.file(part).insert(other.index(2), earlier);
            }
            HideSheet => *book.file(part) = vec![earlier, Sheet { is_hidden: true, ..sheet }],
            AddNotesColumn => {
                rows.iter_mut().for_each(|row| row.insert(column, "checked".to_owned()));
                rows[0][column] = pick(one, ["notes", "Status"]).to_string();
            }
            AddEarlierColumn => {
                rows.iter_mut()
                    .zip(&earlier.rows)
                    .for_each(|(row, old)| row.insert(column, old[rates].clone()));
                rows[0][column] += pick(one, ["", " last year"]);
            }
            HideColumn => book.file(part)[0].hidden_column = Some(column),
            MoveColumn => rows.iter_mut().for_each(|row| row.swap(column, one.index(width))),
            RenameColumn => rows[0][column] = pick(one, ["", "Spalte"]).to_string(),
            ChangeUnit => scale(rows, rates, factor),
            ChangeUnitOfOneCell => scale(&mut rows[row..=row], rates, factor),
            ChangeUnitAndHeading | ChangeUnitAndTitle => {
                let amounts = (4, 0.001, "thousands");
                let (column, factor, unit) =
                    if part == Part::Policies && row % 2 == 0 { amounts } else { (rates, factor, unit) };
                scale(rows, column, factor);
                match self {
                    ChangeUnitAndHeading => rows[0][column] += &format!(" ({unit})"),
                    _ => rows.insert(0, cells(&format!("Figures ({unit})"))),
                }
            }
            ChangeStep => match part {
                // Half-years at 4% are the very file of twice as many years at 2%, so nothing could tell them.
                Part::Scenarios if row % 2 == 0 => *book.file(part) = book::scenarios(pick(other, [4, 12])),
                Part::Curve => scale(rows, 1, 12.0),
                Part::Mortality => (1..width).for_each(|column| scale(rows, column, 1.0 / 12.0)),
                _ => {
                    (book.step, meant.step) = ("quarterly", "quarterly");
                    *meant.file(Part::Scenarios) = book::scenarios(4);
                }
            },
            ChangeDate if part == Part::Curve => {
                rows[1..].iter_mut().for_each(|row| row[0] = "2023-06-30".to_owned());
                scale(rows, rates, 0.9);
            }
            ChangeDate if row % 3 == 0 => {
                let rows = book.rows(Part::Policies);
                scale(rows, 4, 0.9);
                rows.insert(0, cells("In force as at 30 June 2024"));
            }
            ChangeDate => {
                let form = pick(other, ["D/M/CY", "M/D/CY", "Y/M/D", "D.M.Y", "CYMD", "0R/M/D", "RMD"]);
                book.settings = pick(one, ["", "earliest_year = 1950"]).to_string();
                for row in &mut book.rows(Part::Policies)[1..] {
                    let (date, minguo) = (&row[3], (row[3][..4].parse::<i32>().unwrap() - 1911).to_string());
                    let fields = [
                        ("C", &date[..2]),
                        ("Y", &date[2..4]),
                        ("M", &date[5..7]),
                        ("D", &date[8..]),
                        ("R", &minguo),
                    ];
                    row[3] = fields
                        .iter()
                        .fold(form.to_string(), |text, (letter, digits)| text.replace(letter, digits));
                }
            }
            EmptyCell => {
                rows[row][rates] = pick(other, ["", "-", "NA"]).to_string();
                // A curve that has no quote for a term is the curve through the others.
                if part == Part::Curve {
                    meant.rows(part).remove(row);
                }
            }
            UnsavedFormula => rows[row][column..].iter_mut().for_each(|cell| *cell = format!("=\"{cell}\"")),
            StrayQuotes => {
                rows.iter_mut().for_each(|row| row.push("note".to_owned()));
                [row, other_row].into_iter().for_each(|row| rows[row][width] = "\"".to_owned());
            }
        }
        meant
    }
}

#[test]
fn a_damaged_book_keeps_its_value_or_takes_the_right_one_or_gives_a_message() {
    let parts =
        [Part::Policies, Part::Policies, Part::Mortality, Part::Charges, Part::Curve, Part::Scenarios];
    let rounds = std::env::var("DAMAGE_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(14), ..Config::default() });
    let (mut values, mut cases) = (HashMap::new(), Vec::new());
    for damage in HARMLESS.into_iter().chain(OTHERS) {
        for &part in parts.iter().cycle().take(rounds * parts.len()) {
            let (is_workbook, places) = any::<(bool, [Index; 2])>().new_tree(&mut runner).unwrap().current();
            let mut book = Book::sound(part == Part::Scenarios, is_workbook);
            let meant = damage.apply(&mut book, part, places);
            let expected = *values.entry(format!("{meant:?}")).or_insert_with(|| meant.value().unwrap());
            cases.push((damage, part, book, expected));
        }
    }
    let faults = cases.into_par_iter().filter_map(|(damage, part, mut book, expected)| {
        let fault = match book.value() {
            Ok(value) if (value / expected - 1.0).abs() > 1e-8 => format!("{value} for {expected}"),
            Err(message) if HARMLESS.contains(&damage) => message,
            _ => return None,
        };
        let rows: Vec<String> = book.rows(part).iter().take(8).map(|row| row.join(",")).collect();
        Some(format!("{damage:?} in {part:?}: {fault}, from {}\n", rows.join(" / ")))
    });
    let faults: String = faults.collect();
    assert!(faults.is_empty(), "{faults}");
}
