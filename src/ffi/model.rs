//! A proper posterior.

use super::prelude::*;
use super::spec::mvrem_spec;
use super::warnings::mvrem_warnings;
use crate::model::element;
use crate::{Family, Model, Variable};

/// A proper posterior. It never changes, so threads can share it.
pub struct mvrem_model(pub(super) Model);

/// The model as a second owner has it. A callback is then free to free the handle.
pub unsafe fn shared(model: *const mvrem_model) -> Result<Model> {
    Ok(borrow(model, "model")?.0.clone())
}

fn name(variables: &[Variable], index: usize) -> Result<String> {
    element(variables, index, "variable").map(Variable::to_string)
}

/// Builds a model from a copy of `spec`.
///
/// MVREM_ERROR_NO_POSTERIOR: too few studies, a singular covariance, or outcomes that are never reported
/// together. MVREM_ERROR_INVALID_DATA: an indefinite covariance. MVREM_ERROR_NUMERICAL: numbers too far
/// apart for double precision. MVREM_ERROR_INVALID_ARGUMENT also stands for a generator that is not finite and
/// continuous, or that lacks an integral which the prior or the scale convention needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_new(
    spec: *const mvrem_spec,
    out: *mut *mut mvrem_model,
    error: *mut mvrem_error,
) -> i32 {
    let build = || match &borrow(spec, "spec")?.0 {
        // The copy lets the generator change or free the spec.
        spec if spec.family() == Family::Custom => Model::new(&spec.try_clone()?),
        spec => Model::new(spec),
    };
    create(out, error, &|| build().map(mvrem_model))
}

/// Makes a copy of the spec as it stood when the model was built. In place of a caller's generator it holds
/// the table of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_spec(
    model: *const mvrem_model,
    out: *mut *mut mvrem_spec,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(model, "model")?.0.spec().try_clone().map(mvrem_spec))
}

/// Gets p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_outcomes(
    model: *const mvrem_model,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(model, "model")?.0.outcomes()))
}

/// Gets the length of a row of draws: mu, then the lower triangle of Psi by columns, which make p + p (p + 1) / 2. The
/// slopes and the latent scales follow, where the model has them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_row_len(
    model: *const mvrem_model,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(model, "model")?.0.row_len()))
}

/// Writes the name of the variable at an index of that row, such as "beta[1,2]". "v[i]" is the factor on Psi for the
/// laboratory of study i, and "s[i]" that on U_i.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_row_variable_name(
    model: *const mvrem_model,
    index: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| name(&borrow(model, "model")?.0.row_variables(), index))
}

/// Gets the number of variables that are reported: those of a row of draws but the latent scales and the zeros of a
/// diagonal Psi, then tau, then the lower triangle of rho by columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_variables(
    model: *const mvrem_model,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(model, "model")?.0.variables().len()))
}

/// Writes the name of a variable, such as "psi[2,1]".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_variable_name(
    model: *const mvrem_model,
    index: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| name(&borrow(model, "model")?.0.variables(), index))
}

unsafe fn has(
    moment: fn(&Model, Variable) -> bool,
    model: *const mvrem_model,
    variable: *const c_char,
) -> Result<i32> {
    let model = &borrow(model, "model")?.0;
    Ok(moment(model, model.layout().checked(named(variable)?)?).into())
}

/// Gets 1 if there are enough studies for the variable's posterior mean to exist, and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_has_mean(
    model: *const mvrem_model,
    variable: *const c_char,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| has(Model::has_mean, model, variable))
}

/// Gets 1 if there are enough studies for its posterior standard deviation to exist, and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_has_sd(
    model: *const mvrem_model,
    variable: *const c_char,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| has(Model::has_sd, model, variable))
}

/// Gets log p(Psi | X), up to a constant of the model, as a density for the lower triangle of Psi. `psi` is
/// p x p and positive semi-definite, in the units and the scale convention of the studies.
/// MVREM_ERROR_NUMERICAL: `psi` is too far off their scale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_log_posterior(
    model: *const mvrem_model,
    psi: *const c_double,
    psi_len: size_t,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(model, "model")?.0.log_posterior(input(psi, psi_len, "psi")?))
}

/// Makes a copy of the spec whose included studies have new values, drawn from the model at the p values `mu`
/// and the p x p positive semi-definite `psi`. The U_i, the family and the missing outcomes stay as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_simulate(
    model: *const mvrem_model,
    mu: *const c_double,
    mu_len: size_t,
    psi: *const c_double,
    psi_len: size_t,
    seed: u64,
    out: *mut *mut mvrem_spec,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let model = &borrow(model, "model")?.0;
        model.simulate(input(mu, mu_len, "mu")?, input(psi, psi_len, "psi")?, seed).map(mvrem_spec)
    })
}

/// Makes the model without the laboratory of a study, for its leave-one-out degree of equivalence. All studies keep
/// their indices. It is the model with that laboratory excluded, but keeps the instability and the preset's scales.
/// MVREM_ERROR_NO_POSTERIOR: too few studies are left.
/// MVREM_ERROR_UNSUPPORTED: the family is neither normal nor t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_leave_one_out(
    model: *const mvrem_model,
    study: size_t,
    out: *mut *mut mvrem_model,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(model, "model")?.0.leave_one_out(study).map(mvrem_model))
}

/// Gets 1 if quadrature takes this model, and 0 if not. It takes one or two outcomes, and with latent scales one outcome
/// of independent laboratories, with no covariate and the predictive law.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_can_integrate(
    model: *const mvrem_model,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(model, "model")?.0.can_integrate().into()))
}

/// Makes the list of what a reader should know about the data and the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_warnings(
    model: *const mvrem_model,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| mvrem_warnings::of(borrow(model, "model")?.0.warnings()))
}

/// Frees a model. NULL is allowed. Chains and draws that were made from it stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_model_free(model: *mut mvrem_model) {
    free(model)
}
