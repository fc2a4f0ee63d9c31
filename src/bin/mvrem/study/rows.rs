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
                let ((statistic, variable, beta), repetitions) = (measure.described(), sum.count());
                let mut add = |statistic, value, standard_error| {
                    let family = family.clone();
                    rows.push(Row {
                        family,
                        prior,
                        sampler,
                        tau2,
                        variable,
                        statistic,
                        beta,
                        value,
                        standard_error,
                        repetitions,
                    });
                };
                add(statistic, sum.mean(), sum.standard_error());
                if measure == Measure::Ess {
                    add("ess_least", sum.least(), None);
                }
            }
        }
        rows
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "p,n,family,prior,sampler,tau2,variable,statistic,beta,value,se,repetitions")?;
        let (mut writer, Design { outcomes, studies, .. }) = (csv::Writer::from_writer(out), &self.design);
        let rounded = |number: Option<f64>| number.map(|number| ((number * 1e6).round() / 1e6).to_string());
        for row in self.rows() {
            let cell =
                (outcomes, studies, row.family, row.prior.name(), row.sampler.name(), row.tau2.to_string());
            let what = (
                row.variable.map(|own| own.to_string()),
                row.statistic,
                row.beta.map(|beta| beta.to_string()),
            );
            writer.serialize((
                cell,
                what,
                rounded(row.value),
                rounded(row.standard_error),
                row.repetitions,
            ))?;
        }
        writer.flush()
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
        let stuck = rows.iter().any(|row| row.repetitions < *repetitions).then(|| stuck.to_owned());
        let is_short =
            |&ess: &u32| rows.iter().any(|row| row.statistic == "ess_least" && row.value < Some(ess.into()));
        let short = |ess| format!("some fits did not reach an ESS of {ess}: see the rows `ess_least`.");
        stuck.into_iter().chain(min_ess.filter(is_short).map(short)).collect()
    }
}
