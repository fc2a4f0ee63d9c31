//! The classical estimators, in the normal family: a common effect, the method of moments, maximum likelihood and
//! restricted maximum likelihood. Each finds a Ψ, and b is the generalised least-squares estimate there.

mod checks;
mod consistency;
mod estimate;
mod independent;
mod likelihood;
mod moments;
mod root;
mod search;
mod with_dof;

use nalgebra::DMatrix;

pub use self::consistency::Consistency;
pub use self::estimate::{Estimate, Estimator};
use self::likelihood::{Likelihood, Precise, out_of_range};
use self::root::{Correlation, Root};
use self::search::{Fit, Search};
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::model::data::Data;
use crate::model::data::groups::{cells, name_group};
use crate::model::study::enumerate;
use crate::model::{Family, Model, Spec, Structure};
use crate::numeric::excess::mandel_paule;
use crate::numeric::symmetric::triangle;

/// Another local maximum is worth a warning when the log likelihood is within this of the highest: half the
/// 95 % point of χ²(1).
const RIVAL: f64 = 1.92;

impl Spec {
    /// Estimates Ψ from the included studies, and μ and the slopes by generalised least squares at that Ψ.
    ///
    /// The estimators take the covariates. All but the method of moments also take the structure of Ψ, and studies that
    /// are correlated or share a laboratory. They are those of normal effects and known uncertainties, whatever family
    /// and prior the spec holds, and need no proper posterior.
    pub fn estimate(&self, estimator: Estimator) -> Result<Estimate> {
        self.require_uncertainties()?;
        let uses_residuals =
            matches!(estimator, Estimator::Reml | Estimator::Moments | Estimator::MandelPaule);
        checks::require_reports(self, 1 + usize::from(uses_residuals))?;
        let model = Model::for_known_psi(self)?;
        let data = model.data();
        if uses_residuals {
            checks::require_spare_laboratory(self, data)?;
        }
        let singular = checks::singular_studies(self, data)?;
        let consistency = if singular.is_empty() { Consistency::of(data)? } else { None };
        let restricted = estimator == Estimator::Reml;
        let fit = match estimator {
            Estimator::CommonEffect => {
                require_regular(self, &singular, "the common-effect estimate")?;
                Fit { root: DMatrix::zeros(data.p, data.p), ..Fit::default() }
            }
            Estimator::Moments => by_moments(self, data, &singular)?,
            Estimator::MandelPaule => by_mandel_and_paule(self, data, &singular)?,
            Estimator::MaximumLikelihood | Estimator::Reml => {
                by_likelihood(self, data, restricted, &singular)?
            }
        };

        let mut at_estimate = Likelihood::<Precise>::new(data, false)?;
        let Some(height) = at_estimate.height(fit.regular_root.as_ref().unwrap_or(&fit.root)) else {
            return out_of_range();
        };
        let height = fit.height.or((estimator == Estimator::CommonEffect).then_some(height));
        let (coefficients, covariance) = in_users_units(data, &at_estimate);
        let root = fit.root.map_with_location(|j, _, entry| entry * data.scaling.unit[j]);
        let mut psi = &root * root.transpose();
        if !psi.iter().chain(&covariance).chain(&coefficients).all(|entry| entry.is_finite()) {
            return out_of_range();
        }
        fit.unknown.iter().for_each(|&(j, k)| (psi[(j, k)], psi[(k, j)]) = (f64::NAN, f64::NAN));
        Ok(Estimate {
            estimator,
            coefficients: coefficients.data.into(),
            mu_covariance: covariance.view((0, 0), (data.p, data.p)).iter().copied().collect(),
            coefficient_covariance: covariance.data.into(),
            psi: psi.data.into(),
            working_psi: at_estimate.psi,
            consistency,
            log_likelihood: height.map(|height| height + likelihood::constant(self, data, restricted)),
            converged: !fit.has_stalled,
            warnings: [fit.warnings, model.warnings().to_vec(), unused_choices(self)].concat(),
            model,
            derived: Default::default(),
        })
    }
}

/// μ at the reference point and the slopes, with their covariance.
fn in_users_units(data: &Data, fit: &Likelihood<Precise>) -> (DMatrix<f64>, DMatrix<f64>) {
    let (p, k, design, scaling) = (data.p, data.coefficients(), &data.design, &data.scaling);
    let map = |working: DMatrix<f64>| {
        working.map_with_location(|c, column, entry| match (c / p, c % p) {
            (0, j) => {
                let terms = design.reference.iter().enumerate();
                scaling.unit[j] * terms.map(|(t, term)| term * working[(t * p + j, column)]).sum::<f64>()
            }
            (t, j) => entry * (scaling.unit[j] / design.spreads[t - 1]),
        })
    };
    let mut coefficients = map(DMatrix::from_fn(k, 1, |c, _| fit.pooled.mean[c].rounded()));
    (0..p).for_each(|j| coefficients[j] += scaling.centre[j]);
    let spread = map(fit.spread(data.unknowns()).rows(0, k).into_owned());
    (coefficients, &spread * spread.transpose())
}

fn unused_choices(spec: &Spec) -> Vec<Warning> {
    let mut messages = Vec::new();
    if spec.family() != Family::Normal {
        messages.push(
            "the frequentist estimators are those of the normal family, not of the one chosen.".to_owned(),
        );
    }
    let flags: Vec<String> = spec.flags_of_scales().map(str::to_owned).collect();
    if !flags.is_empty() {
        messages.push(format!(
            "the frequentist estimators take normal effects and known uncertainties, so they ignore {}.",
            enumerate(&flags)
        ));
    }
    messages.into_iter().map(|message| Warning::new(WarningKind::InputNotUsed, message)).collect()
}

/// Refuses a singular U for a `method` that weights by its inverse.
fn require_regular(spec: &Spec, singular: &[usize], method: &str) -> Result<()> {
    if !singular.is_empty() {
        refuse!(
            Undefined,
            "{}: the covariance matrix is singular, and {method} weights by its inverse. Use REML, or add the \
             resolution or Type B uncertainty to its diagonal.",
            name_group(spec, singular)
        );
    }
    Ok(())
}

fn never_together(spec: &Spec, (j, k): (usize, usize)) -> String {
    format!("no study reports both outcomes {} and {}", spec.describe_outcome(k), spec.describe_outcome(j))
}

fn by_moments(spec: &Spec, data: &Data, singular: &[usize]) -> Result<Fit> {
    if data.p > 1 && spec.structure() != Structure::Unstructured {
        refuse!(
            Unsupported,
            "the method of moments is defined for an unstructured Psi only. Leave out --structure, or use REML or \
             maximum likelihood."
        );
    }
    let included = |group: &[usize]| -> Vec<usize> {
        group.iter().copied().filter(|&study| spec.studies()[study].is_included()).collect()
    };
    let sharing: Vec<usize> =
        (0..spec.studies().len()).filter(|&study| data.links.has_loadings(spec, study)).collect();
    if let Some(linked) =
        data.links.groups().chain([&sharing[..]]).map(included).find(|group| group.len() > 1)
    {
        refuse!(
            Unsupported,
            "the rows of {} are correlated or share a laboratory, and the method of moments is defined for independent \
             studies only. Use REML or maximum likelihood.",
            name_group(spec, &linked)
        );
    }
    if let Some(&pair) = checks::pairs_apart(spec)?.first() {
        refuse!(
            Undefined,
            "{}, which the method of moments needs. Use REML or maximum likelihood.",
            never_together(spec, pair)
        );
    }
    require_regular(spec, singular, "the method of moments")?;
    let (root, truncated) = moments::estimate(spec, data)?;
    let message = match data.p {
        1 => "the moment estimate of tau squared was negative and has been set to zero.",
        _ => "the moment estimate of Psi had negative eigenvalues, which have been set to zero.",
    };
    let warnings = Vec::from_iter(truncated.then(|| Warning::new(WarningKind::Boundary, message)));
    Ok(Fit { root, warnings, ..Fit::default() })
}

fn by_mandel_and_paule(spec: &Spec, data: &Data, singular: &[usize]) -> Result<Fit> {
    let tau = mandel_paule(&spec.independent_results("mandel-paule", 2)?)?.sqrt();
    let mut warnings = Vec::new();
    if tau == 0.0 {
        require_regular(spec, singular, "Mandel and Paule's estimate")?;
        let message =
            "Mandel and Paule's tau is zero, as chi-squared does not exceed its degrees of freedom.";
        warnings.push(Warning::new(WarningKind::Boundary, message));
    }
    Ok(Fit { root: DMatrix::from_element(1, 1, tau / data.scaling.unit[0]), warnings, ..Fit::default() })
}

fn by_likelihood(spec: &Spec, data: &Data, restricted: bool, singular: &[usize]) -> Result<Fit> {
    let apart = checks::pairs_apart(spec)?;
    // One pair of outcomes is enough to find the one ρ of a structure.
    let (root, unknown) = match Root::new(spec) {
        Root::Unstructured => (Root::Unstructured, apart),
        Root::Correlated(_) if apart.len() == triangle(data.p - 1) => (Root::Diagonal, apart),
        root => (root, Vec::new()),
    };
    let has_floor = matches!(root, Root::Correlated(Correlation::Exponential(_)));
    let mut variances = vec![0.0; data.p];
    for cell in cells(spec, singular.iter().copied()) {
        variances[cell.outcome] = data.dispersion(spec, cell, cell).max(variances[cell.outcome]);
    }
    let (name, objective) = if restricted { ("REML", "restricted likelihood") } else { ("ML", "likelihood") };
    let search = Search::new(data, root, restricted, (!singular.is_empty()).then_some(variances));
    let Some(fit) = search.maximise()? else {
        if singular.is_empty() {
            return out_of_range();
        }
        refuse!(
            Undefined,
            "{}: the covariance matrix is singular, and the {objective} grows without bound as Psi becomes \
             singular too. Add the resolution or Type B uncertainty to its diagonal{}.",
            name_group(spec, singular),
            if restricted { "" } else { ", or use REML" }
        );
    };

    let mut warnings = Vec::new();
    if fit.has_stalled {
        let message = format!(
            "the search for the {name} estimate did not converge. The result is the best point found."
        );
        warnings.push(Warning::new(WarningKind::Convergence, message));
    }
    if let Some(place) = place_on_boundary(&fit.root, has_floor) {
        let message = format!("the {name} estimate of Psi lies on the boundary: it {place}.");
        warnings.push(Warning::new(WarningKind::Boundary, message));
    }
    let mut is_not_unique = |message: String| warnings.push(Warning::new(WarningKind::NotUnique, message));
    if let Some(gap) = fit.gap.filter(|&gap| gap < RIVAL) {
        is_not_unique(format!(
            "the {objective} has another local maximum, whose logarithm is only {gap:.3} lower. The data hardly prefer \
             this {name} estimate to that one."
        ));
    }
    if !restricted && !singular.is_empty() {
        is_not_unique(format!(
            "{}: the covariance matrix is singular, so the likelihood can grow without bound as Psi becomes singular \
             too. The ML estimate is its highest finite maximum; prefer REML.",
            name_group(spec, singular)
        ));
    }
    if let Some(cause) = unknown.first().map(|&pair| never_together(spec, pair)) {
        is_not_unique(format!(
            "{cause}, so such entries of Psi have no estimate. That of mu does not need them."
        ));
    }
    Ok(Fit { unknown, warnings, ..fit })
}

/// Where on the boundary Ψ = G Gᵀ lies, if it does. `has_floor` says that ρ cannot be negative.
fn place_on_boundary(root: &DMatrix<f64>, has_floor: bool) -> Option<String> {
    let mut unit_rows = root.clone();
    unit_rows.row_iter_mut().for_each(|mut row| row /= row.amax().max(f64::MIN_POSITIVE));
    let (p, rank) = (root.nrows(), unit_rows.rank(1e-14));
    match rank {
        0 => Some("is zero, so the standard errors allow for no dark uncertainty".to_owned()),
        _ if rank < p => Some(format!("is singular, with rank {rank} of {p}")),
        _ if has_floor && root.iter().filter(|&&entry| entry != 0.0).count() == p => {
            Some("has rho = 0, the least that its structure allows".to_owned())
        }
        _ => None,
    }
}
