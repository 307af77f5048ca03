//! The keys that a server takes, and whose they are.

use std::sync::Arc;

use subtle::ConstantTimeEq;

use super::Caller;
use crate::config::Secret;

const READ_ONLY: &str = "read-only";

pub(crate) struct Keys(Vec<(Secret, Caller)>);

impl Keys {
    /// One key, which has no name.
    pub fn single(key: &str) -> Result<Self, String> {
        match key.trim() {
            "" => Err("the API key is empty".into()),
            key if !key.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) => {
                Err("the API key must be one line of printable ASCII".into())
            }
            key => Ok(Self(vec![(Secret(key.to_owned()), Caller::default())])),
        }
    }

    /// The text of a key file. No message quotes it, since any word of it may be a key.
    pub fn parse(text: &str) -> Result<Self, String> {
        let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
        if lines.clone().count() < 2 {
            if text.trim().contains(' ') {
                tracing::warn!(
                    "the key file has one line, so all of it is the key, spaces included; \
                     for one `NAME KEY`, add a line that starts with #"
                );
            }
            return Self::single(text);
        }
        let mut keys: Vec<(Secret, Caller)> = Vec::new();
        for (number, line) in lines.filter(|(_, line)| !line.starts_with('#')) {
            let refuse = |cause: &str| Err(format!("line {number} of the key file {cause}"));
            let (name, key, read_only) = match line.split_whitespace().collect::<Vec<_>>()[..] {
                [_, READ_ONLY] => return refuse("lacks its name or its key"),
                [name, key] => (name, key, false),
                [name, key, READ_ONLY] => (name, key, true),
                _ => return refuse("is neither `NAME KEY` nor `NAME KEY read-only`"),
            };
            if !key.bytes().all(|byte| byte.is_ascii_graphic()) {
                return refuse("has a key that is not printable ASCII");
            }
            if keys.iter().any(|(earlier, _)| earlier.0 == key) {
                return refuse("repeats the key of an earlier line");
            }
            keys.push((Secret(key.to_owned()), Caller { name: Some(Arc::from(name)), read_only }));
        }
        if keys.is_empty() { Err("the key file holds no key".into()) } else { Ok(Self(keys)) }
    }

    /// Compares all the keys, so that the time tells nothing.
    pub fn owner(&self, given: &str) -> Option<&Caller> {
        self.0.iter().fold(None, |found, (key, caller)| {
            if given.as_bytes().ct_eq(key.0.as_bytes()).into() { Some(caller) } else { found }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_line_is_one_key_and_several_have_names() {
        let owner = |text, key| {
            let caller = Keys::parse(text).unwrap().owner(key).cloned()?;
            Some((caller.name.as_deref().unwrap_or("").to_owned(), caller.read_only))
        };
        assert_eq!(owner("\nopen sesame\r\n", "open sesame"), Some((String::new(), false)));
        assert_eq!(owner("# lab\nopen sesame", "sesame"), Some(("open".into(), false)));
        let several = "ann k1\r\n\r\n  bob\tk2  read-only\r\n";
        assert_eq!(owner(several, "k2"), Some(("bob".into(), true)));
        assert_eq!((owner(several, "ann"), owner(several, "read-only")), (None, None));
    }

    #[test]
    fn a_bad_line_is_named_but_not_shown() {
        for line in ["secret", "secret read-only", "b secret readonly", "b k", "b secr\u{e9}t"] {
            let message = Keys::parse(&format!("a k\n\n{line}\n")).err().unwrap();
            assert!(message.starts_with("line 3 ") && !message.contains("secr"), "{message}");
        }
    }
}
