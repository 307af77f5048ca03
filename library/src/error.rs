use std::io;

/// The result of a call.
///
/// ```
/// fn score(query: &str, target: &str) -> swsieve_lib::Result<i32> {
///     Ok(swsieve_lib::Aligner::new(&Default::default())?.align(query, target)?.score)
/// }
/// assert_eq!(score("ACGT", "ACGT").unwrap(), 8);
/// ```
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call or a run failed. The message names the cause and the place.
///
/// ```
/// use swsieve_lib::{Aligner, Error, Params};
///
/// let error = Aligner::new(&Params::default())?.align("ACGT", "AC?T").unwrap_err();
/// assert!(matches!(error, Error::Input(_)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The parameters cannot be honoured.
    #[error("{0}")]
    Params(String),
    /// An input is malformed, or does not suit the parameters.
    #[error("{0}")]
    Input(String),
    /// An input could not be read, or the system refused a temporary file or a thread.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The input's path or name, or what was refused.
        name: String,
        /// What the system said.
        cause: io::Error,
    },
    /// A device that was asked for by name is missing or has failed.
    #[error("{0}")]
    Device(String),
    /// A fault in swsieve.
    #[error("{0}")]
    Internal(String),
}

impl Error {
    /// Not `From`, which would put the engine's type in this crate's interface.
    pub(crate) fn of(error: impl Into<swsieve_engine::Error>) -> Self {
        use swsieve_engine::Error as Own;
        match error.into() {
            Own::Params(message) => Self::Params(message),
            Own::Input(message) => Self::Input(message),
            Own::Read(swsieve_formats::Error::Io { origin, source }) => {
                Self::Io { name: origin, cause: source }
            }
            Own::Read(error) => Self::Input(error.to_string()),
            Own::Write(cause) => Self::Io { name: "a temporary file".into(), cause },
            Own::Device(message) => Self::Device(message),
            other => Self::Internal(other.to_string()),
        }
    }
}
