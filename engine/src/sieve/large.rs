//! Memory for tables that are read at random.

/// Where the system allows, it lies in huge pages: with small ones, nearly each read of a large
/// table also waits for its page's address.
pub(super) fn zeros<T: Copy + Default>(len: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(len);
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let bytes = items.spare_capacity_mut().as_mut_ptr_range();
        let start = bytes.start.addr().next_multiple_of(HUGE_PAGE);
        if let Some(len) = bytes.end.addr().checked_sub(start).filter(|&len| len >= 4 * HUGE_PAGE) {
            let first = bytes.start.with_addr(start);
            // SAFETY: these are whole pages of `items`, and the advice changes none of their bytes.
            unsafe { libc::madvise(first.cast(), len - len % HUGE_PAGE, libc::MADV_HUGEPAGE) };
        }
    }
    items.resize(len, T::default());
    items
}
