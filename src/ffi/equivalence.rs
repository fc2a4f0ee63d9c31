//! A degree of equivalence.

use super::draws::mvrem_draws;
use super::prelude::*;
use super::warnings::mvrem_warnings;
use crate::{DarkUncertainty, Equivalence};

/// Dark uncertainty counts: is the study as close to the consensus as the others are?
pub const MVREM_DARK_WITH: i32 = 0;
/// It does not: does the study's own uncertainty explain its difference?
pub const MVREM_DARK_WITHOUT: i32 = 1;

/// D, the study's values less the consensus or less the other study's: p numbers. Here and below, an outcome
/// that was not reported has NaN.
pub const MVREM_EQUIVALENCE_ESTIMATE: i32 = 400;
/// u(D): p numbers, NaN where there are too few studies for it to exist.
pub const MVREM_EQUIVALENCE_STANDARD_UNCERTAINTY: i32 = 401;
/// U(D), the half-length of the interval centred on D that holds the probability `level`: p numbers.
pub const MVREM_EQUIVALENCE_EXPANDED_UNCERTAINTY: i32 = 402;
/// The covariance matrix of D: p x p numbers. It does not exist with few studies.
pub const MVREM_EQUIVALENCE_COVARIANCE: i32 = 403;
/// The joint measure of consistency: one number, the share of the draws that lie farther from D than 0 does,
/// in Mahalanobis distance. Small means inconsistent. It does not exist if the covariance is singular.
pub const MVREM_EQUIVALENCE_P_VALUE: i32 = 404;
/// The Monte Carlo standard errors of D: p numbers.
pub const MVREM_EQUIVALENCE_MCSE_ESTIMATE: i32 = 405;
/// Those of u(D): p numbers, NaN where there is none.
pub const MVREM_EQUIVALENCE_MCSE_STANDARD_UNCERTAINTY: i32 = 406;
/// Those of U(D): p numbers.
pub const MVREM_EQUIVALENCE_MCSE_EXPANDED_UNCERTAINTY: i32 = 407;
/// That of the joint measure: one number.
pub const MVREM_EQUIVALENCE_MCSE_P_VALUE: i32 = 408;
/// En = D / U(D): p numbers.
pub const MVREM_EQUIVALENCE_EN: i32 = 409;

/// A degree of equivalence, for each outcome and for the whole vector. Threads can share it.
pub struct mvrem_equivalence(pub(super) Equivalence);

pub(super) fn dark_uncertainty(dark: i32) -> Result<DarkUncertainty> {
    match dark {
        MVREM_DARK_WITH => Ok(DarkUncertainty::With),
        MVREM_DARK_WITHOUT => Ok(DarkUncertainty::Without),
        _ => Err(unknown(dark, "DARK")),
    }
}

/// Makes the unilateral degree of equivalence of a study, whether it is included or not. `dark` is one of
/// MVREM_DARK_, and `level`, such as 0.95, is that of the expanded uncertainty. On the draws of
/// mvrem_sample_leave_one_out for the same study, it is the leave-one-out degree of equivalence.
/// MVREM_ERROR_UNSUPPORTED: the family is neither normal nor t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_equivalence(
    draws: *const mvrem_draws,
    study: size_t,
    dark: i32,
    level: c_double,
    out: *mut *mut mvrem_equivalence,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        borrow(draws, "draws")?.0.equivalence(study, dark_uncertainty(dark)?, level).map(mvrem_equivalence)
    })
}

/// Makes the bilateral degree of equivalence of `study` against `other`, in the same way, on the outcomes that
/// both reported. MVREM_ERROR_UNDEFINED: they have none in common.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_bilateral_equivalence(
    draws: *const mvrem_draws,
    study: size_t,
    other: size_t,
    dark: i32,
    level: c_double,
    out: *mut *mut mvrem_equivalence,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let draws = &borrow(draws, "draws")?.0;
        draws.bilateral_equivalence(study, other, dark_uncertainty(dark)?, level).map(mvrem_equivalence)
    })
}

/// Gets p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_equivalence_outcomes(
    equivalence: *const mvrem_equivalence,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(equivalence, "equivalence")?.0.estimate().len()))
}

/// Writes a statistic: one of MVREM_EQUIVALENCE_, whose comment gives its length. MVREM_ERROR_UNDEFINED: it
/// does not exist.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_equivalence_get(
    equivalence: *const mvrem_equivalence,
    statistic: i32,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    let singular = "there is no joint measure, because the difference does not vary in every direction. Read each \
                    outcome's expanded uncertainty.";
    let read = |degree: &Equivalence| {
        Ok(match statistic {
            MVREM_EQUIVALENCE_ESTIMATE => degree.estimate().to_vec(),
            MVREM_EQUIVALENCE_STANDARD_UNCERTAINTY => or_nan(degree.standard_uncertainty()),
            MVREM_EQUIVALENCE_EXPANDED_UNCERTAINTY => degree.expanded_uncertainty().to_vec(),
            MVREM_EQUIVALENCE_COVARIANCE => degree.covariance()?.to_vec(),
            MVREM_EQUIVALENCE_P_VALUE => single(degree.p_value(), singular)?,
            MVREM_EQUIVALENCE_MCSE_ESTIMATE => degree.mcse_estimate().to_vec(),
            MVREM_EQUIVALENCE_MCSE_STANDARD_UNCERTAINTY => degree.mcse_standard_uncertainty().to_vec(),
            MVREM_EQUIVALENCE_MCSE_EXPANDED_UNCERTAINTY => degree.mcse_expanded_uncertainty().to_vec(),
            MVREM_EQUIVALENCE_MCSE_P_VALUE => single(degree.mcse_p_value(), singular)?,
            MVREM_EQUIVALENCE_EN => degree.en().to_vec(),
            _ => return Err(unknown(statistic, "EQUIVALENCE")),
        })
    };
    fill(out, out_len, error, &|| read(&borrow(equivalence, "equivalence")?.0))
}

/// Makes the list of what a reader should know about this result, beyond mvrem_draws_warnings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_equivalence_warnings(
    equivalence: *const mvrem_equivalence,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| mvrem_warnings::of(borrow(equivalence, "equivalence")?.0.warnings()))
}

/// Frees a degree of equivalence. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_equivalence_free(equivalence: *mut mvrem_equivalence) {
    free(equivalence)
}
