//! The consistency test, and what it says about the model.

use crate::analysis::Analysis;
use crate::render::rounding::{NONE, Rounding, decimals, probability};
use crate::render::table::Table;
use crate::{Consistency, Estimator};

/// Data are called consistent unless the test's probability is less (Cox, Metrologia 39, 589).
const SIGNIFICANCE: f64 = 0.05;

pub(super) const HEADINGS: [&str; 4] = ["chi^2", "dof", "p", "Birge ratio"];

/// It has no row if there is no test.
pub fn consistency(analysis: &Analysis) -> Table {
    let mut table = Table::new("Consistency without dark uncertainty", &[], &HEADINGS);
    table.rows.extend(analysis.consistency.map(|test| cells(Some(test)).to_vec()));
    table.notes.extend(verdict(analysis));
    table
}

pub(super) fn cells(test: Option<Consistency>) -> [String; 4] {
    let Some(test) = test else { return [NONE; 4].map(String::from) };
    [
        chi_squared(test.chi_squared()),
        test.dof().to_string(),
        test.p_value().map_or(NONE.to_owned(), |p| probability(p.into())),
        test.birge_ratio().map_or(NONE.to_owned(), |r| if r < 1e3 { decimals(r, 2) } else { chi_squared(r) }),
    ]
}

pub(super) fn chi_squared(q: f64) -> String {
    Rounding::new(q.max(1.0), (q / 1e4).max(0.1), 2).show(q)
}

/// What the tests of all parts say, and which choice would serve; `None` if there is no test.
pub fn verdict(analysis: &Analysis) -> Option<String> {
    let p_values: Vec<f64> = analysis.parts().iter().filter_map(|part| part.consistency?.p_value()).collect();
    let (tested, consistent) = (p_values.len(), p_values.iter().filter(|&&p| p >= SIGNIFICANCE).count());
    let finding = match (tested, consistent) {
        (0, _) => return None,
        _ if tested < analysis.separate.len() => format!(
            "The data are consistent with no dark uncertainty (p >= 0.05) in {consistent} of the outcomes; the test exists for {tested}."
        ),
        (1, 1) => "The data are consistent with no dark uncertainty (p >= 0.05).".to_owned(),
        (1, _) => "The data scatter more than their stated uncertainties explain (p < 0.05).".to_owned(),
        _ => format!(
            "The data are consistent with no dark uncertainty (p >= 0.05) in {consistent} of {tested} outcomes."
        ),
    };
    let asked = &analysis.settings.results;
    let advice = match asked.estimator {
        Some(Estimator::CommonEffect) if consistent < tested => {
            " The common-effect estimate does not allow for excess scatter, and is then too precise; --estimator bayes does."
        }
        None if consistent > 0 && !asked.frequentist_only => {
            " The posterior allows for some all the same, so a tau above 0 does not prove any; --estimator common-effect \
             gives the weighted mean without it."
        }
        _ => "",
    };
    Some(finding + advice)
}
