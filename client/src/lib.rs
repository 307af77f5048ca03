//! Client for swsieve, the exact Smith-Waterman screening service.
//!
//! Files stream up and hits stream down, so neither has to fit in memory. [`Client`] runs on
//! tokio; [`blocking::Client`] needs no runtime of yours.
//!
//! ```no_run
//! use swsieve_client::{Client, Input, Params};
//!
//! # async fn run() -> swsieve_client::Result<()> {
//! let client = Client::new("http://localhost:8080")?;
//! let mut params = Params::default();
//! params.min_score = Some(20);
//! let adapter = Input::records([("adapter", "AGATCGGAAGAGC")]);
//! let mut hits = client.screen(adapter, Input::file("reads.fq.gz"), &params).await?;
//! while let Some(hit) = hits.try_next().await? {
//!     println!("{} {}", hit.target, hit.score);
//! }
//! # Ok(()) }
//! ```

pub mod blocking;
mod body;
mod client;
mod download;
mod error;
mod hits;
mod input;
mod jobs;
mod transport;

pub use client::Client;
pub use download::Download;
pub use error::{Error, Result};
pub use hits::Hits;
pub use input::Input;
pub use swsieve_proto::{
    Adapter, Alphabet, Hit, Mask, Mode, Params, Side, Strand, Strands, Summary,
    http::{Device, Info, JobInfo, JobProgress, JobState, SetInfo},
};
