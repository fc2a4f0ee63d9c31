//! Heap use.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

static WATCHING: AtomicBool = AtomicBool::new(false);
static ALLOCATIONS: AtomicIsize = AtomicIsize::new(0);
static BYTES: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if WATCHING.load(Relaxed) {
            let size = layout.size().cast_signed();
            ALLOCATIONS.fetch_add(1, Relaxed);
            PEAK.fetch_max(BYTES.fetch_add(size, Relaxed) + size, Relaxed);
        }
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        if WATCHING.load(Relaxed) {
            BYTES.fetch_sub(layout.size().cast_signed(), Relaxed);
        }
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// What some work did to the heap; sizes are in bytes above those at its start.
pub struct Heap {
    pub allocations: isize,
    pub peak: isize,
    pub kept: isize,
}

pub fn watch_heap<R>(work: impl FnOnce() -> R) -> (R, Heap) {
    WATCHING.store(true, Relaxed);
    let result = work();
    WATCHING.store(false, Relaxed);
    let [allocations, peak, kept] = [&ALLOCATIONS, &PEAK, &BYTES].map(|counter| counter.swap(0, Relaxed));
    (result, Heap { allocations, peak, kept })
}
