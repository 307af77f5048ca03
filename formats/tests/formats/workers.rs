//! Workers change no byte that is written, and no record, warning or error that is read.

use std::{
    io::{self, Read, Write},
    sync::{Arc, Mutex},
    thread::{self, ThreadId},
};

use rand::{Rng, SeedableRng, rngs::SmallRng};
use swsieve_formats::{
    Batch, Compression, Limits, Reader, SharedFile, Source, Workers, decompressed,
};

use crate::{EVERYTHING, compression::compress};

/// Notes who reads it.
struct File(Vec<u8>, Mutex<Vec<ThreadId>>);

impl SharedFile for File {
    fn read_at(&self, out: &mut [u8], place: u64) -> io::Result<usize> {
        self.1.lock().unwrap().push(thread::current().id());
        self.0.get(place as usize..).unwrap_or_default().read(out)
    }
}

/// FASTQ whose qualities often start as its other lines do, or FASTA.
fn records(rng: &mut SmallRng, count: usize, fastq: bool, width: usize) -> Vec<u8> {
    let mut text = Vec::new();
    for number in 0..count {
        let length = rng.random_range(0..120);
        let mut lines = |letters: &[u8]| {
            let all: Vec<u8> = (0..length).map(|_| letters[rng.random_range(0..4)]).collect();
            [all.chunks(width).collect::<Vec<_>>().join(&b'\n'), vec![b'\n']].concat()
        };
        writeln!(text, "{}r{number} a >b", if fastq { '@' } else { '>' }).unwrap();
        text.extend(lines(b"ACGT"));
        if fastq {
            text.extend([b"+\n".to_vec(), lines(b"@+>I")].concat());
        }
    }
    text
}

/// Reads with and without workers, which must agree, and tells whether the workers read.
fn is_shared(bytes: Vec<u8>, workers: &Workers) -> bool {
    let file = Arc::new(File(bytes, Mutex::default()));
    let [alone, helped] = [&Workers::default(), workers].map(|workers| {
        let mut reader = Reader::of_file(file.clone(), "in", EVERYTHING, (workers, 0));
        let mut all = Batch::default();
        while let Some(batch) = reader.next_batch(500).map_err(|error| error.to_string())? {
            assert_eq!(batch.first_index, (all.len() - usize::from(all.unfinished)) as u64);
            all.append(&batch);
        }
        Ok::<_, String>((all, reader.take_warnings()))
    });
    assert!(alone == helped, "{:?} {:?}", alone.map(|all| all.1), helped.map(|all| all.1));
    file.1.lock().unwrap().iter().any(|&reader| reader != thread::current().id())
}

#[test]
fn plain_files_are_parsed_as_by_one_thread_whatever_is_wrong_with_them() {
    let (mut rng, workers) = (SmallRng::seed_from_u64(1), Workers::new(3));
    let oddities: [&[u8]; 10] =
        [b"", b"-", b".", b"..-", b"\n", b"\n# a note\n", b"\n >x\n", b"\n@x\nA\n+", b"?", b"\r"];
    for round in 0..80 {
        let mut text = records(&mut rng, 900, round % 2 == 0, [200, 200, 200, 30][round / 20]);
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(5000..text.len());
            text.splice(at..at, oddities[round / 2 % 10].iter().copied());
        }
        text.truncate(text.len() - rng.random_range(0..2) * rng.random_range(0..3));
        assert!(is_shared(text, &workers), "{round}");
    }
}

#[test]
fn compressed_files_are_read_as_by_one_thread_however_they_end() {
    let (mut rng, workers) = (SmallRng::seed_from_u64(2), Workers::new(3));
    let text = records(&mut rng, 4000, true, 200);
    let (blocks, tail) = (compress("a.bgz", &text), b"@last\nA\n+\nI\n");
    let mut damaged = blocks.clone();
    damaged[blocks.len() * 2 / 3] ^= 1;
    for bytes in [
        [&blocks[..], &compress("a.zst", tail), &compress("a.bgz", tail)].concat(),
        [&blocks[..], tail].concat(),
        blocks[..blocks.len() - 28].to_vec(),
        blocks[..blocks.len() / 2].to_vec(),
        damaged,
        blocks,
        compress("a.gz", &text),
    ] {
        assert!(is_shared(bytes, &workers));
    }
}

#[test]
fn compressed_bytes_depend_neither_on_threads_nor_on_the_writes() {
    let mut rng = SmallRng::seed_from_u64(3);
    let text = records(&mut rng, 4000, true, 200);
    let kinds = [Compression::Gzip, Compression::Bgzip, Compression::Zstd, Compression::None];
    for (kind, files) in kinds.into_iter().flat_map(|kind| [(kind, 1), (kind, 2000)]) {
        let [alone, helped] = [(1, usize::MAX), (3, 777)].map(|(threads, step)| {
            let mut encoder =
                kind.encoder_among(files, Vec::new(), &Workers::new(threads)).unwrap();
            text.chunks(step).for_each(|piece| encoder.write_all(piece).unwrap());
            encoder.finish().unwrap()
        });
        let mut back = Vec::new();
        // This decoder stops after one stream.
        let mut decoder: Box<dyn Read> = match kind {
            Compression::Gzip => Box::new(flate2::read::GzDecoder::new(&helped[..])),
            _ => Box::new(decompressed(&helped[..], Limits::default()).unwrap()),
        };
        decoder.read_to_end(&mut back).unwrap();
        assert!(alone == helped && back == text, "{kind:?} among {files}");
    }
}

#[test]
fn a_write_that_fails_on_a_worker_is_reported() {
    let out = io::Cursor::new([0; 100]);
    let mut encoder = Compression::Gzip.encoder_among(5000, out, &Workers::new(2)).unwrap();
    let written = encoder.write_all(&records(&mut SmallRng::seed_from_u64(4), 200, true, 200));
    assert_eq!(
        written.and_then(|()| encoder.finish()).unwrap_err().kind(),
        io::ErrorKind::WriteZero
    );
}
