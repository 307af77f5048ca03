//! Errors as clients see them. Each code has its one status here.

use std::io;

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use swsieve_proto::http::{ErrorDetail, ErrorReply};

macro_rules! codes {
    ($($variant:ident = $word:literal, $status:ident;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code {
            $($variant,)+
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }

            pub fn status(self) -> StatusCode {
                match self {
                    $(Self::$variant => StatusCode::$status,)+
                }
            }
        }
    };
}

codes! {
    BadRequest = "bad_request", BAD_REQUEST;
    InvalidParameter = "invalid_parameter", BAD_REQUEST;
    Unauthorized = "unauthorized", UNAUTHORIZED;
    Forbidden = "forbidden", FORBIDDEN;
    NotFound = "not_found", NOT_FOUND;
    MethodNotAllowed = "method_not_allowed", METHOD_NOT_ALLOWED;
    Timeout = "timeout", REQUEST_TIMEOUT;
    ReadOnly = "read_only", CONFLICT;
    SetDamaged = "set_damaged", CONFLICT;
    NotFinished = "not_finished", CONFLICT;
    JobLost = "job_lost", CONFLICT;
    PreconditionFailed = "precondition_failed", PRECONDITION_FAILED;
    LimitExceeded = "limit_exceeded", PAYLOAD_TOO_LARGE;
    UnsupportedEncoding = "unsupported_encoding", UNSUPPORTED_MEDIA_TYPE;
    InvalidInput = "invalid_input", UNPROCESSABLE_ENTITY;
    Overloaded = "overloaded", TOO_MANY_REQUESTS;
    Internal = "internal", INTERNAL_SERVER_ERROR;
    DeviceFault = "device_fault", INTERNAL_SERVER_ERROR;
    Unavailable = "unavailable", SERVICE_UNAVAILABLE;
    DiskFull = "disk_full", INSUFFICIENT_STORAGE;
}

impl Code {
    /// The code of a word that was stored.
    pub fn named(word: &str) -> Self {
        Self::ALL.iter().copied().find(|code| code.word() == word).unwrap_or(Self::Internal)
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct ApiError {
    pub code: Code,
    pub message: String,
}

impl ApiError {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(Code::BadRequest, message)
    }

    pub fn parameter(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidParameter, message)
    }

    pub fn disconnected() -> Self {
        Self::bad_request("the client has disconnected")
    }

    /// A failure of the server's own disk while it tried to do `action`.
    pub fn disk(action: &str, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull
            | io::ErrorKind::QuotaExceeded
            | io::ErrorKind::FileTooLarge => {
                Self::new(Code::DiskFull, format!("cannot {action}: the server's disk is full"))
            }
            _ => Self::new(Code::Internal, format!("cannot {action}: {error}")),
        }
    }

    pub fn detail(&self) -> ErrorDetail {
        let mut detail = ErrorDetail::default();
        detail.code = self.code.word().to_owned();
        detail.message.clone_from(&self.message);
        detail
    }

    pub fn log(&self) {
        let (code, cause) = (self.code.word(), self.message.as_str());
        if self.code.status().is_server_error() && self.code != Code::Unavailable {
            tracing::error!(code, cause, "failed");
        } else {
            tracing::debug!(code, cause, "refused");
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        self.log();
        let mut body = ErrorReply::default();
        body.error = self.detail();
        let mut response = (self.code.status(), Json(body)).into_response();
        let (name, value) = match self.code {
            Code::Overloaded | Code::Unavailable => (header::RETRY_AFTER, "1"),
            Code::UnsupportedEncoding => (header::ACCEPT_ENCODING, "gzip, zstd"),
            Code::Unauthorized => (header::WWW_AUTHENTICATE, "Bearer"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

impl From<swsieve_formats::Error> for ApiError {
    fn from(error: swsieve_formats::Error) -> Self {
        Self::new(Code::InvalidInput, error.to_string())
    }
}

impl From<swsieve_engine::Error> for ApiError {
    fn from(error: swsieve_engine::Error) -> Self {
        use swsieve_engine::Error;
        let code = match &error {
            Error::Params(_) => Code::InvalidParameter,
            Error::Input(_) | Error::Read(_) => Code::InvalidInput,
            Error::Write(error) => return Self::from_writer(error),
            Error::Device(_) => Code::DeviceFault,
            Error::Cancelled => return Self::disconnected(),
            Error::NoRoom(cause) => match cause.get_ref().and_then(|cause| cause.downcast_ref()) {
                Some(own) => return Self::clone(own),
                None => Code::Internal,
            },
            Error::Internal(_) | Error::Outran => Code::Internal,
        };
        Self::new(code, error.to_string())
    }
}

impl ApiError {
    /// A writer either refuses what its format cannot hold, or fails to use a temporary file.
    pub fn from_writer(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::InvalidInput => Self::parameter(error.to_string()),
            io::ErrorKind::InvalidData => Self::new(Code::InvalidInput, error.to_string()),
            _ => Self::disk("write the reply", error),
        }
    }
}

impl From<tokio::task::JoinError> for ApiError {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::new(Code::Internal, error.to_string())
    }
}

/// The error of a request's body, which axum has wrapped.
impl From<axum::Error> for ApiError {
    fn from(error: axum::Error) -> Self {
        let error = error.into_inner();
        error.downcast().map_or_else(|other| Self::bad_request(other.to_string()), |own| *own)
    }
}
