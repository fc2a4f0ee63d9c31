//! A frequentist estimate.

use super::equivalence::{dark_uncertainty, mvrem_equivalence};
use super::joint_summary::mvrem_joint_summary;
use super::prelude::*;
use super::spec::mvrem_spec;
use super::warnings::mvrem_warnings;
use crate::numeric::memory;
use crate::{Estimate, Estimator};

/// Maximum likelihood.
pub const MVREM_ESTIMATOR_ML: i32 = 0;
/// Restricted maximum likelihood.
pub const MVREM_ESTIMATOR_REML: i32 = 1;
/// The matrix method of moments of Jackson, White and Riley (2013); DerSimonian-Laird at p = 1.
pub const MVREM_ESTIMATOR_MOMENTS: i32 = 2;
/// Psi = 0: the weighted mean, or generalised least squares, with the stated uncertainties alone.
pub const MVREM_ESTIMATOR_COMMON_EFFECT: i32 = 3;

/// The estimate of mu: p numbers.
pub const MVREM_ESTIMATE_MU: i32 = 200;
/// Its standard errors: p numbers.
pub const MVREM_ESTIMATE_STANDARD_ERRORS: i32 = 201;
/// Its covariance when Psi is taken as known: p x p numbers.
pub const MVREM_ESTIMATE_MU_COVARIANCE: i32 = 202;
/// The estimate of Psi: p x p numbers, with NaN for a pair of outcomes that no study reports together.
pub const MVREM_ESTIMATE_PSI: i32 = 203;
/// Cochran's Q: one number, which does not exist if some U_i is singular.
pub const MVREM_ESTIMATE_COCHRAN_Q: i32 = 204;
/// Its degrees of freedom: one number.
pub const MVREM_ESTIMATE_Q_DOF: i32 = 205;
/// The probability of a larger Q if Psi = 0: one number, which needs Q and its degrees of freedom.
pub const MVREM_ESTIMATE_Q_P_VALUE: i32 = 206;
/// I squared, as a fraction: one number, which needs the same.
pub const MVREM_ESTIMATE_I_SQUARED: i32 = 207;
/// The maximised log likelihood, restricted for REML: one number, which the method of moments lacks.
pub const MVREM_ESTIMATE_LOG_LIKELIHOOD: i32 = 208;
/// One number: 1 if the optimiser reached a maximum or none was needed, and 0 if not.
pub const MVREM_ESTIMATE_CONVERGED: i32 = 209;
/// The covariance of mu and the slopes when Psi is taken as known: m x m numbers, for the m of
/// mvrem_estimate_coefficients. The p entries of mu come first, and then the p slopes on each covariate.
pub const MVREM_ESTIMATE_COEFFICIENT_COVARIANCE: i32 = 210;

/// A frequentist estimate of Psi, and the weighted mean that it gives. Threads can share it.
pub struct mvrem_estimate(Estimate);

/// Estimates mu and Psi from the included studies by one of MVREM_ESTIMATOR_. The estimators are those of the
/// normal family, whatever family and prior the spec holds, and need no proper posterior.
///
/// MVREM_ERROR_INVALID_DATA: an indefinite covariance. MVREM_ERROR_UNDEFINED: the data do not
/// determine this estimate. MVREM_ERROR_NUMERICAL: it cannot be computed in double precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_estimate(
    spec: *const mvrem_spec,
    estimator: i32,
    out: *mut *mut mvrem_estimate,
    error: *mut mvrem_error,
) -> i32 {
    let chosen = || match estimator {
        MVREM_ESTIMATOR_ML => Ok(Estimator::MaximumLikelihood),
        MVREM_ESTIMATOR_REML => Ok(Estimator::Reml),
        MVREM_ESTIMATOR_MOMENTS => Ok(Estimator::Moments),
        MVREM_ESTIMATOR_COMMON_EFFECT => Ok(Estimator::CommonEffect),
        _ => Err(unknown(estimator, "ESTIMATOR")),
    };
    create(out, error, &|| borrow(spec, "spec")?.0.estimate(chosen()?).map(mvrem_estimate))
}

/// Gets p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_outcomes(
    estimate: *const mvrem_estimate,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(estimate, "estimate")?.0.mu().len()))
}

fn read(estimate: &Estimate, statistic: i32) -> Result<Vec<f64>> {
    let no_q = "there is no Cochran's Q, because a covariance matrix is singular. Add the resolution or Type B \
                uncertainty to its diagonal.";
    let no_test =
        "this needs Cochran's Q and its degrees of freedom. Give more studies, none of them singular.";
    match statistic {
        MVREM_ESTIMATE_MU => Ok(estimate.mu().to_vec()),
        MVREM_ESTIMATE_STANDARD_ERRORS => Ok(estimate.standard_errors()),
        MVREM_ESTIMATE_MU_COVARIANCE => Ok(estimate.mu_covariance().to_vec()),
        MVREM_ESTIMATE_PSI => Ok(estimate.psi().to_vec()),
        MVREM_ESTIMATE_COCHRAN_Q => single(estimate.cochran_q(), no_q),
        MVREM_ESTIMATE_Q_DOF => Ok(vec![estimate.q_dof() as f64]),
        MVREM_ESTIMATE_Q_P_VALUE => single(estimate.q_p_value(), no_test),
        MVREM_ESTIMATE_I_SQUARED => single(estimate.i_squared(), no_test),
        MVREM_ESTIMATE_LOG_LIKELIHOOD => {
            single(estimate.log_likelihood(), "the method of moments has no likelihood. Use ML or REML.")
        }
        MVREM_ESTIMATE_CONVERGED => Ok(vec![f64::from(estimate.converged())]),
        MVREM_ESTIMATE_COEFFICIENT_COVARIANCE => {
            memory::collect(estimate.coefficient_covariance().iter().copied())
        }
        _ => Err(unknown(statistic, "ESTIMATE")),
    }
}

/// Writes a statistic: one of MVREM_ESTIMATE_, whose comment gives its length. MVREM_ERROR_UNDEFINED: it does
/// not exist.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_get(
    estimate: *const mvrem_estimate,
    statistic: i32,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| read(&borrow(estimate, "estimate")?.0, statistic))
}

/// Gets m, the number of entries of mu and the slopes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_coefficients(
    estimate: *const mvrem_estimate,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(estimate, "estimate")?.0.coefficient_covariance().len().isqrt()))
}

/// Gets the estimate of one variable. MVREM_ERROR_UNDEFINED: it is a correlation and either tau is zero, or no
/// study reports both outcomes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_value(
    estimate: *const mvrem_estimate,
    variable: *const c_char,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(estimate, "estimate")?.0.value(named(variable)?))
}

/// Gets the Wald interval for one outcome's mu, at a level such as 0.95.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_interval(
    estimate: *const mvrem_estimate,
    outcome: size_t,
    level: c_double,
    lower: *mut c_double,
    upper: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get_interval(lower, upper, error, &|| borrow(estimate, "estimate")?.0.interval(outcome, level))
}

/// Gets the standard error of a mu or a slope. MVREM_ERROR_UNDEFINED: the variable is another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_standard_error(
    estimate: *const mvrem_estimate,
    variable: *const c_char,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(estimate, "estimate")?.0.standard_error(named(variable)?))
}

/// Summarises it as a reference value: normal, with Psi taken as known.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_consensus(
    estimate: *const mvrem_estimate,
    out: *mut *mut mvrem_joint_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(estimate, "estimate")?.0.consensus().map(mvrem_joint_summary))
}

/// Makes the degree of equivalence of a study against that reference value, by the residual law. The arguments are those
/// of mvrem_draws_equivalence. MVREM_ERROR_UNSUPPORTED: the spec chose the predictive law.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_equivalence(
    estimate: *const mvrem_estimate,
    study: size_t,
    dark: i32,
    level: c_double,
    out: *mut *mut mvrem_equivalence,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let estimate = &borrow(estimate, "estimate")?.0;
        estimate.equivalence(study, dark_uncertainty(dark)?, level).map(mvrem_equivalence)
    })
}

/// The same for `study` against `other`, as in mvrem_draws_bilateral_equivalence.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_bilateral_equivalence(
    estimate: *const mvrem_estimate,
    study: size_t,
    other: size_t,
    dark: i32,
    level: c_double,
    out: *mut *mut mvrem_equivalence,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let estimate = &borrow(estimate, "estimate")?.0;
        estimate.bilateral_equivalence(study, other, dark_uncertainty(dark)?, level).map(mvrem_equivalence)
    })
}

/// Makes the list of what a reader of the estimate should know.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_warnings(
    estimate: *const mvrem_estimate,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| mvrem_warnings::of(borrow(estimate, "estimate")?.0.warnings()))
}

/// Frees an estimate. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_estimate_free(estimate: *mut mvrem_estimate) {
    free(estimate)
}
