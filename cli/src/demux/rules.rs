//! How well a barcode must fit, and where, by its length.

use swsieve_proto::{Alphabet, Mode, Params, Strands};

/// What a matching base scores, and a mismatch or each base of a gap costs.
pub const UNIT: i32 = 2;
/// What one wrong or missing base takes off a barcode's score.
pub const ERROR: i32 = 2 * UNIT;
/// From this length on, a barcode stands out among the adapters and the noise of a long read's end.
const LONG: usize = 16;
/// How many letters may precede a long barcode.
const LEADER: usize = 126;

/// The options that overrule the defaults.
#[derive(clap::Args)]
#[command(next_help_heading = "Assigning")]
pub struct Tuning {
    /// Search the first and the last N bases of a read (default: 150 for barcodes of 24, 16 for 8)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    ends: Option<u32>,

    /// A barcode's least score: 2 a base, less 4 for each that is wrong or missing and 2 for each
    /// extra one (default: 28 for barcodes of 24, 12 for 8)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    min_score: Option<u16>,

    /// The least lead over the next sample (default: 4 for barcodes of 24, 2 for 8)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    min_margin: Option<u16>,

    /// With forward, a barcode reads inwards from a read's end, and with reverse outwards
    #[arg(long, default_value_t)]
    pub strand: Strands,
}

/// For the barcodes of one length.
#[derive(Clone, Copy)]
pub struct Rule {
    pub len: usize,
    /// How far into a read they are sought.
    pub reach: usize,
    pub min_score: i32,
    pub min_margin: i32,
    /// Whether one that is not at the read's very end must be exact, and scores a [`UNIT`] less.
    /// Chance gives too many there.
    pub is_tethered: bool,
    strand: Strands,
}

impl Rule {
    /// A long barcode's errors keep chance matches near one in a million places.
    pub fn new(len: usize, tuning: &Tuning) -> Self {
        let (errors, reach) = match len {
            ..8 => (0, len),
            8..LONG => (1, 2 * len),
            _ => ((len as i32 - 9) / 3, len + LEADER),
        };
        Self {
            len,
            reach: tuning.ends.map_or(reach, |ends| ends as usize),
            min_score: tuning.min_score.map_or(UNIT * len as i32 - ERROR * errors, i32::from),
            min_margin: tuning.min_margin.map_or(UNIT * len.div_ceil(12) as i32, i32::from),
            is_tethered: len < LONG && tuning.ends.is_none(),
            strand: tuning.strand,
        }
    }

    pub fn perfect(&self) -> i32 {
        UNIT * self.len as i32
    }

    /// Those of a screen for these barcodes.
    pub fn params(&self, min_score: i32) -> Params {
        let mut params = Params::default();
        (params.alphabet, params.mode) = (Some(Alphabet::Dna), Some(Mode::Infix));
        (params.match_score, params.mismatch) = (Some(UNIT), Some(-UNIT));
        (params.gap_open, params.gap_extend) = (Some(0), Some(UNIT));
        (params.strand, params.min_score) = (Some(self.strand), Some(min_score.max(1)));
        params
    }
}
