//! Times the reader alone, and gzip of what it read, on one thread and on all:
//! `cargo run --release -p swsieve-formats --example read_speed FILE...`

use std::{
    env,
    error::Error,
    fs::File,
    io::{self, Read, Write},
    os::unix::fs::FileExt,
    sync::Arc,
    thread,
    time::Instant,
};

use swsieve_formats::{
    Compression, Keep, Limits, Reader, SharedFile, Source, Workers, decompressed,
};

const BATCH_LETTERS: usize = 1 << 20;
const AHEAD_BYTES: usize = 2 << 20;
const RUNS: usize = 5;

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Shared(File);

impl SharedFile for Shared {
    fn read_at(&self, out: &mut [u8], place: u64) -> io::Result<usize> {
        self.0.read_at(out, place)
    }
}

/// What `work` counts, and the seconds of its fastest run.
fn fastest(work: impl Fn() -> Outcome<usize>) -> Outcome<(f64, f64)> {
    let (mut count, mut seconds) = (0, f64::MAX);
    for _ in 0..RUNS {
        let start = Instant::now();
        count = work()?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    Ok((count as f64, seconds))
}

fn count_letters(path: &str, workers: &Workers) -> Outcome<usize> {
    let file = Arc::new(Shared(File::open(path)?));
    let mut reader = Reader::of_file(file, path, Keep::default(), (workers, AHEAD_BYTES));
    let mut letters = 0;
    while let Some(batch) = reader.next_batch(BATCH_LETTERS)? {
        letters += batch.letters().len();
    }
    Ok(letters)
}

fn gzip_size(text: &[u8], workers: &Workers) -> Outcome<usize> {
    let mut encoder = Compression::Gzip.encoder_on(Vec::new(), workers)?;
    encoder.write_all(text)?;
    Ok(encoder.finish()?.len())
}

fn main() -> Outcome<()> {
    for path in env::args().skip(1) {
        let mut text = Vec::new();
        decompressed(File::open(&path)?, Limits::default())?.read_to_end(&mut text)?;
        for threads in [1, thread::available_parallelism()?.get()] {
            let workers = Workers::new(threads);
            let (letters, reading) = fastest(|| count_letters(&path, &workers))?;
            let (size, writing) = fastest(|| gzip_size(&text, &workers))?;
            println!(
                "{path}, {threads} threads: reads {:.0} million letters a second; \
                 gzips {:.0} MB a second, to {:.1}%",
                letters / reading / 1e6,
                text.len() as f64 / writing / 1e6,
                100.0 * size / text.len() as f64,
            );
        }
    }
    Ok(())
}
