//! Cells that several tables share.

use crate::analysis::Analysis;
use crate::read::{Covariate, Scale};

/// An outcome's name and unit. The only outcome needs no name unless it was given one.
pub fn outcome_cells(analysis: &Analysis, outcome: usize) -> [String; 2] {
    let has_others = analysis.spec.outcomes() > 1 || analysis.settings.model.separately;
    let name = analysis.spec.outcome_name(outcome).ok().filter(|&name| name != "x1" || has_others);
    [name, analysis.spec.outcome_unit(outcome).ok()].map(|text| text.unwrap_or_default().to_owned())
}

pub fn study_label(analysis: &Analysis, study: usize) -> String {
    analysis.study_name(study) + if analysis.spec.studies()[study].is_included() { "" } else { " (excluded)" }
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
