//! How the runs are told apart in plots, and the table of their convergence.

use crate::Variable;
use crate::analysis::runs::{Run, Runs};
use crate::render::plot::style::Pen;
use crate::render::plot::{Canvas, Key};
use crate::render::printed::Printed;
use crate::tabular::rounding::{NONE, Rounding};

pub fn pen(run: usize) -> Pen {
    Pen::of_series(run, run)
}

impl Runs {
    /// Empty if there is only one.
    pub(super) fn legend(&self) -> Vec<Key> {
        let key = |(number, run): (usize, &Run)| Canvas::key(None, Some(pen(number)), None, &run.name);
        self.runs.iter().enumerate().filter(|_| self.runs.len() > 1).map(key).collect()
    }

    /// A sentence for captions if some variables are left out, and otherwise empty.
    pub(super) fn note(&self) -> &'static str {
        let has = |is: fn(Variable) -> bool| self.variables.iter().any(|plotted| is(plotted.variable));
        match (has(|v| matches!(v, Variable::Psi(..))), has(|v| matches!(v, Variable::Rho(..)))) {
            (true, _) => "",
            (false, true) => " The entries of Ψ are left out; the verbose report has them.",
            (false, false) => " The entries of ρ and Ψ are left out; the verbose report has them.",
        }
    }

    pub(super) fn table(&self) -> Printed {
        let numbers = ["largest R-hat", "least bulk ESS", "least tail ESS", "accepted"];
        let mut table = Printed::new("Convergence", &["run"], &numbers);
        table.rows = self.runs.iter().map(row).collect();
        table.notes.push(
            "The worst over all variables, plotted or not. R-hat (rank-normalised, split and folded) should be below \
             1.01, and each effective sample size (ESS) above 400."
                .to_owned(),
        );
        table
    }
}

fn row(run: &Run) -> Vec<String> {
    let size = |least: f64| Rounding::new(least, least.max(10.0), 2).show(least);
    let worst = [run.rhat.map(|rhat| format!("{rhat:.3}")), run.ess_bulk.map(size), run.ess_tail.map(size)];
    let accepted = run.acceptance_rate.map(|rate| format!("{:.0} %", 100.0 * rate));
    let worst = worst.map(|cell| cell.unwrap_or_else(|| NONE.to_owned()));
    [run.name.clone()].into_iter().chain(worst).chain([accepted.unwrap_or_default()]).collect()
}
