//! The scores of a proficiency test (ISO 13528), against any reference value X with its standard uncertainty u:
//!
//! ```text
//! z = D / σ      z′ = D / √(σ² + u²)      ζ = D / √(uᵢ² + u²)      En = D / √(Uᵢ² + (2 u)²)
//! ```

use std::fmt::Write;
use std::sync::Arc;

use super::finished::Finished;
use crate::analysis::warnings::Warnings;
use crate::error::{Result, refuse};

use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::numeric::memory;
use crate::reference::{LEAST_RESULTS, algorithm_a};
use crate::settings::Sigma;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Labels, Number, Rows, Seen, Table};

/// For each score its key, its symbol, what it is, the most that is satisfactory, and the least that is unsatisfactory.
pub const SCORES: [(&str, &str, &str, [f64; 2]); 4] = [
    ("z", "z", "D / σ", [2.0, 3.0]),
    ("z_prime", "z′", "D / √(σ² + u(X)²)", [2.0, 3.0]),
    ("zeta", "ζ", "D / √(u² + u(X)²)", [2.0, 3.0]),
    ("en", "En", "D / √(U² + (2 u(X))²), with the laboratory's own U, or else 2 u", [1.0, 1.0]),
];

pub const SIGNALS: [&str; 3] = ["satisfactory", "questionable", "unsatisfactory"];

/// Up to this share of σ, u(X) is negligible.
const NEGLIGIBLE: f64 = 0.3;

/// What the results of an outcome are held against.
struct Scheme {
    outcome: usize,
    sigma: Figure,
    origin: Option<Exact>,
    digits: u32,
    labels: Arc<Labels>,
}

struct Score {
    scheme: Arc<Scheme>,
    study: usize,
    x: f64,
    /// The laboratory's standard and expanded uncertainty.
    own: [f64; 2],
    /// X and its u.
    assigned: [Figure; 2],
}

impl Score {
    fn d(&self) -> Figure {
        Figure { value: self.x - self.assigned[0].value, ..self.assigned[0] }
    }

    fn score(&self, which: usize) -> Figure {
        let (sigma, u) = (self.scheme.sigma, self.assigned[1]);
        let [a, b] =
            [[sigma, 0.0.into()], [sigma, u], [self.own[0].into(), u], [self.own[1].into(), u.times(2.0)]]
                [which];
        let value = (a.value * a.value + b.value * b.value).sqrt();
        let score = self.d().over(Figure { value, error: (a.value * a.error + b.value * b.error) / value });
        if score.value.is_finite() { score } else { Figure::NONE }
    }

    /// A score is judged as it is reported, to two decimals.
    fn signal(&self, which: usize) -> &'static str {
        let ([satisfactory, unsatisfactory], size) =
            (SCORES[which].3, libm::round(100.0 * self.score(which).value.abs()) / 100.0);
        match size {
            _ if size.is_nan() => "",
            _ if size <= satisfactory => SIGNALS[0],
            _ if size < unsatisfactory => SIGNALS[1],
            _ => SIGNALS[2],
        }
    }

    /// X, or a size, to the place that the smaller of u(X) and σ calls for.
    fn rounded(&self, figure: Figure) -> Number {
        let sizes = [self.assigned[1].value, self.scheme.sigma.value].into_iter().filter(|&size| size > 0.0);
        let size = sizes.fold(f64::NAN, f64::min);
        Number::rounded(figure, Rounding::new(self.assigned[0].value, size, self.scheme.digits))
    }

    fn value(&self) -> Number {
        Number::plain(self.x, 12).from(self.scheme.origin)
    }

    fn statement(&self) -> String {
        let Scheme { outcome, sigma, origin, labels, .. } = &*self.scheme;
        let (name, unit) = &labels.outcomes[*outcome];
        let amount = |number: Number| format!("{} {unit}", number.shown()).trim_end().to_owned();
        let mut line = format!(
            "{} reported {}{}. The assigned value is {}",
            labels.studies[self.study],
            amount(self.value()),
            if labels.is_nameless { String::new() } else { format!(" for {name}") },
            amount(self.rounded(self.assigned[0]).from(*origin)),
        );
        for (words, size) in [(", with a standard uncertainty of", self.assigned[1]), (", and σ is", *sigma)]
        {
            if size.exists() {
                _ = write!(line, "{words} {}", amount(self.rounded(size)));
            }
        }
        for which in (0..SCORES.len()).filter(|&which| self.score(which).exists()) {
            let (symbol, score) = (SCORES[which].1, Number::ratio(self.score(which)).shown());
            _ = write!(line, ". {symbol} = {score} is {}", self.signal(which));
        }
        line + "."
    }
}

fn sigma(finished: &Finished, outcome: usize, value: Figure) -> Result<Figure> {
    let Finished { spec, settings, fit, .. } = *finished;
    Ok(match settings.reference.sigma_pt.of(spec, outcome) {
        None => Figure::NONE,
        Some(Sigma::Absolute(sigma)) => sigma.into(),
        Some(Sigma::Share(share)) => {
            let whole = spec.with_origin(outcome, value.value).abs();
            if whole == 0.0 {
                refuse!(Undefined, "a per cent of a reference value of 0 is 0. Give it as a number.");
            }
            Figure { value: whole, ..value }.times(share)
        }
        Some(Sigma::Robust) => {
            let mut values = fit.included_values(spec, outcome)?;
            if values.len() < LEAST_RESULTS {
                refuse!(
                    Undefined,
                    "a robust one needs {LEAST_RESULTS} included results. Give it as a number."
                );
            }
            algorithm_a(&mut values)?.1.into()
        }
    })
}

/// X and its u at a study's own covariates.
fn assigned_to(finished: &Finished, study: usize, outcome: usize) -> Result<Option<[Figure; 2]>> {
    let Finished { spec, fit, .. } = *finished;
    let figures = |summary: &crate::Summary| [summary.estimate(), summary.sd.into()];
    let Some(reference) = fit.reference.as_ref().filter(|_| spec.covariates() > 0) else {
        return Ok(fit.mu(outcome).map(figures));
    };
    let point =
        (0..spec.covariates()).map(|k| Ok(spec.covariate_values(k)?[study])).collect::<Result<Vec<_>>>()?;
    let consensus = reference.has_equivalence(study).then(|| reference.derived()?.consensus_at(&point));
    Ok(consensus.transpose()?.map(|consensus| figures(&consensus.summaries[outcome])))
}

pub fn table(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let Finished { spec, settings, fit, labels, .. } = *finished;
    if settings.reference.sigma_pt.is_empty() {
        return Ok(None);
    }
    let (mut scores, mut is_uncertain) =
        (memory::with_capacity(spec.studies().len() * spec.outcomes())?, false);
    for (outcome, mu) in (0..spec.outcomes()).filter_map(|j| Some((j, fit.mu(j)?))) {
        let sigma = sigma(finished, outcome, mu.estimate()).map_err(|error| error.at("--sigma-pt"))?;
        let (origin, digits) = (spec.origins[outcome], settings.digits());
        let scheme = Arc::new(Scheme { outcome, sigma, origin, digits, labels: labels.clone() });
        is_uncertain |= mu.sd().is_some_and(|u| u > NEGLIGIBLE * sigma.value);
        for (study, report) in spec.studies().iter().enumerate() {
            let x = report.values()[outcome];
            if x.is_nan() {
                continue;
            }
            let own = [report.uncertainty(outcome), report.expanded_uncertainty(outcome)];
            let assigned = assigned_to(finished, study, outcome)?.unwrap_or([Figure::NONE; 2]);
            scores.push(Score { scheme: scheme.clone(), study, x, own, assigned });
        }
    }
    let mut rows = Rows::new("Scores", Seen::Always, scores);
    rows.outcome(labels, |score| score.scheme.outcome)
        .study("laboratory", labels, |score| score.study)
        .number("x", "the laboratory's value", Score::value)
        .number("u", "its standard uncertainty", |score| Number::plain(score.own[0], 3))
        .seen(Seen::Saved)
        .number("U", "its expanded uncertainty", |score| Number::plain(score.own[1], 3))
        .seen(Seen::Data)
        .number("assigned", "X, the reference value", |score| {
            score.rounded(score.assigned[0]).from(score.scheme.origin)
        })
        .seen(Seen::Data)
        .number("u_assigned", "u(X), its standard uncertainty", |score| score.rounded(score.assigned[1]))
        .seen(Seen::Data)
        .number("d", "x less the reference value X", |score| score.rounded(score.d()))
        .headed("D")
        .number("sigma_pt", "the standard deviation for proficiency assessment", |score| {
            score.rounded(score.scheme.sigma)
        })
        .headed("σ");
    for (which, (key, symbol, meaning, _)) in SCORES.into_iter().enumerate() {
        rows.number(key, meaning, move |score| Number::ratio(score.score(which))).headed(symbol);
    }
    for (which, (key, symbol, ..)) in SCORES.into_iter().enumerate() {
        rows.text(format!("{key}_signal"), "", move |score| score.signal(which).to_owned())
            .headed(format!("by {symbol}"))
            .seen(if which == 0 { Seen::Always } else { Seen::Data });
    }
    let limits = "z, z′ and ζ are satisfactory up to 2 in magnitude, and unsatisfactory from 3. En is satisfactory up to 1.";
    Ok(rows
        .text("statement", "the same in words, for the participant", Score::statement)
        .unrecorded()
        .seen(Seen::Data)
        .note(limits.to_owned())
        .note(is_uncertain.then(|| {
            format!("Where u(X) exceeds {NEGLIGIBLE} σ, as it does here, ISO 13528 prefers z′ to z.")
        }))
        .keeping("farthest", |score| score.score(0).value.abs().max(0.0))
        .table())
}
