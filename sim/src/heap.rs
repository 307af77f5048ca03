//! Keeps the simulator's memory apart from the program's, so that the program's can be measured.
//!
//! Large blocks are shared mappings, which Linux counts as `RssShmem` and not as `RssAnon`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;

use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_NORESERVE, MAP_SHARED, PROT_READ, PROT_WRITE};

const LARGE: usize = 1 << 20;
const SMALLEST_PAGE: usize = 4096;

struct Heap;

#[global_allocator]
static HEAP: Heap = Heap;

fn is_mapped(layout: Layout) -> bool {
    layout.size() >= LARGE && layout.align() <= SMALLEST_PAGE
}

// SAFETY: a block's layout decides where it comes from and goes back to. A new mapping is zeroed,
// aligned to a page, and overlaps nothing.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is the same.
        unsafe { if is_mapped(layout) { self.alloc_zeroed(layout) } else { System.alloc(layout) } }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if !is_mapped(layout) {
            // SAFETY: the caller's promise is the same.
            return unsafe { System.alloc_zeroed(layout) };
        }
        let (access, kind) = (PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE);
        // SAFETY: no address is asked for, so no mapping is replaced.
        let start = unsafe { libc::mmap(null_mut(), layout.size(), access, kind, -1, 0) };
        if start == MAP_FAILED { null_mut() } else { start.cast() }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the block came from one of the functions above, with this layout.
        unsafe {
            if is_mapped(layout) {
                libc::munmap(start.cast(), layout.size());
            } else {
                System.dealloc(start, layout);
            }
        }
    }
}
