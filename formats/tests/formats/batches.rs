//! Where batches end, and what they keep.

use std::io::{self, Read, Write};

use rand::{Rng, SeedableRng, rngs::SmallRng, seq::IndexedRandom};
use swsieve_formats::{Batch, Chain, Keep, Reader, Source, Spool};

use crate::{Trickle, show, try_read};

fn batches(mut source: impl Source, letters: usize) -> Vec<Batch> {
    std::iter::from_fn(|| source.next_batch(letters).unwrap()).collect()
}

fn outline(batches: &[Batch]) -> Vec<(String, u64, u64, bool)> {
    batches.iter().map(|b| (show(b), b.first_index, b.first_offset, b.unfinished)).collect()
}

#[test]
fn a_batch_ends_with_a_record_or_within_a_long_one() {
    let text = b">a\nAC\n>b\nGG\nTT\n\n>c\nA\n>d\nAAAACCCCG\n>e\n>f\n>g\n>h\n";
    let expected = [
        ("a=AC b=GGTT", 0, 0, false),
        ("c=A d=AAAA", 2, 0, true),
        ("d=CCCC", 3, 4, true),
        ("d=G e= f= g=", 3, 8, false),
        ("h=", 7, 0, false),
    ];
    let found = outline(&batches(Reader::new(&text[..], "in", Keep::default()), 4));
    assert_eq!(
        found,
        expected.map(|(records, index, offset, on)| (records.into(), index, offset, on))
    );
}

#[test]
fn batches_depend_on_the_records_only_and_keep_their_bytes() {
    let mut rng = SmallRng::seed_from_u64(1);
    for _ in 0..400 {
        let (fastq, width) = (rng.random_bool(0.5), rng.random_range(1..90));
        let end = *["\n", "\r\n", "\r"].choose(&mut rng).unwrap();
        let wrap = |bytes: &[u8]| -> Vec<u8> {
            bytes.chunks(width).flat_map(|line| [line, end.as_bytes()].concat()).collect()
        };
        let (mut expected, mut texts) = (Batch::new("in"), Vec::new());
        for index in 0..rng.random_range(1..6) {
            let length = rng.random_range(0..150);
            let mut draw = |from: &[u8]| -> Vec<u8> {
                (0..length).map(|_| *from.choose(&mut rng).unwrap()).collect()
            };
            let (letters, qualities) = (draw(b"ACGTnz*."), draw(b"@+!#I~"));
            expected.push_text(&format!("r{index}"), str::from_utf8(&letters).unwrap()).unwrap();
            let mut text = format!("{}r{index} x{end}", if fastq { '@' } else { '>' }).into_bytes();
            text.extend(wrap(&letters));
            if fastq {
                text.extend([b"+", end.as_bytes(), &wrap(&qualities)].concat());
            }
            texts.push(text);
        }
        let (bytes, letters) = (texts.concat(), rng.random_range(1..200));
        let keep = Keep { qualities: rng.random_bool(0.5), text: true, descriptions: false };
        let read = |step| batches(Reader::new(Trickle(&bytes, step), "in", keep), letters);
        let pieces = read(rng.random_range(1..40));
        assert_eq!(pieces, read(usize::MAX));
        let (mut joined, mut copied) = (Batch::default(), Batch::default());
        pieces.iter().for_each(|piece| joined.append(piece));
        (0..joined.len()).for_each(|record| copied.push_from(&joined, record));
        assert_eq!(show(&copied), show(&expected));
        assert!(texts.iter().enumerate().all(|(record, text)| copied.text(record) == text));
    }
}

#[test]
fn a_record_s_text_has_nothing_of_the_title_or_the_next_header() {
    let (batch, _) = try_read("Title\n>a\nAC\n\n\u{feff} >b\r\nG".as_bytes()).unwrap();
    assert_eq!([batch.text(0), batch.text(1)], [&b">a\nAC\n\n"[..], b">b\r\nG\n"]);
}

#[test]
fn an_endless_line_streams() {
    for start in [">a\n", "@a\n", "", ">a\n1 "] {
        let mut reader =
            Reader::new(start.as_bytes().chain(io::repeat(b'A')), "in", Keep::default());
        for piece in 0..30 {
            let batch = reader.next_batch(50_000).unwrap().unwrap();
            assert_eq!((batch.letters().len(), batch.first_offset), (50_000, piece * 50_000));
        }
    }
}

#[test]
fn a_reader_does_not_pass_for_finished_after_an_error() {
    let mut reader = Reader::new(&b">a\n?\n>b\nA"[..], "in", Keep::default());
    assert!(reader.next_batch(9).is_err() && reader.next_batch(9).is_err());
}

#[test]
fn a_chain_s_indexes_run_on() {
    let inputs = [">a\nA-CG\n>b\nT", "", "@c\nGG\n+\nII"];
    let chain =
        || Chain::new(inputs.map(|text| Reader::new(text.as_bytes(), "in", Keep::default())));
    let expected = [("a=AC", 0, 0, true), ("a=G b=T", 0, 2, false), ("c=GG", 2, 0, false)];
    let expected = expected.map(|(records, index, offset, on)| (records.into(), index, offset, on));
    assert_eq!(outline(&batches(chain(), 2)), expected);
    let mut chain = chain();
    let all = chain.read_all().unwrap();
    assert_eq!((show(&all), chain.take_warnings().len()), ("a=ACG b=T c=GG".into(), 1));
    assert_eq!(batches(all.clone(), 1), [all]);
}

#[test]
fn a_spool_gives_back_its_bytes_from_memory_and_file() {
    let bytes: Vec<u8> = (0..=255).collect();
    for memory in [0, 10, 1000] {
        let mut spool = Spool::with_memory(memory);
        for _ in 0..2 {
            for chunk in bytes.chunks(7) {
                spool.write_all(chunk).unwrap();
                spool.reader().read_exact(&mut [0]).unwrap();
            }
            let mut out = Vec::new();
            assert_eq!(spool.len(), 256);
            spool.drain_into(&mut out).unwrap();
            assert!(out == bytes && spool.is_empty());
        }
    }
}

#[test]
fn descriptions_are_kept_if_wanted_and_follow_a_record_through_its_pieces() {
    let fasta = b">a\nAC\n>b  two\twords \r\nACGTACGT\n>c\n> d caf\xe9\nA\n>e\nA\n";
    let fastq = b"@a\nA\n+\nI\n@b 1:N:0\nACGTACGT\n+b\nIIIIIIII\n";
    let described = |batch: &Batch| -> Vec<String> {
        (0..batch.len()).map(|record| batch.description(record).to_owned()).collect()
    };
    let cases: [(&[u8], &[&str]); 2] =
        [(fasta, &["", "two\twords", "", "café", ""]), (fastq, &["", "1:N:0"])];
    for (text, expected) in cases {
        let keep = Keep { descriptions: true, ..Keep::default() };
        let pieces = batches(Reader::new(text, "in", keep), 3);
        let last_of_b = pieces.iter().rfind(|piece| piece.first_offset > 0).unwrap();
        assert_eq!(last_of_b.description(0), expected[1]);
        let mut whole = Batch::default();
        pieces.iter().for_each(|piece| whole.append(piece));
        assert_eq!(described(&whole), expected);
        let plain = Reader::new(text, "in", Keep::default()).read_all().unwrap();
        assert_eq!((described(&plain).concat(), show(&plain)), (String::new(), show(&whole)));
    }
}
