//! Choices that do not go together, and input that a model does not use.

use super::choices::{Effects, EquivalenceLaw, Family, Prior, Structure};
use super::spec::Spec;
use super::study::{Study, enumerate, name_studies, warn_of};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::numeric::memory;

/// The parts of the general model that a spec has, in words.
pub fn general_parts(spec: &Spec) -> Vec<String> {
    let parts = [
        (spec.prior().is_proper(), "a proper prior"),
        (spec.structure() != Structure::Unstructured, "a structure of Psi"),
        (spec.covariates() > 0, "covariates"),
        (spec.links_studies(), "studies that are correlated or share a laboratory"),
        (spec.given_instability().iter().any(|&omega| omega > 0.0), "an instability"),
        (spec.effects() != Effects::Normal, "heavy-tailed effects"),
        (spec.use_dof(), "degrees of freedom of the uncertainties"),
        (spec.chosen_equivalence_law() == Some(EquivalenceLaw::Residual), "residual degrees of equivalence"),
    ];
    parts.into_iter().filter(|part| part.0).map(|part| part.1.to_owned()).collect()
}

/// Refuses a posterior whose choices contradict each other.
pub fn require_compatible(spec: &Spec) -> Result<()> {
    spec.require_uncertainties()?;
    let (parts, prior) = (general_parts(spec), spec.prior());
    if spec.family() != Family::Normal && !parts.is_empty() {
        refuse!(
            Unsupported,
            "only the normal family has {}. Use that family; --effects student gives it heavy tails.",
            enumerate(&parts)
        );
    }
    let has_rho = matches!(spec.structure(), Structure::Exchangeable | Structure::Exponential);
    let needs_proper = [
        (has_rho, "this structure of Psi"),
        (spec.lkj() != 1.0, "--lkj"),
        (spec.has_tau_scale(), "--tau-scale"),
    ];
    if let Some((_, what)) = needs_proper.iter().find(|need| need.0 && !prior.is_proper()) {
        refuse!(
            Unsupported,
            "{what} needs a proper prior on tau, not the {} prior. Choose --prior half-cauchy or half-normal.",
            prior.word()
        );
    }
    if spec.lkj() != 1.0 && spec.structure() != Structure::Unstructured {
        refuse!(
            Unsupported,
            "--lkj is the prior of an unstructured Psi. Leave out either it or --structure."
        );
    }
    if spec.has_positions() && spec.structure() != Structure::Exponential {
        refuse!(
            Unsupported,
            "--positions belong to --structure exponential. Choose that, or leave them out."
        );
    }
    if spec.preset().is_some() && (spec.outcomes() > 1 || prior != Prior::HalfCauchy) {
        refuse!(
            Unsupported,
            "the Consensus Builder's model has one outcome and the half-Cauchy prior. Leave out --prior, and fit \
             several outcomes with --separately."
        );
    }
    if spec.links_studies() && spec.equivalence_law() == EquivalenceLaw::Predictive {
        refuse!(
            Unsupported,
            "predictive degrees of equivalence would ignore that studies are correlated or share a laboratory. Choose \
             --equivalence residual, which is the default here."
        );
    }
    Ok(())
}

/// What a fit of this spec does not use. `method` names the fit, if that is why it cannot use degrees of freedom.
pub fn unused_input(spec: &Spec, method: &str) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    let mut stray: Vec<&Study> = memory::with_capacity(spec.studies().len())?;
    stray.extend(spec.studies().iter().filter(|study| study.unused_variance));
    if !stray.is_empty() {
        let message = format!(
            "{}: an outcome has an uncertainty but no value, and counts as not reported. Check for a lost value.",
            name_studies(&stray)
        );
        warnings.push(warn_of(&stray, WarningKind::InputNotUsed, message));
    }
    if spec.has_dof() && !spec.use_dof() && !spec.ignores_dof() {
        let message = format!(
            "{method} cannot use the degrees of freedom that the input gives, so the uncertainties count as known there. \
             The default model and sampler use them."
        );
        warnings.push(Warning::new(WarningKind::InputNotUsed, message));
    }
    if spec.requires_dof() && !spec.has_dof() {
        let message = "no study gives degrees of freedom, so --use-dof changes nothing. Add a column dof.";
        warnings.push(Warning::new(WarningKind::InputNotUsed, message));
    }
    Ok(warnings)
}
