//! Workbooks in Excel's binary formats, put together record by record from [MS-XLS] and [MS-XLSB].

use std::io::{Cursor, Write};

use crate::folder::Folder;

const HEADER: [&str; 3] = ["id", "fee", "issued"];
/// The format of each style: general, a percentage, a date, and the one that is not built in.
const STYLES: [u16; 4] = [0, 10, 14, 164];
const PADDED: &str = "000";
/// Each cell's style and value. The last row is hidden.
const ROWS: [[(u16, f64); 3]; 2] =
    [[(3, 7.0), (1, 0.005), (2, 43_832.0)], [(3, 8.0), (0, 1.5), (2, 43_833.0)]];

fn halves(numbers: &[u16]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn compound_file(stream: &str, bytes: &[u8]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream(stream).unwrap().write_all(bytes).unwrap();
    file.into_inner().into_inner()
}

pub fn xls() -> Vec<u8> {
    xls_with(&[])
}

/// With some further records at the end of the sheet.
fn xls_with(further: &[u8]) -> Vec<u8> {
    let record =
        |kind: u16, data: &[&[u8]]| [halves(&[kind, data.concat().len() as u16]), data.concat()].concat();
    let text = |text: &str| [&halves(&[text.len() as u16])[..], &[0], text.as_bytes()].concat();
    let (begin, end) = (|part| record(0x809, &[&halves(&[0x600, part, 0, 0, 0, 0, 0, 0])]), record(0xa, &[]));

    let mut book = [begin(5), record(0x41e, &[&halves(&[164]), &text(PADDED)])].concat();
    book.extend(STYLES.iter().flat_map(|&format| record(0xe0, &[&halves(&[0, format]), &[0; 16]])));
    let listing = |start: usize| record(0x85, &[&(start as u32).to_le_bytes(), &[0, 0, 4, 0], b"Data"]);
    book.extend([listing(book.len() + listing(0).len() + end.len()), end.clone(), begin(0x10)].concat());
    book.extend(record(0x208, &[&halves(&[2, 0, 3, 255, 0, 0, 0x120, 15])]));
    book.extend(
        (0..).zip(HEADER).flat_map(|(column, name)| record(0x204, &[&halves(&[0, column, 0]), &text(name)])),
    );
    for (row, cells) in (1..).zip(ROWS) {
        for (column, (style, value)) in (0..).zip(cells) {
            book.extend(record(0x203, &[&halves(&[row, column, style]), &value.to_le_bytes()]));
        }
    }
    compound_file("Workbook", &[&book, further, &end].concat())
}

pub fn xlsb() -> Vec<u8> {
    let record = |kind: u16, data: &[&[u8]]| {
        let kind = if kind < 0x80 { vec![kind as u8] } else { vec![kind as u8 | 0x80, (kind >> 7) as u8] };
        [kind, vec![data.concat().len() as u8], data.concat()].concat()
    };
    let text = |text: &str| halves(&[vec![text.len() as u16, 0], text.encode_utf16().collect()].concat());

    let listing = record(0x9c, &[&halves(&[0, 0, 1, 0]), &text("rId1"), &text("Data")]);
    let book = [record(0x83, &[]), record(0x8f, &[]), listing, record(0x90, &[]), record(0x84, &[])].concat();
    let mut styles = [
        record(0x267, &[&halves(&[1, 0])]),
        record(0x2c, &[&halves(&[164]), &text(PADDED)]),
        record(0x268, &[]),
    ]
    .concat();
    styles.extend(record(0x269, &[&halves(&[4, 0])]));
    styles.extend(STYLES.iter().flat_map(|&format| record(0x2f, &[&halves(&[0, format]), &[0; 12]])));
    styles.extend(record(0x26a, &[]));
    let row =
        |row: u16| record(0, &[&halves(&[row, 0, 0, 0, 300, if row == 2 { 0x1000 } else { 0 }]), &[0; 5]]);
    let mut sheet =
        [record(0x81, &[]), record(0x94, &[&halves(&[0, 0, 2, 0, 0, 0, 2, 0])]), record(0x91, &[]), row(0)]
            .concat();
    sheet.extend(
        (0..).zip(HEADER).flat_map(|(column, name)| record(6, &[&halves(&[column, 0, 0, 0]), &text(name)])),
    );
    for (index, cells) in (1..).zip(ROWS) {
        sheet.extend(row(index));
        for (column, (style, value)) in (0..).zip(cells) {
            sheet.extend(record(5, &[&halves(&[column, 0, style, 0]), &value.to_le_bytes()]));
        }
    }
    sheet.extend([record(0x92, &[]), record(0x82, &[])].concat());

    let relations =
        b"<Relationships><Relationship Id=\"rId1\" Target=\"worksheets/sheet1.bin\"/></Relationships>";
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in [
        ("xl/workbook.bin", &book[..]),
        ("xl/_rels/workbook.bin.rels", relations),
        ("xl/styles.bin", &styles),
        ("xl/worksheets/sheet1.bin", &sheet),
    ] {
        archive.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn binary_workbooks_give_their_percentages_dates_leading_zeros_and_hidden_rows() {
    for contents in [xls(), xlsb()] {
        let rows = Folder::with("p", contents).rows("percent = true", "fee: rate, issued: date");
        assert_eq!(rows.warned("row 3: this row is hidden"), "007 0.005 18263, 008 0.015 18264");
    }
}

#[test]
fn a_workbook_with_a_password_is_named_for_that() {
    Folder::with("p", compound_file("EncryptedPackage", b"")).rows("", "x").refused(&["has a password"]);
}

#[test]
fn a_formula_that_a_program_wrote_to_an_xls_file_is_not_an_empty_cell() {
    // `=1` in A4, whose result is an empty text.
    let formula = [halves(&[6, 25, 3, 0, 0, 3, 0, 0, 0xffff, 0, 0, 0, 3]), vec![0x1e, 1, 0]].concat();
    Folder::with("p", xls_with(&formula)).rows("", "fee").refused(&["cell A4", "no saved value"]);
}
