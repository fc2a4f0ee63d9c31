//! Slopes, linear combinations and true values: each an estimate with its uncertainty and its interval.

use super::part::Value;
use crate::analysis::Analysis;
use crate::analysis::fit::Combination;
use crate::lists::Listed;
use crate::read::{Covariate, Scale};
use crate::tabular::{Number, Rows, Seen, Table};
use crate::{Summary, Variable};

pub fn slopes(part: &Analysis) -> Option<Table<'_>> {
    let rows = part.fit()?.variables.iter().filter_map(|(variable, summary)| match *variable {
        Variable::Beta(k, j) => Some((part.covariate(k), j, summary)),
        _ => None,
    });
    let outcomes = &part.labels().outcomes;
    let stated = |row: &(_, _, &Summary)| Number::stated(row.2, None, part.settings.digits());
    Rows::new("Slopes", Seen::Always, rows.listed())
        .text("covariate", "", |(covariate, ..)| match &covariate.scale {
            Scale::Level { level, base } => format!("{}: {level} less {base}", covariate.column),
            _ => covariate.name(),
        })
        .text("outcome", "", |&(_, j, _)| outcomes[j].0.clone())
        .seen(if part.labels().is_nameless { Seen::Data } else { Seen::Always })
        .text("unit", "", |(covariate, j, _)| slope_unit(&outcomes[*j].1, covariate))
        .estimate("slope", stated)
        .interval(part.settings.results.interval_words(), stated)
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

pub fn combinations(part: &Analysis) -> Option<Table<'_>> {
    let rows = part.fit()?.combinations.iter().listed();
    let stated = |row: &&Combination| Number::stated(&row.summary, row.origin, part.settings.digits());
    Rows::new("Linear combinations of the reference values", Seen::Always, rows)
        .text("combination", "", move |row| formula(&row.coefficients, &part.labels().outcomes))
        .estimate("value", stated)
        .interval(part.settings.results.interval_words(), stated)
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

pub fn true_values(part: &Analysis) -> Option<Table<'_>> {
    let all = &part.fit()?.true_values;
    let stated = move |&(j, i): &Value| match &all[i] {
        Some(joint) => Number::stated(&joint.summaries[j], part.spec.origins[j], part.settings.digits()),
        None => [Number::NONE; 4],
    };
    part.of_values("True values of the laboratories", Seen::Always, part.grid(all.len(), &|_| true))
        .estimate("value", stated)
        .interval(part.settings.results.interval_words(), stated)
        .table()
}
