//! BAM records cut to some of their bases. `tests/test_cut_bam.py` has pysam read such records.

use rand::{Rng, SeedableRng, rngs::SmallRng};
use swsieve_formats::bam;

/// A record whose qualities count its stored bases.
fn record(flags: u16, position: i32, cigar: &str, bases: &str, first: u8, tags: &[u8]) -> Vec<u8> {
    let kinds = "MIDNSH";
    let operations = cigar.split_inclusive(char::is_alphabetic).map(|text| {
        let (length, kind) = text.split_at(text.len() - 1);
        length.parse::<u32>().unwrap() << 4 | kinds.find(kind).unwrap() as u32
    });
    let operations: Vec<u8> = operations.flat_map(u32::to_le_bytes).collect();
    let codes: Vec<u8> = bases.chars().map(|c| "=ACMGRSVTWYHKDBN".find(c).unwrap() as u8).collect();
    let mut record = vec![0; 36];
    record[8..12].copy_from_slice(&position.to_le_bytes());
    (record[12], record[13]) = (2, if flags & 4 == 0 { 60 } else { 0 });
    record[14..16].copy_from_slice(&(4681 + (position >> 14) as u16).to_le_bytes());
    record[16..18].copy_from_slice(&(operations.len() as u16 / 4).to_le_bytes());
    record[18..20].copy_from_slice(&flags.to_le_bytes());
    record[20..24].copy_from_slice(&(codes.len() as u32).to_le_bytes());
    record.extend(b"r\0".iter().chain(&operations));
    record.extend(codes.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&0)));
    record.extend((0..codes.len()).map(|at| first.wrapping_add(at as u8)).chain(tags.to_vec()));
    let size = record.len() as u32 - 4;
    record[..4].copy_from_slice(&size.to_le_bytes());
    record
}

fn array(name: &str, items: &[u8]) -> Vec<u8> {
    [name.as_bytes(), b"BC", &(items.len() as u32).to_le_bytes(), items].concat()
}

fn modifications(calls: &str, likelihoods: &[u8], length: u8) -> Vec<u8> {
    [b"RGZx\0MMZ", calls.as_bytes(), b"\0", &array("ML", likelihoods), b"MNS", &[length, 0]]
        .concat()
}

fn cut(record: &[u8], bases: std::ops::Range<usize>) -> Result<Vec<u8>, String> {
    let mut out = Vec::new();
    bam::cut(record, bases, &mut out).map(|()| out).map_err(|error| error.to_string())
}

#[test]
fn modifications_follow_the_cut_on_either_strand() {
    // The read is ACCGTCGCA, and loses its first two bases and its last two.
    let before = modifications("C+mh?,0,1,0;G-76792,1;N+n.,4;U+e;", &[1, 2, 3, 4, 5, 6, 7, 8], 9);
    let after = modifications("C+mh?,1;G-76792,1;N+n.,2;U+e;", &[3, 4, 7, 8], 5);
    for (flags, whole, part) in [(4, "ACCGTCGCA", "CGTCG"), (20, "TGCGACGGT", "CGACG")] {
        let whole = record(flags, 0, "", whole, 0, &before);
        assert_eq!(cut(&whole, 2..7), Ok(record(flags, 0, "", part, 2, &after)));
        assert_eq!(cut(&whole, 0..9), Ok(whole));
    }
}

#[test]
fn tags_with_a_value_a_base_follow_the_cut_in_their_own_direction() {
    let tags = |stored: &str, read, other| {
        [b"OQZ", stored.as_bytes(), b"\0", &array("ip", read), &array("ri", other)].concat()
    };
    let whole = record(20, 0, "", "ACGT", 0, &tags("abcd", &[1, 2, 3, 4], &[5, 6, 7, 8]));
    assert_eq!(cut(&whole, 0..1), Ok(record(20, 0, "", "T", 3, &tags("d", &[1], &[8]))));
}

#[test]
fn an_alignment_keeps_what_it_says_of_the_bases_that_stay() {
    let bases = "ACGTACGTACGTAC";
    let whole = record(2, 100, "1H3S2M2D1I2M1I3M2S", bases, 0, b"NMC\x04");
    for (kept, flags, position, cigar, tags) in [
        (2..13, 2, 100, "1H1S2M2D1I2M1I3M1S", &b"NMC\x04"[..]),
        (4..14, 2, 101, "1H1M2D1I2M1I3M2S", b""),
        (5..9, 2, 104, "1H1S2M1S", b""),
        (0..5, 2, 100, "1H3S2M", b""),
        (5..6, 4, 100, "", b""),
        (7..7, 4, 100, "", b""),
    ] {
        let part = record(flags, position, cigar, &bases[kept.clone()], kept.start as u8, tags);
        assert_eq!(cut(&whole, kept), Ok(part), "{cigar}");
    }
    let whole = record(0, 16_380, "14M", bases, 0, b"");
    assert_eq!(cut(&whole, 4..14), Ok(record(0, 16_384, "10M", &bases[4..], 4, b"")));
}

#[test]
fn a_cigar_too_long_for_its_field_is_cut_in_its_tag() {
    let long = |pairs: usize| {
        let count = 2 * pairs - 1;
        let operations = [1 << 4, 1 << 4 | 2].into_iter().cycle().take(count);
        let numbers = [count as u32].into_iter().chain(operations).flat_map(u32::to_le_bytes);
        let tag: Vec<u8> = b"CGBI".iter().copied().chain(numbers).collect();
        record(0, 0, &format!("{pairs}S{count}N"), &"A".repeat(pairs), 0, &tag)
    };
    let mut part = long(33_000);
    // The first bin of 128 kb.
    part[14..16].copy_from_slice(&585_u16.to_le_bytes());
    assert!(cut(&long(34_000), 0..33_000) == Ok(part));
    assert_eq!(cut(&long(34_000), 0..2), Ok(record(0, 0, "1M1D1M", "AA", 0, b"")));
}

#[test]
fn tags_that_do_not_fit_are_refused_unless_they_say_so_themselves() {
    for (calls, likelihoods, cause) in [
        ("C+m,1;", &[1][..], "more bases"),
        ("C+m,0;", &[], "ML"),
        ("C+m,0;", &[1, 2], "ML"),
        ("C+m,x;", &[1], "damaged"),
    ] {
        let whole = record(4, 0, "", "ACGT", 0, &modifications(calls, likelihoods, 4));
        assert!(
            cut(&whole, 1..3).is_err_and(|error| error.contains("`r`") && error.contains(cause))
        );
    }
    let stale = modifications("C+m,1;", &[1], 9);
    assert_eq!(
        cut(&record(4, 0, "", "ACGT", 0, &stale), 1..3),
        Ok(record(4, 0, "", "CG", 1, &stale))
    );
}

#[test]
fn damage_is_never_a_panic() {
    let mut rng = SmallRng::seed_from_u64(1);
    let tags = [modifications("C+mh?,0,1;N+n,4;", &[1; 5], 9), array("fi", &[0; 9])].concat();
    let whole = record(16, 5, "2S3M1D1I3M", "TGCGACGGT", 0, &tags);
    let mut refused = 0;
    for _ in 0..20_000 {
        let mut damaged = whole.clone();
        damaged[rng.random_range(0..whole.len())] = rng.random();
        let start = rng.random_range(0..10);
        refused += usize::from(cut(&damaged, start..rng.random_range(start..10)).is_err());
    }
    assert!((2000..18_000).contains(&refused), "{refused}");
}

#[test]
fn the_header_of_cut_records_is_not_sorted_by_coordinate() {
    let header = |order: &str| {
        let text = format!("@HD\tVN:1.6\tSO:{order}\n@CO\tSO:coordinate\n");
        [b"BAM\x01", &(text.len() as u32).to_le_bytes(), text.as_bytes(), &[0; 4]].concat()
    };
    assert_eq!(bam::header_for_cut(&header("coordinate")), header("unsorted"));
    assert_eq!(bam::header_for_cut(&header("queryname")), header("queryname"));
}
