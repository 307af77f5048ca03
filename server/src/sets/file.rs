//! The file that holds one set. Numbers are little-endian.
//!
//! ```text
//! "swsieve set\n"   version: u32   fastq: u8   records: u64
//! for each record:  id, letters, qualities and description, each as a u64 length and its bytes
//! the CRC-32 of all that came before: u32
//! ```
//!
//! Version 1 is the same without descriptions.
//!
//! It holds plain letters, not a device's encoding, so that any later engine can use it.

use std::io::{self, BufReader, BufWriter, Read, Write};

use crc32fast::Hasher;
use swsieve_formats::{Batch, Record};

const MAGIC: &[u8; 12] = b"swsieve set\n";
const VERSION: u32 = 2;
const BUFFER: usize = 1 << 18;

pub(super) fn write(batch: &Batch, out: impl Write) -> io::Result<()> {
    let (mut out, mut checksum) = (BufWriter::with_capacity(BUFFER, out), Hasher::new());
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        out.write_all(bytes)
    };
    put(MAGIC)?;
    put(&VERSION.to_le_bytes())?;
    put(&[batch.fastq.into()])?;
    put(&(batch.len() as u64).to_le_bytes())?;
    for (place, Record { id, letters, qualities }) in batch.records().enumerate() {
        let description = batch.description(place).as_bytes();
        for field in [id.as_bytes(), letters, qualities.unwrap_or_default(), description] {
            put(&(field.len() as u64).to_le_bytes())?;
            put(field)?;
        }
    }
    out.write_all(&checksum.finalize().to_le_bytes())?;
    out.flush()
}

/// The records, or what is wrong with the file.
pub(super) fn read(input: impl Read, origin: &str) -> Result<Batch, String> {
    let input = Input { bytes: BufReader::with_capacity(BUFFER, input), checksum: Hasher::new() };
    input.batch(origin).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => "its file ends too early".to_owned(),
        _ => error.to_string(),
    })
}

struct Input<R> {
    bytes: BufReader<R>,
    checksum: Hasher,
}

impl<R: Read> Input<R> {
    fn batch(mut self, origin: &str) -> io::Result<Batch> {
        if self.array()? != *MAGIC {
            return Err(io::Error::other("its file is not a swsieve set"));
        }
        let version = u32::from_le_bytes(self.array()?);
        if !(1..=VERSION).contains(&version) {
            return Err(io::Error::other(format!(
                "its file has format version {version}, and this swsieve reads 1 to {VERSION}"
            )));
        }
        let mut batch = Batch::new(origin);
        batch.fastq = self.array()? == [1];
        let [mut id, mut letters, mut qualities, mut description] = [const { Vec::new() }; 4];
        for _ in 0..u64::from_le_bytes(self.array()?) {
            for field in [&mut id, &mut letters, &mut qualities] {
                self.field(field)?;
            }
            if version >= 2 {
                self.field(&mut description)?;
            }
            let id = &String::from_utf8_lossy(&id);
            batch.push(Record { id, letters: &letters, qualities: Some(&qualities) });
            batch.describe(&String::from_utf8_lossy(&description));
        }
        let computed = self.checksum.clone().finalize();
        if u32::from_le_bytes(self.array()?) != computed || self.bytes.read(&mut [0])? != 0 {
            return Err(io::Error::other("its file does not match its checksum"));
        }
        Ok(batch)
    }

    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut array = [0; N];
        self.bytes.read_exact(&mut array)?;
        self.checksum.update(&array);
        Ok(array)
    }

    /// Memory grows with the bytes that are there, never with a length that may be damaged.
    fn field(&mut self, field: &mut Vec<u8>) -> io::Result<()> {
        let length = u64::from_le_bytes(self.array()?);
        field.clear();
        if (&mut self.bytes).take(length).read_to_end(field)? as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.checksum.update(field);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> (Batch, Vec<u8>) {
        let mut batch = Batch::new("reads");
        batch.fastq = true;
        batch.push(Record { id: "é", letters: b"ACgt", qualities: Some(b"II#!") });
        batch.describe("1:N:0 café");
        batch.push(Record { id: "", letters: b"", qualities: None });
        let mut bytes = Vec::new();
        write(&batch, &mut bytes).unwrap();
        (batch, bytes)
    }

    #[test]
    fn a_set_survives_the_round_trip() {
        let (batch, bytes) = sample();
        assert_eq!(read(&bytes[..], "reads"), Ok(batch));
    }

    #[test]
    fn each_version_s_fixture_opens_whole() {
        let first = read(&include_bytes!("../../tests/fixtures/version-1.set")[..], "set").unwrap();
        let bytes = include_bytes!("../../tests/fixtures/version-2.set");
        let second = read(&bytes[..], "set").unwrap();
        let shown = |batch: &Batch| -> Vec<String> {
            let text = |bytes: &[u8]| bytes.escape_ascii().to_string();
            let records =
                batch.records().enumerate().map(|(at, Record { id, letters, qualities })| {
                    [id, batch.description(at), &text(letters), &text(qualities.unwrap())].join("|")
                });
            records.collect()
        };
        assert_eq!(
            shown(&first),
            ["first||AGATCGGAAGAGC|ABCDEFGHIJKLM", "empty|||", "last||GATCGGAA|IIII####"]
        );
        assert_eq!(
            shown(&second),
            [
                "first|TruSeq adapter, café|AGATCGGAAGAGC|ABCDEFGHIJKLM",
                "empty|||",
                "last|lane=2|GATCGGAA|IIII####"
            ]
        );
        let mut written = Vec::new();
        write(&second, &mut written).unwrap();
        assert_eq!(written, bytes);
    }

    #[test]
    fn every_flipped_bit_and_every_other_length_is_noticed() {
        let (_, bytes) = sample();
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&damaged[..], "reads").is_err(), "bit {bit}");
            assert!(read(&bytes[..bit / 8], "reads").is_err(), "length {}", bit / 8);
        }
        assert!(read(&[&bytes[..], b"\n"].concat()[..], "reads").is_err());
    }

    #[test]
    fn a_later_version_is_named() {
        let (_, mut bytes) = sample();
        bytes[MAGIC.len()] = 3;
        assert!(read(&bytes[..], "reads").unwrap_err().contains("format version 3"));
    }
}
