//! One fit of an analysis, and the columns that several of its tables share.

use std::sync::Arc;

use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::settings::Settings;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Labels, Number, Of, Rows, Seen};
use crate::{Spec, Summary, Variable};

#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub analysis: &'a Analysis,
    pub settings: &'a Settings,
    pub spec: &'a Spec,
    /// `None` if it was refused.
    pub fit: Option<&'a Fit>,
}

/// An outcome and a study.
pub type Value = (usize, usize);

/// A summary, and the origin of its values.
type Located<'a> = Option<(&'a Summary, Option<Exact>)>;

impl<'a> Part<'a> {
    /// Of an analysis that has one fit.
    pub fn new(analysis: &'a Analysis) -> Self {
        Self { analysis, settings: &analysis.settings, spec: &analysis.spec, fit: analysis.fit.as_deref() }
    }

    pub fn all(whole: &'a Analysis) -> impl Iterator<Item = Self> + Clone {
        whole.parts().iter().map(Self::new)
    }

    pub fn labels(self) -> &'a Arc<Labels> {
        self.analysis.labels()
    }

    /// Each outcome, and each study that reports it.
    pub fn values(self) -> impl Iterator<Item = Value> + use<'a> {
        let studies = self.spec.studies();
        let reporters = move |j: usize| {
            (0..studies.len()).filter(move |&i| !studies[i].values()[j].is_nan()).map(move |i| (j, i))
        };
        (0..self.spec.outcomes()).flat_map(reporters)
    }

    /// A table with such rows, and the columns that name them.
    pub fn of_values(self, title: &str, seen: Seen, rows: impl Iterator<Item = Value>) -> Rows<'a, Value> {
        let labels = self.labels();
        Rows::new(title, seen, rows).outcome(labels, |&(j, _)| j).study("laboratory", labels, |&(_, i)| i)
    }

    /// That of the values of a variable.
    pub fn origin(self, variable: Variable) -> Option<Exact> {
        if let Variable::Mu(j) = variable { self.spec.origins[j] } else { None }
    }

    /// A size in the power of ten that the reference value of an outcome is written in, so that a row is read at a glance.
    pub fn size(self, outcome: usize, size: Figure, digits: u32) -> Number {
        let own = Rounding::new(size.value, size.value, digits);
        match self.fit.and_then(|fit| fit.mu(outcome)).filter(|_| size.value != 0.0) {
            Some(mu) => Number::rounded(size, own.in_units_of(rounding(mu, digits))),
            None => Number::significant(size, digits),
        }
    }
}

impl<'a, R: Send + Sync + 'a> Rows<'a, R> {
    /// The columns `name` and `u` of an estimate.
    pub(super) fn estimate(
        self,
        name: &'static str,
        part: Part,
        of: impl Of<'a, R, Located<'a>> + Copy,
    ) -> Self {
        let digits = part.settings.digits();
        let both = move |row: &R| {
            of(row)
                .map_or([Number::NONE; 2], |(summary, origin)| value_and_uncertainty(summary, origin, digits))
        };
        self.number(name, "", move |row: &R| both(row)[0]).number(
            "u",
            "standard uncertainty",
            move |row: &R| both(row)[1],
        )
    }

    /// The columns of its interval.
    pub(super) fn ends(self, part: Part, of: impl Of<'a, R, Located<'a>> + Copy) -> Self {
        let digits = part.settings.digits();
        self.interval(part.settings.results.interval_words(), move |row: &R| {
            let Some((summary, origin)) = of(row) else { return [Number::NONE; 2] };
            let rounding = rounding(summary, digits).for_ends(summary.ends);
            summary.ends.map(|end| Number::rounded(end, rounding).from(origin))
        })
    }
}

/// That which gives the uncertainty so many significant digits.
pub fn rounding(summary: &Summary, digits: u32) -> Rounding {
    Rounding::of_result(summary.median.value, summary.spread, digits)
}

/// The estimate and its standard uncertainty, to the same decimal place.
pub fn value_and_uncertainty(summary: &Summary, origin: Option<Exact>, digits: u32) -> [Number; 2] {
    let (estimate, u) = (summary.estimate(), Figure::from(summary.sd));
    let both = rounding(summary, digits).above_noise(estimate.error.max(u.error));
    [Number::rounded(estimate, both).from(origin), Number::rounded(u, both)]
}

/// A figure as a share of the magnitude of a value.
pub fn relative(figure: Figure, value: f64, origin: Option<Exact>) -> Figure {
    let share = figure.times((value + origin.map_or(0.0, Exact::to_double)).abs().recip());
    if share.value.is_finite() { share } else { Figure::NONE }
}

/// For a table or a column that is shown at once only under a condition.
pub fn always_if(condition: bool, otherwise: Seen) -> Seen {
    if condition { Seen::Always } else { otherwise }
}
