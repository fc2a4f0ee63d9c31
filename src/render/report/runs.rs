//! How the runs and their variables are told apart in plots, and the table of their convergence.

use super::plotted::less_origin;
use crate::Variable;
use crate::analysis::Analysis;
use crate::analysis::runs::{Run, Runs};
use crate::render::plot::{Chart, Key, Pen, symbol};
use crate::render::printed::Printed;
use crate::tables::{Part, name_variable};
use crate::tabular::rounding::{NONE, Rounding};

pub fn pen(run: usize) -> Pen {
    Pen::of_series(run, run)
}

/// A variable as in `τ[1]`, a heading that also names its outcomes, and its unit.
pub fn names(analysis: &Analysis, variable: Variable) -> [String; 3] {
    let (part, symbol) = (Part::new(analysis), symbol(variable));
    let [outcomes, unit] = name_variable(part, variable);
    let heading = if outcomes.is_empty() { symbol.clone() } else { format!("{symbol}: {outcomes}") };
    [less_origin(symbol, part.origin(variable)), heading, unit]
}

impl Runs {
    /// With a remark on the variables that are left out, and a key for each of several runs.
    pub(super) fn explained(&self, chart: Chart) -> Chart {
        let lacks = |is: fn(Variable) -> bool| !self.variables.iter().any(|plotted| is(plotted.variable));
        let entries = if lacks(|v| matches!(v, Variable::Rho(..))) { "ρ and Ψ" } else { "Ψ" };
        let remark = format!("The entries of {entries} are left out; the verbose report has them.");
        let chart = chart.remark(lacks(|v| matches!(v, Variable::Psi(..))).then_some(remark));
        let several = self.runs.iter().enumerate().filter(|_| self.runs.len() > 1);
        several.fold(chart, |chart, (number, run)| chart.key(Key::line(pen(number), &run.name)))
    }

    pub(super) fn table(&self) -> Printed {
        let numbers = ["largest R-hat", "least bulk ESS", "least tail ESS", "accepted"];
        let note = "The worst over all variables, plotted or not. R-hat (rank-normalised, split and folded) should be \
                    below 1.01, and each effective sample size (ESS) above 400.";
        let (rows, notes) = (self.runs.iter().map(row).collect(), vec![note.to_owned()]);
        Printed { rows, notes, ..Printed::new("Convergence", &["run"], &numbers) }
    }
}

fn row(run: &Run) -> Vec<String> {
    let size = |least: f64| Rounding::new(least, least.max(10.0), 2).show(least);
    let worst = [run.rhat.map(|rhat| format!("{rhat:.3}")), run.ess_bulk.map(size), run.ess_tail.map(size)];
    let accepted = run.acceptance_rate.map(|rate| format!("{:.0} %", 100.0 * rate));
    let worst = worst.map(|cell| cell.unwrap_or_else(|| NONE.to_owned()));
    [run.name.clone()].into_iter().chain(worst).chain([accepted.unwrap_or_default()]).collect()
}
