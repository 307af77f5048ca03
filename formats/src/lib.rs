//! Sequences in, hits out. Internal to swsieve: its interface may change in any release.

pub mod bam;
mod batch;
mod byte_set;
mod bytes;
mod error;
mod flag_bits;
mod genetic_code;
mod letters;
mod limits;
mod mates;
mod oligo;
mod read;
mod sink;
mod source;
mod spool;
mod temporary;
mod workers;
mod write;

pub use batch::{Batch, Record};
pub use bytes::{Compression, Encoder, decompressed, read_text};
pub use error::Error;
pub use genetic_code::GeneticCode;
pub use letters::{complement, is_nucleotide};
pub use limits::Limits;
pub use mates::mate_stem;
pub use read::{InputForm, Keep, ReadOptions, Reader, SharedFile, Sheet, SheetRow};
pub use sink::{Layout, Row, Sink};
pub use source::{Chain, Source};
pub use spool::Spool;
pub use temporary::TemporaryFile;
pub use workers::Workers;
pub use write::{
    Column, Columns, IdRule, StreamedReads, Writer, WriterOptions, check_format, written_id,
};
