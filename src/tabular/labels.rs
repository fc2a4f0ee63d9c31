//! What tables and plots call the studies and the outcomes of a fit.

use std::collections::HashMap;

use crate::model::{Spec, Study};

pub struct Labels {
    /// The label of each study, and if that repeats its turn, as in "Pilot (2)".
    pub studies: Vec<String>,
    /// The name and the unit of each outcome.
    pub outcomes: Vec<(String, String)>,
    /// Whether there is only one outcome in all, and it was given no name.
    pub is_nameless: bool,
}

impl Labels {
    /// The number of an outcome that has only its default name, such as `x2`.
    pub fn number(name: &str) -> Option<&str> {
        name.strip_prefix('x').filter(|number| number.parse::<u16>().is_ok())
    }

    /// The name of an outcome in a sentence or a plot.
    pub fn spoken(&self, outcome: usize) -> String {
        match Labels::number(&self.outcomes[outcome].0) {
            _ if self.is_nameless => "value".to_owned(),
            Some(number) => format!("outcome {number}"),
            None => self.outcomes[outcome].0.clone(),
        }
    }

    /// `has_others` says whether further outcomes were fitted apart from these.
    pub fn new(spec: &Spec, has_others: bool) -> Self {
        let mut counts = HashMap::<&str, usize>::new();
        let turn = |label| *counts.entry(label).and_modify(|count| *count += 1).or_insert(1);
        let turns: Vec<usize> = spec.studies().iter().map(Study::label).map(turn).collect();
        let name = |(study, turn): (&Study, usize)| match counts[study.label()] {
            1 => study.label().to_owned(),
            _ => format!("{} ({turn})", study.label()),
        };
        let outcome =
            |j| [spec.outcome_name(j), spec.outcome_unit(j)].map(|text| text.unwrap_or_default().to_owned());
        let outcomes: Vec<(String, String)> = (0..spec.outcomes()).map(|j| outcome(j).into()).collect();
        let is_nameless = !has_others && outcomes.len() == 1 && outcomes[0].0 == "x1";
        Self { studies: spec.studies().iter().zip(turns).map(name).collect(), outcomes, is_nameless }
    }
}
