//! The draws of a run.

use std::sync::Arc;

use super::model::{mvrem_model, shared};
use super::options::{copied, mvrem_options};
use super::prelude::*;
use super::warnings::mvrem_warnings;
use crate::numeric::memory;
use crate::{Draws, Method, Weight};

/// Quadrature where the model allows it and it succeeds, and otherwise sampling.
pub const MVREM_METHOD_AUTO: i32 = 0;
/// Every figure comes from the draws.
pub const MVREM_METHOD_SAMPLING: i32 = 1;
/// The figures come from quadrature, and each MCSE is its numerical error. With two outcomes those of tau, rho and
/// Psi come from the draws, if there are any.
pub const MVREM_METHOD_QUADRATURE: i32 = 2;

const METHODS: Constants<Method> = &[
    (MVREM_METHOD_AUTO, Method::Auto),
    (MVREM_METHOD_SAMPLING, Method::Sampling),
    (MVREM_METHOD_QUADRATURE, Method::Quadrature),
];

/// A study's share in the consensus of an outcome.
pub const MVREM_WEIGHT_SHARE: i32 = 700;
/// The share that it would have with every latent scale at 1.
pub const MVREM_WEIGHT_SHARE_WITHOUT_SCALES: i32 = 701;

/// Draws from the posterior: several chains of one length. They never change, so threads can share them.
pub struct mvrem_draws(pub(super) Arc<Draws>);

fn handle(draws: Draws) -> mvrem_draws {
    mvrem_draws(Arc::new(draws))
}

/// Runs all chains and keeps their draws. `options` may be NULL. Poor convergence is not a failure: read
/// mvrem_draws_warnings.
///
/// MVREM_ERROR_CANCELLED: the progress callback asked to stop. MVREM_ERROR_UNSUPPORTED: the chosen sampler
/// cannot take this model. MVREM_ERROR_NUMERICAL: the posterior cannot be explored in double precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_sample(
    model: *const mvrem_model,
    options: *const mvrem_options,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| shared(model)?.sample(&copied(options)?).map(handle))
}

/// Samples until mvrem_draws_is_stable holds for `digits` and `level`, or each chain has `max_draws` draws; then
/// the draws carry a warning. The chains start with the length in `options`, which may be NULL, and the result
/// is that of mvrem_sample for the final length. The statuses are the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_sample_until_stable(
    model: *const mvrem_model,
    options: *const mvrem_options,
    digits: size_t,
    level: c_double,
    max_draws: size_t,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        shared(model)?.sample_until_stable(&copied(options)?, digits, level, max_draws).map(handle)
    })
}

/// Makes the run of mvrem_sample and, as one of MVREM_METHOD_ says, also integrates and holds the two against each other.
/// Where quadrature cannot serve, _AUTO gives the figures of the draws, with a warning if it tried, and _QUADRATURE
/// fails as mvrem_integrate does. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_fit(
    model: *const mvrem_model,
    options: *const mvrem_options,
    method: i32,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        shared(model)?.fit(&copied(options)?, meaning(METHODS, method, "METHOD")?).map(handle)
    })
}

/// The same for mvrem_sample_until_stable. A run is extended only if its figures are the ones that count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_fit_until_stable(
    model: *const mvrem_model,
    options: *const mvrem_options,
    method: i32,
    digits: size_t,
    level: c_double,
    max_draws: size_t,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let method = meaning(METHODS, method, "METHOD")?;
        shared(model)?.fit_until_stable(&copied(options)?, method, digits, level, max_draws).map(handle)
    })
}

/// Integrates without a run. The result has 0 draws, its R-hat and ESS are NaN, and what needs draws is
/// MVREM_ERROR_UNDEFINED: a copy, a density and a rank histogram. `options` may be NULL.
///
/// MVREM_ERROR_UNSUPPORTED: see mvrem_model_can_integrate. MVREM_ERROR_NUMERICAL: the grids do not agree.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_integrate(
    model: *const mvrem_model,
    options: *const mvrem_options,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| shared(model)?.integrate(&copied(options)?).map(handle))
}

/// Samples the posterior with one more study excluded, for mvrem_draws_equivalence of that study. All studies
/// keep their indices, and the draws have warnings of their own. `options` may be NULL.
///
/// Besides the statuses of mvrem_sample, MVREM_ERROR_NO_POSTERIOR: too few studies are left.
/// MVREM_ERROR_UNSUPPORTED: the family is neither normal nor t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_sample_leave_one_out(
    model: *const mvrem_model,
    options: *const mvrem_options,
    study: size_t,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| shared(model)?.sample_leave_one_out(&copied(options)?, study).map(handle))
}

/// Takes back the rows that mvrem_chain_step wrote: `chains` chains of one length, one after the other. The
/// seed of `options`, which may be NULL, seeds the quantities that are derived from them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_from_rows(
    model: *const mvrem_model,
    options: *const mvrem_options,
    chains: size_t,
    rows: *const c_double,
    rows_len: size_t,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let (model, rows) = (borrow(model, "model")?, input(rows, rows_len, "rows")?);
        Draws::from_rows(&model.0, &copied(options)?, chains, rows).map(handle)
    })
}

/// Makes a new handle to the model that they were drawn from.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_model(
    draws: *const mvrem_draws,
    out: *mut *mut mvrem_model,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| Ok(mvrem_model(borrow(draws, "draws")?.0.model().clone())))
}

/// Gets where the figures come from: MVREM_METHOD_SAMPLING or MVREM_METHOD_QUADRATURE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_method(
    draws: *const mvrem_draws,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(METHODS, borrow(draws, "draws")?.0.method())))
}

/// Gets the number of chains.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_chains(
    draws: *const mvrem_draws,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(draws, "draws")?.0.chains()))
}

/// Gets the number of draws in each chain.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_per_chain(
    draws: *const mvrem_draws,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(draws, "draws")?.0.draws_per_chain()))
}

/// Writes the draws of one variable, chain after chain: mvrem_draws_chains times mvrem_draws_per_chain numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_copy(
    draws: *const mvrem_draws,
    variable: *const c_char,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| borrow(draws, "draws")?.0.values(named(variable)?))
}

/// Gets the share of the proposals after warm-up that were accepted. MVREM_ERROR_UNDEFINED: the draws came
/// from mvrem_draws_from_rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_acceptance_rate(
    draws: *const mvrem_draws,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let reason = "draws that were handed back have no acceptance rate. Ask their chains.";
    get(out, error, &|| defined(borrow(draws, "draws")?.0.acceptance_rate(), reason))
}

/// Gets 1 if the consensus is stable to `digits` significant digits of its standard uncertainty, and 0 if not.
/// As in JCGM 101, twice the Monte Carlo error of each estimate, standard uncertainty and end of the interval
/// for `level` must be at most half a unit of that last digit. Each correlation and coverage factor must
/// be stable too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_is_stable(
    draws: *const mvrem_draws,
    digits: size_t,
    level: c_double,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(draws, "draws")?.0.is_stable(digits, level).map(i32::from))
}

/// Writes the p x p posterior covariance of mu. MVREM_ERROR_UNDEFINED: there are too few studies for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_mu_covariance(
    draws: *const mvrem_draws,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| borrow(draws, "draws")?.0.mu_covariance())
}

/// Writes one of MVREM_WEIGHT_ for the p outcomes of one study after the other: mvrem_spec_studies times p numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_weights(
    draws: *const mvrem_draws,
    statistic: i32,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    let all: Constants<fn(&Weight) -> &[f64]> = &[
        (MVREM_WEIGHT_SHARE, Weight::share),
        (MVREM_WEIGHT_SHARE_WITHOUT_SCALES, Weight::share_without_scales),
    ];
    fill(out, out_len, error, &|| {
        let (draws, read) = (&borrow(draws, "draws")?.0, meaning(all, statistic, "WEIGHT")?);
        let weights = draws.weights()?;
        let mut shares = memory::with_capacity(weights.len() * draws.model().outcomes())?;
        shares.extend(weights.iter().flat_map(read));
        Ok::<Vec<f64>, _>(shares)
    })
}

/// Writes the numbers of a rank plot: for one chain after the other, how many of its draws fall in each of
/// `bins` equal ranges of the ranks among all draws. That is mvrem_draws_chains times `bins` counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_rank_histogram(
    draws: *const mvrem_draws,
    variable: *const c_char,
    bins: size_t,
    out: *mut size_t,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| borrow(draws, "draws")?.0.rank_histogram(named(variable)?, bins))
}

/// Writes a kernel density estimate that respects the variable's range and follows long tails: `points`
/// ascending, unevenly spaced abscissae, and then the density at each. That is 2 times `points` numbers.
/// MVREM_ERROR_UNDEFINED: the draws do not vary.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_density(
    draws: *const mvrem_draws,
    variable: *const c_char,
    points: size_t,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| {
        let density = borrow(draws, "draws")?.0.density(named(variable)?, points)?;
        Ok([density.x(), density.y()].concat())
    })
}

/// Makes the list of all that a reader should know: the warnings of the model, of the run, of
/// convergence, and of an outlier. The first call computes the diagnostics.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_warnings(
    draws: *const mvrem_draws,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| mvrem_warnings::of(borrow(draws, "draws")?.0.warnings()?))
}

/// Frees draws. NULL is allowed. What was made from them stays valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_free(draws: *mut mvrem_draws) {
    free(draws)
}
