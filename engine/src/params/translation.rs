//! `translate`: DNA read as protein, in six frames.

use std::{array, ops::Range};

use swsieve_formats::{Batch, GeneticCode};
use swsieve_proto::{Alphabet, Mode, Params, Side, Strand};

use crate::{
    Error,
    params::{
        encode::{encode_bases, letters_of},
        mask::Masker,
        scoring::{Encoding, Scoring},
    },
    reading::Reading,
};

/// The code of each base is its place here, and that of every other nucleotide letter comes next.
const BASES: &[u8; 4] = b"ACGT";
const UNKNOWN: u8 = BASES.len() as u8;
/// The index of a codon has three bits for each base.
const CODONS: usize = 1 << 9;

/// What each codon reads as, on the forward strand and on the reverse.
type Table = [[u8; CODONS]; 2];

#[derive(Clone)]
pub(crate) struct Translation {
    pub side: Side,
    pub code: GeneticCode,
    /// Of the DNA's letters.
    pub encoding: Encoding,
    /// The strands' frames that are searched.
    pub frames: &'static [Reading],
    letters: Table,
    codes: Table,
}

impl Translation {
    /// Refuses what cannot go with `translate`, and sets the alphabet to protein.
    pub fn prepare(params: &mut Params) -> Result<(), String> {
        if params.translate.is_none() {
            return params
                .genetic_code
                .map_or(Ok(()), |_| Err("genetic_code needs translate".into()));
        }
        let refused = [
            ("alphabet dna", params.alphabet == Some(Alphabet::Dna)),
            ("match", params.match_score.is_some()),
            ("mismatch", params.mismatch.is_some()),
            ("no_wildcards", params.no_wildcards),
        ];
        if let Some((name, _)) = refused.iter().find(|(_, given)| *given) {
            return Err(format!("translate scores amino acids, so it cannot go with {name}"));
        }
        if params.all_pairs {
            return Err("translate needs DNA on one side and protein on the other, \
                        and self (all_pairs) has the same sequences on both"
                .into());
        }
        if params.overlapping {
            return Err(
                "translate cannot go with overlapping; all_hits gives the sites that share no base"
                    .into(),
            );
        }
        let counts_edits = params.max_edits.or(params.max_mismatches).is_some();
        if counts_edits && params.translate == Some(Side::Queries) {
            return Err("max_edits and max_mismatches count the letters of a protein query, \
                        so they go with translate targets, not queries"
                .into());
        }
        if let Some(mode @ (Mode::Overlap | Mode::Global)) = params.mode {
            return Err(format!("translate works in the modes local and infix, not {mode}"));
        }
        params.alphabet = Some(Alphabet::Protein);
        Ok(())
    }

    /// `strands` are those of the DNA that are searched.
    pub fn new(
        params: &mut Params,
        scoring: &Scoring,
        strands: Range<usize>,
    ) -> Result<Option<Self>, String> {
        let Some(side) = params.translate else { return Ok(None) };
        let code = GeneticCode::numbered(*params.genetic_code.get_or_insert(1))?;
        let base = |code: usize| BASES.get(code & 7).copied().unwrap_or(b'N');
        // Complementary bases lie equally far from the ends of `BASES`.
        let forward = array::from_fn(|at| code.amino_acid([at >> 6, at >> 3, at].map(base)));
        let reverse =
            array::from_fn(|at| code.amino_acid([at, at >> 3, at >> 6].map(|c| base(c ^ 3))));

        let (letters, mut codes) = ([forward, reverse], [[0; CODONS]; 2]);
        let (encoding, frames) = match side {
            Side::Queries => (scoring.query_encoding(false), Reading::QUERY_FRAMES),
            _ => (&scoring.target_encoding, Reading::TARGET_FRAMES),
        };
        for (letters, codes) in letters.iter().zip(&mut codes) {
            let mut encoded = Vec::new();
            let unknown = "translate needs a matrix with X, for unknown codons";
            encoding.encode(letters, &mut encoded).map_err(|_| unknown)?;
            codes.copy_from_slice(&encoded);
        }
        let (encoding, frames) =
            (Encoding::of_bases(), &frames[3 * strands.start..3 * strands.end]);
        Ok(Some(Self { side, code, encoding, frames, letters, codes }))
    }

    /// All that the codes of a translation depend on.
    pub fn key(&self) -> (Vec<u8>, &'static [Reading]) {
        (self.codes.concat(), self.frames)
    }

    /// Fills `codes` with those of a frame of some encoded bases.
    pub fn read(&self, bases: &[u8], frame: Reading, codes: &mut [u8]) {
        read(&self.codes, bases, frame, codes);
    }

    /// The codes of a frame of some bases as given, which have been checked before.
    pub fn read_letters(&self, letters: &[u8], frame: Reading) -> Result<Vec<u8>, Error> {
        let mut bases = Vec::new();
        let encoded = self.encoding.encode(letters, &mut bases);
        encoded.map_err(|_| Error::Internal("a base that was translated has no code".into()))?;
        Ok(self.read_out(&bases, frame))
    }

    /// The codes of each frame of each record, given those of all their bases.
    pub fn read_each(&self, batch: &Batch, bases: &[u8]) -> Vec<Vec<u8>> {
        let records = (0..batch.len()).map(|record| &bases[batch.range(record)]);
        records
            .flat_map(|bases| self.frames.iter().map(|&frame| self.read_out(bases, frame)))
            .collect()
    }

    fn read_out(&self, bases: &[u8], frame: Reading) -> Vec<u8> {
        let mut codes = vec![0; frame.codes_in(bases.len())];
        self.read(bases, frame, &mut codes);
        codes
    }

    /// Appends the frames of each of some records, masked: as many codes a strand as bases.
    pub fn read_records(
        &self,
        batch: &Batch,
        records: Range<usize>,
        masker: Option<&Masker>,
        [forward, reverse]: [&mut Vec<u8>; 2],
    ) -> Result<(), Error> {
        let (first, mut bases) = (letters_of(batch, &records).start, Vec::new());
        encode_bases(&self.encoding, batch, records.clone(), &mut bases)?;
        if masker.is_some_and(Masker::hides_lowercase) {
            let given = bases.iter_mut().zip(&batch.letters()[first..]);
            given
                .filter(|(_, letter)| letter.is_ascii_lowercase())
                .for_each(|(base, _)| *base = UNKNOWN);
        }
        let mut amino_acids = Vec::new();
        for own in records.map(|record| batch.range(record)) {
            let (bases, start) = (&bases[own.start - first..own.end - first], forward.len());
            forward.resize(start + bases.len(), 0);
            reverse.resize(start + bases.len(), 0);
            for &frame in self.frames {
                let strand =
                    if frame.strand == Strand::Forward { &mut *forward } else { &mut *reverse };
                let codes = &mut strand[start..][place_of(frame, bases.len())];
                self.read(bases, frame, codes);
                if let Some(masker) = masker {
                    amino_acids.resize(codes.len(), 0);
                    read(&self.letters, bases, frame, &mut amino_acids);
                    masker.apply(&amino_acids, codes);
                }
            }
        }
        Ok(())
    }
}

/// Where a frame's codes lie when a strand's three share as many places as it has bases.
#[inline]
pub(crate) fn place_of(frame: Reading, bases: usize) -> Range<usize> {
    let start = frame.skipped() * (bases / 3);
    start..start + frame.codes_in(bases)
}

fn read([forward, reverse]: &Table, bases: &[u8], frame: Reading, out: &mut [u8]) {
    let codons = bases[frame.letters(0..out.len(), bases.len())].as_chunks().0.iter();
    let index = |&[a, b, c]: &[u8; 3]| {
        (usize::from(a) << 6 | usize::from(b) << 3 | usize::from(c)) % CODONS
    };
    if frame.strand == Strand::Forward {
        out.iter_mut().zip(codons).for_each(|(out, codon)| *out = forward[index(codon)]);
    } else {
        out.iter_mut().zip(codons.rev()).for_each(|(out, codon)| *out = reverse[index(codon)]);
    }
}
