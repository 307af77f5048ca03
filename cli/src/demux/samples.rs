//! The samples and their barcodes, from a sheet.

use std::collections::HashMap;

use swsieve_formats::{Sheet, SheetRow, complement, is_nucleotide};

use crate::failure::Failure;

const UNASSIGNED: &str = "unassigned";

pub struct Samples {
    /// The last is `unassigned`. Rows with one name are one sample.
    pub names: Vec<String>,
    /// Each once, in upper case.
    pub barcodes: Vec<Vec<u8>>,
    /// Whether each row has two barcodes.
    pub are_dual: bool,
    /// The samples that have each pair of barcodes, or each single one twice over.
    pub by_barcodes: HashMap<[usize; 2], Vec<usize>>,
}

impl Samples {
    /// With `has_both_strands`, a barcode and its reverse complement are the same.
    pub fn new(sheet: Sheet, origin: &str, has_both_strands: bool) -> Result<Self, Failure> {
        let mut samples = Self {
            names: Vec::new(),
            barcodes: Vec::new(),
            are_dual: false,
            by_barcodes: HashMap::new(),
        };
        let (mut places, mut known) = (HashMap::new(), HashMap::new());
        for (row, SheetRow { name, mut sequences }) in sheet.rows.into_iter().enumerate() {
            let refuse = |cause: &str| Err(Failure::run(format!("{origin}: {name} {cause}")));
            sequences.retain(|letters| !letters.is_empty());
            samples.are_dual |= row == 0 && sequences.len() == 2;
            let odd = sequences.iter().flatten().find(|letter| !is_nucleotide(**letter));
            if name.eq_ignore_ascii_case(UNASSIGNED) {
                return refuse("is the name for the reads of no sample");
            } else if let Some(&letter) = odd {
                return refuse(&format!("has `{}`, which is not a nucleotide", char::from(letter)));
            } else if sequences.is_empty() {
                return refuse("has no barcode");
            } else if sequences.len() > 2 {
                return refuse("has over two sequences; name the barcodes with --sequence-column");
            } else if samples.are_dual != (sequences.len() == 2) {
                return refuse("and the first sample differ in how many barcodes they have");
            }

            let barcodes = [0, sequences.len() - 1].map(|column| {
                let letters = sequences[column].to_ascii_uppercase();
                let turned: Vec<u8> = letters.iter().rev().map(|&own| complement(own)).collect();
                let key =
                    if has_both_strands { letters.clone().min(turned) } else { letters.clone() };
                *known.entry(key).or_insert_with(|| push(&mut samples.barcodes, letters))
            });
            let sample =
                *places.entry(name.clone()).or_insert_with(|| push(&mut samples.names, name));
            let owners = samples.by_barcodes.entry(barcodes).or_default();
            if !owners.contains(&sample) {
                owners.push(sample);
            }
        }
        if samples.names.is_empty() {
            return Err(Failure::run(format!("{origin}: there are no barcodes")));
        }
        samples.names.push(UNASSIGNED.into());
        Ok(samples)
    }

    pub fn unassigned(&self) -> usize {
        self.names.len() - 1
    }

    /// Some barcodes, for a screen.
    pub fn queries<'a>(
        &'a self,
        barcodes: &'a [usize],
    ) -> impl Iterator<Item = (&'a str, &'a [u8])> {
        barcodes.iter().map(|&barcode| ("barcode", &self.barcodes[barcode][..]))
    }

    /// Those that fit barcodes found in this order. A fragment may be read from either end, but in
    /// mates the sheet's own order comes first.
    pub fn with(
        &self,
        [first, second]: [usize; 2],
        are_mates: bool,
    ) -> impl Iterator<Item = usize> {
        let given = self.by_barcodes.get(&[first, second]);
        let may_swap = first != second && !(are_mates && given.is_some());
        let swapped = may_swap.then(|| self.by_barcodes.get(&[second, first])).flatten();
        given.into_iter().chain(swapped).flatten().copied()
    }
}

/// Gives the item's place.
fn push<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}
