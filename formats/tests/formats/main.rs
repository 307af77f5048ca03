//! The reader and the writers, through their public interface.

mod alignments;
mod batches;
mod compression;
mod cut_bam;
mod flat_files;
mod forms;
mod oligos;
mod sam;
mod sheets;
mod tables;
mod workbooks;
mod workers;
mod writers;

use std::io::{self, Read};

use swsieve_formats::{Batch, Error, Keep, ReadOptions, Reader, Source};

const EVERYTHING: Keep = Keep { qualities: true, text: true, descriptions: true };

/// Gives its bytes so many at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = out.len().min(self.1);
        self.0.read(&mut out[..count])
    }
}

/// Reads the bytes at once and one by one, which must agree.
#[track_caller]
fn try_read(bytes: &[u8]) -> Result<(Batch, Vec<String>), String> {
    try_read_as(&ReadOptions::default(), bytes)
}

#[track_caller]
fn try_read_as(options: &ReadOptions, bytes: &[u8]) -> Result<(Batch, Vec<String>), String> {
    let [whole, trickled] = [usize::MAX, 1].map(|step| {
        let mut reader =
            Reader::new(Trickle(bytes, step), "in", EVERYTHING).with_options(options.clone());
        match reader.read_all() {
            Ok(batch) => Ok((batch, reader.take_warnings())),
            Err(Error::Malformed(message)) => Err(message),
            Err(error) => panic!("{error}"),
        }
    });
    assert_eq!(whole, trickled);
    whole
}

/// The records as `id=LETTERS`, joined by spaces.
fn show(batch: &Batch) -> String {
    let records =
        batch.records().map(|r| format!("{}={}", r.id, str::from_utf8(r.letters).unwrap()));
    records.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_reads(input: impl AsRef<[u8]>, records: &str, warnings: &[&str]) {
    assert_reads_as(&ReadOptions::default(), input, records, warnings);
}

#[track_caller]
fn assert_reads_as(
    options: &ReadOptions,
    input: impl AsRef<[u8]>,
    records: &str,
    warnings: &[&str],
) {
    let text = String::from_utf8_lossy(input.as_ref());
    let (batch, found) =
        try_read_as(options, input.as_ref()).unwrap_or_else(|e| panic!("{text:?}: {e}"));
    assert_eq!(show(&batch), records, "{text:?}");
    let as_expected = found.iter().zip(warnings).all(|(found, wanted)| found.contains(wanted));
    assert!(found.len() == warnings.len() && as_expected, "{text:?}: {found:?}");
}

#[track_caller]
fn assert_refused(input: impl AsRef<[u8]>, message: &str) {
    assert_refused_as(&ReadOptions::default(), input, message);
}

#[track_caller]
fn assert_refused_as(options: &ReadOptions, input: impl AsRef<[u8]>, message: &str) {
    let text = String::from_utf8_lossy(input.as_ref());
    match try_read_as(options, input.as_ref()) {
        Ok((batch, _)) => panic!("{text:?} was read as {}", show(&batch)),
        Err(error) => {
            assert!(error.starts_with("in") && error.contains(message), "{text:?}: {error}")
        }
    }
}
