//! The studies as they were read, and their weights.

use super::part::{Value, always_if};
use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Number, Rows, Seen, Table};

/// The significant digits of uncertainties and correlations, which come back from a covariance matrix.
const DIGITS: usize = 6;

impl<'a> Rows<'a, Value> {
    /// The columns `included`, `x` and `u`.
    pub(super) fn reported(&mut self, part: &'a Analysis) -> &mut Self {
        let studies = part.spec.studies();
        let u = |&(j, i): &Value| studies[i].uncertainty(j);
        let x = move |row @ &(j, i): &Value| {
            let (x, origin) = (studies[i].values()[j], part.spec.origins[j]);
            // A mean of replicates has more digits than its uncertainty can use.
            let rounded =
                (u(row) > 0.0).then(|| Number::rounded(x, Rounding::new(x, u(row), 3)).from(origin));
            let plain = Number::plain(x, 12).from(origin);
            rounded.filter(|rounded| rounded.shown().len() < plain.shown().len()).unwrap_or(plain)
        };
        self.verdict("included", "", ["", "excluded"], |&(_, i)| Some(studies[i].is_included()))
            .headed("")
            .number("x", "the laboratory's value", x)
            .number("u", "its standard uncertainty", move |row| Number::plain(u(row), 3))
    }
}

pub fn as_read(part: &Analysis) -> Option<Table<'_>> {
    let (studies, p) = (part.spec.studies(), part.spec.outcomes());
    let mut rows = part.of_values("The results as they were read", Seen::Saved, part.values());
    rows.reported(part);
    for (k, (name, _)) in part.labels().outcomes.iter().enumerate().take(p - 1) {
        rows.number(format!("r with {name}"), "", move |&(j, i)| {
            let r = studies[i].covariance()[j * p + k]
                / (studies[i].variance(j).sqrt() * studies[i].variance(k).sqrt());
            Number::plain((k < j).then_some(r), DIGITS)
        });
    }
    rows.number("dof", "the degrees of freedom of u", |&(_, i)| Number::plain(studies[i].dof(), DIGITS))
        .text("at", "its covariates", move |&(_, i)| {
            part.point(&|k| Some(part.spec.covariate_values(k).ok()?[i]))
        })
        .keeping("first", |_| 0.0)
        .table()
}

pub fn weights(part: &Analysis) -> Option<Table<'_>> {
    let fit = part.fit().filter(|fit| !fit.weights.is_empty())?;
    let share = |&(j, i): &Value| fit.weights[i].share()[j];
    let unscaled = |&(j, i): &Value| fit.weights[i].share_without_scales()[j];
    let ratio = move |row: &Value| share(row) / unscaled(row);
    let rows = part.values().into_iter().filter(|&(_, i)| part.spec.studies()[i].is_included()).listed();
    part.of_values("Weights", always_if(fit.has_scales, Seen::Verbose), rows)
        .number("share", "the laboratory's part in the reference value", move |row| {
            Number::decimals(share(row), 3)
        })
        .number("unscaled", "its part with normal effects and known uncertainties", move |row| {
            Number::decimals(unscaled(row), 3)
        })
        .seen(always_if(fit.has_scales, Seen::Data))
        .number("ratio", "far below 1 if it was downweighted", move |row| Number::ratio(ratio(row)))
        .seen(always_if(fit.has_scales, Seen::Data))
        .keeping("most downweighted", move |row| -ratio(row).min(f64::MAX))
        .table()
}
