//! Ctrl-C while a file is written: the write stops and tidies up, and then the signal ends the command as usual.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

struct Signals {
    /// Whether a signal acts at once.
    is_idle: Arc<AtomicBool>,
    /// The one that has come, or 0.
    pending: Arc<AtomicUsize>,
}

/// If a handler cannot be set, the signal acts at once, and the old file still stands.
static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals { is_idle: Arc::new(AtomicBool::new(true)), pending: Arc::default() };
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register_conditional_default(signal, Arc::clone(&signals.is_idle))
            .and_then(|_| flag::register_usize(signal, Arc::clone(&signals.pending), signal as usize));
    }
    // With a handler, a limit on the size of files is an error like a full disk.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    signals
});

/// Runs `work` to its end before a signal acts.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    SIGNALS.is_idle.store(false, SeqCst);
    let result = work();
    SIGNALS.is_idle.store(true, SeqCst);
    if let signal @ 1.. = SIGNALS.pending.load(SeqCst) {
        let _ = low_level::emulate_default_handler(signal as i32);
    }
    result
}

/// A writer that fails once a signal has come.
pub struct Checked<W>(pub W);

impl<W: Write> Write for Checked<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if SIGNALS.pending.load(SeqCst) == 0 {
            self.0.write(bytes)
        } else {
            Err(io::Error::other("interrupted"))
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
