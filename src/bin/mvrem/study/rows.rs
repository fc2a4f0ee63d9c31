//! The results as a tidy table: one number, with its standard error, in each row.

use std::io::{self, Write};

use mvrem::for_the_command::{Choice, Row, Simulation, simulation_report};

use super::design::{Cell, Design};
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
            let (family, Cell { prior, sampler, tau2, .. }) = (self.design.family_label(cell.family), cell);
            for (&measure, sum) in measures.iter().zip(sums) {
                let ((statistic, variable, beta), family) = (measure.described(), family.clone());
                let (value, error, count) = (sum.mean(), sum.standard_error(), sum.count());
                let row =
                    Row { family, prior, sampler, tau2, variable, statistic, beta, value, error, count };
                rows.push(row.clone());
                if measure == Measure::Ess {
                    rows.push(Row { statistic: "ess_least", value: sum.least(), error: None, ..row });
                }
            }
        }
        rows
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "p,n,family,prior,sampler,tau2,variable,statistic,beta,value,se,repetitions")?;
        let Design { outcomes, studies, .. } = &self.design;
        let cell = |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        let rounded = |number: Option<f64>| cell(number.map(|number| (number * 1e6).round() / 1e6));
        for Row { family, prior, sampler, tau2, variable, statistic, beta, value, error, count } in
            self.rows()
        {
            let name = variable.map(|own| own.to_string()).unwrap_or_default();
            let name = if name.contains(',') { format!("\"{name}\"") } else { name };
            write!(out, "{outcomes},{studies},{family},{},{},{tau2},", prior.name(), sampler.name())?;
            writeln!(out, "{name},{statistic},{},{},{},{count}", cell(beta), rounded(value), rounded(error))?;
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
        let (rows, Design { repetitions, min_ess, .. }) = (self.rows(), &self.design);
        let stuck = "some fits have no finite R-hat, as their chains are too short or never move. The means leave them out: \
                     see the column `repetitions`.";
        let stuck = rows.iter().any(|row| row.count < *repetitions).then(|| stuck.to_owned());
        let is_short =
            |&ess: &u32| rows.iter().any(|row| row.statistic == "ess_least" && row.value < Some(ess.into()));
        let short = |ess| format!("some fits did not reach an ESS of {ess}: see the rows `ess_least`.");
        stuck.into_iter().chain(min_ess.filter(is_short).map(short)).collect()
    }
}
