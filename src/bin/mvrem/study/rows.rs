//! The results as a tidy table: one number, with its standard error, in each row.

use std::io::{self, Write};

use mvrem::{Prior, Sampler, Variable};

use super::Results;
use super::measure::Measure;
use crate::choices::Choice;

#[derive(Clone, Debug)]
pub struct Row {
    /// As in `t(3)`.
    pub family: String,
    pub prior: Prior,
    pub sampler: Sampler,
    pub tau2: f64,
    /// None for a statistic of the whole fit.
    pub variable: Option<Variable>,
    /// `rhat`, `coverage`, `coverage_beta` or `acceptance_rate`; with `--min-ess` also `ess` and `ess_least`
    pub statistic: &'static str,
    /// The probability below the interval, for `coverage_beta`.
    pub beta: Option<f64>,
    /// The mean over the repetitions, or for `ess_least` the least. None if no repetition gave one.
    pub value: Option<f64>,
    pub standard_error: Option<f64>,
    /// The repetitions that gave a value.
    pub repetitions: u32,
}

impl Results {
    pub fn rows(&self) -> Vec<Row> {
        let (mut rows, measures) = (Vec::new(), Measure::all(&self.design));
        for (cell, sums) in self.design.cells().into_iter().zip(self.sums.chunks_exact(measures.len())) {
            for (&measure, sum) in measures.iter().zip(sums) {
                let (statistic, beta) = match measure {
                    Measure::Rhat(_) => ("rhat", None),
                    Measure::Coverage(_) => ("coverage", None),
                    Measure::CoverageAtBeta(beta) => ("coverage_beta", Some(beta)),
                    Measure::Ess => ("ess", None),
                    Measure::AcceptanceRate => ("acceptance_rate", None),
                };
                let row = Row {
                    family: self.design.family_label(cell.family),
                    prior: cell.prior,
                    sampler: cell.sampler,
                    tau2: cell.tau2,
                    variable: measure.variable(),
                    statistic,
                    beta,
                    value: sum.mean(),
                    standard_error: sum.standard_error(),
                    repetitions: sum.count(),
                };
                let least = || Row {
                    statistic: "ess_least",
                    value: sum.least(),
                    standard_error: None,
                    ..row.clone()
                };
                let least = (measure == Measure::Ess).then(least);
                rows.extend([row].into_iter().chain(least));
            }
        }
        rows
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "p,n,family,prior,sampler,tau2,variable,statistic,beta,value,se,repetitions")?;
        let plain = |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        let rounded = |number: Option<f64>| plain(number.map(|number| (number * 1e6).round() / 1e6));
        for row in self.rows() {
            let variable = row.variable.map(|variable| variable.to_string()).unwrap_or_default();
            let fields = [
                self.design.outcomes.to_string(),
                self.design.studies.to_string(),
                row.family,
                row.prior.name().to_owned(),
                row.sampler.name().to_owned(),
                row.tau2.to_string(),
                if variable.contains(',') { format!("\"{variable}\"") } else { variable },
                row.statistic.to_owned(),
                plain(row.beta),
                rounded(row.value),
                rounded(row.standard_error),
                row.repetitions.to_string(),
            ];
            writeln!(out, "{}", fields.join(","))?;
        }
        Ok(())
    }

    /// What a reader of the rows could overlook.
    pub fn warnings(&self) -> Vec<String> {
        let (rows, mut warnings) = (self.rows(), Vec::new());
        if rows.iter().any(|row| row.repetitions < self.design.repetitions) {
            warnings.push(
                "some fits have no finite R-hat, as their chains are too short or never move. The means leave them \
                 out: see the column `repetitions`."
                    .to_owned(),
            );
        }
        if let Some(wanted) = self.design.min_ess
            && rows.iter().any(|row| row.statistic == "ess_least" && row.value < Some(wanted.into()))
        {
            warnings.push(format!("some fits did not reach an ESS of {wanted}: see the rows `ess_least`."));
        }
        warnings
    }
}
