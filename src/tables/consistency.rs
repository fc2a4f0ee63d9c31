//! The consistency test, and what it says about the model.

use super::part::always_if;
use crate::analysis::Analysis;
use crate::tabular::rounding::Rounding;
use crate::tabular::{Number, Rows, Seen, Table};

/// Data are called consistent unless the test's probability is less (Cox, Metrologia 39, 589).
const SIGNIFICANCE: f64 = 0.05;

pub fn table(part: &Analysis) -> Option<Table<'_>> {
    let (test, is_alone) = (part.consistency?, part.is_split() && part.spec.outcomes() == 1);
    let name = if part.spec.outcomes() == 1 { &part.labels().outcomes[0].0[..] } else { "" };
    // With each outcome alone, the test stands beside the reference value.
    Rows::new("Consistency without dark uncertainty", always_if(!is_alone, Seen::Data), vec![0])
        .text("outcome", "", |_| name.to_owned())
        .seen(Seen::Data)
        .test(part, Seen::Always)
        .number("birge_ratio", "√(χ² / dof)", move |_| Number::ratio(test.birge_ratio()))
        .headed("Birge ratio")
        .table()
}

impl Rows<'_, usize> {
    /// The columns of the test, which is that of all outcomes that were fitted together.
    pub(super) fn test(&mut self, part: &Analysis, seen: Seen) -> &mut Self {
        let test = part.consistency;
        let chi_squared = |q: Option<f64>| {
            q.map_or(Number::NONE, |q| Number::rounded(q, Rounding::new(q.max(1.0), (q / 1e4).max(0.1), 2)))
        };
        let with_dof = test.and_then(|test| test.chi_squared_with_dof());
        self.number("chi2", "", move |_| chi_squared(test.map(|test| test.chi_squared())))
            .headed("χ²")
            .seen(seen)
            .integer("dof", "", move |_| Some(test?.dof()))
            .seen(seen)
            .number("p", "the probability of a larger χ² if there is no dark uncertainty", move |_| {
                Number::probability(test.and_then(|test| test.p_value()))
            })
            .seen(seen);
        if with_dof.is_some() {
            let meaning = "allowing for the degrees of freedom of the uncertainties; p comes from it";
            self.number("chi2_with_dof", meaning, move |_| chi_squared(with_dof))
                .headed("χ² with dof")
                .seen(seen);
        }
        self
    }
}

/// What the tests of all fits say; `None` if there is no test.
pub fn finding(analysis: &Analysis) -> Option<String> {
    let p_values: Vec<f64> = analysis.parts().iter().filter_map(|part| part.consistency?.p_value()).collect();
    let (tested, consistent) = (p_values.len(), p_values.iter().filter(|&&p| p >= SIGNIFICANCE).count());
    let finding = match (tested, consistent, analysis.parts().len()) {
        (0, ..) => return None,
        (1, 1, 1) => "The results are consistent with no dark uncertainty (p ≥ 0.05).".to_owned(),
        (1, _, 1) => {
            "The results scatter more than their stated uncertainties explain (p < 0.05).".to_owned()
        }
        _ => format!(
            "The results are consistent with no dark uncertainty (p ≥ 0.05) in {consistent} of {tested} tests."
        ),
    };
    let (_, fit) = analysis.fits().next()?;
    let remark = match fit.kind.name {
        "common-effect" if consistent < tested => {
            " The weighted mean does not allow for excess scatter, and is then too precise."
        }
        "bayes" if consistent > 0 => {
            " The posterior allows for some all the same, so a τ above 0 does not prove any."
        }
        _ => "",
    };
    Some(finding + remark)
}
