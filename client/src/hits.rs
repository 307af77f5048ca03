use std::io::BufRead;

use bytes::{Buf, Bytes};
use futures_util::{Stream, stream};
use serde::{Deserialize, de::IgnoredAny};
use swsieve_proto::{Hit, Summary, http::LastLine};

use crate::{Error, Result, error::decode, transport::Reply};

/// A run's hits, decoded as they are asked for. Dropping it stops the run.
#[derive(Debug)]
pub struct Hits {
    /// `None` once it has ended or failed.
    reply: Option<Reply>,
    unread: Bytes,
    line: Vec<u8>,
    summary: Option<Summary>,
}

/// What tells a hit's line from any other.
#[derive(Deserialize)]
struct Scored {
    score: Option<IgnoredAny>,
}

impl Hits {
    pub(crate) fn new(reply: Reply) -> Self {
        Self { reply: Some(reply), unread: Bytes::new(), line: Vec::new(), summary: None }
    }

    /// The next hit, or `None` after the last.
    ///
    /// A run that failed or a reply that was cut gives one error, and then `None`. It is cancel
    /// safe.
    pub async fn try_next(&mut self) -> Result<Option<Hit>> {
        loop {
            if let Some(hit) = self.next_received()? {
                return Ok(Some(hit));
            }
            let Some(reply) = &mut self.reply else { return Ok(None) };
            match reply.chunk().await {
                Ok(Some(chunk)) => self.unread = chunk,
                _ if self.summary.is_some() => self.reply = None,
                Ok(None) => {
                    let message = "the reply was cut before its summary";
                    return Err(self.fail(Error::Transport(message.into())));
                }
                Err(error) => return Err(self.fail(error)),
            }
        }
    }

    /// What the run did. It is known once every hit has been read.
    pub fn summary(&self) -> Option<&Summary> {
        self.summary.as_ref()
    }

    /// The remaining hits as a [`Stream`].
    pub fn stream(&mut self) -> impl Stream<Item = Result<Hit>> + Send + Unpin + '_ {
        Box::pin(stream::unfold(self, |hits| async {
            hits.try_next().await.transpose().map(|hit| (hit, hits))
        }))
    }

    /// The next hit, if its line has already arrived.
    fn next_received(&mut self) -> Result<Option<Hit>> {
        while !self.unread.is_empty() {
            (&mut self.unread).reader().read_until(b'\n', &mut self.line).expect("it is in memory");
            if self.line.ends_with(b"\n") {
                let hit = self.decode_line().map_err(|error| self.fail(error))?;
                self.line.clear();
                if hit.is_some() {
                    return Ok(hit);
                }
            }
        }
        Ok(None)
    }

    fn decode_line(&mut self) -> Result<Option<Hit>> {
        let not_a_hit = match decode(&self.line) {
            Ok(hit) => return Ok(Some(hit)),
            Err(error) => error,
        };
        match decode(&self.line)? {
            LastLine { error: Some(error), .. } => {
                Err(Error::Server { status: None, code: error.code, message: error.message })
            }
            LastLine { summary: Some(summary), received_bytes, .. } => {
                self.reply.iter().try_for_each(|reply| reply.check_receipt(received_bytes))?;
                self.summary = Some(summary);
                Ok(None)
            }
            _ if decode::<Scored>(&self.line)?.score.is_some() => Err(not_a_hit),
            // A newer server may send other kinds of line.
            _ => Ok(None),
        }
    }

    fn fail(&mut self, error: Error) -> Error {
        self.unread.clear();
        match self.reply.take() {
            Some(reply) => reply.blame(error),
            None => error,
        }
    }
}
