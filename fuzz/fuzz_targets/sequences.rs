//! Any bytes are clean records or an error, however they arrive and are cut into batches.

#![no_main]

use std::io::{self, Read};

use swsieve_formats::{Batch, Error, Keep, Limits, Reader, Source};

const LIMITS: Limits =
    Limits { bytes: 1 << 18, header_bytes: 300, record_bytes: 300, decoder_bytes: 16 << 20, workbook_bytes: 1 << 18 };

struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = out.len().min(self.1);
        self.0.read(&mut out[..count])
    }
}

fn read(input: impl Read + Send, keep: Keep, letters: usize) -> Result<Batch, Error> {
    let mut reader = Reader::new(input, "input", keep).with_limits(LIMITS);
    let mut all = Batch::new("input");
    while let Some(batch) = reader.next_batch(letters)? {
        assert_eq!(batch.first_index, (all.len() - usize::from(all.unfinished)) as u64);
        all.append(&batch);
    }
    assert!(!all.unfinished);
    Ok(all)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let keep = Keep { qualities: bytes.len() % 2 == 0, text: true, descriptions: true };
    let whole = read(bytes, keep, usize::MAX);
    let pieces = read(Trickle(bytes, 1 + bytes.len() % 5), keep, 1 + bytes.len() % 7);
    assert_eq!(whole.as_ref().ok(), pieces.as_ref().ok());
    let Ok(batch) = whole else { return };

    assert!(batch.letters().iter().all(|l| l.is_ascii_alphabetic() || b"*.".contains(l)));
    for (at, record) in batch.records().enumerate() {
        assert_eq!(
            record.qualities.is_some(),
            batch.fastq && (keep.qualities || batch.letters().is_empty())
        );
        let text = batch.text(at);
        assert!(text.ends_with(b"\n") || text.ends_with(b"\r"));
    }
    // What `--matched` writes reads back as the same records.
    let text: Vec<u8> = (0..batch.len()).flat_map(|at| batch.text(at)).copied().collect();
    if bytes.starts_with(b">a") || bytes.starts_with(b"@a") {
        assert!(read(&text[..], keep, usize::MAX).is_ok_and(|again| again == batch));
    }
});
