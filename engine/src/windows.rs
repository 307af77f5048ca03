//! Cuts a long target into overlapping windows, each of which is scored as a whole target.

use std::ops::Range;

/// Windows of about equal length that cover `letters`, in rising order. They start at most `step`
/// apart, which is at least 1, and overlap by `span`, so any run of so many letters lies whole in
/// one of them. A range of up to `step + span` letters is its own only window.
pub(crate) fn overlapping(
    letters: Range<usize>,
    step: usize,
    span: usize,
) -> impl ExactSizeIterator<Item = Range<usize>> {
    let Range { start, end } = letters;
    let starts = (end - start).saturating_sub(span);
    // Most targets are reads, which should not pay for a division.
    let (count, step) = if starts <= step {
        (1, starts)
    } else {
        let count = starts.div_ceil(step);
        (count, starts.div_ceil(count))
    };
    (0..count).map(move |index| start + index * step..end.min(start + (index + 1) * step + span))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fewest_windows_cover_the_range_and_overlap_by_the_span() {
        for (length, step, span) in
            (0..60).flat_map(|n| (1..12).flat_map(move |s| (0..12).map(move |o| (n, s, o))))
        {
            let windows: Vec<_> = overlapping(5..5 + length, step, span).collect();
            assert_eq!(windows.len(), length.saturating_sub(span).div_ceil(step).max(1));
            assert_eq!((windows[0].start, windows[windows.len() - 1].end), (5, 5 + length));
            assert!(windows.iter().all(|window| window.len() <= step + span));
            for pair in windows.windows(2) {
                assert_eq!(pair[0].end, pair[1].start + span);
                assert!(pair[0].start < pair[1].start && pair[0].end < pair[1].end);
            }
        }
    }
}
