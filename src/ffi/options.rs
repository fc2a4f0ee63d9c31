//! How to sample, and the progress and cancellation of any call.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::prelude::*;
use crate::progress::Progress;
use crate::{Options, Sampler, Simd};

/// Moves Psi on its marginal posterior and draws mu given Psi exactly. It is the default and needs no tuning.
pub const MVREM_SAMPLER_COLLAPSED: i32 = 0;
/// The paper's hybrid Gibbs sampler, C. Like A and B it needs complete data, and can miss the part of the
/// posterior where Psi is small beside the U_i without R-hat showing it.
pub const MVREM_SAMPLER_GIBBS: i32 = 1;
/// The paper's Metropolis-Hastings algorithm A, which proposes mu and then Psi.
pub const MVREM_SAMPLER_METROPOLIS_A: i32 = 2;
/// The paper's Metropolis-Hastings algorithm B, which proposes Psi and then mu.
pub const MVREM_SAMPLER_METROPOLIS_B: i32 = 3;

/// The fastest instruction set that the processor has, which is the default. All give the same bits.
pub const MVREM_SIMD_AUTO: i32 = 0;
/// SSE2 on x86-64, NEON on AArch64.
pub const MVREM_SIMD_BASELINE: i32 = 1;
/// AVX2, on x86.
pub const MVREM_SIMD_AVX2: i32 = 2;
/// AVX-512, on x86 processors from Ice Lake and Zen 4 on.
pub const MVREM_SIMD_AVX512: i32 = 3;

/// How to sample. A call that takes options copies them, and takes NULL for the defaults.
pub struct mvrem_options(Options);

/// Is told the share of the call's work that is done, from 0 to 1; in mvrem_chain_new, which makes no draw, that
/// is 0. It returns 0 to go on, or anything else to cancel. It can be called several thousand times a second, so
/// draw on the screen less often.
pub type mvrem_progress_fn = Option<unsafe extern "C" fn(done: c_double, data: *mut c_void) -> i32>;

/// A host's progress callback as a closure, unless it is null.
pub unsafe fn callback(
    progress: mvrem_progress_fn,
    data: *mut c_void,
) -> Option<impl Fn(f64) -> ControlFlow<()> + Send + Sync> {
    let (progress, data) = (progress?, CallbackData(data));
    Some(move |done| match data.call(|data| progress(done, data)) {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    })
}

/// A copy of the options, or the defaults for null. A callback is then free to change or free the original.
pub unsafe fn copied(options: *const mvrem_options) -> Result<Options> {
    Ok(if options.is_null() { Options::new() } else { borrow(options, "options")?.0.clone() })
}

/// Guards a change to the options.
unsafe fn set(
    options: *mut mvrem_options,
    error: *mut mvrem_error,
    change: &dyn Fn(&mut Options) -> Result<()>,
) -> i32 {
    guard(error, &|| change(&mut borrow_mut(options, "options")?.0))
}

/// Makes the default options: the collapsed sampler, 4 chains of 10 000 draws, seed 1, one thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_new(out: *mut *mut mvrem_options, error: *mut mvrem_error) -> i32 {
    create(out, error, &|| Ok(mvrem_options(Options::new())))
}

/// Sets the seed. Within one release and platform, draws depend on the data, the options and the seed alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_seed(
    options: *mut mvrem_options,
    seed: u64,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| Ok(options.set_seed(seed)))
}

/// Chooses the sampler: one of MVREM_SAMPLER_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_sampler(
    options: *mut mvrem_options,
    sampler: i32,
    error: *mut mvrem_error,
) -> i32 {
    let chosen = || match sampler {
        MVREM_SAMPLER_COLLAPSED => Ok(Sampler::Collapsed),
        MVREM_SAMPLER_GIBBS => Ok(Sampler::Gibbs),
        MVREM_SAMPLER_METROPOLIS_A => Ok(Sampler::MetropolisA),
        MVREM_SAMPLER_METROPOLIS_B => Ok(Sampler::MetropolisB),
        _ => Err(unknown(sampler, "SAMPLER")),
    };
    set(options, error, &|options| chosen().map(|sampler| options.set_sampler(sampler)))
}

/// Sets the number of chains, from 1 to 1024.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_chains(
    options: *mut mvrem_options,
    chains: size_t,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| options.set_chains(chains))
}

/// Sets the number of draws that each chain keeps, at least 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_draws(
    options: *mut mvrem_options,
    per_chain: size_t,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| options.set_draws(per_chain))
}

/// Sets how many chains may run at once, from 1 to 1024. With 1 no thread is started. The draws do not
/// depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_threads(
    options: *mut mvrem_options,
    threads: size_t,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| options.set_threads(threads))
}

/// Sets the number of iterations that each chain discards at first, in place of the sampler's own choice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_warmup(
    options: *mut mvrem_options,
    iterations: size_t,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| options.set_warmup(iterations))
}

/// Keeps only the last of every `thin` iterations. The default is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_thin(
    options: *mut mvrem_options,
    thin: size_t,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| options.set_thin(thin))
}

/// Sets starting values: one or more rows as mvrem_chain_step writes them, which the chains take in turn.
/// With none, the chains start apart by themselves. They are checked against the model when a chain starts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_start(
    options: *mut mvrem_options,
    rows: *const c_double,
    rows_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| options.set_start(input(rows, rows_len, "rows")?))
}

/// Pins the instruction set: one of MVREM_SIMD_. MVREM_ERROR_UNSUPPORTED: this processor lacks it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_simd(
    options: *mut mvrem_options,
    simd: i32,
    error: *mut mvrem_error,
) -> i32 {
    let chosen = || match simd {
        MVREM_SIMD_AUTO => Ok(Simd::Auto),
        MVREM_SIMD_BASELINE => Ok(Simd::Baseline),
        MVREM_SIMD_AVX2 => Ok(Simd::Avx2),
        MVREM_SIMD_AVX512 => Ok(Simd::Avx512),
        _ => Err(unknown(simd, "SIMD")),
    };
    set(options, error, &|options| options.set_simd(chosen()?))
}

/// Allows the fixed-size kernels for small p (1, the default) or forces the general ones (0). The draws do
/// not depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_fixed_size(
    options: *mut mvrem_options,
    allowed: i32,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| Ok(options.set_fixed_size(flag(allowed, "allowed")?)))
}

/// Whether mvrem_sample checks the paper's samplers against a short run of the collapsed one, and warns
/// when they disagree: 1, the default, or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_cross_check(
    options: *mut mvrem_options,
    check: i32,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| Ok(options.set_cross_check(flag(check, "check")?)))
}

/// Sets the progress callback, or removes it if `progress` is NULL. `data` is handed to it and may be NULL.
///
/// It is called only inside a call that samples, on that call's thread, also during warm-up and while
/// worker threads run. Both must stay valid while these options are used for sampling, and while a chain
/// that was made with them is stepped. Draws do not keep them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_set_progress(
    options: *mut mvrem_options,
    progress: mvrem_progress_fn,
    data: *mut c_void,
    error: *mut mvrem_error,
) -> i32 {
    set(options, error, &|options| match callback(progress, data) {
        Some(progress) => Ok(options.set_progress(progress)),
        None => Ok(options.clear_progress()),
    })
}

/// Frees options. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_options_free(options: *mut mvrem_options) {
    free(options)
}

/// Lets every call that is given `target` as its error object report progress and be cancelled: reading, building a
/// model, estimates, summaries, warnings, derived results and rendering. NULL for `progress` ends that. `data` is handed
/// to it and may be NULL. Both must stay valid while `target` is passed to calls; no other handle keeps them.
///
/// It is called on the call's thread, and not at all in a short call. The work is not known ahead, so `done` nears 1
/// ever more slowly. A run or an analysis whose options or settings have a callback reports to that instead. It may
/// call the library, but must not change or free what the call in progress was given. A cancelled call spoils nothing, and
/// can be made again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_error_set_progress(
    target: *mut mvrem_error,
    progress: mvrem_progress_fn,
    data: *mut c_void,
    error: *mut mvrem_error,
) -> i32 {
    let shared = || callback(progress, data).map(|callback| Progress(Arc::new(callback)));
    guard(error, &|| borrow_mut(target, "target").map(|target| target.progress = shared()))
}
