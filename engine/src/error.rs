use std::io;

/// Why a run was refused or stopped.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The parameters cannot be honoured. Nothing has been written.
    #[error("{0}")]
    Params(String),
    /// A sequence does not suit the parameters.
    #[error("{0}")]
    Input(String),
    /// The source failed.
    #[error(transparent)]
    Read(#[from] swsieve_formats::Error),
    /// The sink or a temporary file failed.
    #[error("cannot write: {0}")]
    Write(#[from] io::Error),
    /// A device that was asked for by name is missing or has failed.
    #[error("{0}")]
    Device(String),
    /// The run's [`Control`](crate::Control) cancelled it.
    #[error("the run was cancelled")]
    Cancelled,
    /// The run's [`Allowance`](crate::Allowance) refused it more memory.
    #[error(transparent)]
    NoRoom(io::Error),
    /// A [small run](crate::Engine::spawn_small) has turned out not to be one.
    #[error("the run has outrun its class")]
    Outran,
    /// A fault in swsieve.
    #[error("internal error, please report it: {0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn disagreement(scored: i32, recomputed: i64) -> Self {
        Self::Internal(format!("a pair scored {scored}, but {recomputed} when it was recomputed"))
    }
}
