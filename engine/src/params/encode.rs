//! Encodes records, and explains the letters that do not suit the scoring.

use std::ops::Range;

use swsieve_formats::Batch;
use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::{Alphabet, Params, Side};

use crate::{
    ALPHABET_SAMPLE, Error,
    params::{
        Rules,
        scoring::{Composition, Encoding, Scoring},
    },
};

/// How many target letters are read to see whether they are DNA.
const TARGET_SAMPLE: usize = 4096;

/// Where some records lie in the batch's letters.
pub(crate) fn letters_of(batch: &Batch, records: &Range<usize>) -> Range<usize> {
    if records.is_empty() {
        0..0
    } else {
        batch.range(records.start).start..batch.range(records.end - 1).end
    }
}

/// Appends the codes of some records' letters.
pub(crate) fn encode_records(
    scoring: &Scoring,
    encoding: &Encoding,
    batch: &Batch,
    records: Range<usize>,
    codes: &mut Vec<u8>,
) -> Result<(), Error> {
    let letters = letters_of(batch, &records);
    encoding
        .encode(&batch.letters()[letters.clone()], codes)
        .map_err(|at| unknown_letter(scoring, batch, letters.start + at))
}

/// The same for DNA that is to be translated.
pub(crate) fn encode_bases(
    encoding: &Encoding,
    batch: &Batch,
    records: Range<usize>,
    codes: &mut Vec<u8>,
) -> Result<(), Error> {
    let letters = letters_of(batch, &records);
    encoding.encode(&batch.letters()[letters.clone()], codes).map_err(|at| {
        let cause = "is not a nucleotide, but translate names the side that is DNA";
        bad_letter(batch, letters.start + at, |_| cause)
    })
}

impl Rules {
    /// Has letters encoded with these instructions.
    pub fn encode_with(&mut self, simd: Simd) {
        self.scoring.encode_with(simd);
        self.translation.iter_mut().for_each(|translation| translation.encoding.simd = simd);
    }

    /// What gives codes to the targets' letters as given.
    pub fn target_encoding(&self) -> &Encoding {
        self.translation_of(Side::Targets)
            .map_or(&self.scoring.target_encoding, |own| &own.encoding)
    }

    /// Appends a code for each letter of some targets.
    pub fn encode_targets(
        &self,
        batch: &Batch,
        records: Range<usize>,
        codes: &mut Vec<u8>,
    ) -> Result<(), Error> {
        match self.translation_of(Side::Targets) {
            Some(translation) => encode_bases(&translation.encoding, batch, records, codes),
            None => encode_records(&self.scoring, self.target_encoding(), batch, records, codes),
        }
    }
}

/// Refuses DNA queries where translated targets need protein, unless the user has named the alphabet.
pub(crate) fn check_query_alphabet(asked: &Params, queries: &[u8]) -> Result<(), Error> {
    if asked.translate == Some(Side::Targets)
        && asked.alphabet != Some(Alphabet::Protein)
        && Composition::of(queries).is_plainly_dna()
    {
        return Err(Error::Params(
            "with translate targets the queries are protein, but these look like DNA; \
             translate names the side that is DNA. If they are protein, set alphabet to protein"
                .into(),
        ));
    }
    Ok(())
}

/// Says that DNA queries are scored as protein, where only a matrix has made them so.
pub(crate) fn query_alphabet_warning(
    asked: &Params,
    scoring: &Scoring,
    queries: &Batch,
) -> Option<String> {
    let is_unasked = asked.alphabet != Some(Alphabet::Protein) && asked.translate.is_none();
    let sample = &queries.letters()[..queries.letters().len().min(ALPHABET_SAMPLE)];
    (!scoring.dna && is_unasked && Composition::of(sample).is_plainly_dna()).then(|| {
        format!(
            "{}: the queries look like DNA, but are scored as protein. To search proteins with \
             DNA, set translate to queries. If they are protein, set alphabet to protein",
            queries.origin
        )
    })
}

/// Refuses DNA targets for protein queries, unless the user has named the alphabet. The other
/// way round shows as an unknown letter.
pub(crate) fn check_target_alphabet(
    asked: &Params,
    scoring: &Scoring,
    queries: Option<&Batch>,
    targets: &Batch,
) -> Result<(), Error> {
    let sample = &targets.letters()[..targets.letters().len().min(TARGET_SAMPLE)];
    if !scoring.dna
        && asked.alphabet != Some(Alphabet::Protein)
        && asked.translate != Some(Side::Targets)
        && Composition::of(sample).is_plainly_dna()
    {
        if asked.translate.is_some() {
            return Err(Error::Input(format!(
                "{}: with translate queries the targets are protein, but these look like DNA; \
                 translate names the side that is DNA. If they are protein, set alphabet to protein",
                targets.origin
            )));
        }
        if let Some(error) = queries.filter(|_| asked.matrix.is_none()).and_then(stray_letter) {
            return Err(error);
        }
        return Err(Error::Input(format!(
            "{}: the targets look like DNA, but the queries are scored as protein; \
             if they are protein too, set alphabet to protein. To search them in six frames, \
             set translate to targets. If the queries are DNA, \
             alphabet dna will point out any letter that is no nucleotide code",
            targets.origin
        )));
    }
    Ok(())
}

/// The letter that made protein of queries that are mostly bases, as degenerate primers are.
fn stray_letter(queries: &Batch) -> Option<Error> {
    let Composition { letters, plain, .. } = Composition::of(queries.letters());
    let is_stray = |letter: &u8| !Composition::of(&[*letter]).all_iupac;
    let at = queries.letters().iter().position(is_stray).filter(|_| 3 * plain >= 2 * letters)?;
    let cause = "is not a nucleotide code, and the targets are DNA; if both sides are protein, \
                 set alphabet to protein";
    Some(bad_letter(queries, at, |_| cause))
}

/// Where a record is, for a message.
pub(crate) fn place(batch: &Batch, record: usize) -> String {
    let number = batch.first_index + record as u64 + 1;
    format!("{}: record {number} (`{:.80}`)", batch.origin, batch.record(record).id)
}

fn unknown_letter(scoring: &Scoring, batch: &Batch, at: usize) -> Error {
    bad_letter(batch, at, |composition| {
        if !scoring.dna {
            "is not in the matrix, which has no X to score it as"
        } else if 4 * composition.plain < 3 * composition.letters {
            "is not a nucleotide: this looks like protein, but the alphabet is dna. \
             To search between protein and DNA, set translate to the side that is DNA"
        } else {
            "is not a nucleotide code that the scoring knows; the alphabet is dna"
        }
    })
}

/// `cause` is told what the letter's record is made of.
fn bad_letter(batch: &Batch, at: usize, cause: impl Fn(Composition) -> &'static str) -> Error {
    let record = (0..batch.len()).find(|&record| batch.range(record).end > at).unwrap_or(0);
    let earlier = if record == 0 { batch.first_offset } else { 0 };
    let position = earlier + (at - batch.range(record).start) as u64 + 1;
    let cause = cause(Composition::of(batch.record(record).letters));
    let letter = char::from(batch.letters()[at]);
    Error::Input(format!("{}, letter {position}: `{letter}` {cause}", place(batch, record)))
}
