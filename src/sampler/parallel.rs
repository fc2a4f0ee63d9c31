//! Runs jobs on threads while progress is reported on the caller's.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;

use super::options::Options;
use crate::error::{ErrorKind, Result};
use crate::numeric::memory;
use crate::progress::{self, Watch, cancelled, is_heard, tell, with_progress};

/// Does `work` on every job, which together make `total` draws, on as many threads as the options allow.
/// The results are in the order of the jobs. No thread outlives the call.
///
/// `work` does a part of a job at a time, and gives its result with the last. Up to two jobs for each thread take
/// turns, so that the threads end together though the jobs differ in length.
pub fn run<J: Send, R: Send>(
    jobs: Vec<J>,
    total: usize,
    options: &Options,
    work: impl Fn(&mut J, &mut Watch) -> Result<Option<R>> + Sync,
) -> Result<Vec<R>> {
    // The jobs may use up the memory, so the room for their results is reserved before them.
    let (mut results, outcomes) =
        (memory::with_capacity(jobs.len())?, Mutex::new(memory::collect(jobs.iter().map(|_| None))?));
    let wanted = options.threads().min(jobs.len());
    let queue = Mutex::new(VecDeque::from(memory::collect(jobs.into_iter().enumerate())?));
    let threads = if wanted > 1 && has_room_for(wanted) { wanted } else { 1 };
    let waiting = if threads > 1 { threads } else { 0 };
    let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let (done, stop) = (AtomicUsize::new(0), Arc::new(AtomicBool::new(false)));
    let drain = |notify: &dyn Fn() -> Result<()>| {
        let mut report = |draws| {
            done.fetch_add(draws, Relaxed);
            if stop.load(Relaxed) { cancelled() } else { notify() }
        };
        while !stop.load(Relaxed) {
            let Some((index, mut job)) = queue().pop_front() else { break };
            let mut watch = Watch::new(&mut report);
            match work(&mut job, &mut watch).and_then(|result| watch.report().map(|()| result)).transpose() {
                Some(result) => {
                    stop.fetch_or(result.is_err(), Relaxed);
                    outcomes.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(result);
                }
                None => {
                    let mut queue = queue();
                    let place = waiting.min(queue.len());
                    queue.insert(place, (index, job));
                }
            }
        }
    };
    let tell_caller = || tell(options.progress(), done.load(Relaxed), total);

    let mut told = Ok(());
    if threads > 1 {
        let is_watched = options.progress().is_some() || is_heard();
        tell_caller()?;
        thread::scope(|scope| {
            // If the callback panics, the workers must not run on to the end.
            let _stop_on_panic = StopOnPanic(&stop);
            // One piece of news stands for all that come before it is heard. The channel closes with the last worker.
            let (sender, news) = mpsc::sync_channel(1);
            let worker = |sender: mpsc::SyncSender<()>| {
                let stop = Arc::clone(&stop);
                let pass_on = move |_| {
                    if is_watched {
                        _ = sender.try_send(());
                    }
                    if stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                };
                // The outcomes say why a worker was stopped.
                let _ = with_progress(pass_on, || {
                    drain(&progress::report);
                    Ok(())
                });
            };
            let spawn = |sender| thread::Builder::new().spawn_scoped(scope, move || worker(sender)).ok();
            let workers: Vec<_> = std::iter::repeat_n(sender, threads).map_while(spawn).collect();
            while told.is_ok() && news.recv().is_ok() {
                told = tell_caller();
            }
            stop.fetch_or(told.is_err(), Relaxed);
            for worker in workers {
                worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            }
        });
    }
    told?;
    // This does all the jobs if no thread was asked for, or if the system would not start one.
    drain(&tell_caller);

    // A job that fails cancels the others; its error is the one to report.
    let mut cancellation = Ok(());
    for outcome in outcomes.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().flatten() {
        match outcome {
            Ok(result) => results.push(result),
            Err(error) if error.kind() == ErrorKind::Cancelled => cancellation = Err(error),
            Err(error) => return Err(error),
        }
    }
    cancellation.map(|()| results)
}

/// A new thread takes address space for its stack, and with glibc 64 MiB for a heap of its own. If too little is left,
/// its first small allocation aborts the process. So under a tight cap the caller's thread does all the work.
fn has_room_for(threads: usize) -> bool {
    const EACH: usize = 72 << 20;
    // Asking for more would fail on systems that have no cap at all.
    const MOST: usize = 8;
    let mut room = Vec::<u8>::new();
    let has_room = room.try_reserve_exact(threads.min(MOST) * EACH).is_ok();
    // Without `black_box` the optimiser removes an allocation that is never used.
    drop(std::hint::black_box(room));
    has_room
}

struct StopOnPanic<'a>(&'a AtomicBool);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(thread::panicking(), Relaxed);
    }
}
