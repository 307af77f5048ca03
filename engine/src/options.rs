//! What an engine runs on.

use std::{fmt, num::NonZeroUsize, str::FromStr};

use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::Kernel;

use crate::Error;

/// Where and how an [`Engine`](crate::Engine) scores. None of it changes the results.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "clap", derive(clap::Args), command(about = None, long_about = None))]
pub struct Options {
    /// auto (the CPU, and every GPU for work that gains from it), cpu, cuda or cuda:N
    #[cfg_attr(feature = "clap", arg(long, default_value_t, help_heading = HEADING))]
    pub device: DeviceChoice,

    /// The code that fills the matrices
    #[cfg_attr(feature = "clap", arg(long, default_value_t, help_heading = HEADING))]
    pub kernel: Kernel,

    /// Whether to skip the cells that provably hold no hit
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t, help_heading = HEADING))]
    pub prune: Prune,

    /// The CPU's vector instructions
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t, help_heading = HEADING))]
    pub simd: SimdChoice,

    /// Threads that score and trace back (default: one a core)
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = HEADING))]
    pub threads: Option<NonZeroUsize>,

    /// Whether runs share the engine, as a server's do.
    #[cfg_attr(feature = "clap", arg(skip))]
    pub sharing: Sharing,
}

impl Options {
    pub(crate) fn thread_count(&self) -> usize {
        self.threads
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get)
    }
}

#[cfg(feature = "clap")]
const HEADING: &str = "Hardware";

/// Whether to skip the cells that provably hold no hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Prune {
    /// Where that is faster, unless a kernel is asked for by name
    #[default]
    Auto,
    /// Wherever it can, even where that is slower; for tests
    On,
    /// Fill every cell
    Off,
}

/// How many runs an engine serves at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sharing {
    /// One.
    #[default]
    Alone,
    /// A few, as equals. A run whose sink waits holds up no other, even with one thread.
    Equals,
    /// Many: small ones overtake large ones, and waiting work is merged into batches.
    Batched,
    /// Many, with nothing merged.
    Unbatched,
}

/// The devices to score on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DeviceChoice {
    /// The CPU, and every working GPU for work that gains from it.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// Every GPU, or the one with this ordinal.
    Cuda(Option<u32>),
}

impl FromStr for DeviceChoice {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        match (word, word.strip_prefix("cuda:").map(str::parse)) {
            ("auto", _) => Ok(Self::Auto),
            ("cpu", _) => Ok(Self::Cpu),
            ("cuda", _) => Ok(Self::Cuda(None)),
            (_, Some(Ok(ordinal))) => Ok(Self::Cuda(Some(ordinal))),
            _ => Err("expected auto, cpu, cuda or cuda:N".into()),
        }
    }
}

impl fmt::Display for DeviceChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Cpu => f.write_str("cpu"),
            Self::Cuda(None) => f.write_str("cuda"),
            Self::Cuda(Some(ordinal)) => write!(f, "cuda:{ordinal}"),
        }
    }
}

/// The CPU's vector instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum SimdChoice {
    /// The fastest that this CPU has
    #[default]
    Auto,
    /// AVX-512BW
    Avx512,
    /// AVX2
    Avx2,
    /// NEON
    Neon,
    /// Any CPU
    Portable,
}

impl SimdChoice {
    pub(crate) fn resolve(self) -> Result<Simd, Error> {
        let name = match self {
            Self::Auto => return Ok(Simd::best()),
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        };
        Simd::available().find(|simd| simd.name() == name).ok_or_else(|| {
            let available: Vec<_> = Simd::available().map(Simd::name).collect();
            Error::Device(format!("this CPU lacks {name}; it has {}", available.join(", ")))
        })
    }
}
