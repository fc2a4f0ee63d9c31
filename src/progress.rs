//! Progress and cancellation.
//!
//! A sampler knows how far it is, and [`tell`]s the callback of its options. Any other long loop only notes its [`work`],
//! for the listener that the call in hand has set on its thread. No listener outlives that call.

use std::cell::Cell;
use std::fmt;
use std::mem::{ManuallyDrop, needs_drop};
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::{ErrorKind, Result, refuse};

/// A caller's progress callback.
#[derive(Clone)]
pub struct Progress(pub Arc<dyn Fn(f64) -> ControlFlow<()> + Send + Sync>);

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// The multiplications between two reports, which take under a millisecond.
pub const WORK_PER_REPORT: usize = 2_000_000;

/// Through this a sampler gives the caller regular chances to cancel. It counts work, not time.
pub struct Watch<'a> {
    /// Is told how many draws were made since the last report.
    report: &'a mut dyn FnMut(usize) -> Result<()>,
    work: usize,
    draws: usize,
}

impl<'a> Watch<'a> {
    pub fn new(report: &'a mut dyn FnMut(usize) -> Result<()>) -> Self {
        Self { report, work: 0, draws: 0 }
    }

    /// Notes that about this many multiplications are to be done; fails if the caller has cancelled.
    #[inline]
    pub fn work(&mut self, multiplications: usize) -> Result<()> {
        self.work = self.work.saturating_add(multiplications);
        if self.work >= WORK_PER_REPORT { self.report() } else { Ok(()) }
    }

    /// Notes kept draws.
    pub fn draws(&mut self, count: usize) {
        self.draws += count;
    }

    /// Reports now.
    pub fn report(&mut self) -> Result<()> {
        self.work = 0;
        (self.report)(std::mem::take(&mut self.draws))
    }
}

/// Runs `calls` so that whatever they ask of this library on this thread reports progress and can be cancelled: reading,
/// building a model, estimates, summaries, warnings, derived results and rendering.
///
/// The callback runs on this thread, only inside `calls`, and not at all for a short call. The work is not known ahead, so
/// the share that it is told nears 1 ever more slowly. A run or an analysis whose [options](crate::Options::set_progress) or
/// [settings](crate::Settings::set_progress) have a callback reports to that instead.
///
/// After `Break` the result is an error of the kind `Cancelled`. Nothing is spoilt, and the calls can be made again.
///
/// ```
/// # use std::{ops::ControlFlow, time::{Duration, Instant}};
/// # fn warn(draws: &mvrem::Draws) -> mvrem::Result<()> {
/// let deadline = Instant::now() + Duration::from_secs(5);
/// let in_time = move |_| if Instant::now() < deadline { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
/// let warnings = mvrem::with_progress(in_time, || draws.warnings())?;
/// # Ok(()) }
/// ```
pub fn with_progress<T>(
    callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static,
    calls: impl FnOnce() -> Result<T>,
) -> Result<T> {
    heard_by(Some(Progress(Arc::new(callback))), calls)
}

/// [`with_progress`], if there is a callback.
pub fn heard_by<T>(callback: Option<Progress>, call: impl FnOnce() -> Result<T>) -> Result<T> {
    listen(callback.map(|callback| Listener::new(callback, Share::Guessed { reports: 0.0 })), call)
}

/// Runs a call that [`tell`]s this callback its shares, and repeats the last of them while other work goes on. A part of
/// such a call leaves that to the whole.
pub fn repeating<T>(callback: Option<&Progress>, call: impl FnOnce() -> Result<T>) -> Result<T> {
    let is_part = update(|listener| matches!(listener.share, Share::Told(_))) == Some(true);
    listen(
        callback.filter(|_| !is_part).map(|callback| Listener::new(callback.clone(), Share::Told(0.0))),
        call,
    )
}

/// Runs a caller's code, whose own calls of the library are no part of the one in hand.
pub fn unheard<T>(callback: impl FnOnce() -> T) -> T {
    let _listener = Restore::after(None);
    callback()
}

/// Tells `progress`, or else the listener, that `done` of `total` draws are made.
pub fn tell(progress: Option<&Progress>, done: usize, total: usize) -> Result<()> {
    let Some(progress) = progress else { return report() };
    let share = done as f64 / total.max(1) as f64;
    update(|listener| {
        if let Share::Told(_) = listener.share {
            (listener.callback, listener.share) = (progress.clone(), Share::Told(share));
        }
    });
    call_back(progress, share)
}

/// Notes that about this many multiplications are to be done; fails if the caller has cancelled.
pub fn work(multiplications: usize) -> Result<()> {
    if add_work(multiplications) >= WORK_PER_REPORT { report() } else { Ok(()) }
}

/// Calls the listener now, if there is one.
pub fn report() -> Result<()> {
    exchange_work(0);
    update(|listener| (listener.callback.clone(), listener.share.next()))
        .map_or(Ok(()), |(callback, share)| call_back(&callback, share))
}

/// Fails if the caller has cancelled. It stands before a result is kept, which may lack a part that was cut short.
pub fn check() -> Result<()> {
    if update(|listener| listener.is_cancelled) == Some(true) { cancelled() } else { Ok(()) }
}

/// Whether this thread has a listener.
pub fn is_heard() -> bool {
    update(|_| ()).is_some()
}

pub fn cancelled() -> Result<()> {
    refuse!(Cancelled, "the progress callback cancelled the run.")
}

struct Listener {
    callback: Progress,
    share: Share,
    is_cancelled: bool,
}

impl Listener {
    fn new(callback: Progress, share: Share) -> Self {
        Self { callback, share, is_cancelled: false }
    }
}

enum Share {
    Guessed { reports: f64 },
    Told(f64),
}

impl Share {
    /// A guess reaches one half after so many reports, or about a second.
    const HALF_WAY: f64 = 1_000.0;

    fn next(&mut self) -> f64 {
        match self {
            Self::Guessed { reports } => {
                *reports += 1.0;
                *reports / (*reports + Self::HALF_WAY)
            }
            Self::Told(share) => *share,
        }
    }
}

fn listen<T>(listener: Option<Listener>, call: impl FnOnce() -> Result<T>) -> Result<T> {
    let _outer = listener.map(|listener| Restore::after(Some(listener)));
    match call() {
        Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
        result => check().and(result),
    }
}

/// A callback that has cancelled is not called again.
fn call_back(callback: &Progress, share: f64) -> Result<()> {
    let is_cancelled = check().is_err() || unheard(|| callback.0(share)).is_break();
    update(|listener| listener.is_cancelled = is_cancelled);
    exchange_work(if is_cancelled { usize::MAX } else { 0 });
    if is_cancelled { cancelled() } else { Ok(()) }
}

type Slot = Cell<Option<ManuallyDrop<Listener>>>;

// A thread-local destructor would make it unsafe to unload the library.
const _: () = assert!(!needs_drop::<Slot>());

thread_local! {
    /// It is empty between calls, and while a callback runs.
    static LISTENER: Slot = const { Cell::new(None) };
    /// Since the last report. After a cancellation a report is always due.
    static WORK: Cell<usize> = const { Cell::new(0) };
}

/// It is not inlined, so the slot is looked up anew after a callback, which a host's scheduler may have moved to another thread.
#[inline(never)]
fn exchange(listener: Option<Listener>) -> Option<Listener> {
    LISTENER.replace(listener.map(ManuallyDrop::new)).map(ManuallyDrop::into_inner)
}

#[inline(never)]
fn exchange_work(work: usize) -> usize {
    WORK.replace(work)
}

#[inline(never)]
fn add_work(more: usize) -> usize {
    WORK.with(|work| {
        work.set(work.get().saturating_add(more));
        work.get()
    })
}

fn update<T>(change: impl FnOnce(&mut Listener) -> T) -> Option<T> {
    let mut listener = exchange(None)?;
    let result = change(&mut listener);
    exchange(Some(listener));
    Some(result)
}

/// Puts a listener back with its work, also after a panic.
struct Restore(Option<Listener>, usize);

impl Restore {
    fn after(listener: Option<Listener>) -> Self {
        Self(exchange(listener), exchange_work(0))
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        exchange(self.0.take());
        exchange_work(self.1);
    }
}
