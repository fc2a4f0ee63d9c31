//! The studies and the choice of model.

use super::prelude::*;
use crate::{Family, Prior, ScaleConvention, Spec};

/// The Berger-Bernardo reference prior, which is the default.
pub const MVREM_PRIOR_REFERENCE: i32 = 0;
/// The Jeffreys prior.
pub const MVREM_PRIOR_JEFFREYS: i32 = 1;
/// A half-normal prior on each tau.
pub const MVREM_PRIOR_HALF_NORMAL: i32 = 2;
/// A half-Cauchy prior on each tau.
pub const MVREM_PRIOR_HALF_CAUCHY: i32 = 3;

const PRIORS: Constants<Prior> = &[
    (MVREM_PRIOR_REFERENCE, Prior::Reference),
    (MVREM_PRIOR_JEFFREYS, Prior::Jeffreys),
    (MVREM_PRIOR_HALF_NORMAL, Prior::HalfNormal),
    (MVREM_PRIOR_HALF_CAUCHY, Prior::HalfCauchy),
];

/// The U_i and Psi are covariance matrices, as laboratories report them. This is the default.
pub const MVREM_SCALE_COVARIANCE: i32 = 0;
/// They are dispersion matrices, as in the paper's equation. In the normal family the two are the same.
pub const MVREM_SCALE_DISPERSION: i32 = 1;

const SCALES: Constants<ScaleConvention> = &[
    (MVREM_SCALE_COVARIANCE, ScaleConvention::Covariance),
    (MVREM_SCALE_DISPERSION, ScaleConvention::Dispersion),
];

/// The normal family, which is the default.
pub const MVREM_FAMILY_NORMAL: i32 = 0;
/// That of mvrem_spec_set_student_t.
pub const MVREM_FAMILY_STUDENT_T: i32 = 1;
/// That of mvrem_spec_set_power_exponential.
pub const MVREM_FAMILY_POWER_EXPONENTIAL: i32 = 2;
/// That of mvrem_spec_set_generator.
pub const MVREM_FAMILY_CUSTOM: i32 = 3;

/// The studies and the choice of model, as the caller gives them.
pub struct mvrem_spec(pub(super) Spec);

/// Returns log f(u), up to a constant, of a density generator for `n_values` values together; u is positive.
pub type mvrem_generator_fn =
    Option<unsafe extern "C" fn(u: c_double, n_values: size_t, data: *mut c_void) -> c_double>;

/// Makes a spec for p = `outcomes` quantities, from 1 to 32: no studies yet, normal family, reference prior.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_new(
    outcomes: size_t,
    out: *mut *mut mvrem_spec,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| Spec::new(outcomes).map(mvrem_spec))
}

/// Writes the p x p covariance (u_i * u_j) * r_ij for p standard uncertainties `u`. `r` is the p x p correlation
/// matrix, or its p (p - 1) / 2 entries r_12, r_13, ..., r_23, ... above the diagonal. An outcome that was not
/// reported has NaN in `u`, and gets zeros. MVREM_ERROR_INVALID_DATA: a negative u, or no correlation in `r`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_covariance(
    u: *const c_double,
    u_len: size_t,
    r: *const c_double,
    r_len: size_t,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| crate::covariance(input(u, u_len, "u")?, input(r, r_len, "r")?))
}

/// Adds a study with its p values `x` (NaN: not reported) and its p x p covariance `cov`. If `label` is NULL
/// or empty, the study is called by its position counted from 1.
///
/// `cov` may differ from its transpose by rounding. Its rows and columns for unreported outcomes are ignored.
/// Build it with mvrem_covariance to get the very numbers that the command line gets from the same table.
///
/// Only form is checked; mvrem_model_new decides whether the posterior exists. MVREM_ERROR_INVALID_DATA: a
/// duplicate label, an infinite value, no value at all, or a covariance that is not finite and symmetric.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_add_study(
    spec: *mut mvrem_spec,
    label: *const c_char,
    x: *const c_double,
    x_len: size_t,
    cov: *const c_double,
    cov_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        let (spec, label) = (borrow_mut(spec, "spec")?, optional_text(label, "label")?);
        spec.0.add_study(label, input(x, x_len, "x")?, input(cov, cov_len, "cov")?)
    })
}

/// Includes a study in the consensus (1, the default) or excludes it (0). An excluded study still gets its
/// degree of equivalence.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_included(
    spec: *mut mvrem_spec,
    study: size_t,
    included: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_included(study, flag(included, "included")?))
}

/// Records the degrees of freedom of a study's uncertainties; infinity means none. They are used
/// unless mvrem_spec_set_use_dof says otherwise. MVREM_ERROR_INVALID_DATA:
/// `dof` is not positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_study_dof(
    spec: *mut mvrem_spec,
    study: size_t,
    dof: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_study_dof(study, dof))
}

/// Gives an outcome a name and a unit, which may be NULL. Until then they are called "x1", "x2", and so on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_outcome(
    spec: *mut mvrem_spec,
    outcome: size_t,
    name: *const c_char,
    unit: *const c_char,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        let (spec, unit) = (borrow_mut(spec, "spec")?, optional_text(unit, "unit")?);
        spec.0.set_outcome(outcome, text(name, "name")?, unit.unwrap_or_default())
    })
}

/// Chooses the prior: one of MVREM_PRIOR_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_prior(
    spec: *mut mvrem_spec,
    prior: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| Ok(borrow_mut(spec, "spec")?.0.set_prior(meaning(PRIORS, prior, "PRIOR")?)))
}

/// Chooses the normal family, which is the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_normal(spec: *mut mvrem_spec, error: *mut mvrem_error) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_family(Family::Normal))
}

/// Chooses one joint t for all values. It makes the scale of all uncertainties uncertain; it does not
/// downweight an outlier. `dof` is finite and positive, and above 2 under MVREM_SCALE_COVARIANCE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_student_t(
    spec: *mut mvrem_spec,
    dof: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_family(Family::StudentT { dof }))
}

/// Chooses the power-exponential family, log f(u) = -u^shape / 2: normal at shape 1, with heavier tails below
/// and lighter ones above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_power_exponential(
    spec: *mut mvrem_spec,
    shape: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_family(Family::PowerExponential { shape }))
}

/// Chooses the caller's own density generator. `data` is handed to it and may be NULL.
///
/// It is called only inside mvrem_model_new, on that call's thread, some thousands of times. Both must stay
/// valid while models are built from this spec. A model keeps a table and never calls it again. Returning NaN
/// makes mvrem_model_new fail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_generator(
    spec: *mut mvrem_spec,
    log_f: mvrem_generator_fn,
    data: *mut c_void,
    error: *mut mvrem_error,
) -> i32 {
    let data = CallbackData(data);
    guard(error, &|| {
        let spec = borrow_mut(spec, "spec")?;
        let Some(log_f) = log_f else {
            refuse!(InvalidArgument, "`log_f` is NULL. Give a function, or choose another family.")
        };
        spec.0.set_generator(move |u, n_values| data.call(|data| log_f(u, n_values, data)));
        Ok(())
    })
}

/// Chooses what the U_i and Psi stand for: one of MVREM_SCALE_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_scale_convention(
    spec: *mut mvrem_spec,
    convention: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        Ok(borrow_mut(spec, "spec")?.0.set_scale_convention(meaning(SCALES, convention, "SCALE")?))
    })
}

/// Gets p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_outcomes(
    spec: *const mvrem_spec,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.outcomes()))
}

/// Writes the name of an outcome.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_outcome_name(
    spec: *const mvrem_spec,
    outcome: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| borrow(spec, "spec")?.0.outcome_name(outcome))
}

/// Writes the unit of an outcome, which is empty if it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_outcome_unit(
    spec: *const mvrem_spec,
    outcome: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| borrow(spec, "spec")?.0.outcome_unit(outcome))
}

/// Gets the number of studies, the excluded ones too. They keep the order in which they were added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_studies(
    spec: *const mvrem_spec,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.studies().len()))
}

/// Gets the index of the first study with this label.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_find_study(
    spec: *const mvrem_spec,
    label: *const c_char,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| {
        let (spec, label) = (borrow(spec, "spec")?, text(label, "label")?);
        let Some(study) = spec.0.find_study(label) else {
            refuse!(InvalidArgument, "there is no study {label:?}. Check the spelling of its label.")
        };
        Ok(study)
    })
}

/// Writes the label of a study.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_study_label(
    spec: *const mvrem_spec,
    study: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| Ok(borrow(spec, "spec")?.0.study(study)?.label()))
}

/// Writes the p values of a study, with NaN for an outcome that it did not report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_study_values(
    spec: *const mvrem_spec,
    study: size_t,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| Ok(borrow(spec, "spec")?.0.study(study)?.values()))
}

/// Writes the p x p covariance of a study, with zeros for outcomes that it did not report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_study_covariance(
    spec: *const mvrem_spec,
    study: size_t,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| Ok(borrow(spec, "spec")?.0.study(study)?.covariance()))
}

/// Gets 1 if a study counts towards the consensus, and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_is_included(
    spec: *const mvrem_spec,
    study: size_t,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.study(study)?.is_included().into()))
}

/// Gets the degrees of freedom of a study's uncertainties, or infinity if it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_study_dof(
    spec: *const mvrem_spec,
    study: size_t,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.study(study)?.dof().unwrap_or(f64::INFINITY)))
}

/// Gets the prior: one of MVREM_PRIOR_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_prior(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(PRIORS, borrow(spec, "spec")?.0.prior())))
}

/// Gets the family: one of MVREM_FAMILY_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_family(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    let constant = |spec: &mvrem_spec| match spec.0.family() {
        Family::Normal => MVREM_FAMILY_NORMAL,
        Family::StudentT { .. } => MVREM_FAMILY_STUDENT_T,
        Family::PowerExponential { .. } => MVREM_FAMILY_POWER_EXPONENTIAL,
        Family::Custom => MVREM_FAMILY_CUSTOM,
    };
    get(out, error, &|| borrow(spec, "spec").map(constant))
}

/// Gets the degrees of freedom of the t family. MVREM_ERROR_UNDEFINED: the family is another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_dof(
    spec: *const mvrem_spec,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let reason = "only the t family has degrees of freedom. Ask for the family first.";
    get(out, error, &|| defined(borrow(spec, "spec")?.0.family().as_settings().1, reason))
}

/// Gets the shape of the power-exponential family. MVREM_ERROR_UNDEFINED: the family is another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_shape(
    spec: *const mvrem_spec,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let reason = "only the power-exponential family has a shape. Ask for the family first.";
    get(out, error, &|| defined(borrow(spec, "spec")?.0.family().as_settings().2, reason))
}

/// Gets what the U_i and Psi stand for: one of MVREM_SCALE_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_scale_convention(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(SCALES, borrow(spec, "spec")?.0.scale_convention())))
}

/// Frees a spec. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_free(spec: *mut mvrem_spec) {
    free(spec)
}
