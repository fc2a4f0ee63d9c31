//! Slopes, linear combinations and true values: each an estimate with its uncertainty and its interval.

use super::part::{Part, Value};
use crate::Variable;
use crate::read::{Covariate, Scale};
use crate::tabular::{Rows, Seen, Table};

pub fn slopes(part: Part) -> Option<Table> {
    let rows = part.fit?.variables.iter().filter_map(|(variable, summary)| match *variable {
        Variable::Beta(k, j) => Some((part.covariate(k), j, summary)),
        _ => None,
    });
    let outcomes = &part.labels().outcomes;
    Rows::new("Slopes", Seen::Always, rows)
        .text("covariate", "", |(covariate, ..)| match &covariate.scale {
            Scale::Level { level, base } => format!("{}: {level} less {base}", covariate.column),
            _ => covariate.name(),
        })
        .text("outcome", "", |&(_, j, _)| outcomes[j].0.clone())
        .seen(if part.labels().is_nameless { Seen::Data } else { Seen::Always })
        .text("unit", "", |(covariate, j, _)| slope_unit(&outcomes[*j].1, covariate))
        .estimate("slope", part, |&(.., summary)| Some((summary, None)))
        .ends(part, |&(.., summary)| Some((summary, None)))
        .note("A degree of equivalence is taken at its laboratory's own covariates.".to_owned())
        .table()
}

/// That of the slope of an outcome with this unit.
pub fn slope_unit(unit: &str, covariate: &Covariate) -> String {
    let per = match covariate.scale {
        Scale::Level { .. } => "",
        Scale::Date => " per year",
        Scale::Number => " per unit",
    };
    format!("{unit}{per}").trim_start().to_owned()
}

pub fn combinations(part: Part) -> Option<Table> {
    Rows::new("Linear combinations of the reference values", Seen::Always, &part.fit?.combinations)
        .text("combination", "", move |row| formula(&row.coefficients, &part.labels().outcomes))
        .estimate("value", part, |row| Some((&row.summary, row.origin)))
        .ends(part, |row| Some((&row.summary, row.origin)))
        .table()
}

/// As in `a - 0.5 b`.
fn formula(coefficients: &[f64], outcomes: &[(String, String)]) -> String {
    let mut formula = String::new();
    for (&coefficient, (name, _)) in coefficients.iter().zip(outcomes).filter(|(c, _)| **c != 0.0) {
        formula += match (formula.is_empty(), coefficient < 0.0) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        if coefficient.abs() != 1.0 {
            formula += &format!("{:?} ", coefficient.abs()).replace(".0 ", " ");
        }
        formula += name;
    }
    formula
}

pub fn true_values(part: Part) -> Option<Table> {
    let all = &part.fit?.true_values;
    let rows = (0..part.spec.outcomes()).flat_map(|j| (0..all.len()).map(move |i| (j, i)));
    let value = move |&(j, i): &Value| Some((&all[i].as_ref()?.summaries[j], part.spec.origins[j]));
    part.of_values("True values of the laboratories", Seen::Always, rows)
        .estimate("value", part, value)
        .ends(part, value)
        .table()
}
