//! Outcomes or groups in a row, as along a spectrum, and the axis that names them.

use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::lists::{Listed, groups, sorted};
use crate::read;
use crate::render::plot::{Axis, Window, shorten, text_width};
use crate::tabular::Labels;

/// From so many outcomes on, a joint fit is drawn along them, and the plots of each go to the appendix.
const LEAST_OUTCOMES: usize = 5;

/// Positions that span a larger ratio are spaced by their logarithms.
const LOGARITHMIC: f64 = 30.0;

/// One outcome of one fit.
#[derive(Clone, Copy)]
pub struct Station<'a> {
    pub part: &'a Analysis,
    pub outcome: usize,
    pub name: &'a str,
    pub position: f64,
}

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
        let series = |&(part, j): &(&Analysis, usize)| {
            part.group.as_ref().map(|_| part.labels().outcomes[j].0.clone()).unwrap_or_default()
        };
        groups(analysis.outcomes(), &series).iter().map(|outcomes| Self::new(outcomes)).listed()
    }

    fn new(outcomes: &[(&'a Analysis, usize)]) -> Self {
        let name = |&(part, j): &(&'a Analysis, usize)| {
            part.group.as_deref().unwrap_or(&part.labels().outcomes[j].0)
        };
        let (names, (first, j)) = (outcomes.iter().map(name).listed(), outcomes[0]);
        let given = first.settings.model.positions.clone().filter(|_| first.group.is_none());
        let named = || read::positions(&names).ok()?.filter(|_| Labels::number(names[0]).is_none());
        let positions = given.or_else(named).unwrap_or_default();
        let span = Window::holding(positions.clone());
        let station = |(k, &(part, outcome)): (usize, &(&'a Analysis, usize))| {
            let position = match positions.get(k) {
                Some(&own) if span.low > 0.0 && span.high > LOGARITHMIC * span.low => libm::log(own),
                own => own.copied().unwrap_or(k as f64),
            };
            Station { part, outcome, name: names[k], position }
        };
        let is_named = first.group.is_some() && !first.labels().is_nameless;
        Self {
            name: if is_named { first.labels().spoken(j) } else { String::new() },
            stations: sorted(&outcomes.iter().enumerate().map(station).listed(), &|station| station.position),
            is_curve: !positions.is_empty(),
        }
    }

    /// Those that have any entries, in the order in which they first appear, each with its own by rising position.
    pub fn laboratories<T: Copy>(
        &self,
        entry: &dyn Fn(&Station, &Fit, usize) -> Option<T>,
    ) -> Vec<(&'a str, Vec<T>)> {
        let mut all = Vec::new();
        for station in &self.stations {
            for (study, name) in station.part.labels().studies.iter().enumerate() {
                all.extend(station.part.fit().and_then(|fit| Some((&name[..], entry(station, fit, study)?))));
            }
        }
        let named = |own: &Vec<(&'a str, T)>| (own[0].0, own.iter().map(|entry| entry.1).listed());
        groups(all, &|entry| entry.0.to_owned()).iter().map(named).listed()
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
        let analysis = self.stations[0].part;
        (if has_groups(analysis) { analysis.name_of_groups() } else { "outcome" }, "")
    }
}
