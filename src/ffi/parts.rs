//! The choices that widen the plain model: the structure and proper priors of Psi, latent scales, and the law of the
//! degrees of equivalence.

use super::prelude::*;
use super::spec::mvrem_spec;
use crate::settings::EFFECTS_DOF;
use crate::{Effects, EquivalenceLaw, Preset, Structure};

/// Any between-study correlations. This is the default.
pub const MVREM_STRUCTURE_UNSTRUCTURED: i32 = 0;
/// None.
pub const MVREM_STRUCTURE_DIAGONAL: i32 = 1;
/// One rho for every pair of outcomes.
pub const MVREM_STRUCTURE_EXCHANGEABLE: i32 = 2;
/// rho^(|t_j - t_k| / d), for outcomes at positions t with the mean gap d.
pub const MVREM_STRUCTURE_EXPONENTIAL: i32 = 3;

const STRUCTURES: Constants<Structure> = &[
    (MVREM_STRUCTURE_UNSTRUCTURED, Structure::Unstructured),
    (MVREM_STRUCTURE_DIAGONAL, Structure::Diagonal),
    (MVREM_STRUCTURE_EXCHANGEABLE, Structure::Exchangeable),
    (MVREM_STRUCTURE_EXPONENTIAL, Structure::Exponential),
];

/// A laboratory's effect is N(0, Psi). This is the default.
pub const MVREM_EFFECTS_NORMAL: i32 = 0;
/// It is a t with the scale matrix Psi, which downweights an outlying laboratory.
pub const MVREM_EFFECTS_STUDENT: i32 = 1;
/// It is a Laplace variable with the covariance Psi, which does so more gently.
pub const MVREM_EFFECTS_LAPLACE: i32 = 2;

/// No preset, which is the default.
pub const MVREM_PRESET_NONE: i32 = 0;
/// The hierarchical model of the NIST Consensus Builder, for one outcome.
pub const MVREM_PRESET_CONSENSUS_BUILDER: i32 = 1;

const PRESETS: Constants<Option<Preset>> =
    &[(MVREM_PRESET_NONE, None), (MVREM_PRESET_CONSENSUS_BUILDER, Some(Preset::ConsensusBuilder))];

/// D plus a new result's deviation from the consensus. It takes the study's value as a constant.
pub const MVREM_LAW_PREDICTIVE: i32 = 0;
/// The spread of the residual itself, which allows for the study's part in the consensus and for its covariances
/// with other studies.
pub const MVREM_LAW_RESIDUAL: i32 = 1;

const LAWS: Constants<EquivalenceLaw> =
    &[(MVREM_LAW_PREDICTIVE, EquivalenceLaw::Predictive), (MVREM_LAW_RESIDUAL, EquivalenceLaw::Residual)];

/// Chooses the structure of Psi: one of MVREM_STRUCTURE_. The last two need a proper prior, and take the
/// half-Cauchy unless one was set.
///
/// This and all choices below need the normal family. mvrem_model_new refuses those that contradict each other,
/// with MVREM_ERROR_UNSUPPORTED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_structure(
    spec: *mut mvrem_spec,
    structure: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        Ok(borrow_mut(spec, "spec")?.0.set_structure(meaning(STRUCTURES, structure, "STRUCTURE")?))
    })
}

/// Gets the structure: one of MVREM_STRUCTURE_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_structure(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(STRUCTURES, borrow(spec, "spec")?.0.structure())))
}

/// Sets the scale of a half-normal or half-Cauchy prior on tau, in the units of the values: p positive numbers, or
/// one for all outcomes. With none, the default holds again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_tau_scale(
    spec: *mut mvrem_spec,
    scales: *const c_double,
    scales_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_tau_scale(input(scales, scales_len, "scales")?))
}

/// Writes those p scales. By default each is the larger of the median uncertainty of the included studies and
/// twice the standard deviation of their residuals, or NaN if none reports the outcome.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_tau_scale(
    spec: *const mvrem_spec,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| borrow(spec, "spec")?.0.tau_scale())
}

/// Sets eta in the prior det(R)^(eta - 1) of unstructured correlations, under a proper prior on tau. The default,
/// 1, is uniform.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_lkj(
    spec: *mut mvrem_spec,
    eta: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_lkj(eta))
}

/// Gets that eta.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_lkj(
    spec: *const mvrem_spec,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.lkj()))
}

/// Places the outcomes for the exponential structure: p distinct numbers. With none they are at 1 to p.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_positions(
    spec: *mut mvrem_spec,
    positions: *const c_double,
    positions_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_positions(input(positions, positions_len, "positions")?))
}

/// Writes the p positions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_positions(
    spec: *const mvrem_spec,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| Ok(borrow(spec, "spec")?.0.positions()))
}

/// Chooses the law of the laboratories' effects: one of MVREM_EFFECTS_. Student effects get 3 degrees of freedom.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_effects(
    spec: *mut mvrem_spec,
    effects: i32,
    error: *mut mvrem_error,
) -> i32 {
    let chosen = || match effects {
        MVREM_EFFECTS_NORMAL => Ok(Effects::Normal),
        MVREM_EFFECTS_STUDENT => Ok(Effects::Student { dof: EFFECTS_DOF }),
        MVREM_EFFECTS_LAPLACE => Ok(Effects::Laplace),
        _ => Err(unknown(effects, "EFFECTS")),
    };
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_effects(chosen()?))
}

/// Chooses Student effects with `dof` degrees of freedom, a finite number from 1 up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_student_effects(
    spec: *mut mvrem_spec,
    dof: c_double,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| borrow_mut(spec, "spec")?.0.set_effects(Effects::Student { dof }))
}

/// Gets the law of the effects: one of MVREM_EFFECTS_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_effects(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    let constant = |spec: &mvrem_spec| match spec.0.effects() {
        Effects::Normal => MVREM_EFFECTS_NORMAL,
        Effects::Student { .. } => MVREM_EFFECTS_STUDENT,
        Effects::Laplace => MVREM_EFFECTS_LAPLACE,
    };
    get(out, error, &|| borrow(spec, "spec").map(constant))
}

/// Gets the degrees of freedom of Student effects. MVREM_ERROR_UNDEFINED: the effects are others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_effects_dof(
    spec: *const mvrem_spec,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let reason = "only Student effects have degrees of freedom. Ask for the effects first.";
    get(out, error, &|| defined(borrow(spec, "spec")?.0.effects().as_settings().1, reason))
}

/// By default a study's degrees of freedom make its own part of its error a t, and a method that cannot use them warns.
/// With 1 such a family or sampler is refused. With 0 the uncertainties count as known, in the consistency test too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_use_dof(
    spec: *mut mvrem_spec,
    use_dof: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| Ok(borrow_mut(spec, "spec")?.0.set_use_dof(flag(use_dof, "use_dof")?)))
}

/// Gets 1 if the posterior uses degrees of freedom, and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_use_dof(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(borrow(spec, "spec")?.0.use_dof().into()))
}

/// Chooses the model of another program: one of MVREM_PRESET_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_preset(
    spec: *mut mvrem_spec,
    preset: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| Ok(borrow_mut(spec, "spec")?.0.set_preset(meaning(PRESETS, preset, "PRESET")?)))
}

/// Gets the preset: one of MVREM_PRESET_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_preset(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(PRESETS, borrow(spec, "spec")?.0.preset())))
}

/// Chooses the law of the degrees of equivalence: one of MVREM_LAW_. The default is the predictive law, or the
/// residual law, which alone serves there, if studies are correlated or share a laboratory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_set_equivalence_law(
    spec: *mut mvrem_spec,
    law: i32,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| Ok(borrow_mut(spec, "spec")?.0.set_equivalence_law(meaning(LAWS, law, "LAW")?)))
}

/// Gets that law: one of MVREM_LAW_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_equivalence_law(
    spec: *const mvrem_spec,
    out: *mut i32,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| Ok(constant(LAWS, borrow(spec, "spec")?.0.equivalence_law())))
}

/// Makes the spec of one outcome as a problem of its own, as the setting "separately" fits it. It has the same choices
/// and only the studies that report the outcome, so find a study there by its label. A generator and its data must
/// stay valid for this spec too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_outcome_alone(
    spec: *const mvrem_spec,
    outcome: size_t,
    out: *mut *mut mvrem_spec,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(spec, "spec")?.0.outcome_alone(outcome).map(mvrem_spec))
}
