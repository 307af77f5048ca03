//! Decompresses on a thread of its own, ahead of the parser, and bgzip's blocks on the workers.

use std::{
    io::{self, BufRead, Cursor, Read},
    sync::{
        Arc,
        atomic::AtomicBool,
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
};

use super::{Input, bgzf, decompress, lookahead::Lookahead, read_some};
use crate::{
    Limits, Workers,
    error::malformed,
    workers::{Pending, lost_work},
};

const PIECE_BYTES: usize = 256 << 10;

/// Some bytes of the decompressed input, and then whether more follow.
type Piece = (Vec<u8>, io::Result<bool>);

/// The input's bytes, decompressed if they are compressed.
pub(crate) struct Ahead {
    pieces: Receiver<Pending<Piece>>,
    piece: Cursor<Vec<u8>>,
    more: io::Result<bool>,
}

impl Ahead {
    /// Starts at once, and stays up to `bytes` ahead.
    pub fn start(
        input: Input<'static>,
        bytes: usize,
        workers: &Workers,
        lacks_end_marker: Arc<AtomicBool>,
    ) -> Self {
        let (sender, pieces) = mpsc::sync_channel((bytes / PIECE_BYTES).max(2 * workers.threads()));
        let workers = workers.clone();
        let started = thread::Builder::new().name("swsieve-inflate".into()).spawn(move || {
            let end = send_all(input, &sender, &workers, lacks_end_marker);
            let _ = sender.send(Pending::Done((Vec::new(), end.map(|()| false))));
        });
        Self { pieces, piece: Cursor::default(), more: started.map(|_| true) }
    }
}

fn send_all(
    input: Input<'static>,
    sender: &SyncSender<Pending<Piece>>,
    workers: &Workers,
    lacks_end_marker: Arc<AtomicBool>,
) -> io::Result<()> {
    let send = |piece| sender.send(piece).map_err(|_| io::Error::from(io::ErrorKind::BrokenPipe));
    let (mut input, mut last_text_size) = (Lookahead::new(input), None);
    loop {
        let (mut blocks, mut text_size) = (Vec::new(), 0);
        while text_size + bgzf::MOST_TEXT <= PIECE_BYTES
            && blocks.len() < PIECE_BYTES
            && let Some(block) = whole_block(&mut input)?
        {
            let size = block.len();
            text_size += *last_text_size.insert(bgzf::text_size(block));
            blocks.extend_from_slice(block);
            input.consume(size);
        }
        if blocks.is_empty() {
            break;
        }
        send(workers.start(move || inflate(&blocks, text_size)))?;
    }

    let memory = Limits::default().decoder_bytes;
    let mut rest = match last_text_size {
        Some(size) => decompress::after_block(input, size == 0, memory, lacks_end_marker)?,
        None => decompress::open(Box::new(input), memory, lacks_end_marker)?,
    };
    loop {
        let mut text = vec![0; PIECE_BYTES];
        match read_some(&mut rest, &mut text)? {
            0 => return Ok(()),
            count => text.truncate(count),
        }
        send(Pending::Done((text, Ok(true))))?;
    }
}

/// The next bytes if they are a block of bgzip. Anything doubtful is left to the ordinary decoder.
fn whole_block<'a>(input: &'a mut Lookahead<'_>) -> io::Result<Option<&'a [u8]>> {
    let Some(size) = bgzf::block_size(input.peek_plenty(bgzf::HEADER_BYTES)?) else {
        return Ok(None);
    };
    let block = input.peek_plenty(size)?.get(..size);
    Ok(block.filter(|block| bgzf::text_size(block) <= bgzf::MOST_TEXT))
}

fn inflate(blocks: &[u8], text_size: usize) -> Piece {
    let mut text = Vec::with_capacity(text_size + 1);
    let read = decompress::open(Box::new(blocks), Limits::default().decoder_bytes, Arc::default())
        .and_then(|blocks| blocks.take(text_size as u64 + 1).read_to_end(&mut text));
    let more = read.and_then(|size| match size == text_size {
        true => Ok(true),
        false => Err(malformed("the bgzip data is damaged (a block misstates its size)")),
    });
    (text, more)
}

impl Read for Ahead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.piece.fill_buf()?.is_empty() && std::mem::replace(&mut self.more, Ok(false))? {
            let (text, more) = self.pieces.recv().map_err(|_| lost_work())?.wait()?;
            (self.piece, self.more) = (Cursor::new(text), more);
        }
        self.piece.read(out)
    }
}
