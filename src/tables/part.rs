//! One fit of an analysis, and the columns that several of its tables share.

use std::sync::Arc;

use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::settings::Settings;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Labels, Number, Of, Rows, Seen};
use crate::{Spec, Summary};

#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub analysis: &'a Analysis,
    pub settings: &'a Settings,
    pub spec: &'a Spec,
    /// `None` if it was refused.
    pub fit: Option<&'a Fit>,
}

/// A summary, and the origin of its values.
pub type Value<'a> = Option<(&'a Summary, Option<Exact>)>;

impl<'a> Part<'a> {
    fn new(analysis: &'a Analysis) -> Self {
        Self { analysis, settings: &analysis.settings, spec: &analysis.spec, fit: analysis.fit.as_deref() }
    }

    /// An analysis that has one fit.
    pub fn whole(analysis: &'a Analysis) -> Self {
        Self::new(analysis)
    }

    pub fn all(whole: &'a Analysis) -> impl Iterator<Item = Self> + Clone {
        whole.parts().iter().map(Self::new)
    }

    pub fn labels(self) -> &'a Arc<Labels> {
        self.analysis.labels()
    }

    /// Each outcome, and each study that reports it.
    pub fn values(self) -> impl Iterator<Item = (usize, usize)> + use<'a> {
        let studies = self.spec.studies();
        let reporters = move |j: usize| {
            (0..studies.len()).filter(move |&i| !studies[i].values()[j].is_nan()).map(move |i| (j, i))
        };
        (0..self.spec.outcomes()).flat_map(reporters)
    }

    /// A table with those rows, and the columns that name them.
    pub fn of_values(self, title: &str, seen: Seen) -> Rows<'a, (usize, usize)> {
        Rows::new(title, seen, self.values()).outcome(self.labels(), |&(j, _)| j).study(
            "laboratory",
            self.labels(),
            |&(_, i)| i,
        )
    }

    /// The heading of a column of intervals.
    pub fn interval_heading(self) -> String {
        self.settings.results.interval_words()
    }

    /// A size in the power of ten that the reference value of an outcome is written in, so that a row is read at a glance.
    pub fn size(self, outcome: usize, size: Figure, digits: u32) -> Number {
        match self.fit.and_then(|fit| fit.mu(outcome)).filter(|_| size.value != 0.0) {
            Some(mu) => Number::rounded(
                size,
                Rounding::new(size.value, size.value, digits).in_units_of(rounding(mu, digits)),
            ),
            None => Number::significant(size, digits),
        }
    }
}

impl<'a, R: Send + Sync + 'a> Rows<'a, R> {
    /// The columns `name` and `u` of an estimate.
    pub(super) fn estimate(
        self,
        name: &'static str,
        digits: u32,
        of: impl Of<'a, R, Value<'a>> + Clone,
    ) -> Self {
        let value = move |row: &R, which: usize| {
            of(row).map_or(Number::NONE, |(summary, origin)| {
                value_and_uncertainty(summary, origin, digits)[which]
            })
        };
        let uncertainty = value.clone();
        self.number(name, "", move |row: &R| value(row, 0)).number(
            "u",
            "standard uncertainty",
            move |row: &R| uncertainty(row, 1),
        )
    }

    /// The columns of its interval.
    pub(super) fn ends(self, part: Part, of: impl Of<'a, R, Value<'a>> + Clone) -> Self {
        let digits = part.settings.digits();
        self.interval(part.interval_heading(), move |row: &R| {
            let Some((summary, origin)) = of(row) else { return [Number::NONE; 2] };
            summary.ends.map(|end| {
                Number::rounded(end, rounding(summary, digits).for_ends(summary.ends)).from(origin)
            })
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
