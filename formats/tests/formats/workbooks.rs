//! `.xlsx` workbooks.

use std::io::{Cursor, Write};

use swsieve_formats::{Keep, Limits, Reader};
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{assert_reads, assert_refused};

fn archive(parts: &[(&str, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A workbook whose first sheet, which is its second part, has these cells and one shared string.
fn workbook(cells: &str, shared: &str) -> Vec<u8> {
    let link = |id: &str, kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(r#"<Relationship Id="{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let links = |links: String| format!("<Relationships>{links}</Relationships>");
    let sheet =
        |cells: &str| format!("<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>");
    let sheets = r#"<sheet name="Order" r:id="b"/><sheet name="Notes" r:id="a"/>"#;
    archive(&[
        ("_rels/.rels", links(link("w", "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", format!("<workbook><sheets>{sheets}</sheets></workbook>")),
        (
            "xl/_rels/workbook.xml.rels",
            links(
                link("a", "worksheet", "worksheets/a.xml")
                    + &link("b", "worksheet", "worksheets/b.xml"),
            ),
        ),
        ("xl/sharedStrings.xml", format!("<sst><si><t>{shared}</t></si></sst>")),
        ("xl/worksheets/a.xml", sheet(&text("A1", "notes"))),
        ("xl/worksheets/b.xml", sheet(cells)),
    ])
}

fn text(place: &str, text: &str) -> String {
    format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#)
}

fn shared(place: &str) -> String {
    format!(r#"<c r="{place}" t="s"><v>0</v></c>"#)
}

#[test]
fn the_first_sheet_is_a_table_with_its_rows_numbers() {
    let cells = [
        text("B2", "Name"),
        text("C2", "Sequence"),
        text("B3", "\"a\",\nb"),
        shared("C3"),
        r#"<c r="B4"><v>341</v></c>"#.into(),
        text("C4", "TTGACA"),
        text("B7", "c"),
    ];
    let records = "\"a\", b=ACGTAC 341=TTGACA c=";
    assert_reads(workbook(&cells.concat(), "ACGTAC"), records, &["line 7 has no sequence"]);
}

#[test]
fn a_workbook_may_unpack_only_so_far() {
    let many: String = (1..200).map(|row| shared(&format!("A{row}"))).collect();
    for file in [
        workbook("", &"A".repeat(200_000)),
        workbook(&many, &"A".repeat(1000)),
        workbook(&(shared("A1") + &shared("XFD1048576")), "A"),
    ] {
        let limits = Limits { workbook_bytes: 100_000, ..Limits::default() };
        let result = Reader::new(&file[..], "in", Keep::default()).with_limits(limits).read_all();
        assert!(result.unwrap_err().to_string().contains("unpacks to more than 100000 bytes"));
    }
}

#[test]
fn other_archives_and_cut_workbooks_are_refused() {
    assert_refused(archive(&[("a.fa", ">a\nAC\n".into())]), "no .xlsx workbook");
    let file = workbook(&shared("A1"), "ACGTAC");
    for length in (4..file.len()).step_by(97) {
        assert_refused(&file[..length], "truncated or damaged");
    }
}
