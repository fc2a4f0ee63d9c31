//! What ties studies together: laboratories, covariates, and covariances between their errors.

use super::prelude::*;
use super::spec::mvrem_spec;
use crate::Repeats;

/// A label that stands on two studies is a mistake. This is the default.
pub const MVREM_REPEATS_REFUSED: i32 = 0;
/// Such studies have nothing in common but the name.
pub const MVREM_REPEATS_INDEPENDENT: i32 = 1;
/// They are results of one laboratory, and share its effect.
pub const MVREM_REPEATS_SAME_LABORATORY: i32 = 2;

const REPEATS: Constants<Repeats> = &[
    (MVREM_REPEATS_REFUSED, Repeats::Refused),
    (MVREM_REPEATS_INDEPENDENT, Repeats::Independent),
    (MVREM_REPEATS_SAME_LABORATORY, Repeats::SameLaboratory),
];

/// Says what a repeated label means: one of MVREM_REPEATS_. Call it before adding the studies that repeat one.
/// MVREM_ERROR_INVALID_DATA: a label that is to be refused is already repeated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_repeats(
    spec: *mut mvrem_spec,
    repeats: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_repeats(meaning(REPEATS, repeats, "REPEATS")?))
}

/// Gets what it means: one of MVREM_REPEATS_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_repeats(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(REPEATS, borrow(spec, "spec")?.0.repeats())))
}

/// Adds a covariate, on which each outcome gets a slope of its own: "beta[k,j]" for covariate k and outcome j.
/// `values` has one for every study, the excluded ones too, so add the studies first. MVREM_ERROR_INVALID_DATA: a
/// value is not finite. mvrem_model_new refuses covariates that the included studies cannot tell apart.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_add_covariate(
    spec: *mut mvrem_spec,
    name: *const c_char,
    values: *const c_double,
    values_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        borrow_mut(spec, "spec")?.0.add_covariate(text(name, "name")?, input(values, values_len, "values")?)
    })
}

/// Gets the number of covariates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_covariates(
    spec: *const mvrem_spec,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.covariates()))
}

/// Writes the name of a covariate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_covariate_name(
    spec: *const mvrem_spec,
    covariate: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| borrow(spec, "spec")?.0.covariate_name(covariate))
}

/// Writes its value for each study. MVREM_ERROR_INVALID_DATA: a study was added after it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_covariate_values(
    spec: *const mvrem_spec,
    covariate: size_t,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| borrow(spec, "spec")?.0.covariate_values(covariate))
}

/// Sets the value of a covariate at which mu is the consensus.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_reference_point(
    spec: *mut mvrem_spec,
    covariate: size_t,
    value: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_reference_point(covariate, value))
}

/// Gets that value. By default it is the covariate's mean over the included studies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_reference_point(
    spec: *const mvrem_spec,
    covariate: size_t,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(spec, "spec")?.0.reference_point(covariate))
}

/// Correlates the error of one study in one outcome with that of another study. MVREM_ERROR_INVALID_DATA: the
/// correlation is not from -1 to 1, the studies are the same, or one does not report its outcome. mvrem_model_new
/// refuses a covariance of all values together that is not positive semi-definite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_correlation_between(
    spec: *mut mvrem_spec,
    study: size_t,
    outcome: size_t,
    other: size_t,
    other_outcome: size_t,
    correlation: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        borrow_mut(spec, "spec")?.0.set_correlation_between(study, outcome, other, other_outcome, correlation)
    })
}

/// Gets the correlation that was set, or 0. Shared sources are not counted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_correlation_between(
    spec: *const mvrem_spec,
    study: size_t,
    outcome: size_t,
    other: size_t,
    other_outcome: size_t,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(spec, "spec")?.0.correlation_between(study, outcome, other, other_outcome))
}

/// Says that the part `u` of a study's standard uncertainty in one outcome comes from a common source, such as a
/// calibrant. The covariance of two studies is the sum of the products of their parts, which may be negative.
/// MVREM_ERROR_INVALID_DATA: the part is given twice, or the parts exceed the uncertainty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_add_shared_source(
    spec: *mut mvrem_spec,
    study: size_t,
    outcome: size_t,
    source: *const c_char,
    u: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        borrow_mut(spec, "spec")?.0.add_shared_source(study, outcome, text(source, "source")?, u)
    })
}

/// Gets that part, or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_shared_source(
    spec: *const mvrem_spec,
    study: size_t,
    outcome: size_t,
    source: *const c_char,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(spec, "spec")?.0.shared_source(study, outcome, text(source, "source")?))
}
