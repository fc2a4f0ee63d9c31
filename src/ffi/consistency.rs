//! The consistency test.

use super::prelude::*;
use super::spec::mvrem_spec;
use crate::Spec;

/// The weighted sum of squares at Psi = 0.
pub const MVREM_CONSISTENCY_CHI_SQUARED: i32 = 600;
/// Its degrees of freedom: the number of values, less that of mu and the slopes.
pub const MVREM_CONSISTENCY_DOF: i32 = 601;
/// The probability of a larger sum if Psi = 0, allowing for the degrees of freedom of the uncertainties. It needs more
/// values than coefficients.
pub const MVREM_CONSISTENCY_P_VALUE: i32 = 602;
/// The root of the sum over its degrees of freedom, which it needs.
pub const MVREM_CONSISTENCY_BIRGE_RATIO: i32 = 603;

fn read(spec: &Spec, statistic: i32) -> Result<f64> {
    let singular = "there is no consistency test, because a covariance matrix is singular. Add the resolution or Type B \
                    uncertainty to its diagonal.";
    let test = defined(spec.consistency()?, singular)?;
    let reason = "the consistency test has no degrees of freedom. Give more studies.";
    match statistic {
        MVREM_CONSISTENCY_CHI_SQUARED => Ok(test.chi_squared()),
        MVREM_CONSISTENCY_DOF => Ok(test.dof() as f64),
        MVREM_CONSISTENCY_P_VALUE => defined(test.p_value(), reason),
        MVREM_CONSISTENCY_BIRGE_RATIO => defined(test.birge_ratio(), reason),
        _ => Err(unknown(statistic, "CONSISTENCY")),
    }
}

/// Tests whether the included studies agree without dark uncertainty, and gets one of MVREM_CONSISTENCY_.
/// MVREM_ERROR_UNDEFINED: a covariance is singular, or the statistic does not exist.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_consistency(
    spec: *const mvrem_spec,
    statistic: i32,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| read(&borrow(spec, "spec")?.0, statistic))
}
