//! The choice of model.

use super::row::SettingKind::Number;
use super::row::{Row, choice, choices, flag, list, number, put};
use crate::error::{Result, refuse};
use crate::model::{Effects, EquivalenceLaw, Family, Preset, Prior, ScaleConvention, Spec, Structure};

/// The degrees of freedom of Student effects, unless others are given.
pub const EFFECTS_DOF: f64 = 3.0;

/// Only what was set is here. The rest stays as the spec has it, so the defaults of these rows are those of a new spec.
#[derive(Clone, Debug, Default)]
pub struct Model {
    prior: Option<Prior>,
    tau_scale: Option<Vec<f64>>,
    lkj: Option<f64>,
    structure: Option<Structure>,
    pub positions: Option<Vec<f64>>,
    effects: Option<EffectsName>,
    effects_dof: Option<f64>,
    use_dof: Option<bool>,
    ignore_dof: bool,
    instability: Option<Vec<f64>>,
    preset: Option<Preset>,
    equivalence: Option<EquivalenceLaw>,
    pub separately: bool,
    family: Option<FamilyName>,
    dof: Option<f64>,
    shape: Option<f64>,
    scale_convention: Option<ScaleConvention>,
}

pub(super) const ROWS: &[Row<Model>] = &[
    Row::choice::<Prior>("prior", "PRIOR", "The prior for the between-study covariance Psi; the last two serve few studies and every structure")
        .default("reference")
        .essential()
        .sets(|model, value| put(&mut model.prior, choice::<Prior>(value))),
    Row::new("tau-scale", Number, "SCALES", "The scale of a half-normal or half-cauchy prior, for all outcomes or for each [default: the larger of the median u and twice the standard deviation of the residuals]")
        .list()
        .sets(|model, value| put(&mut model.tau_scale, list(value, number))),
    Row::new("lkj", Number, "ETA", "The LKJ prior of the between-study correlations, under those two priors; more than 1 favours weak ones")
        .default("1")
        .sets(|model, value| put(&mut model.lkj, number(value))),
    Row::choice::<Structure>("structure", "STRUCTURE", "The form of the between-study correlations; the last two take half-cauchy unless --prior is given")
        .default("unstructured")
        .sets(|model, value| put(&mut model.structure, choice::<Structure>(value))),
    Row::new("positions", Number, "VALUES", "Where the outcomes lie along a frequency or the like, for --structure exponential and the plot of --separately [default: 1,2,...]")
        .list()
        .sets(|model, value| put(&mut model.positions, list(value, number))),
    Row::choice::<EffectsName>("effects", "LAW", "The law of the laboratories' effects; student and laplace downweight an outlying laboratory")
        .default("normal")
        .essential()
        .sets(|model, value| put(&mut model.effects, choice::<EffectsName>(value))),
    Row::new("effects-dof", Number, "NU", "Degrees of freedom of student effects, from 1 up [default: 3]")
        .sets(|model, value| put(&mut model.effects_dof, number(value))),
    Row::flag("ignore-dof", "Take the uncertainties as known, in the fit and in the consistency test, though they have degrees of freedom")
        .excludes("use-dof")
        .sets(|model, value| put(&mut model.ignore_dof, flag(value))),
    Row::flag("use-dof", "Insist on the degrees of freedom, which are used by default: refuse a method that cannot use them")
        .needs_posterior()
        .sets(|model, value| put(&mut model.use_dof, flag(value))),
    Row::new("instability", Number, "VALUES", "The instability of the travelling standard, as a standard deviation for all outcomes or for each [default: from the repeated rows of --repeats same-laboratory]")
        .list()
        .sets(|model, value| put(&mut model.instability, list(value, number))),
    Row::choice::<Preset>("preset", "NAME", "The hierarchical model of the NIST Consensus Builder, for one outcome or with --separately")
        .sets(|model, value| put(&mut model.preset, choice::<Preset>(value))),
    Row::choice::<EquivalenceLaw>("equivalence", "LAW", "The law of the degrees of equivalence [default: predictive; residual for linked studies or a classical --estimator]")
        .sets(|model, value| put(&mut model.equivalence, choice::<EquivalenceLaw>(value))),
    Row::flag("separately", "Fit each outcome as a problem of its own, and ignore the correlations between outcomes")
        .essential()
        .sets(|model, value| put(&mut model.separately, flag(value))),
    Row::choice::<FamilyName>("family", "FAMILY", "One joint law for all values; t makes the scale of all uncertainties uncertain, and downweights no outlier")
        .default("normal")
        .sets(|model, value| put(&mut model.family, choice::<FamilyName>(value))),
    Row::new("dof", Number, "D", "Degrees of freedom of the t family")
        .sets(|model, value| put(&mut model.dof, number(value))),
    Row::new("shape", Number, "B", "Shape of the power-exponential family: 1 is the normal, and less has heavier tails")
        .sets(|model, value| put(&mut model.shape, number(value))),
    Row::choice::<ScaleConvention>("scale-convention", "CONVENTION", "What the studies' matrices and Psi stand for; the same in the normal family")
        .default("covariance")
        .sets(|model, value| put(&mut model.scale_convention, choice::<ScaleConvention>(value))),
];

#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum FamilyName {
    Normal,
    T,
    PowerExponential,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum EffectsName {
    Normal,
    Student,
    Laplace,
}

choices!(FamilyName { "normal" => Normal, "t" => T, "power-exponential" => PowerExponential });
choices!(EffectsName { "normal" => Normal, "student" => Student, "laplace" => Laplace });
choices!(Prior {
    "reference" => Reference,
    "jeffreys" => Jeffreys,
    "half-normal" => HalfNormal,
    "half-cauchy" => HalfCauchy,
});
choices!(Structure {
    "unstructured" => Unstructured,
    "diagonal" => Diagonal,
    "exchangeable" => Exchangeable,
    "exponential" => Exponential,
});
choices!(Preset { "consensus-builder" => ConsensusBuilder });
choices!(EquivalenceLaw { "predictive" => Predictive, "residual" => Residual });
choices!(ScaleConvention { "covariance" => Covariance, "dispersion" => Dispersion });

type SetList = fn(&mut Spec, &[f64]) -> Result<()>;

const POSITIONS: &str = "--positions";

impl Model {
    /// Those of the lists with a value for each outcome that were given, and what gives each to a spec.
    fn lists(&self) -> impl Iterator<Item = (&str, &[f64], SetList)> {
        let all: [(_, _, SetList); 3] = [
            ("--tau-scale", &self.tau_scale, Spec::set_tau_scale),
            ("--instability", &self.instability, Spec::set_instability),
            (POSITIONS, &self.positions, Spec::set_positions),
        ];
        all.into_iter().filter_map(|(flag, values, set)| Some((flag, values.as_deref()?, set)))
    }

    pub(super) fn check(&self) -> Result<()> {
        let mut trial = Spec::new(1)?;
        for (flag, values, set) in self.lists() {
            values.chunks(1).try_for_each(|value| set(&mut trial, value)).map_err(|error| error.at(flag))?;
        }
        self.apply_to_any(&mut trial)
    }

    pub fn apply(&self, spec: &mut Spec) -> Result<()> {
        self.lists().try_for_each(|(flag, values, set)| set(spec, values).map_err(|error| error.at(flag)))?;
        self.apply_to_any(spec)
    }

    /// Refuses lists that do not fit so many separate outcomes. One value serves for all, but as no position.
    pub fn check_lengths(&self, outcomes: usize) -> Result<()> {
        for (flag, count) in self.lists().map(|(flag, values, _)| (flag, values.len())) {
            if count != outcomes && (count > 1 || flag == POSITIONS) {
                refuse!(
                    InvalidArgument,
                    "{flag} gives {count} values for {outcomes} outcomes. Give one for each."
                );
            }
        }
        Ok(())
    }

    /// For the spec of some among all outcomes, which have passed [`check_lengths`](Self::check_lengths).
    pub fn apply_to_outcomes(&self, spec: &mut Spec, outcomes: &[usize]) -> Result<()> {
        for (_, all, set) in self.lists().filter(|(flag, ..)| *flag != POSITIONS || outcomes.len() > 1) {
            set(spec, &Vec::from_iter(outcomes.iter().map(|outcome| all[outcome % all.len()])))?;
        }
        self.apply_to_any(spec)
    }

    /// The choices that do not depend on the number of outcomes.
    pub fn apply_to_any(&self, spec: &mut Spec) -> Result<()> {
        self.prior.inspect(|&prior| spec.set_prior(prior));
        self.structure.inspect(|&structure| spec.set_structure(structure));
        self.ignore_dof.then_some(false).or(self.use_dof).inspect(|&use_dof| spec.set_use_dof(use_dof));
        self.preset.inspect(|&preset| spec.set_preset(Some(preset)));
        self.equivalence.inspect(|&law| spec.set_equivalence_law(law));
        self.scale_convention.inspect(|&convention| spec.set_scale_convention(convention));
        if let Some(eta) = self.lkj {
            spec.set_lkj(eta).map_err(|error| error.at("--lkj"))?;
        }
        if let Some(effects) = self.effects()? {
            spec.set_effects(effects).map_err(|error| error.at("--effects-dof"))?;
        }
        if let Some(family) = self.family()? {
            spec.set_family(family).map_err(|error| error.at("--family"))?;
        }
        Ok(())
    }

    fn effects(&self) -> Result<Option<Effects>> {
        Ok(Some(match (self.effects, self.effects_dof) {
            (None, None) => return Ok(None),
            (Some(EffectsName::Normal), None) => Effects::Normal,
            (Some(EffectsName::Laplace), None) => Effects::Laplace,
            (Some(EffectsName::Student), dof) => Effects::Student { dof: dof.unwrap_or(EFFECTS_DOF) },
            (_, Some(_)) => {
                refuse!(
                    InvalidArgument,
                    "--effects-dof belongs to --effects student. Give that, or leave it out."
                )
            }
        }))
    }

    fn family(&self) -> Result<Option<Family>> {
        Ok(Some(match (self.family, self.dof, self.shape) {
            (None, None, None) => return Ok(None),
            (Some(FamilyName::Normal), None, None) => Family::Normal,
            (Some(FamilyName::T), Some(dof), None) => Family::StudentT { dof },
            (Some(FamilyName::PowerExponential), None, Some(shape)) => Family::PowerExponential { shape },
            (Some(FamilyName::T), None, _) => {
                refuse!(InvalidArgument, "--family t needs its degrees of freedom. Give --dof D.")
            }
            (Some(FamilyName::PowerExponential), _, None) => {
                refuse!(InvalidArgument, "--family power-exponential needs its shape. Give --shape B.")
            }
            (family, Some(_), _) if family != Some(FamilyName::T) => {
                refuse!(InvalidArgument, "--dof belongs to the t family. Give --family t, or leave it out.")
            }
            _ => refuse!(
                InvalidArgument,
                "--shape belongs to the power-exponential family. Give that --family, or leave it out."
            ),
        }))
    }
}

impl Family {
    /// Its name, its degrees of freedom and its shape, as settings give them.
    pub(crate) fn as_settings(self) -> (&'static str, Option<f64>, Option<f64>) {
        match self {
            Self::Normal => ("normal", None, None),
            Self::StudentT { dof } => ("t", Some(dof), None),
            Self::PowerExponential { shape } => ("power-exponential", None, Some(shape)),
            Self::Custom => ("custom", None, None),
        }
    }
}

impl Effects {
    /// Their name and their degrees of freedom, as settings give them.
    pub(crate) fn as_settings(self) -> (&'static str, Option<f64>) {
        match self {
            Self::Normal => ("normal", None),
            Self::Student { dof } => ("student", Some(dof)),
            Self::Laplace => ("laplace", None),
        }
    }
}
