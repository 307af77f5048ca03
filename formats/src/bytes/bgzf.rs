//! bgzip's blocks: small gzip streams that state their own size (SAM specification, section 4.1).

use super::deflate::{self, BLOCK_TEXT};

/// A gzip header with one extra field, which holds the block's size less one.
const HEADER: &[u8; HEADER_BYTES] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\0\0";
pub(super) const HEADER_BYTES: usize = 18;
const SIZE_AT: usize = 16;
/// The empty block that ends a file.
pub(super) const END_MARKER: &[u8] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
pub(super) const MOST_TEXT: usize = 1 << 16;

pub(super) fn starts_block(bytes: &[u8]) -> bool {
    bytes.starts_with(&HEADER[..4]) && bytes.get(12..SIZE_AT) == Some(&HEADER[12..SIZE_AT])
}

/// The size of the block whose header starts `bytes`.
pub(super) fn block_size(bytes: &[u8]) -> Option<usize> {
    let size = bytes.get(SIZE_AT..)?.first_chunk().filter(|_| starts_block(bytes))?;
    Some(usize::from(u16::from_le_bytes(*size)) + 1).filter(|&size| size >= END_MARKER.len())
}

/// How much text a whole block says that it holds.
pub(super) fn text_size(block: &[u8]) -> usize {
    block.last_chunk().map_or(0, |size| u32::from_le_bytes(*size) as usize)
}

/// Appends `text` as blocks.
pub(super) fn compress(text: &[u8], out: &mut Vec<u8>) {
    for text in text.chunks(BLOCK_TEXT) {
        let start = out.len();
        out.extend_from_slice(HEADER);
        deflate::compress(text, true, out);
        out.extend([crc32fast::hash(text), text.len() as u32].map(u32::to_le_bytes).as_flattened());
        let size = u16::try_from(out.len() - start - 1).expect("even stored, the text fits");
        out[start + SIZE_AT..][..2].copy_from_slice(&size.to_le_bytes());
    }
}
