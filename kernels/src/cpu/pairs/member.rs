//! What a bundle is told of each of its pairs.

/// One pair of a bundle. Neither side is empty.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    /// Without [`bases`](super::Costs::bases), all members' queries are prefixes of the longest.
    pub query: &'a [u8],
    /// No longer than the target of the member before.
    pub target: &'a [u8],
    /// 0 in local mode; otherwise below any score of the matrix.
    pub floor: i32,
    /// The first column scores 0, not a gap.
    pub free_query_start: bool,
    /// Cells of the last column are reported from this row on, counting from 1.
    pub last_column_from: usize,
    /// What other cells must score to be reported.
    pub threshold: i32,
}
