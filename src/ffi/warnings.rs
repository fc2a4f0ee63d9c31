//! A list of warnings.

use super::prelude::*;
use crate::error::{Warning, WarningKind};
use crate::model::element;
use crate::numeric::memory;
use crate::settings::Spelling;

/// Part of the input plays no role in this model. Later versions may add kinds of warning.
pub const MVREM_WARNING_INPUT_NOT_USED: i32 = 1;
/// Missing outcomes leave it open whether the posterior is proper.
pub const MVREM_WARNING_MAY_BE_IMPROPER: i32 = 2;
/// There are too few studies for some posterior means or standard deviations to exist.
pub const MVREM_WARNING_MISSING_MOMENTS: i32 = 3;
/// The chains or the optimiser have not converged, or there are too few effective draws.
pub const MVREM_WARNING_CONVERGENCE: i32 = 4;
/// One of the paper's samplers disagrees with the default sampler, or a run with the quadrature.
pub const MVREM_WARNING_SAMPLER_DISAGREES: i32 = 5;
/// An estimate of Psi lies on, or was moved to, the boundary of the positive semi-definite matrices.
pub const MVREM_WARNING_BOUNDARY: i32 = 6;
/// Rounding error may have affected the result.
pub const MVREM_WARNING_PRECISION: i32 = 7;
/// The data do not single out one frequentist estimate.
pub const MVREM_WARNING_NOT_UNIQUE: i32 = 8;
/// One result of an analysis was refused, and the others stand.
pub const MVREM_WARNING_RESULT_REFUSED: i32 = 9;
/// A table may not have been read as it was meant.
pub const MVREM_WARNING_AMBIGUOUS: i32 = 10;
/// A far tail or a light mode of the posterior carries most of the variance of the consensus.
pub const MVREM_WARNING_FAR_TAIL: i32 = 11;
/// A study lies far from the others, and the model does not downweight it.
pub const MVREM_WARNING_OUTLIER: i32 = 12;
/// The results fall in two groups, which one consensus does not describe.
pub const MVREM_WARNING_TWO_GROUPS: i32 = 13;

/// A list of things that the reader of a result should know. Show them with the result.
pub struct mvrem_warnings(pub(super) Vec<Warning>);

impl mvrem_warnings {
    pub(super) fn of(warnings: &[Warning]) -> Result<Self> {
        memory::collect(warnings.iter().cloned()).map(Self)
    }
}

/// Makes the list of the warnings that the last call left in `source`: those that mvrem_spec_read or an analysis had
/// gathered before it was refused, and those of a table that mvrem_spec_read did read. Show them with the message:
/// a row that was left out may be the cause. `error` is another object than `source`, or NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_error_warnings(
    source: *const mvrem_error,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| mvrem_warnings::of(&borrow(source, "source")?.warnings))
}

/// Gets the number of warnings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_warnings_count(
    warnings: *const mvrem_warnings,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(warnings, "warnings")?.0.len()))
}

/// Gets what a warning is about: one of MVREM_WARNING_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_warnings_kind(
    warnings: *const mvrem_warnings,
    index: size_t,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    let constant = |warning: &Warning| match warning.kind() {
        WarningKind::InputNotUsed => MVREM_WARNING_INPUT_NOT_USED,
        WarningKind::MayBeImproper => MVREM_WARNING_MAY_BE_IMPROPER,
        WarningKind::MissingMoments => MVREM_WARNING_MISSING_MOMENTS,
        WarningKind::Convergence => MVREM_WARNING_CONVERGENCE,
        WarningKind::SamplerDisagrees => MVREM_WARNING_SAMPLER_DISAGREES,
        WarningKind::Boundary => MVREM_WARNING_BOUNDARY,
        WarningKind::Precision => MVREM_WARNING_PRECISION,
        WarningKind::FarTail => MVREM_WARNING_FAR_TAIL,
        WarningKind::Outlier => MVREM_WARNING_OUTLIER,
        WarningKind::TwoGroups => MVREM_WARNING_TWO_GROUPS,
        WarningKind::NotUnique => MVREM_WARNING_NOT_UNIQUE,
        WarningKind::ResultRefused => MVREM_WARNING_RESULT_REFUSED,
        WarningKind::Ambiguous => MVREM_WARNING_AMBIGUOUS,
    };
    get(out, error, &|| element(&borrow(warnings, "warnings")?.0, index, "warning").map(constant))
}

/// Writes a warning in words.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_warnings_message(
    warnings: *const mvrem_warnings,
    index: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    let spelled = |warning: &Warning| Spelling::Names.of(warning.message());
    write(out, out_len, needed, error, &|| {
        element(&borrow(warnings, "warnings")?.0, index, "warning").map(spelled)
    })
}

/// Frees a list of warnings. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_warnings_free(warnings: *mut mvrem_warnings) {
    free(warnings)
}
