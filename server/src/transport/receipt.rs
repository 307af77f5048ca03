//! How long a request's body was, which a client compares with what it sent.

use std::sync::OnceLock;

use tokio::sync::Notify;

#[derive(Default)]
pub(crate) struct Receipt {
    bytes: OnceLock<u64>,
    issued: Notify,
}

impl Receipt {
    /// `None` until the body has been read to its end.
    pub fn bytes(&self) -> Option<u64> {
        self.bytes.get().copied()
    }

    /// Returns once, when the body has ended. There is one waiter.
    pub async fn issued(&self) {
        self.issued.notified().await;
    }

    pub(super) fn issue(&self, bytes: u64) {
        self.bytes.get_or_init(|| bytes);
        self.issued.notify_one();
    }
}
