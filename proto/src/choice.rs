//! The parameters that take one of a few words.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// A word that is none of a parameter's choices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownChoice {
    word: String,
    choices: &'static [&'static str],
}

impl fmt::Display for UnknownChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is not one of {}", self.word, self.choices.join(", "))
    }
}

impl std::error::Error for UnknownChoice {}

macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$attr:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$attr])* $variant,)+
        }

        impl $name {
            /// The word that users write.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl FromStr for $name {
            type Err = UnknownChoice;

            fn from_str(word: &str) -> Result<Self, UnknownChoice> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(UnknownChoice { word: word.to_owned(), choices: &[$($word),+] }),
                }
            }
        }
    };
}

choice! {
    /// What the letters stand for.
    Alphabet {
        /// Follow the scoring if one is given, else the queries
        #[default]
        Auto = "auto",
        /// Nucleotides, with IUPAC codes
        Dna = "dna",
        /// Amino acids
        Protein = "protein",
    }
}

choice! {
    /// Which strands of a DNA query are aligned.
    Strands {
        /// The query and its reverse complement
        #[default]
        Both = "both",
        /// The query as given
        Forward = "forward",
        /// Its reverse complement
        Reverse = "reverse",
    }
}

choice! {
    /// Which ends of the two sequences may stay out of the alignment.
    Mode {
        /// Any part of the query, anywhere in the target
        #[default]
        Local = "local",
        /// The whole query, anywhere in the target
        Infix = "infix",
        /// Either may hang over the other's ends for free
        Overlap = "overlap",
        /// Both from end to end
        Global = "global",
    }
}

choice! {
    /// One side of a screen.
    Side {
        /// The sequences that are searched
        #[default]
        Targets = "targets",
        /// The sequences that are searched for
        Queries = "queries",
    }
}

choice! {
    /// Which letters of the queries are kept from matching.
    Mask {
        /// No letters
        #[default]
        None = "none",
        /// Those in lower case
        Lowercase = "lowercase",
        /// Repetitive stretches, by SEG in protein and by DUST in DNA
        #[cfg_attr(feature = "clap", value(name = "low_complexity", alias = "low-complexity"))]
        LowComplexity = "low_complexity",
    }
}

choice! {
    /// Where in a read an adapter lies.
    Adapter {
        /// A 3' adapter: anywhere, or cut off by the read's end
        #[default]
        Back = "back",
        /// A 5' adapter: anywhere, or cut off by the read's start
        Front = "front",
        /// Whole, at the read's start
        Prefix = "prefix",
        /// Whole, at the read's end
        Suffix = "suffix",
    }
}

choice! {
    /// How hits are written.
    Format {
        /// Tab-separated, with a header line
        #[default]
        Tsv = "tsv",
        /// One JSON object a line
        Jsonl = "jsonl",
        /// Pairwise mapping format, with a `cg` tag
        Paf = "paf",
        /// SAM, with the targets as references
        Sam = "sam",
        /// Six-column BED on the targets
        Bed = "bed",
        /// BLAST's twelve tabular columns
        Blast6 = "blast6",
        /// Three-line alignments, for reading
        Pretty = "pretty",
    }
}

choice! {
    /// The code that fills the matrices. All give the same hits.
    Kernel {
        /// The fastest for the shape of the work
        #[default]
        Auto = "auto",
        /// The plain reference
        Scalar = "scalar",
        /// One score in each vector lane
        Wordwise = "wordwise",
        /// Bit-sliced, for DNA
        Bpbc = "bpbc",
        /// Recursive variable expansion in 2 x 2 blocks; `align` only
        Rve2 = "rve2",
        /// Recursive variable expansion in 3 x 3 blocks; `align` only
        Rve3 = "rve3",
    }
}
