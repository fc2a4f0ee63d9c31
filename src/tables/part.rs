//! What several tables of one fit share.

use crate::Variable;
use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Number, Rows, Seen};

/// An outcome and a study.
pub type Value = (usize, usize);

impl Analysis {
    /// Each outcome with each of so many rows, if it is wanted there.
    pub(super) fn grid(&self, rows: usize, is_wanted: &dyn Fn(Value) -> bool) -> Vec<Value> {
        let all = (0..self.spec.outcomes()).flat_map(|j| (0..rows).map(move |row| (j, row)));
        all.filter(|&value| is_wanted(value)).listed()
    }

    pub(super) fn reports(&self, (outcome, study): Value) -> bool {
        !self.spec.studies()[study].values()[outcome].is_nan()
    }

    /// Each outcome, and each study that reports it.
    pub(super) fn values(&self) -> Vec<Value> {
        self.grid(self.spec.studies().len(), &|value| self.reports(value))
    }

    /// A table with such rows, and the columns that name them.
    pub(super) fn of_values(&self, title: &str, seen: Seen, values: Vec<Value>) -> Rows<'_, Value> {
        let mut rows = Rows::new(title, seen, values);
        rows.outcome(self.labels(), |&(j, _)| j).study("laboratory", self.labels(), |&(_, i)| i);
        rows
    }

    /// That of the values of a variable.
    pub(crate) fn origin(&self, variable: Variable) -> Option<Exact> {
        if let Variable::Mu(j) = variable { self.spec.origins[j] } else { None }
    }

    /// A size in the power of ten that the reference value of an outcome is written in, so that a row is read at a glance.
    pub(super) fn size(&self, outcome: usize, size: Figure, digits: u32) -> Number {
        let own = Rounding::new(size.value, size.value, digits);
        match self.mu(outcome).filter(|_| size.value != 0.0) {
            Some(mu) => Number::rounded(size, own.in_units_of(Rounding::of(mu, digits))),
            None => Number::significant(size, digits),
        }
    }

    /// A figure as a share of the magnitude of a value of an outcome.
    pub(super) fn relative(&self, outcome: usize, figure: Figure, value: f64) -> Figure {
        let share = figure.times(self.spec.with_origin(outcome, value).abs().recip());
        if share.value.is_finite() { share } else { Figure::NONE }
    }
}

/// For a table or a column that is shown at once only under a condition.
pub fn always_if(condition: bool, otherwise: Seen) -> Seen {
    if condition { Seen::Always } else { otherwise }
}
