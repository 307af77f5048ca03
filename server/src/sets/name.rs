use std::{fmt, str::FromStr};

/// A set's name. It holds no separator and starts with no dot, so it is safe as a file name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SetName(String);

impl SetName {
    /// The rule of [`FromStr`], for the OpenAPI document.
    pub const PATTERN: &str = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$";

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for SetName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let valid = name.len() <= 128
            && name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        valid.then(|| Self(name.to_owned())).ok_or_else(|| {
            format!(
                "{name:?} cannot name a set: use up to 128 letters, digits, `.`, `_` and `-`, \
                 starting with a letter or a digit"
            )
        })
    }
}

impl fmt::Display for SetName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
