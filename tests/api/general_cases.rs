//! The cases of `tests/data/general.csv`: a data set, the command's flags for a model, and reference values.

use mvrem::{DarkUncertainty, Effects, EquivalenceLaw, Preset, Prior, Repeats, Spec, Structure, Variable};

use crate::common::{data_path, read_with};

pub struct Case {
    pub data: String,
    pub flags: String,
    pub truths: Vec<Truth>,
}

/// A reference value and its standard error.
pub struct Truth {
    pub quantity: Quantity,
    pub value: f64,
    pub error: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    Quantile(Variable, f64),
    /// U(D) at 95 %.
    Expanded {
        study: usize,
        outcome: usize,
        dark: DarkUncertainty,
    },
}

pub fn cases() -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    for row in csv::Reader::from_reader(include_str!("../data/general.csv").as_bytes()).records() {
        let row = row.unwrap();
        if cases.last().is_none_or(|case| case.data != row[0] || case.flags != row[1]) {
            cases.push(Case { data: row[0].to_owned(), flags: row[1].to_owned(), truths: Vec::new() });
        }
        let quantity = match &row[3] {
            "lower" => Quantity::Quantile(row[2].parse().unwrap(), 0.025),
            "median" => Quantity::Quantile(row[2].parse().unwrap(), 0.5),
            "upper" => Quantity::Quantile(row[2].parse().unwrap(), 0.975),
            _ => {
                let (name, indices) = row[2].trim_end_matches(']').split_once('[').unwrap();
                let indices: Vec<usize> = indices.split(',').map(|index| index.parse().unwrap()).collect();
                let dark = if name == "d" { DarkUncertainty::With } else { DarkUncertainty::Without };
                Quantity::Expanded { study: indices[0] - 1, outcome: indices[1] - 1, dark }
            }
        };
        let truth = Truth { quantity, value: row[4].parse().unwrap(), error: row[5].parse().unwrap() };
        cases.last_mut().unwrap().truths.push(truth);
    }
    cases
}

impl Case {
    /// `None` if the data set is absent.
    pub fn spec(&self) -> Option<Spec> {
        spec_with_flags(&self.data, &self.flags)
    }
}

/// A table in the plain layout, with the model that the command's flags describe.
pub fn spec_with_flags(data: &str, flags: &str) -> Option<Spec> {
    let flags: Vec<(&str, &str)> = flags
        .split("--")
        .skip(1)
        .map(|flag| flag.trim().split_once(' ').unwrap_or((flag.trim(), "")))
        .collect();
    let value_of = |name: &str| flags.iter().find(|flag| flag.0 == name).map(|flag| flag.1.parse().unwrap());
    let (mut spec, path) = (read_with(data, value_of("correlation").unwrap_or(0.0), 1.0)?, data_path(data)?);
    let mut reader = csv::Reader::from_path(&path).unwrap();
    let (header, rows) =
        (reader.headers().unwrap().clone(), reader.records().map(Result::unwrap).collect::<Vec<_>>());
    let column = |name: &str| {
        let position = header.iter().position(|heading| heading == name)?;
        Some(rows.iter().map(|row| number(&row[position])).collect::<Vec<f64>>())
    };
    for &flag in &flags {
        match flag {
            ("prior", "jeffreys") => spec.set_prior(Prior::Jeffreys),
            ("prior", "half-normal") => spec.set_prior(Prior::HalfNormal),
            ("prior", "half-cauchy") => spec.set_prior(Prior::HalfCauchy),
            ("lkj", eta) => spec.set_lkj(number(eta)).unwrap(),
            ("structure", "diagonal") => spec.set_structure(Structure::Diagonal),
            ("structure", "exchangeable") => spec.set_structure(Structure::Exchangeable),
            ("structure", "exponential") => spec.set_structure(Structure::Exponential),
            ("positions", list) => {
                spec.set_positions(&list.split(',').map(number).collect::<Vec<_>>()).unwrap()
            }
            ("covariate", name) => spec.add_covariate(name, &column(name).unwrap()).unwrap(),
            ("at", point) => {
                let (name, value) = point.split_once('=').unwrap();
                let covariate = (0..spec.covariates()).find(|&k| spec.covariate_name(k).unwrap() == name);
                spec.set_reference_point(covariate.unwrap(), number(value)).unwrap();
            }
            ("repeats", "same-laboratory") => spec.set_repeats(Repeats::SameLaboratory).unwrap(),
            ("between", file) => {
                for row in
                    csv::Reader::from_path(path.with_file_name(file)).unwrap().records().map(Result::unwrap)
                {
                    let [a, b] = [0, 1].map(|side| spec.find_study(&row[side]).unwrap());
                    correlate(&mut spec, [a, b], number(&row[2]));
                }
            }
            ("equivalence", "residual") => spec.set_equivalence_law(EquivalenceLaw::Residual),
            ("effects", "laplace") => spec.set_effects(Effects::Laplace).unwrap(),
            ("effects", "student") => {
                spec.set_effects(Effects::Student { dof: value_of("effects-dof").unwrap_or(3.0) }).unwrap();
            }
            ("ignore-dof", "") => spec.set_use_dof(false),
            ("instability", omega) => spec.set_instability(&[number(omega)]).unwrap(),
            ("preset", "consensus-builder") => spec.set_preset(Some(Preset::ConsensusBuilder)),
            ("correlation" | "effects-dof", _) => {}
            _ => panic!("unknown flag {flag:?}"),
        }
    }
    for (study, dof) in column("dof").into_iter().flatten().enumerate() {
        spec.set_study_dof(study, dof).unwrap();
    }
    Some(spec)
}

/// Correlates outcomes j and k of two studies by r times the mean rⱼₖ of those that report both.
fn correlate(spec: &mut Spec, [a, b]: [usize; 2], r: f64) {
    let (p, studies) = (spec.outcomes(), spec.studies().to_vec());
    let reports = |study: usize, j: usize| !studies[study].values()[j].is_nan();
    for (j, k) in (0..p * p).map(|e| (e / p, e % p)).filter(|&(j, k)| reports(a, j) && reports(b, k)) {
        let both = [a, b].into_iter().filter(|&study| reports(study, j) && reports(study, k));
        let own = both.map(|study| studies[study].covariance());
        let own: Vec<f64> = own.map(|u| u[j * p + k] / (u[j * p + j] * u[k * p + k]).sqrt()).collect();
        let mean = own.iter().sum::<f64>() / own.len().max(1) as f64;
        spec.set_correlation_between(a, j, b, k, r * mean).unwrap();
    }
}

/// A number, a date in years, or infinity for an empty cell.
fn number(text: &str) -> f64 {
    if text.is_empty() {
        return f64::INFINITY;
    }
    text.parse().unwrap_or_else(|_| {
        let date: Vec<i64> = text.split('-').map(|part| part.parse().unwrap()).collect();
        // In a year that begins in March, the leap day comes last.
        let (year, month) = if date[1] > 2 { (date[0], date[1] - 3) } else { (date[0] - 1, date[1] + 9) };
        (365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + date[2]) as f64 / 365.25
    })
}
