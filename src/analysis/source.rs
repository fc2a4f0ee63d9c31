//! Where the studies come from: a table, or a caller's spec.

use sha2::{Digest, Sha256};

use crate::error::{Result, Warning, refuse};
use crate::numeric::memory;
use crate::read::choice::{Named, matches};
use crate::read::{self, Covariate, File, Files, Problems, Reading, Scale};
use crate::settings::Settings;
use crate::{Spec, Structure, progress, record};

/// The table that an analysis read.
pub struct Source {
    pub reading: Reading,
    pub checksum: String,
}

impl Source {
    pub fn new(reading: Reading, bytes: &[u8]) -> Self {
        Self { reading, checksum: checksum(bytes) }
    }
}

impl Spec {
    /// Reads a table, in any of the forms that `mvrem fit` takes, and gives it the model of the settings. The
    /// warnings say what a person should check in the table; a refusal carries [those before it](crate::Error::warnings).
    pub fn read(bytes: &[u8], settings: &Settings) -> Result<(Self, Vec<Warning>)> {
        if let Some(name) = ["by", "read-only"].into_iter().find(|name| settings.is_given(name)) {
            refuse!(
                InvalidArgument,
                "--{name} gives no single spec. Leave it out, or make an analysis of the table."
            );
        }
        let (spec, _, source) = read(bytes, settings)?;
        if spec.has_origin() {
            refuse!(
                Numerical,
                "the values have more digits than a double, and a spec holds doubles. Make an analysis of the table, which \
                 keeps them all, or subtract a nominal value."
            );
        }
        Ok((spec, source.reading.warnings))
    }
}

/// A table as one problem, with its model, and how its covariates stood in it.
pub fn read(bytes: &[u8], settings: &Settings) -> Result<(Spec, Vec<Covariate>, Source)> {
    let (problems, source) = open(bytes, settings, true);
    let with_model = |(mut spec, covariates): (Spec, Vec<Covariate>)| {
        require_first_levels(&spec, &covariates, settings)?;
        settings.model.apply(&mut spec)?;
        place_outcomes(&mut spec).map(|()| (spec, covariates))
    };
    let read = problems?.spec(0).and_then(with_model);
    let (spec, covariates) = read.map_err(|error| error.after(source.reading.warnings.clone()))?;
    Ok((spec, covariates, source))
}

/// Refuses a given reference value if an exclusion has moved the base of a factor away from the level of the first row, as
/// the value would move with it.
pub fn require_first_levels(spec: &Spec, covariates: &[Covariate], settings: &Settings) -> Result<()> {
    if settings.reference.values.is_empty() {
        return Ok(());
    }
    for covariate in covariates {
        let (Scale::Level { level, base }, column) = (&covariate.scale, &covariate.column) else { continue };
        if settings.input.options.reference_point(column).is_none() && spec.has_level(0, &covariate.name()) {
            refuse!(
                InvalidArgument,
                "--reference-value: the first row has the level {level:?} of {column:?}, and the first included one {base:?}. \
                 Say where the given value holds with --at {column}=LEVEL."
            );
        }
    }
    Ok(())
}

/// The problems of a table, which have yet to be given the model, and as much of it as was understood.
pub fn problems(bytes: &[u8], settings: &Settings) -> (Result<Problems>, Source) {
    open(bytes, settings, !settings.model.separately)
}

fn open(bytes: &[u8], settings: &Settings, is_joint: bool) -> (Result<Problems>, Source) {
    let (results, mut reading) =
        (File { name: &settings.input.name, bytes }, Reading::new(settings.input.name.clone()));
    let problems = settings.check().and_then(|()| {
        if record::is_record(bytes) {
            refuse!(
                InvalidData,
                "a record may hold several problems, and has settings of its own. Make an analysis of it."
            );
        }
        if settings.is_given("studies-only") {
            refuse!(InvalidData, "--studies-only is for a JSON record, and this is a table. Leave it out.");
        }
        let files = Files {
            results,
            correlations: settings.table("correlation-table")?,
            between: settings.table("between")?,
            terms: settings.table("uncertainty-table")?,
        };
        let options = read::Options {
            ignores_dof: settings.is_given("ignore-dof"),
            given_values: settings.given("reference-value").len(),
            allows_values_alone: !settings.results.estimator.needs_uncertainties
                || !settings.reference.values.is_empty(),
            ..settings.input.options.clone()
        };
        Problems::read(files, &options, is_joint, &mut reading)
    });
    let problems = problems.map_err(|error| error.after(reading.warnings.clone()));
    (problems, Source::new(reading, bytes))
}

/// A structure along the outcomes takes their positions from names such as `10 Hz`, unless it has some.
pub fn place_outcomes(spec: &mut Spec) -> Result<()> {
    if spec.structure() != Structure::Exponential || spec.has_positions() {
        return Ok(());
    }
    let names = (0..spec.outcomes()).map(|j| spec.outcome_name(j)).collect::<Result<Vec<_>>>()?;
    read::positions(&names)?.map_or(Ok(()), |positions| spec.set_positions(&positions))
}

/// SHA-256, as `sha256sum` writes it. It stops short if the caller cancels.
pub fn checksum(bytes: &[u8]) -> String {
    let pieces = bytes.chunks(1 << 16).take_while(|piece| progress::work(10 * piece.len()).is_ok());
    pieces
        .fold(Sha256::new(), Sha256::chain_update)
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// A copy of a caller's spec, as the settings change it.
pub fn adopt(spec: &Spec, settings: &Settings) -> Result<Spec> {
    settings.check()?;
    let acts = |name: &str| ["exclude", "input-name"].contains(&name);
    refuse_input_settings(settings, acts, "a spec. Leave it out, and put what it says in the spec.")?;
    let mut spec = spec.try_clone()?;
    for label in &settings.input.options.exclude {
        if !choose(&mut spec, (label, false), false, &[])? {
            refuse!(InvalidArgument, "--exclude: no study is labelled {label:?}. Check its spelling.");
        }
    }
    settings.model.apply(&mut spec)?;
    Ok(spec)
}

/// Applies one value of `--include` or `--exclude` to a fit, and says whether it names a study of it. `groups` are those
/// of all the fits.
pub fn choose(
    spec: &mut Spec,
    (value, is_whole): (&str, bool),
    is_included: bool,
    groups: &[String],
) -> Result<bool> {
    let labels = memory::collect(spec.studies().iter().map(|study| read::label(study.label())))?;
    let group = spec.group.as_deref();
    let named = memory::collect(labels.iter().map(|label| Named { label, group, ..Named::default() }))?;
    // A joint fit has a study as a whole or not at all.
    let outcome = (spec.outcomes() == 1).then(|| spec.outcome_name(0).map(str::to_owned)).transpose()?;
    let found = matches((&read::label(value), is_whole), &named, groups, outcome.as_slice());
    found.iter().try_for_each(|&(study, _)| spec.set_included(study, is_included))?;
    Ok(!found.is_empty())
}

/// Where no table is read, refuses the settings for input but those that `acts`. `subject` ends the message.
pub fn refuse_input_settings(settings: &Settings, acts: impl Fn(&str) -> bool, subject: &str) -> Result<()> {
    let of_input = Settings::list().into_iter().filter(|setting| setting.topic() == "Input");
    match of_input.map(|setting| setting.name()).find(|name| settings.is_given(name) && !acts(name)) {
        Some(name) => {
            refuse!(InvalidArgument, "--{name} says how a table is read, and cannot act on {subject}")
        }
        None => Ok(()),
    }
}
