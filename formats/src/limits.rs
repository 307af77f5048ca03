/// What a reader refuses to go beyond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bytes of input, after decompression (default: any number).
    pub bytes: u64,
    /// Bytes in a header, or in a row of a table (default: 16 MiB).
    pub header_bytes: usize,
    /// Letters in a FASTQ record that is held whole for its qualities (default: any number).
    pub record_bytes: usize,
    /// Memory for the window of zstd or xz (default: 128 MiB, which covers all their levels).
    pub decoder_bytes: u64,
    /// Bytes that a workbook, which is held whole, may unpack to (default: 64 MiB).
    pub workbook_bytes: u64,
}

impl Limits {
    /// Bytes in a record of SAM or BAM, which is held whole: room for its qualities and its tags.
    pub(crate) fn alignment_bytes(&self) -> usize {
        self.record_bytes.saturating_mul(4)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            bytes: u64::MAX,
            header_bytes: 16 << 20,
            record_bytes: usize::MAX,
            decoder_bytes: 128 << 20,
            workbook_bytes: 64 << 20,
        }
    }
}
