//! Says beforehand that an analysis will be long. It counts work, so the same input gets the same notice everywhere.

use super::equivalence;
use crate::limits::MAX_STORED_VALUES;
use crate::model::target::Gradient;
use crate::numeric::lanes::LANES;
use crate::settings::Settings;
use crate::{Method, Model, Spec, Structure};

/// The multiplications that take one core about a minute.
const MINUTE: f64 = 6e11;
/// The iterations that take as long as a warm-up.
const WARMUP: f64 = 10_000.0;
/// The gradients of an iteration, without a structure and with one.
const GRADIENTS: [f64; 2] = [4.0, 1.0];
/// The multiplications of a study's result for each pair of outcomes.
const RESULT: f64 = 2e6;

/// For so many `problems` like `spec`. `None` if they will be done in a minute, or be refused.
pub fn of_long_run(spec: &Spec, problems: usize, settings: &Settings) -> Option<String> {
    let (asked, options) = (&settings.results, &settings.sampling.options);
    if asked.frequentist_only || !settings.kind(spec).is_posterior() {
        return None;
    }
    let (model, n, p) = (Model::new(spec).ok()?, spec.studies().len(), spec.outcomes());
    let is_integrated = model.can_integrate() && settings.method() != Method::Sampling;
    let gradients = GRADIENTS[usize::from(spec.structure() != Structure::Unstructured)];
    let iteration = (model.density_work() as f64 + gradients * model.gradient_work(Gradient::StandIn) as f64)
        / LANES as f64;
    let of_chain = options.warmup().unwrap_or(0) as f64 + options.draws() as f64 * options.thin() as f64;
    // A quadrature costs about as much as a warm-up.
    let (run, quadrature) = (iteration * (WARMUP + options.chains() as f64 * of_chain), iteration * WARMUP);
    let sampling = if is_integrated && settings.is_split() { quadrature } else { run };
    let refits = if equivalence::wants_leave_one_out(spec, settings, !is_integrated) {
        n as f64 * if is_integrated { quadrature } else { quadrature + run / 4.0 }
    } else {
        0.0
    };
    if options.draws() > MAX_STORED_VALUES / (options.chains() * model.row_len()) {
        return None;
    }
    let each = RESULT * (p * (p + 1) / 2) as f64;
    let pairs = equivalence::pairs(spec, settings).ok()?.len() as f64 * each;
    let degrees = if asked.no_equivalence { 0.0 } else { n as f64 * each };

    let is_link = !settings.reference.given(spec).is_empty();
    let of_sampling = match spec.structure() {
        Structure::Unstructured if p > 2 && !is_link && iteration * WARMUP * 100.0 > MINUTE => {
            "--structure diagonal, exchangeable or exponential is far cheaper, and so is --separately."
        }
        _ => "Fewer --draws, or less --thin or --warmup, would shorten it.",
    };
    let parts = [
        (sampling, of_sampling),
        (refits, "Most of that is a fit without each laboratory, which --no-leave-one-out leaves out."),
        (pairs, "Most of that is the bilateral degrees of equivalence; --bilateral takes one study."),
        (degrees, "Most of that is the degrees of equivalence, which --no-equivalence leaves out."),
    ];
    let total = problems as f64 * parts.iter().map(|part| part.0).sum::<f64>();
    let (_, advice) = parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    (total > MINUTE).then(|| format!("this analysis may take minutes of processor time, or more. {advice}"))
}
