//! Compressed input and output, and the limits on input.

use std::io::{self, Read, Write};

use swsieve_formats::{Compression, Error, Keep, Limits, Reader, Source, decompressed};

use crate::{EVERYTHING, Trickle, assert_reads, assert_refused};

const EXTENSIONS: [&str; 5] = ["a.fa.gz", "a.bgz", "a.zst", "a.BZ2", "a.xz"];
const END_MARKER_BYTES: usize = 28;

pub fn compress(name: &str, text: &[u8]) -> Vec<u8> {
    let mut encoder = Compression::from_path(name).encoder(Vec::new()).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn error_of(input: impl Read + Send, limits: Limits) -> Error {
    Reader::new(input, "in", EVERYTHING).with_limits(limits).read_all().unwrap_err()
}

#[test]
fn streams_of_any_kinds_may_follow_each_other() {
    assert_eq!(compress("a.fa", b">a"), b">a");
    for (first, second) in EXTENSIONS.iter().flat_map(|a| EXTENSIONS.map(|b| (a, b))) {
        let parts = [
            compress(first, b">a\nAC"),
            compress(first, b""),
            vec![0; 4],
            compress(second, b"GT\n>b\nT"),
        ];
        assert!(!parts[0].starts_with(b">"));
        assert_reads(parts.concat(), "a=ACGT b=T", &[]);
    }
}

#[test]
fn a_cut_or_damaged_stream_is_an_error() {
    for name in EXTENSIONS {
        let whole = compress(name, b">a\nACGTTGCA\n");
        for length in 1..whole.len() {
            let twice = [&whole, &whole[..length]].concat();
            for cut in [&whole[..length], &twice] {
                let mut reader = Reader::new(cut, "in", Keep::default());
                let result = reader.read_all();
                if name == "a.bgz" && length == whole.len() - END_MARKER_BYTES {
                    assert!(result.is_ok() && reader.take_warnings()[0].contains("end marker"));
                    continue;
                }
                // So few bytes cannot be told from a bare line such as `BZh`.
                assert!(result.is_err() || cut.len() < 4, "{name} cut at {length}");
            }
        }
        assert_refused(&whole[..whole.len() - 1], "truncated");
        assert_refused([&whole[..], b">b\nA\n"].concat(), "followed by something else");
        let mut damaged = whole.clone();
        damaged[whole.len() - if name == "a.bgz" { 34 } else { 3 }] ^= 0x10;
        assert!(matches!(error_of(&damaged[..], Limits::default()), Error::Malformed(_)), "{name}");
    }
}

#[test]
fn bgzip_has_many_blocks_and_the_standard_end_marker() {
    let text = [&b">a\n"[..], &b"ACGT".repeat(50_000)].concat();
    let bytes = compress("a.bgz", &text);
    let marker = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
    assert!(bytes.ends_with(marker));
    let batch = Reader::new(&bytes[..], "in", Keep::default()).read_all().unwrap();
    assert_eq!(batch.letters(), &text[3..]);
    let first_block = 1 + usize::from(u16::from_le_bytes([bytes[16], bytes[17]]));
    let in_first_block = format!("a={}", str::from_utf8(&text[3..0xff00]).unwrap());
    assert_reads(&bytes[..first_block], &in_first_block, &["end marker is missing"]);
}

#[test]
fn gzip_streams_may_end_anywhere_around_the_decoder_s_buffer() {
    let texts =
        [-1, 0, 1].map(|more| b"ACGTT".repeat(1 << 16)[..((256 << 10) + more) as usize].to_vec());
    let packed = texts.each_ref().map(|text| compress("a.gz", text)).concat();
    for step in [1, 7, usize::MAX] {
        let mut text = Vec::new();
        decompressed(Trickle(&packed, step), Limits::default())
            .unwrap()
            .read_to_end(&mut text)
            .unwrap();
        assert!(text == texts.concat());
    }
}

#[test]
fn a_failing_input_is_not_called_damaged() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::new(io::ErrorKind::TimedOut, "too slow"))
        }
    }
    for name in EXTENSIONS.into_iter().chain(["a.fa"]) {
        let bytes = compress(name, b">a\nACGTTGCAACGTTGCAACGTTGCAACGTTGCA\n");
        let error = error_of(bytes[..24].chain(Broken), Limits::default());
        assert_eq!(error.to_string(), "in: too slow");
        assert!(
            matches!(error, Error::Io { source, .. } if source.kind() == io::ErrorKind::TimedOut)
        );
    }
}

#[test]
fn limits_stop_endless_input() {
    let limits = Limits {
        bytes: 1 << 18,
        header_bytes: 100,
        record_bytes: 9,
        decoder_bytes: 1 << 16,
        ..Limits::default()
    };
    let error = error_of(b">a\n".chain(io::repeat(b'\n')), limits);
    assert!(
        matches!(error, Error::Io { source, .. } if source.kind() == io::ErrorKind::FileTooLarge)
    );
    let error = error_of(b">a\nA\n>".chain(io::repeat(b'x')), limits);
    assert_eq!(error.to_string(), "in, record 2, line 3: the header is longer than 100 bytes");
    let error = error_of(b"@a\n".chain(io::repeat(b'A')), limits);
    assert!(error.to_string().ends_with("may have at most 9 letters"), "{error}");
    for name in ["a.xz", "a.zst"] {
        let error = error_of(&compress(name, &[b'>'; 1 << 18])[..], limits).to_string();
        assert!(error.contains("to decompress"), "{error}");
    }
}
