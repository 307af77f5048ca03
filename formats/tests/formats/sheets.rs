//! Tables in the fixed forms of other programs.

use swsieve_formats::{Keep, ReadOptions, Reader};

use crate::{assert_reads, assert_reads_as, assert_refused};

const VERSION_1: &str = "[Header],,,\nDate,1/2/2024,,\n,,,\n[Settings],,,\nAdapter,CTGTCTCTTATACACATCT,,\n\
    [Data],,,\nSample_Name,Sample_ID,I7_Index_ID,index,index2\nliver,S1,N701,TAAGGCGA,\nliver,S2,N702,CGTACTAG,\n";
const VERSION_2: &str = "[Header]\nFileFormatVersion,2\n[BCLConvert_Settings]\nAdapterRead1,CTGTCTCTTATACACATCT\n\
    [BCLConvert_Data]\nLane,Sample_ID,Index,Index2\n1,S1,TAAGGCGA,CTCTCTAT\n1,S2,CGTACTAG,TATCCTCT\n\n\
    [Cloud_Data]\nSample_ID,ProjectName,LibraryName\nS1,P,S1_TAAGGCGA_CTCTCTAT\n";

#[track_caller]
fn assert_recognised(text: &str, form: &str, records: &str) {
    let options = ReadOptions::default();
    assert_reads_as(&options, text, records, &[]);
    assert!(options.tables()[0].starts_with(&format!("in: {form}")), "{:?}", options.tables());
}

#[test]
fn illumina_s_sample_sheets_are_read_from_their_section_of_samples() {
    for delimiter in [",", ";", "\t"] {
        let sheet = VERSION_1.replace(',', delimiter);
        assert_recognised(&sheet, "an Illumina sample sheet", "S1=TAAGGCGA S2=CGTACTAG");
    }
    let records = "S1_Index=TAAGGCGA S1_Index2=CTCTCTAT S2_Index=CGTACTAG S2_Index2=TATCCTCT";
    assert_recognised(VERSION_2, "an Illumina sample sheet", records);
    assert_refused("[Data]\nSample_ID,Lane\nS1,1\n", "no sample with an `index`");
}

#[test]
fn minknow_s_sample_sheets_are_named_by_their_aliases() {
    let sheet = "flow_cell_id,kit,barcode,alias\nFAX1,SQK-NBD114-24,barcode01,liver\n";
    assert_refused(sheet, "names barcodes but holds no sequences");
    let sheet = sheet.replace("alias", "alias,sequence").replace("liver", "liver,AAGAAAGTTGTC");
    assert_recognised(&sheet, "a MinKNOW sample sheet", "liver=AAGAAAGTTGTC");
}

#[test]
fn a_primer_bed_is_named_by_its_fourth_column() {
    let bed = "# scheme\nchr1\t5\t13\tv_1_LEFT\t1\t+\tACGTTGCA\nchr2\t90\t98\tv_1_RIGHT\t1\t-\tGGATCCAA\tpw=1\n";
    assert_recognised(bed, "an ARTIC primer.bed", "v_1_LEFT=ACGTTGCA v_1_RIGHT=GGATCCAA");
    assert_refused("chr1\t5\t13\tv_1_LEFT\t1\t+\n", "lacks their sequences");
}

#[test]
fn mothur_s_oligos_are_named_line_by_line() {
    let oligos = "forward CCGTCAATTC\n#reverse ACG\nprimer\tACGTTGCA GGATCCAA V4\nbarcode AACCAACC GATA\n\
        BARCODE TTGGTTGG NONE s2\nbarcode AAGGAAGG CCTTCCTT s3\n";
    let records = "forward=CCGTCAATTC V4_1=ACGTTGCA V4_2=GGATCCAA GATA=AACCAACC s2=TTGGTTGG s3_1=AAGGAAGG s3_2=CCTTCCTT";
    assert_recognised(oligos, "a mothur oligos file", records);
    assert_reads(
        "forward\tACGTTGCA\tHPLC\nreverse\tGGATCCAA\tHPLC",
        "forward=ACGTTGCA reverse=GGATCCAA",
        &[],
    );
}

#[test]
fn a_sheet_keeps_a_row_s_sequences_together() {
    let rows = |text: &str| {
        let sheet = Reader::new(text.as_bytes(), "in", Keep::default()).read_sheet().unwrap();
        let rows = sheet.rows.iter().map(|row| {
            format!("{}={}", row.name, String::from_utf8(row.sequences.join(&b'+')).unwrap())
        });
        format!("{}: {}", sheet.headings.join("+"), rows.collect::<Vec<_>>().join(" "))
    };
    assert_eq!(rows(VERSION_2), "Index+Index2: S1=TAAGGCGA+CTCTCTAT S2=CGTACTAG+TATCCTCT");
    assert_eq!(
        rows("a,ACGTAC,TTGACA\na,,GGCCAA\nb,AACCGG,"),
        "1+2: a=ACGTAC+TTGACA a=+GGCCAA b=AACCGG+"
    );
    assert_eq!(rows(">a\nAC\n>a\nGT\n"), "1: a=AC a=GT");
}
