//! Any bytes are clean records or an error, however they arrive and are cut into batches.

#![no_main]

use std::io::{self, Cursor, Read, Write};

use swsieve_formats::{
    Batch, Compression, Error, InputForm, Keep, Limits, ReadOptions, Reader, Source, bam,
    decompressed,
};
use swsieve_proto::{Alphabet, Params, Side};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

const LIMITS: Limits = Limits {
    bytes: 1 << 18,
    header_bytes: 300,
    record_bytes: 300,
    decoder_bytes: 16 << 20,
    workbook_bytes: 1 << 18,
};

struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = out.len().min(self.1);
        self.0.read(&mut out[..count])
    }
}

/// One of the ways to read, which the input's length picks.
fn options(choice: usize) -> ReadOptions {
    let mut params = Params::default();
    match choice % 7 {
        0 => params.name_column = Some("1".into()),
        1 => params.sequence_column = Some("seq,3".into()),
        _ => {}
    }
    match choice % 5 {
        0 => ReadOptions::of_set(),
        1 => ReadOptions::new(&params, Alphabet::Auto).of(Side::Targets),
        2 => ReadOptions::new(&params, Alphabet::Dna).of(Side::Queries),
        _ => ReadOptions::new(&params, Alphabet::Auto).of(Side::Queries),
    }
}

/// A workbook with these rows, since mutation would break an archive's checksums.
fn workbook(rows: &[u8]) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(
            r#"<Relationships><Relationship Id="a" Type="{kinds}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="a" r:id="a"/></sheets></workbook>"#),
        ("xl/sharedStrings.xml", b"<sst><si><t>ACGTACGT</t></si></sst>"),
        (
            "xl/worksheets/a.xml",
            &[b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"].concat(),
        ),
    ] {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn read(mut reader: Reader<'_>, letters: usize) -> Result<Batch, Error> {
    let mut all = Batch::new("input");
    while let Some(batch) = reader.next_batch(letters)? {
        assert_eq!(batch.first_index, (all.len() - usize::from(all.unfinished)) as u64);
        all.append(&batch);
    }
    assert!(!all.unfinished);
    Ok(all)
}

fn open(bytes: &[u8], step: usize, choice: usize) -> Reader<'_> {
    let keep = Keep { qualities: choice % 2 == 0, text: true, descriptions: true };
    let reader = Reader::new(Trickle(bytes, step), "input", keep);
    let reader = reader.with_limits(LIMITS).with_options(options(choice));
    if choice % 3 == 0 { reader.with_stored_text() } else { reader }
}

/// Gzip gives any bytes back.
fn check_gzip(bytes: &[u8]) {
    let mut encoder = Compression::Gzip.encoder(Vec::new()).unwrap();
    encoder.write_all(bytes).unwrap();
    let (packed, mut back) = (encoder.finish().unwrap(), Vec::new());
    decompressed(&packed[..], Limits::default()).unwrap().read_to_end(&mut back).unwrap();
    assert_eq!(back, bytes);
}

/// A cut record of BAM is refused, or reads as those bases.
fn check_cuts(header: &[u8], batch: &Batch, choice: usize) {
    for (at, record) in batch.records().enumerate() {
        let start = choice % (record.letters.len() + 1);
        let kept = start..record.letters.len().min(start + choice % 17);
        let mut file = bam::header_for_cut(header);
        if bam::cut(batch.text(at), kept.clone(), &mut file).is_ok() {
            let cut = Reader::new(&file[..], "cut", Keep::default()).read_all().unwrap();
            assert_eq!(cut.letters(), &record.letters[kept]);
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let choice = input.len();
    check_gzip(input);
    let bytes = &if input.starts_with(b"<row") { workbook(input) } else { input.to_vec() };
    let whole = read(open(bytes, usize::MAX, choice), usize::MAX);
    let pieces = read(open(bytes, 1 + choice % 11, choice), 1 + choice % 13);
    assert_eq!(whole.as_ref().ok(), pieces.as_ref().ok());
    let Ok(batch) = whole else { return };

    assert!(batch.letters().iter().all(|l| l.is_ascii_alphabetic() || b"*.".contains(l)));
    for record in batch.records() {
        assert!(record.qualities.is_some() || !batch.fastq || choice % 2 == 1);
        assert!(record.qualities.unwrap_or_default().iter().all(u8::is_ascii_graphic));
    }
    let mut reader = open(bytes, usize::MAX, choice);
    let form = reader.form().unwrap();
    let mut text = reader.header().to_vec();
    for at in 0..batch.len() {
        assert!(form == InputForm::Bam || matches!(batch.text(at).last(), Some(b'\n' | b'\r')));
        text.extend(batch.text(at));
    }
    if form == InputForm::Table {
        let sheet = reader.read_sheet().unwrap();
        assert_eq!(
            sheet.rows.into_iter().flat_map(|row| row.sequences.concat()).collect::<Vec<_>>(),
            batch.letters()
        );
    }
    // What `--matched` writes reads back as the same records.
    let keeps_form = choice % 3 == 0 && form == InputForm::Bam;
    if keeps_form {
        check_cuts(reader.header(), &batch, choice);
    }
    if keeps_form || bytes.starts_with(b">a") || bytes.starts_with(b"@a") {
        let again = read(open(&text, usize::MAX, choice), usize::MAX);
        assert!(again.is_ok_and(|again| again == batch));
    }
});
