//! The system's allocator, tuned for buffers that vector kernels work on.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

const CACHE_LINE: usize = 64;
/// Larger blocks keep the system's cheap ways to zero and to grow them.
const BUFFERS: std::ops::Range<usize> = 8 << 10..1 << 20;

/// Starts buffers on a cache line, so that no vector of theirs lies on two.
pub struct Aligning;

fn aligned(layout: Layout) -> Layout {
    layout.align_to(CACHE_LINE).ok().filter(|_| BUFFERS.contains(&layout.size())).unwrap_or(layout)
}

// SAFETY: the system does the work, and always sees a block with the `aligned` form of its layout.
unsafe impl GlobalAlloc for Aligning {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise holds for a stricter alignment too.
        unsafe { System.alloc(aligned(layout)) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        unsafe { System.alloc_zeroed(aligned(layout)) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block was allocated with this very layout.
        unsafe { System.dealloc(block, aligned(layout)) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises a valid new layout. The system resizes only where the
        // alignment stays, and else the bytes that both blocks have are moved to a new one.
        unsafe {
            let (old, new) =
                (aligned(layout), aligned(Layout::from_size_align_unchecked(size, layout.align())));
            if old.align() == new.align() {
                return System.realloc(block, old, size);
            }
            let moved = System.alloc(new);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                System.dealloc(block, old);
            }
            moved
        }
    }
}

/// By default glibc hands each freed page buffer back, and faults the next one in again. It also
/// tidies its lists of tiny blocks before each large one, so those lists are turned off.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls only set limits, and come before there is a second thread.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_MXFAST, 0);
    }
}
