//! The ids of paired reads.

/// The name of a pair, if these are the ids of mates. Those have one id, or end it with their
/// number, as in `read/1` and `read/2`.
pub fn mate_stem<'a>(first: &'a str, second: &str) -> Option<&'a str> {
    fn unnumbered(id: &str) -> Option<&str> {
        id.strip_suffix(['1', '2', '3'])?.strip_suffix(['/', '.', '_', ':', '-'])
    }
    if first == second {
        return Some(first);
    }
    unnumbered(first).filter(|&stem| unnumbered(second) == Some(stem))
}
