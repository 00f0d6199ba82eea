//! Files past a limit are refused by name.

use std::io::{Cursor, Write};

use crate::folder::Folder;

#[test]
fn oversized_cells_rows_and_headers_are_refused() {
    let read = |contents: String| Folder::with("p", contents).policies("'p'", "x");
    read(format!("id,x\n1,{}\n", "9".repeat(65_537))).refused(&["line 2", "limit of 65536 bytes in a cell"]);
    read(format!("id,x\n1,\"{}", "a\n".repeat(2_200_000))).refused(&[
        "line 2",
        "bytes in a row",
        "left open",
    ]);
    read(format!("id,x{}\n", ",y".repeat(16_383))).refused(&["limit of 16384 columns"]);
}

#[test]
fn deeply_nested_xml_is_refused() {
    let nested = format!("<XTbML>{}", "<Axis>".repeat(100_000));
    Folder::with("t", nested).table("'t'", "age").refused(&["limit of 32 levels of XML nesting"]);
}

#[test]
fn a_workbook_that_expands_past_the_limit_is_refused_unread() {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("xl/worksheets/sheet1.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(b"<worksheet/>").unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    // The expanded size lies 24 bytes into the entry's record in the central directory.
    let record = bytes.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    bytes[record + 24..record + 28].copy_from_slice(&2_000_000_000_u32.to_le_bytes());
    Folder::with("p", bytes).policies("'p'", "x").refused(&["bytes in an expanded workbook"]);
}

#[test]
fn a_huge_file_is_refused_from_its_size() {
    let folder = Folder::with("p", "");
    std::fs::File::create(folder.path("p")).unwrap().set_len(40 << 30).unwrap();
    folder.policies("'p'", "x").refused(&["limit of 32768 MiB in a file"]);
}

#[test]
fn what_is_no_table_is_named_for_what_it_is() {
    for (contents, phrase) in [
        (&b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"[..], "not a whole Excel workbook"),
        (b"<html><table><tr><td>id</td></tr></table></html>", "this is HTML"),
        (b"[{\"id\": 1}]", "this is JSON"),
        (b"id,x\nA\0,1\n", "line 2: the text holds a NUL byte"),
        (b"%PDF-1.7", "this is a PDF"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0", "not CSV"),
        (b"\n\n", "nothing in it"),
        (b"id,x\n", "no rows of data"),
    ] {
        Folder::with("p", contents).policies("'p'", "x").refused(&[phrase]);
    }
}
