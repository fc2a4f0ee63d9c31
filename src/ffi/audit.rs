//! The verification of a record, and the validation of this build.

use super::prelude::*;
use super::settings::{mvrem_settings, with};
use crate::Audit;

/// The checks of mvrem_verify or mvrem_validate. It never changes, so threads can share it.
pub struct mvrem_audit(Audit);

/// Repeats the analysis of the `len` bytes of a JSON record, of this release or an earlier one, and checks each of its
/// results: exactly within a release and platform, and otherwise within the stated errors. Results that differ are no
/// failure of the call: read mvrem_audit_passed. Of `settings`, which may be NULL, only "threads", "simd" and the progress
/// callback are used.
///
/// Besides the statuses of mvrem_analysis_from_spec, MVREM_ERROR_INVALID_DATA: it is not a record.
/// MVREM_ERROR_UNSUPPORTED: it is of a later release, or of a caller's generator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_verify(
    bytes: *const u8,
    len: size_t,
    settings: *const mvrem_settings,
    out: *mut *mut mvrem_audit,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        with(settings, |settings| Audit::verify(input(bytes, len, "bytes")?, settings)).map(mvrem_audit)
    })
}

/// Checks this build against closed forms and reference values, and that every instruction set of this processor gives
/// the same draws. It takes a few seconds. `settings` are used as by mvrem_verify, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_validate(
    settings: *const mvrem_settings,
    out: *mut *mut mvrem_audit,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| with(settings, Audit::validate).map(mvrem_audit))
}

/// Gets 1 if every check passed, and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_audit_passed(
    audit: *const mvrem_audit,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(audit, "audit")?.0.passed().into()))
}

/// Writes its dated table as "text" or "json", as `mvrem verify` and `mvrem validate` do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_audit_render(
    audit: *const mvrem_audit,
    format: *const c_char,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| borrow(audit, "audit")?.0.render(text(format, "format")?))
}

/// Frees an audit. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_audit_free(audit: *mut mvrem_audit) {
    free(audit)
}
