//! The correlations among the consensus and its slopes, which a value at other covariates needs.

use super::Finished;
use crate::analysis::warnings::Warnings;
use crate::error::Result;
use crate::lists::Listed;
use crate::model::Variable;
use crate::numeric::figure::Figure;
use crate::numeric::symmetric::lower_by_columns;
use crate::tabular::{Number, Rows, Seen, Table};

/// Their joint law takes memory for each pair and each draw.
const MAX_COEFFICIENTS: usize = 24;

pub fn correlations(finished: &Finished, warnings: &mut Warnings) -> Result<Option<Table<'static>>> {
    let (p, covariates) = (finished.spec.outcomes(), finished.spec.covariates());
    let slopes = (0..covariates).flat_map(|k| (0..p).map(move |j| Variable::Beta(k, j)));
    let coefficients = (0..p).map(Variable::Mu).chain(slopes).listed();
    let m = coefficients.len();
    let reference = finished.fit.reference.as_ref().filter(|_| covariates > 0 && m <= MAX_COEFFICIENTS);
    let Some(derived) = reference.and_then(|reference| reference.derived().ok()) else { return Ok(None) };
    let compute = || {
        let law = derived.coefficients(&coefficients)?;
        let Some([_, r]) = law.matrices() else { return Ok(None) };
        Ok(Some((law.errors_of_correlations(&r)?, r)))
    };
    let Some((errors, r)) = warnings.unless_refused("correlations of the slopes", compute())?.flatten()
    else {
        return Ok(None);
    };
    let pairs = lower_by_columns(m).filter(|(i, j)| i != j).map(|(i, j)| {
        (coefficients[j], coefficients[i], Figure { value: r[i * m + j], error: errors[i * m + j] })
    });
    Ok(Rows::new("Correlations of the reference values and the slopes", Seen::Data, pairs.listed())
        .text("variable", "mu[j], or beta[k,j] for the slope of outcome j on covariate k", |pair| {
            pair.0.to_string()
        })
        .text("other", "", |pair| pair.1.to_string())
        .number("r", "their correlation", |pair| Number::decimals(pair.2, 3))
        .table())
}
