//! What tables and plots call the studies and the outcomes of a fit.

use crate::lists::{Listed, groups};
use crate::model::Spec;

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
        let mut studies = spec.studies().iter().map(|study| study.label().to_owned()).listed();
        let namesakes = groups((0..studies.len()).listed(), &|&study| studies[study].clone());
        for rows in namesakes.iter().filter(|rows| rows.len() > 1) {
            (1..).zip(rows).for_each(|(turn, &study)| studies[study] += &format!(" ({turn})"));
        }
        let text = |text: crate::Result<&str>| text.unwrap_or_default().to_owned();
        let outcomes =
            (0..spec.outcomes()).map(|j| (text(spec.outcome_name(j)), text(spec.outcome_unit(j)))).listed();
        Self { studies, is_nameless: !has_others && outcomes.len() == 1 && outcomes[0].0 == "x1", outcomes }
    }
}
