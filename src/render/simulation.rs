//! The report of `mvrem study`: the three figures of the simulation study of Bodnar and Bodnar.

use maud::html;

use super::page;
use super::plot::*;
use crate::lists::{Listed, groups, sorted};
use crate::settings::Choice;
use crate::{Prior, Sampler, Variable};

const MAX_PANELS: usize = 30;
const BOTTOM: f64 = 185.0;
const TARGET: Pen = Pen::new(INK, 0.8).dashed();

/// One statistic, against τ² in a panel for each variable, or against β in a panel for each τ².
struct Statistic {
    statistic: &'static str,
    title: &'static str,
    caption: &'static str,
    /// The title of the vertical axis.
    quantity: &'static str,
    /// The value that a faultless method would give.
    target: f64,
}

const FIGURES: [Statistic; 3] = [
    Statistic {
        statistic: "rhat",
        title: "Convergence",
        caption: "The mean over the repetitions of the rank-normalised split R-hat. It is 1 for chains that agree.",
        quantity: "mean R-hat",
        target: 1.0,
    },
    Statistic {
        statistic: "coverage",
        title: "Coverage of equal-tailed intervals",
        caption: "The share of repetitions in which the equal-tailed 95 % interval holds the true value.",
        quantity: "coverage",
        target: 0.95,
    },
    Statistic {
        statistic: "coverage_beta",
        title: "Coverage of shifted intervals",
        caption: "The share of repetitions in which the interval from the quantile at β to that at 0.95 + β holds the true \
                  Ψ[1,1]. It is equal-tailed at β = 0.025.",
        quantity: "coverage",
        target: 0.95,
    },
];

/// What the report says of a simulation study.
pub struct Simulation {
    /// The design in a few words.
    pub subject: String,
    /// The design in a paragraph.
    pub design: String,
    /// Those of the command that repeats it.
    pub arguments: Vec<String>,
    /// What a reader could overlook.
    pub warnings: Vec<String>,
    /// The results.
    pub rows: Vec<Row>,
}

/// One number of a simulation study, with its standard error.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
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
    pub error: Option<f64>,
    /// The repetitions that gave a value.
    pub count: u32,
}

/// The page.
pub fn simulation_report(simulation: &Simulation) -> String {
    let introduction = html! { p { (simulation.design) } (page::warnings(&simulation.warnings)) };
    let mut sections = vec![("design", "Design", introduction)];
    for figure in &FIGURES {
        let rows = simulation.rows.iter().filter(|row| row.statistic == figure.statistic).listed();
        let body = html! {
            @for rows in groups(rows, &|row| row.family.clone()) { h3 { "Family: " (rows[0].family) } (figure.draw(&rows)) }
        };
        sections.push((figure.statistic, figure.title, body));
    }
    sections.push(("repeat", "Repeating the run", page::command(&simulation.arguments)));
    page::document("Simulation study", &simulation.subject, &sections).into_string()
}

impl Statistic {
    fn draw(&self, rows: &[&Row]) -> Chart {
        let heading = |row: &&Row| match (row.beta, row.variable) {
            (None, Some(variable)) => symbol(variable),
            _ => format!("τ² = {:?}", row.tau2),
        };
        let panels = groups(rows.to_vec(), &heading);
        let pictures = panels.iter().take(MAX_PANELS).map(|rows| self.panel(&heading(&rows[0]), rows));
        let first = format!("Only the first {MAX_PANELS} of {} panels are drawn.", panels.len());
        let mut chart = Chart::new(self.caption, pictures.listed())
            .remark(Some("Bars reach one standard error to each side. Each panel has its own scale."))
            .remark((panels.len() > MAX_PANELS).then_some(first));
        for rows in groups(rows.to_vec(), &method) {
            let (pen, marker) = look(rows[0]);
            chart = chart.key(Key::marker(marker, &method(&rows[0])).with(pen));
        }
        chart.key(Key::line(TARGET, &self.target.to_string()))
    }

    fn panel(&self, heading: &str, rows: &[&Row]) -> Picture {
        let across = |row: &Row| row.beta.unwrap_or(row.tau2);
        let ends = |row: &Row| {
            [-1.0, 1.0].map(|side| row.value.unwrap_or(f64::NAN) + side * row.error.unwrap_or(0.0))
        };
        let heights = Window::holding(rows.iter().flat_map(|row| ends(row)).chain([self.target]));
        let (width, y) = (THIRD, Axis::new(heights.padded(0.06), BOTTOM, 26.0));
        let window = Window::holding(rows.iter().map(|row| across(row))).padded(0.05);
        let mut frame = Frame::new(width, Axis::new(window, y.margin(), width - 8.0), y, heading);
        let name = if rows.iter().any(|row| row.beta.is_some()) { "β" } else { "τ²" };
        frame.axes((name, ""), (self.quantity, ""));
        frame.curve(&[(frame.x.window.low, self.target), (frame.x.window.high, self.target)], TARGET);
        for rows in groups(rows.to_vec(), &method) {
            let (pen, marker) = look(rows[0]);
            let rows = sorted(&rows, &|row| across(row));
            let curve = rows.iter().map(|row| (across(row), row.value.unwrap_or(f64::NAN))).listed();
            frame.curve(&curve, Pen { width: 1.1, ..pen });
            for (row, &point) in rows.iter().zip(&curve).filter(|(_, point)| point.1.is_finite()) {
                frame.curve(&ends(row).map(|end| (point.0, end)), Pen::new(pen.colour, 0.6));
                frame.point(point, marker);
            }
        }
        let lacking = rows.iter().filter(|row| row.value.is_none()).count();
        let note = (lacking > 0).then(|| format!("points without a value: {lacking}"));
        frame.finish(&format!("{}: {heading}", self.quantity), &[note])
    }
}

fn method(row: &&Row) -> String {
    format!("{}, {} prior", row.sampler.name(), row.prior.name())
}

/// Colour and marker tell the sampler; a dashed line with open markers tells Jeffreys' prior.
fn look(row: &Row) -> (Pen, Marker) {
    let (colour, pattern) = (row.sampler as usize, row.prior as usize);
    (Pen::of_series(colour, pattern), Marker::of_series(colour, pattern))
}
