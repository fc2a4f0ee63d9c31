//! Cells that several tables share.

use crate::Study;
use crate::analysis::Analysis;

/// An outcome's name and unit. The only outcome needs no name unless it was given one.
pub fn outcome_cells(analysis: &Analysis, outcome: usize) -> [String; 2] {
    let name =
        analysis.spec.outcome_name(outcome).ok().filter(|&name| name != "x1" || analysis.spec.outcomes() > 1);
    [name, analysis.spec.outcome_unit(outcome).ok()].map(|text| text.unwrap_or_default().to_owned())
}

pub fn study_label(study: &Study) -> String {
    format!("{}{}", study.label(), if study.is_included() { "" } else { " (excluded)" })
}
