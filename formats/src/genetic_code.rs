//! NCBI's translation tables.

/// The standard code, with each base of a codon in the order T, C, A, G.
const STANDARD: &[u8; 64] = b"FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG";

/// How each table differs from it. A codon that is a stop only at a gene's end is its amino acid.
const TABLES: [(u32, &str); 27] = [
    (1, ""),
    (2, "TGA=W ATA=M AGA=* AGG=*"),
    (3, "TGA=W CTT=T CTC=T CTA=T CTG=T ATA=M"),
    (4, "TGA=W"),
    (5, "TGA=W ATA=M AGA=S AGG=S"),
    (6, "TAA=Q TAG=Q"),
    (9, "TGA=W AAA=N AGA=S AGG=S"),
    (10, "TGA=C"),
    (11, ""),
    (12, "CTG=S"),
    (13, "TGA=W ATA=M AGA=G AGG=G"),
    (14, "TAA=Y TGA=W AAA=N AGA=S AGG=S"),
    (15, "TAG=Q"),
    (16, "TAG=L"),
    (21, "TGA=W ATA=M AAA=N AGA=S AGG=S"),
    (22, "TCA=* TAG=L"),
    (23, "TTA=*"),
    (24, "TGA=W AGA=S AGG=K"),
    (25, "TGA=G"),
    (26, "CTG=A"),
    (27, "TAA=Q TAG=Q TGA=W"),
    (28, "TAA=Q TAG=Q TGA=W"),
    (29, "TAA=Y TAG=Y"),
    (30, "TAA=E TAG=E"),
    (31, "TAA=E TAG=E TGA=W"),
    (32, "TAG=W"),
    (33, "TAA=Y TGA=W AGA=S AGG=K"),
];

/// The amino acid of each codon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GeneticCode([u8; 64]);

impl GeneticCode {
    /// The table with this number, or a message that lists the numbers.
    pub fn numbered(number: u32) -> Result<Self, String> {
        let Some((_, changes)) = TABLES.iter().find(|table| table.0 == number) else {
            let numbers = TABLES.map(|table| table.0.to_string()).join(", ");
            return Err(format!("genetic_code is one of NCBI's tables {numbers}, not {number}"));
        };
        let mut amino_acids = *STANDARD;
        for change in changes.split_whitespace().map(str::as_bytes) {
            let codon = index([change[0], change[1], change[2]]).expect("the tables hold bases");
            amino_acids[codon] = change[4];
        }
        Ok(Self(amino_acids))
    }

    /// A codon's amino acid: `*` for a stop, and X if it has a letter outside ACGTU.
    pub fn amino_acid(&self, codon: [u8; 3]) -> u8 {
        index(codon).map_or(b'X', |codon| self.0[codon])
    }
}

fn index(codon: [u8; 3]) -> Option<usize> {
    codon.iter().try_fold(0, |index, letter| {
        let base = match letter.to_ascii_uppercase() {
            b'T' | b'U' => 0,
            b'C' => 1,
            b'A' => 2,
            b'G' => 3,
            _ => return None,
        };
        Some(4 * index + base)
    })
}
