//! The three tests of the NIST Decision Tree, and the procedure at which it arrives. They are grounds for a choice, and
//! change no result.

use super::finished::Finished;
use crate::analysis::warnings::Warnings;
use crate::error::Result;
use crate::lists::Listed;
use crate::model::data::design::reporters;
use crate::numeric::figure::Figure;
use crate::numeric::{memory, robust, shapiro_wilk, symmetry};
use crate::tabular::{Number, Rows, Seen, Table};

/// The p-values below which the Tree takes results to be heterogeneous, asymmetric, and not normal.
const SIGNIFICANCE: [f64; 3] = [0.10, 0.05, 0.05];

struct Checks {
    outcome: usize,
    /// Whether the fit has other outcomes too.
    is_joint: bool,
    /// Of homogeneity, symmetry and normality.
    p_values: [Figure; 3],
}

impl Checks {
    /// `None` where the tests are not defined.
    fn new(finished: &Finished, outcome: usize) -> Result<Option<Self>> {
        let spec = finished.spec;
        if !shapiro_wilk::SIZES.contains(&reporters(spec, outcome).count()) {
            return Ok(None);
        }
        memory::probe(64 * spec.studies().len())?;
        let studies = || reporters(spec, outcome).map(|study| &spec.studies()[study]);
        let values = studies().map(|study| study.values()[outcome]).listed();
        let median = robust::median(&mut values.clone());
        let mut standardised =
            studies().zip(&values).map(|(study, x)| (x - median) / study.uncertainty(outcome)).listed();
        standardised.sort_unstable_by(f64::total_cmp);
        if !standardised.iter().all(|z| z.is_finite()) || standardised.first() == standardised.last() {
            return Ok(None);
        }
        let consistency = match spec.outcomes() {
            1 => finished.consistency,
            _ => {
                Warnings::default().unless_refused("", spec.outcome_alone(outcome)?.consistency())?.flatten()
            }
        };
        let Some(homogeneity) = consistency.and_then(|test| test.p_value()) else { return Ok(None) };
        let symmetry = symmetry::p_value(&values, finished.options.seed())?;
        Ok(Some(Self {
            outcome,
            is_joint: spec.outcomes() > 1,
            p_values: [homogeneity.into(), symmetry, shapiro_wilk::p_value(&standardised).into()],
        }))
    }

    fn passes(&self, test: usize) -> bool {
        self.p_values[test].value >= SIGNIFICANCE[test]
    }

    /// The Tree's procedure, and the nearest here.
    fn procedure(&self) -> (&'static str, &'static str) {
        match [0, 1, 2].map(|test| self.passes(test)) {
            [true, _, true] => ("the adaptive weighted average", "--estimator moments"),
            [true, _, false] if self.is_joint => {
                ("the weighted median", "--estimator weighted-median --separately")
            }
            [true, _, false] => ("the weighted median", "--estimator weighted-median"),
            [false, true, true] => ("the hierarchical Gauss and Gauss model", "--estimator bayes"),
            [false, true, false] => ("the hierarchical Laplace and Gauss model", "--effects laplace"),
            [false, false, _] => {
                ("the hierarchical skew Student and Gauss model", "--effects student is nearest")
            }
        }
    }
}

pub fn table(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let Finished { spec, settings, .. } = *finished;
    // None of the Tree's procedures can link.

    if settings.reference.no_checks || settings.reference.is_link(spec) || spec.beyond_a_list().is_some() {
        return Ok(None);
    }
    let all = (0..spec.outcomes()).filter_map(|outcome| Checks::new(finished, outcome).transpose());
    let mut rows = Rows::new("Tests of the NIST Decision Tree", Seen::Verbose, all.try_listed()?);
    rows.outcome(finished.labels, |checks| checks.outcome);
    let tests = [
        ("homogeneity", "homogeneous", "p of the consistency test"),
        ("symmetry", "symmetric", "p of Miao, Gel and Gastwirth's test"),
        ("normality", "normal", "p of Shapiro and Wilk's test on (x − median) / u"),
    ];
    for (test, (name, adjective, meaning)) in tests.into_iter().enumerate() {
        rows.number(format!("{name}_p"), meaning, move |checks| Number::probability(checks.p_values[test]))
            .headed(name)
            .verdict(adjective, format!("p ≥ {}", SIGNIFICANCE[test]), ["yes", "no"], move |checks| {
                Some(checks.passes(test))
            })
            .seen(Seen::Data);
    }
    Ok(rows
        .text("procedure", "that at which the Tree arrives", |checks| checks.procedure().0.to_owned())
        .text("flags", "the same here", |checks| checks.procedure().1.to_owned())
        .seen(Seen::Data)
        .keeping("least homogeneous", |checks| -checks.p_values[0].value)
        .table())
}
