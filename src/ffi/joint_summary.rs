//! The summary of a vector with an entry for each outcome.

use super::draws::mvrem_draws;
use super::prelude::*;
use super::summary::mvrem_summary;
use super::warnings::mvrem_warnings;
use crate::{JointSummary, RegionShape};

/// The posterior mean, or the median for an outcome that has no standard uncertainty: p numbers.
pub const MVREM_JOINT_ESTIMATE: i32 = 300;
/// The posterior standard deviation: p numbers, NaN where there are too few studies for it to exist.
pub const MVREM_JOINT_STANDARD_UNCERTAINTY: i32 = 301;
/// The covariance matrix: p x p numbers. It does not exist with few studies.
pub const MVREM_JOINT_COVARIANCE: i32 = 302;
/// The correlation matrix: p x p numbers. It exists when the covariance matrix does.
pub const MVREM_JOINT_CORRELATION: i32 = 303;
/// The matrix S that shapes the regions: p x p numbers. It is the covariance matrix or, where that does not
/// exist, Tyler's robust scatter matrix.
pub const MVREM_JOINT_SCATTER: i32 = 304;
/// The Monte Carlo standard errors of the estimate: p numbers.
pub const MVREM_JOINT_MCSE_ESTIMATE: i32 = 305;
/// Those of the standard uncertainty: p numbers, NaN where there is none.
pub const MVREM_JOINT_MCSE_STANDARD_UNCERTAINTY: i32 = 306;
/// Those of the correlation matrix: p x p numbers.
pub const MVREM_JOINT_MCSE_CORRELATION: i32 = 307;

/// The ellipsoidal coverage region of JCGM 102: (y - estimate)' S^-1 (y - estimate) <= k^2.
pub const MVREM_REGION_ELLIPSOID: i32 = 0;
/// The rectangular one: |y_j - estimate_j| <= k sqrt(S_jj) for all outcomes at once.
pub const MVREM_REGION_RECTANGLE: i32 = 1;

/// The posterior of a vector with an entry for each outcome, as a certificate states it. Threads can share it.
pub struct mvrem_joint_summary(pub(super) JointSummary);

/// Summarises the consensus mu. From a run it averages the law of mu given each Psi, so it differs a little from the
/// summaries and the covariance of the draws of mu, and has the smaller Monte Carlo error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_consensus(
    draws: *const mvrem_draws,
    out: *mut *mut mvrem_joint_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(draws, "draws")?.0.consensus().map(mvrem_joint_summary))
}

/// Summarises the true value of a new study, without its measurement error. MVREM_ERROR_UNSUPPORTED: the
/// family is neither normal nor t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_prediction(
    draws: *const mvrem_draws,
    out: *mut *mut mvrem_joint_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(draws, "draws")?.0.prediction().map(mvrem_joint_summary))
}

/// Summarises the true value of a study, also for the outcomes that it did not report.
/// MVREM_ERROR_UNSUPPORTED: the family is neither normal nor t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_true_value(
    draws: *const mvrem_draws,
    study: size_t,
    out: *mut *mut mvrem_joint_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(draws, "draws")?.0.true_value(study).map(mvrem_joint_summary))
}

/// Gets its number of outcomes, p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_outcomes(
    joint: *const mvrem_joint_summary,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(joint, "joint")?.0.estimate().len()))
}

/// Writes a statistic: one of MVREM_JOINT_, whose comment gives its length. MVREM_ERROR_UNDEFINED: it does not
/// exist.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_get(
    joint: *const mvrem_joint_summary,
    statistic: i32,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    let read = |joint: &JointSummary| {
        Ok(match statistic {
            MVREM_JOINT_ESTIMATE => joint.estimate().to_vec(),
            MVREM_JOINT_STANDARD_UNCERTAINTY => or_nan(joint.standard_uncertainty()),
            MVREM_JOINT_COVARIANCE => joint.covariance()?.to_vec(),
            MVREM_JOINT_CORRELATION => joint.correlation()?.to_vec(),
            MVREM_JOINT_SCATTER => joint.scatter()?.to_vec(),
            MVREM_JOINT_MCSE_ESTIMATE => joint.mcse_estimate().to_vec(),
            MVREM_JOINT_MCSE_STANDARD_UNCERTAINTY => joint.mcse_standard_uncertainty().to_vec(),
            MVREM_JOINT_MCSE_CORRELATION => joint.mcse_correlation()?,
            _ => return Err(unknown(statistic, "JOINT")),
        })
    };
    fill(out, out_len, error, &|| read(&borrow(joint, "joint")?.0))
}

/// Makes the summary of one outcome, which gives its coverage intervals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_outcome(
    joint: *const mvrem_joint_summary,
    outcome: size_t,
    out: *mut *mut mvrem_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(joint, "joint")?.0.outcome(outcome).cloned().map(mvrem_summary))
}

/// Makes the joint summary of some distinct outcomes, in the order given. Its regions are of these alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_marginal(
    joint: *const mvrem_joint_summary,
    outcomes: *const size_t,
    outcomes_len: size_t,
    out: *mut *mut mvrem_joint_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let joint = &borrow(joint, "joint")?.0;
        joint.marginal(input(outcomes, outcomes_len, "outcomes")?).map(mvrem_joint_summary)
    })
}

/// Gets the expanded uncertainty U of one outcome alone: the half-length of the interval about its estimate that
/// holds the probability `level`. MVREM_ERROR_UNDEFINED: its draws do not vary.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_expanded_uncertainty(
    joint: *const mvrem_joint_summary,
    outcome: size_t,
    level: c_double,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(joint, "joint")?.0.expanded_uncertainty(outcome, level))
}

/// Gets the Monte Carlo standard error of that U, with the same statuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_mcse_expanded_uncertainty(
    joint: *const mvrem_joint_summary,
    outcome: size_t,
    level: c_double,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(joint, "joint")?.0.mcse_expanded_uncertainty(outcome, level))
}

fn region(shape: i32) -> Result<RegionShape> {
    match shape {
        MVREM_REGION_ELLIPSOID => Ok(RegionShape::Ellipsoid),
        MVREM_REGION_RECTANGLE => Ok(RegionShape::Rectangle),
        _ => Err(unknown(shape, "REGION")),
    }
}

/// Gets the factor k for which the region holds the share `level` of the draws, such as 0.95. `shape` is one
/// of MVREM_REGION_. MVREM_ERROR_UNDEFINED: the draws do not vary in every direction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_coverage_factor(
    joint: *const mvrem_joint_summary,
    shape: i32,
    level: c_double,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(joint, "joint")?.0.coverage_factor(region(shape)?, level))
}

/// Gets the Monte Carlo standard error of that factor, with the same statuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_mcse_coverage_factor(
    joint: *const mvrem_joint_summary,
    shape: i32,
    level: c_double,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(joint, "joint")?.0.mcse_coverage_factor(region(shape)?, level))
}

/// Gets 1 if the p values of `point` lie in that region, and 0 if not, with the same statuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_region_contains(
    joint: *const mvrem_joint_summary,
    shape: i32,
    level: c_double,
    point: *const c_double,
    point_len: size_t,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| {
        let (joint, point) = (borrow(joint, "joint")?, input(point, point_len, "point")?);
        joint.0.region_contains(region(shape)?, level, point).map(i32::from)
    })
}

/// Makes the list of what a reader should know about this result, beyond mvrem_draws_warnings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_warnings(
    joint: *const mvrem_joint_summary,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| mvrem_warnings::of(borrow(joint, "joint")?.0.warnings()))
}

/// Frees a joint summary. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_joint_summary_free(joint: *mut mvrem_joint_summary) {
    free(joint)
}
