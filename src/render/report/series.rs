//! Outcomes or groups in a row, as along a spectrum, and the axis that names them.

use std::collections::HashMap;

use crate::analysis::Analysis;
use crate::read;
use crate::render::plot::{Axis, Window, shorten, text_width};
use crate::tables::Part;
use crate::tabular::{Labels, sorted};

/// From so many outcomes on, a joint fit is drawn along them, and the plots of each go to the appendix.
const LEAST_OUTCOMES: usize = 5;

/// Positions that span a larger ratio are spaced by their logarithms.
const LOGARITHMIC: f64 = 30.0;

/// One outcome of one fit.
#[derive(Clone, Copy)]
pub struct Station<'a> {
    pub part: Part<'a>,
    pub outcome: usize,
    pub name: &'a str,
    pub position: f64,
}

#[derive(Default)]
pub struct Series<'a> {
    /// With groups, the outcome that it follows through them, unless that is the only one and has no name.
    pub name: String,
    /// By rising position.
    pub stations: Vec<Station<'a>>,
    /// Whether they lie along a frequency or the like, and are not just a list.
    pub is_curve: bool,
}

pub fn is_spectrum(analysis: &Analysis) -> bool {
    !analysis.separate.is_empty() || has_many_outcomes(analysis)
}

/// Whether it has so many outcomes, in all its groups, that details of each would swell the body of the report.
pub fn has_many_outcomes(analysis: &Analysis) -> bool {
    analysis.outcomes().len() >= LEAST_OUTCOMES
}

fn has_groups(analysis: &Analysis) -> bool {
    analysis.parts()[0].group.is_some()
}

/// What a caption says that its series run along.
pub fn along(analysis: &Analysis) -> &'static str {
    if has_groups(analysis) { "along the groups" } else { "along the outcomes" }
}

impl<'a> Series<'a> {
    /// One of all outcomes, or with groups one for each outcome.
    pub fn all(analysis: &'a Analysis) -> Vec<Self> {
        let (mut all, mut places) = (Vec::<Self>::new(), HashMap::new());
        for part in Part::all(analysis) {
            for (outcome, (own, _)) in part.labels().outcomes.iter().enumerate() {
                let (series, name) =
                    part.analysis.group.as_deref().map_or(("", &own[..]), |group| (own, group));
                let place = *places.entry(series).or_insert(all.len());
                if place == all.len() {
                    let is_named = part.analysis.group.is_some() && !part.labels().is_nameless;
                    let name = if is_named { part.labels().spoken(outcome) } else { String::new() };
                    all.push(Self { name, ..Self::default() });
                }
                let position = all[place].stations.len() as f64;
                all[place].stations.push(Station { part, outcome, name, position });
            }
        }
        all.iter_mut().for_each(|series| series.place(analysis));
        all
    }

    fn place(&mut self, analysis: &Analysis) {
        let given = analysis.settings.model.positions.clone().filter(|_| !has_groups(analysis));
        let names: Vec<&str> = self.stations.iter().map(|station| station.name).collect();
        let named = || read::positions(&names).ok()?.filter(|_| Labels::number(names[0]).is_none());
        let Some(positions): Option<Vec<f64>> = given.or_else(named) else { return };
        let span = Window::holding(positions.iter().copied());
        for (station, position) in self.stations.iter_mut().zip(positions) {
            let is_wide = span.low > 0.0 && span.high > LOGARITHMIC * span.low;
            station.position = if is_wide { libm::log(position) } else { position };
        }
        self.stations = sorted(&self.stations, |station| station.position);
        self.is_curve = true;
    }

    /// The unit, if all have the same.
    pub fn unit(&self) -> Option<&'a str> {
        let mut units =
            self.stations.iter().map(|station| &station.part.labels().outcomes[station.outcome].1[..]);
        let first = units.next()?;
        units.all(|unit| unit == first).then_some(first)
    }

    /// It names as many stations as there is room for.
    pub fn axis(&self, from: f64, to: f64) -> Axis {
        const LONGEST: f64 = 70.0;
        let window = Window::holding(self.stations.iter().map(|station| station.position)).padded(0.05);
        let (axis, mut ticks, mut taken) = (Axis::new(window, from, to), Vec::new(), f64::NEG_INFINITY);
        for station in &self.stations {
            let name = shorten(Labels::number(station.name).unwrap_or(station.name), LONGEST);
            let x = axis.pixel(station.position);
            if x - text_width(&name) / 2.0 > taken {
                taken = x + text_width(&name) / 2.0 + 12.0;
                ticks.push((station.position, name));
            }
        }
        axis.with_names(ticks)
    }

    /// What its axis is called.
    pub fn across(&self) -> (&'a str, &'static str) {
        let analysis = self.stations[0].part.analysis;
        (if has_groups(analysis) { analysis.name_of_groups() } else { "outcome" }, "")
    }
}
