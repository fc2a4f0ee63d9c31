//! A chain that the host steps.

use std::sync::{Arc, Mutex, TryLockError};

use super::model::{mvrem_model, shared};
use super::options::{copied, mvrem_options};
use super::pointer::blank_output;
use super::prelude::*;
use super::warnings::mvrem_warnings;
use crate::Chain;

/// One Markov chain that has warmed up. Its memory does not grow.
pub struct mvrem_chain(Arc<Mutex<Chain>>);

/// Does `work` on a chain, whose progress callback may meanwhile try to use it or free it.
unsafe fn with_chain<T>(chain: *const mvrem_chain, work: impl FnOnce(&mut Chain) -> Result<T>) -> Result<T> {
    let owner = Arc::clone(&borrow(chain, "chain")?.0);
    match owner.try_lock() {
        Ok(mut chain) => work(&mut chain),
        Err(TryLockError::WouldBlock) => {
            refuse!(InvalidArgument, "the chain is being stepped. Use it again when that call has returned.")
        }
        Err(TryLockError::Poisoned(_)) => refuse!(Internal, "the chain met a bug earlier. Make a new one."),
    }
}

/// Makes chain number `index`, below 1024, and warms it up. It yields the same draws as that chain of
/// mvrem_sample, whatever the numbers of chains and draws in `options`, and can be stepped past them.
/// `options` may be NULL.
///
/// The statuses are those of mvrem_sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_chain_new(
    model: *const mvrem_model,
    options: *const mvrem_options,
    index: size_t,
    out: *mut *mut mvrem_chain,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let chain = Chain::new(&shared(model)?, &copied(options)?, index)?;
        Ok(mvrem_chain(Arc::new(Mutex::new(chain))))
    })
}

/// Writes the next `count` draws as rows: mu, then the lower triangle of Psi by columns, then any slopes and
/// latent scales. That is `count` times mvrem_model_row_len numbers. The draws do not depend on how the steps are batched.
///
/// MVREM_ERROR_CANCELLED: the chain has advanced by mvrem_chain_rows_written rows, and the others hold NaN. The
/// next step goes on from there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_chain_step(
    chain: *mut mvrem_chain,
    count: size_t,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    let step = |chain: &mut Chain| {
        chain.step(count, blank_output(out, out_len, count.saturating_mul(chain.row_len()))?)
    };
    guard(error, &|| with_chain(chain, step))
}

/// Gets the number of rows that the last mvrem_chain_step wrote: fewer than its `count` if it was cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_chain_rows_written(
    chain: *mut mvrem_chain,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| with_chain(chain, |chain| Ok(chain.rows_written())))
}

/// Gets the share of the proposals since warm-up that were accepted. MVREM_ERROR_UNDEFINED: there have been
/// none yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_chain_acceptance_rate(
    chain: *mut mvrem_chain,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let reason = "the chain has made no proposal since warm-up. Step it first.";
    let rate = |chain: &mut Chain| defined(chain.acceptance_rate(), reason);
    get(out, error, &|| with_chain(chain, rate))
}

/// Makes the list of the warnings that only the chain itself can give, about the precision of the steps so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_chain_warnings(
    chain: *mut mvrem_chain,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| with_chain(chain, |chain| mvrem_warnings::of(&chain.warnings())))
}

/// Frees a chain. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_chain_free(chain: *mut mvrem_chain) {
    free(chain)
}
