//! The results as a tidy table: one number, with its standard error, in each row.

use std::io::{self, Write};

use mvrem::for_the_command::{Row, Simulation, simulation_report};

use super::choices::Choice;
use super::design::Design;
use super::measure::Measure;
use super::sum::Sum;

/// The sums over some or all of a design's repetitions.
pub struct Results {
    pub design: Design,
    /// Every measure, for one cell after the other.
    pub sums: Vec<Sum>,
}

pub fn no_sums(design: &Design) -> Vec<Sum> {
    vec![Sum::EMPTY; design.cells().len() * Measure::all(design).len()]
}

impl Results {
    pub fn add(&mut self, sums: &[Sum]) {
        self.sums.iter_mut().zip(sums).for_each(|(sum, other)| sum.add(other));
    }

    fn rows(&self) -> Vec<Row> {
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

    pub fn report(&self) -> String {
        let Design { outcomes, studies, repetitions, chains, draws, min_ess, .. } = self.design;
        let more =
            min_ess.map(|size| format!(", or more where an effective sample size of {size} needed them"));
        simulation_report(&Simulation {
            subject: format!("p = {outcomes}, n = {studies}, {repetitions} repetitions"),
            design: format!(
                "For each family and each τ², {repetitions} data sets were drawn from the model with Ψ = τ² Ξ, and \
                 fitted with each prior and sampler by {chains} chains of {draws} draws{}. The CSV of the same run \
                 holds every number.",
                more.unwrap_or_default()
            ),
            arguments: ["study".to_owned()].into_iter().chain(self.design.flags()).collect(),
            warnings: self.warnings(),
            rows: self.rows(),
        })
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
