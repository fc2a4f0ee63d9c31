//! The tables of a comparison's report, in the layout that the KCDB takes.

use std::collections::HashSet;

use super::sheet::{Cell, Sheet};
use crate::Variable;
use crate::analysis::Analysis;
use crate::analysis::centre::preferred;
use crate::analysis::difference::Difference;
use crate::analysis::equivalence::Degree;
use crate::analysis::figures::Noisy;
use crate::analysis::fit::Fit;
use crate::error::Result;
use crate::render::rounding::{Rounding, decimals, percent, plain};
use crate::render::tables::{
    MAX_MATRIX_STUDIES, Matrix, each_slope, each_weight, en_cell, rounding_of_degree,
};
use crate::settings::Choice;

const REFERENCE: &str = "reference-value";
const CORRELATION: &str = "correlation";
const SLOPES: &str = "slopes";
const WEIGHTS: &str = "weights";
const EQUIVALENCE: &str = "equivalence";
const LEAVE_ONE_OUT: &str = "leave-one-out";
const MATRIX: &str = "bilateral-matrix";
const BILATERAL: &str = "bilateral";
const ABOUT: &str = "about";

/// Those that this analysis has.
pub fn sheet_names(analysis: &Analysis) -> Vec<&'static str> {
    let has_pairs = analysis.has_bilateral_matrix();
    let all = [
        (REFERENCE, true),
        (CORRELATION, correlations(analysis).is_some()),
        (SLOPES, !each_slope(analysis).is_empty()),
        (EQUIVALENCE, true),
        (WEIGHTS, analysis.fits().any(|(_, fit)| !fit.weights.is_empty())),
        (LEAVE_ONE_OUT, analysis.settings.results.leave_one_out),
        (MATRIX, has_pairs && labels(analysis).len() <= MAX_MATRIX_STUDIES),
        (BILATERAL, has_pairs),
        (ABOUT, true),
    ];
    all.into_iter().filter_map(|(name, is_there)| is_there.then_some(name)).collect()
}

pub fn all_sheets(analysis: &Analysis) -> Result<Vec<Sheet>> {
    sheet_names(analysis).into_iter().map(|name| sheet(analysis, name)).collect()
}

/// `name` is one of [`sheet_names`].
pub fn sheet(analysis: &Analysis, name: &str) -> Result<Sheet> {
    Ok(match name {
        REFERENCE => reference_values(analysis),
        CORRELATION => correlation(analysis),
        EQUIVALENCE => unilateral(analysis, EQUIVALENCE, "Degrees of equivalence", |fit| &fit.equivalence),
        LEAVE_ONE_OUT => {
            let title = "Degrees of equivalence, each from a fit without its laboratory";
            unilateral(analysis, LEAVE_ONE_OUT, title, |fit| &fit.leave_one_out)
        }
        SLOPES => slopes(analysis),
        WEIGHTS => weights(analysis),
        MATRIX => matrix(analysis)?,
        BILATERAL => bilateral(analysis)?,
        _ => about(analysis),
    })
}

/// The consensus of one outcome.
struct Reference {
    value: Noisy,
    standard: Option<Noisy>,
    expanded: Option<Noisy>,
    interval: [Noisy; 2],
    tau: Option<Noisy>,
    rounding: Rounding,
    /// What the value is.
    kind: String,
}

impl Reference {
    /// That of the fit, or else the frequentist one that the report leads with.
    fn new(part: &Analysis, outcome: usize) -> Option<Self> {
        let Some(fit) = &part.fit else {
            let (estimate, asked) = (preferred(&part.estimates)?, &part.settings.results);
            let (value, u) = (estimate.mu()[outcome], estimate.standard_errors()[outcome]);
            let (lower, upper) = estimate.interval(outcome, asked.level).ok()?;
            return Some(Self {
                value: value.into(),
                standard: Some(u.into()),
                expanded: Some(asked.expand.map_or((upper - lower) / 2.0, |k| k * u).into()),
                interval: [lower.into(), upper.into()],
                tau: estimate.value(Variable::Tau(outcome)).ok().map(Noisy::from),
                rounding: Rounding::new(value, u, part.digits()),
                kind: estimate.estimator().name().to_owned(),
            });
        };
        let consensus = fit.consensus.as_ref()?;
        let mu = &consensus.outcomes[outcome];
        Some(Self {
            value: mu.estimate(),
            standard: mu.sd,
            expanded: consensus.expanded[outcome],
            interval: [mu.lower, mu.upper],
            tau: fit.tau(outcome).map(|tau| tau.median),
            rounding: mu.rounding(part.digits()),
            kind: match part.settings.results.estimator {
                Some(estimator) => estimator.name().to_owned(),
                None => format!("posterior {}", if mu.sd.is_some() { "mean" } else { "median" }),
            },
        })
    }
}

/// Numbers over the magnitude of the reference value, rounded to match the last of them.
fn relative<const N: usize>(
    part: &Analysis,
    reference: Option<&Reference>,
    numbers: [Option<Noisy>; N],
) -> [Cell; N] {
    let factor = reference.map_or(f64::NAN, |reference| reference.value.value.abs().recip());
    let numbers = numbers.map(|number| number.map(|number| number.times(factor)));
    let last = numbers[N - 1].map_or(f64::NAN, |last| last.value);
    numbers.map(|number| Cell::number(number, Rounding::new(last, last, part.digits())))
}

fn outcome_cells(part: &Analysis, outcome: usize) -> [Cell; 2] {
    [part.spec.outcome_name(outcome), part.spec.outcome_unit(outcome)]
        .map(|text| Cell::text(text.unwrap_or_default()))
}

fn reference_values(analysis: &Analysis) -> Sheet {
    let note = format!(
        "u, U: standard and expanded ({}) uncertainty of each outcome alone, and k = U/u. lower, upper: the {} interval. \
         rel: over the magnitude of the value. tau: the dark uncertainty. chi2, dof, p: the test of consistency \
         without it, of all outcomes that were fitted together. scale: that of a proper prior on tau. at: the covariates \
         at which the value holds.",
        analysis.coverage(),
        percent(analysis.settings.results.level)
    );
    let numbers = [
        "value", "u", "U", "k", "lower", "upper", "u_rel", "U_rel", "tau", "estimate", "chi2", "dof", "p",
        "scale", "at",
    ];
    let mut sheet = Sheet::new(REFERENCE, "Reference value", &["outcome", "unit"], &numbers, note);
    for part in analysis.parts() {
        for outcome in 0..part.spec.outcomes() {
            let mut row = outcome_cells(part, outcome).to_vec();
            if let Some(reference) = Reference::new(part, outcome) {
                let Reference { value, standard, expanded, interval, tau, rounding, .. } = reference;
                let both = rounding.above_noise(value.error.max(standard.map_or(0.0, |u| u.error)));
                row.extend([Some(value), standard].map(|number| Cell::number(number, both)));
                row.push(Cell::number(expanded, rounding));
                let k = expanded.zip(standard).map(|(expanded, u)| expanded.times(u.value.recip()));
                row.push(
                    k.filter(|k| k.value.is_finite())
                        .map_or(Cell::Empty, |k| Cell::Number(k.value, decimals(k, 2))),
                );
                row.extend(interval.map(|end| Cell::number(end, rounding)));
                row.extend(
                    [standard, expanded].into_iter().flat_map(|u| relative(part, Some(&reference), [u])),
                );
                let size = tau.map_or(f64::NAN, |tau| tau.value);
                row.extend([
                    Cell::number(tau, Rounding::new(size, size, part.digits())),
                    Cell::text(&reference.kind),
                ]);
                let test = part
                    .consistency
                    .map(|test| [test.chi_squared(), test.dof() as f64, test.p_value().unwrap_or(f64::NAN)]);
                let scale = part.spec.tau_scale().ok().filter(|_| part.has_prior_scale());
                let others = test
                    .unwrap_or([f64::NAN; 3])
                    .into_iter()
                    .chain([scale.map_or(f64::NAN, |all| all[outcome])]);
                row.extend(others.map(|number| Cell::shown_as(number.into(), |x| plain(x.value, 4))));
                row.push(Cell::text(&analysis.reference_point_of(&part.spec)));
            }
            row.resize(sheet.header.len(), Cell::Empty);
            sheet.rows.push(row);
        }
    }
    sheet
}

fn correlations(analysis: &Analysis) -> Option<&[Noisy]> {
    let consensus = analysis.fit.as_ref()?.consensus.as_ref()?;
    consensus.correlation.as_deref().filter(|entries| entries.len() > 1)
}

fn correlation(analysis: &Analysis) -> Sheet {
    let names: Vec<&str> = analysis.outcomes().into_iter().map(|(name, _)| name).collect();
    let mut sheet =
        Sheet::new(CORRELATION, "Correlations of the reference values", &["outcome"], &names, String::new());
    for (name, entries) in names.iter().zip(correlations(analysis).unwrap_or_default().chunks(names.len())) {
        let numbers = entries.iter().map(|&r| Cell::Number(r.value, decimals(r, 3)));
        sheet.rows.push([Cell::text(name)].into_iter().chain(numbers).collect());
    }
    sheet
}

fn slopes(analysis: &Analysis) -> Sheet {
    let note = format!(
        "u: standard uncertainty. lower, upper: the {} interval.",
        percent(analysis.settings.results.level)
    );
    let mut sheet = Sheet::new(
        SLOPES,
        "Slopes",
        &["covariate", "outcome", "unit"],
        &["slope", "u", "lower", "upper"],
        note,
    );
    for (words, figures) in each_slope(analysis) {
        let numbers = [Some(figures.estimate()), figures.sd, Some(figures.lower), Some(figures.upper)];
        let numbers = numbers.map(|number| Cell::number(number, figures.rounding(analysis.digits())));
        sheet.rows.push(words.iter().map(|word| Cell::text(word)).chain(numbers).collect());
    }
    sheet
}

fn weights(analysis: &Analysis) -> Sheet {
    let note = "share: the laboratory's part in the reference value. unscaled: its part with normal effects and known \
                uncertainties.";
    let labels = ["outcome", "unit", "laboratory"];
    let mut sheet = Sheet::new(WEIGHTS, "Weights", &labels, &["share", "unscaled"], note.to_owned());
    for (part, study, outcome, shares) in each_weight(analysis) {
        let shares = shares.map(|share| Cell::shown_as(share.into(), |share| decimals(share, 3)));
        sheet.rows.push(
            [&outcome_cells(part, outcome)[..], &[Cell::text(&part.study_name(study))], &shares].concat(),
        );
    }
    sheet
}

const DEGREE: [&str; 9] = ["D", "u(D)", "U(D)", "U0(D)", "D_rel", "U0(D)_rel", "U(D)_rel", "En", "En0"];

fn degree_note(analysis: &Analysis, against: &str) -> String {
    format!(
        "D: the laboratory's value less {against}. u(D), U(D): standard and expanded ({}) uncertainty. U0(D): without \
         dark uncertainty. rel: over the magnitude of the reference value. En, En0: D over U(D) and over U0(D).",
        analysis.coverage()
    )
}

/// The cells under [`DEGREE`].
fn degree_cells(
    part: &Analysis,
    results: Option<&[Difference; 2]>,
    outcome: usize,
    reference: Option<&Reference>,
) -> Vec<Cell> {
    let Some([with_dark, without]) = results else { return vec![Cell::Empty; DEGREE.len()] };
    let (d, expanded, bare) =
        (with_dark.estimate[outcome], with_dark.expanded[outcome], without.expanded[outcome]);
    let rounding = rounding_of_degree(part, with_dark, outcome);
    let mut cells = [Some(d), with_dark.standard[outcome], Some(expanded)]
        .map(|number| Cell::number(number, rounding))
        .to_vec();
    cells.push(Cell::number(bare, rounding_of_degree(part, without, outcome)));
    cells.extend(relative(part, reference, [d, bare, expanded].map(Some)));
    cells.extend([with_dark, without].map(|result| Cell::shown_as(result.en(outcome), en_cell)));
    cells
}

/// A row for each outcome and each laboratory that reported it, also where there is no degree.
fn unilateral(analysis: &Analysis, name: &'static str, title: &str, degrees: fn(&Fit) -> &[Degree]) -> Sheet {
    let note = format!("x, u: as reported. {}", degree_note(analysis, "the reference value"));
    let numbers = [&["included", "x", "u"][..], &DEGREE].concat();
    let mut sheet = Sheet::new(name, title, &["outcome", "unit", "laboratory"], &numbers, note);
    for part in analysis.parts() {
        let (p, degrees) = (part.spec.outcomes(), part.fit.as_ref().map(degrees).unwrap_or_default());
        for outcome in 0..p {
            let reference = Reference::new(part, outcome);
            for (index, study) in part.spec.studies().iter().enumerate() {
                let (x, u) = (study.values()[outcome], study.covariance()[outcome * (p + 1)].sqrt());
                if x.is_nan() {
                    continue;
                }
                let mut row = outcome_cells(part, outcome).to_vec();
                row.extend(
                    [part.study_name(index).as_str(), if study.is_included() { "yes" } else { "no" }]
                        .map(Cell::text),
                );
                // A mean of replicates has more digits than its uncertainty can use.
                let forms = [Some(plain(x, 12)), (u > 0.0).then(|| Rounding::new(x, u, 3).show(x))];
                let shown = forms.into_iter().flatten().min_by_key(String::len).unwrap_or_default();
                row.extend([Cell::Number(x, shown), Cell::Number(u, plain(u, 3))]);
                let results = degrees.get(index).and_then(|degree| degree.results.as_ref());
                row.extend(degree_cells(part, results, outcome, reference.as_ref()));
                sheet.rows.push(row);
            }
        }
    }
    sheet
}

fn bilateral(analysis: &Analysis) -> Result<Sheet> {
    let (note, labels) = (degree_note(analysis, "the other's"), ["outcome", "unit", "laboratory", "other"]);
    let mut sheet = Sheet::new(BILATERAL, "Bilateral degrees of equivalence", &labels, &DEGREE, note);
    for part in analysis.parts() {
        for outcome in 0..part.spec.outcomes() {
            let reference = Reference::new(part, outcome);
            for degree in part.bilateral_matrix()? {
                let pair = [degree.study, degree.other.unwrap_or(degree.study)];
                if pair.iter().all(|&study| !part.spec.studies()[study].values()[outcome].is_nan()) {
                    let labels =
                        [outcome_cells(part, outcome), pair.map(|study| Cell::text(&part.study_name(study)))]
                            .concat();
                    sheet.rows.push(
                        [labels, degree_cells(part, degree.results.as_ref(), outcome, reference.as_ref())]
                            .concat(),
                    );
                }
            }
        }
    }
    Ok(sheet)
}

/// The columns of the matrix.
fn labels(analysis: &Analysis) -> Vec<String> {
    let mut known = HashSet::new();
    analysis.parts().iter().flat_map(labels_of).filter(|label| known.insert(label.clone())).collect()
}

fn labels_of(part: &Analysis) -> Vec<String> {
    (0..part.spec.studies().len()).map(|study| part.study_name(study)).collect()
}

fn matrix(analysis: &Analysis) -> Result<Sheet> {
    let note = format!(
        "D: the row's laboratory less the column's. U: its expanded uncertainty ({}).",
        analysis.coverage()
    );
    let mut sheet = Sheet::new(MATRIX, "Bilateral matrix", &["outcome", "unit", "laboratory"], &[], note);
    let all = labels(analysis);
    sheet.header.extend(all.iter().flat_map(|label| [format!("D({label})"), format!("U({label})")]));
    for part in analysis.parts() {
        let (matrix, own) = (Matrix::new(part, part.bilateral_matrix()?), labels_of(part));
        let columns: Vec<Option<usize>> =
            all.iter().map(|label| own.iter().position(|own| own == label)).collect();
        for outcome in 0..part.spec.outcomes() {
            for &study in
                matrix.rows.iter().filter(|&&study| !part.spec.studies()[study].values()[outcome].is_nan())
            {
                let mut row = outcome_cells(part, outcome).to_vec();
                row.push(Cell::text(&own[study]));
                for column in &columns {
                    row.extend(match column.and_then(|column| matrix.entry(study, column, outcome)) {
                        Some(entry) => {
                            [entry.d, entry.expanded].map(|number| Cell::number(number, entry.rounding))
                        }
                        None => [Cell::Empty, Cell::Empty],
                    });
                }
                sheet.rows.push(row);
            }
        }
    }
    Ok(sheet)
}

/// Where the tables come from, and the warnings, which must travel with them.
fn about(analysis: &Analysis) -> Sheet {
    let mut facts: Vec<(&str, String)> =
        analysis.settings.output.title.iter().map(|title| ("Title", title.clone())).collect();
    facts.extend([
        ("Program", format!("mvrem {}", env!("CARGO_PKG_VERSION"))),
        ("Coverage", analysis.coverage()),
    ]);
    facts.extend(
        [
            analysis.describe_input(analysis.file_name()),
            analysis.describe_checksums(),
            analysis.describe_model(),
            analysis.describe_run(),
        ]
        .concat(),
    );
    let coverage = percent(analysis.settings.results.level);
    let reference =
        format!("lower, upper: the {coverage} interval of the reference value. tau: the dark uncertainty.");
    facts.extend([
        ("Headings", degree_note(analysis, "the reference value, or the other's")),
        ("Headings", reference),
    ]);
    facts.extend(analysis.own_warnings().iter().map(|warning| ("Warning", warning.to_string())));
    let mut sheet = Sheet::new(ABOUT, "About these tables", &["topic", "statement"], &[], String::new());
    sheet.rows =
        facts.iter().map(|(topic, statement)| vec![Cell::text(topic), Cell::text(statement)]).collect();
    sheet
}
