//! Parquet as Spark, Hive and pandas write it.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use crate::folder::{Folder, parquet};

fn ids_and_amounts(ids: &[&str], amounts: &[f64]) -> Vec<(&'static str, ArrayRef)> {
    vec![
        ("id", Arc::new(StringArray::from(ids.to_vec()))),
        ("x", Arc::new(Float64Array::from(amounts.to_vec()))),
    ]
}

fn part(id: &str, amount: f64) -> Vec<u8> {
    parquet(ids_and_amounts(&[id], &[amount]))
}

#[test]
fn a_folder_of_parts_is_one_table_and_each_part_is_recorded() {
    let swapped = parquet(ids_and_amounts(&["C"], &[3.0]).into_iter().rev().collect());
    let folder = Folder::with("p/part-2.parquet", part("B", 2.0))
        .and("p/part-1.parquet", part("A", 1.0))
        .and("p/part-3.parquet", parquet(ids_and_amounts(&[], &[])))
        .and("p/part-10.parquet", swapped)
        .and("p/_SUCCESS", "")
        .and("p/.part-1.parquet.crc", "x");
    assert_eq!(folder.rows("", "x").clean(), "A 1, B 2, C 3");
    let recorded = folder.read(|reader| {
        reader.header(&"p".into())?;
        Some(reader.files().iter().map(|file| file.name.clone()).collect::<Vec<_>>())
    });
    assert_eq!(recorded.clean(), [1, 2, 3, 10].map(|number| format!("p/part-{number}.parquet")));
}

#[test]
fn the_folders_of_a_partitioned_table_are_columns() {
    let folder = Folder::with("p/plan=Term%2F10/year=2020/data_0.parquet", part("A", 1.0))
        .and("p/plan=__HIVE_DEFAULT_PARTITION__/year=2021/data_0.parquet", part("B", 2.0));
    assert_eq!(
        folder.rows("blanks.plan = 'none'", "plan: text, year, x").clean(),
        "A Term/10 2020 1, B none 2021 2"
    );
    assert_eq!(folder.rows("number_rows = true", "year").clean(), "1 2020, 2 2021");
}

#[test]
fn a_folder_that_is_not_one_whole_table_is_refused() {
    let other = parquet(vec![("id", Arc::new(StringArray::from(vec!["B"])))]);
    for (name, contents, phrase) in [
        ("p/more.csv", b"id,x\nB,2\n".to_vec(), "more.csv in it is not Parquet"),
        ("p/part-1.parquet", other, "its columns are not those of p/part-0.parquet"),
        ("p/_delta_log/0.json", Vec::new(), "rows that have been replaced"),
        ("p/_temporary/0", Vec::new(), "has not finished"),
    ] {
        Folder::with("p/part-0.parquet", part("A", 1.0)).and(name, contents).rows("", "x").refused(&[phrase]);
    }
}

#[test]
fn a_folder_of_parts_may_hold_scenarios() {
    let part = |scenario, discount| {
        let whole = |number| Arc::new(Int64Array::from(vec![number]));
        parquet(vec![
            ("scenario", whole(scenario)),
            ("step", whole(1)),
            ("discount", Arc::new(Float64Array::from(vec![discount]))),
        ])
    };
    let folder = Folder::with("s/part-0.parquet", part(1, 0.96)).and("s/part-1.parquet", part(2, 0.97));
    assert_eq!(folder.scenarios("'s'", &[], 1).clean()[0].discount, Some(vec![0.96, 0.97]));
}

#[test]
fn brotli_is_read() {
    let batch = RecordBatch::try_from_iter(ids_and_amounts(&["A"], &[1.5])).unwrap();
    let properties =
        WriterProperties::builder().set_compression(Compression::BROTLI(Default::default())).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    assert_eq!(Folder::with("p", writer.into_inner().unwrap()).rows("", "x").clean(), "A 1.5");
}

#[test]
fn a_single_precision_number_is_the_decimal_that_it_was_made_from() {
    let singles = Float32Array::from(vec![0.02, 0.03, 1_234_567.0 + 0.25, 123_456_792.0]);
    let folder = Folder::with("p", parquet(vec![("x", Arc::new(singles))]));
    assert_eq!(
        folder.rows("number_rows = true, filter.x.min = 0.03", "x").clean(),
        "1 0.03, 2 1234567.25, 3 123456792"
    );
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    // pyarrow's file of the one value x = 100.25, with `write_page_checksum=True`.
    let hex = "504152311500151c151c15d2f7c3ad041c15021500150615061c00000002000000020100000000001059401504192c35\
        001806736368656d61150200150a2502180178001602191c191c26001c150a192506001918017815001602164e164e26\
        08491c150015001502003c290619260002000000164e16022608164e002820706172717565742d6370702d6172726f77\
        2076657273696f6e2032362e302e31191c1c0000007a00000050415231";
    let mut bytes: Vec<u8> =
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    assert_eq!(Folder::with("p", &bytes).rows("number_rows = true", "x").clean(), "1 100.25");
    let value = bytes.windows(8).position(|window| window == 100.25_f64.to_le_bytes()).unwrap();
    bytes[value + 6] ^= 0x20;
    Folder::with("p", bytes).rows("number_rows = true", "x").refused(&["damaged", "checksum"]);
}

/// A column `on` of instants as Spark writes them, each given by its days from 1970 and its hour in UTC.
fn int96(instants: &[(u32, u64)]) -> Folder {
    let schema =
        parquet::schema::parser::parse_message_type("message spark_schema { required int96 on; }").unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Default::default()).unwrap();
    let value = |&(day, hour): &(u32, u64)| {
        let nanoseconds = hour * 3_600_000_000_000;
        Int96::from(vec![nanoseconds as u32, (nanoseconds >> 32) as u32, day + 2_440_588])
    };
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<Int96Type>()
        .write_batch(&instants.iter().map(value).collect::<Vec<_>>(), None, None)
        .unwrap();
    column.close().unwrap();
    group.close().unwrap();
    Folder::with("p", writer.into_inner().unwrap())
}

#[test]
fn sparks_last_day_does_not_wrap_round() {
    assert_eq!(int96(&[(2_932_896, 0)]).clean_csv("'p'").clean(), "on\n9999-12-31\n");
}

#[test]
fn an_instant_falls_on_its_day_in_the_zone_that_is_named() {
    let taipei = int96(&[(18_261, 16), (2_932_895, 16)]);
    let refused = taipei.clean_csv("'p'");
    let in_zone =
        |folder: &Folder, zone: &str| folder.clean_csv(&format!("{{ file = 'p', {zone} }}")).clean();
    assert_eq!(in_zone(&taipei, &refused.advice("time_zone")), "on\n2020-01-01\n9999-12-31\n");
    taipei.rows("number_rows = true", "on: date").refused(&["row 1, column on", "depends on the time zone"]);
    // Midnight in New York, in winter and in summer.
    assert_eq!(
        in_zone(&int96(&[(18_262, 5), (18_444, 4)]), "time_zone = 'America/New_York'"),
        "on\n2020-01-01\n2020-07-01\n"
    );
}
