//! Checks this build, on this processor, against known results.

use serde_json::Value;

use super::cases::{self, Case, HYPERTENSION, LOG_POSTERIORS, PSI};
use super::report::{Audit, Check};
use super::tolerance::NEGLIGIBLE;
use crate::error::{ErrorKind, Result};
use crate::lists::Listed;
use crate::render::json;
use crate::settings::Choice;
use crate::{Analysis, Model, Options, Settings, Simd, Spec};

/// The stated standard errors by which a result may miss its truth.
const ERRORS: f64 = 5.0;

/// What rounding may do to a difference of log densities.
const ROUNDING: f64 = 1e-9;

impl Audit {
    /// Checks this build against closed forms and reference values, and that every instruction set of this processor
    /// gives the same draws. It takes a few seconds. Of `settings` only the threads, the instruction set and the
    /// progress callback are used.
    pub fn validate(settings: &Settings) -> Result<Self> {
        let (cases, mut checks, mut notes) = (cases::all(), densities()?, Vec::new());
        for (number, case) in cases.iter().enumerate() {
            checks.extend(solve(case, settings.for_work(number, cases.len())?, &mut notes)?);
        }
        let mut sets = Simd::all();
        sets.retain(|&simd| simd != Simd::Auto && Options::new().set_simd(simd).is_ok());
        checks.extend(kernels(&cases, &sets)?);
        notes.push(format!(
            "A result may miss its truth by {ERRORS} of its stated standard errors and {NEGLIGIBLE} of its uncertainty."
        ));
        let names = sets.iter().map(|simd| simd.name()).listed();
        Ok(Self::new("Validation of this build", vec![("Kernels", names.join(", "))], checks, notes))
    }
}

/// `more` is as in `prior=jeffreys draws=100`.
fn with(mut settings: Settings, more: &str) -> Result<Settings> {
    let mut pairs = more.split_whitespace().filter_map(|pair| pair.split_once('='));
    pairs.try_for_each(|(name, value)| settings.set(name, value)).map(|()| settings)
}

fn densities() -> Result<Vec<Check>> {
    let check = |(choice, truth): (&str, f64)| {
        let settings = with(Settings::new(), &format!("scale-convention=dispersion {choice}"))?;
        let model = Model::new(&Spec::read(HYPERTENSION.as_bytes(), &settings)?.0)?;
        let found = model.log_posterior(&PSI[1])? - model.log_posterior(&PSI[0])?;
        Ok(Check::new("hypertension, log posterior", choice, truth.into(), found.into(), ROUNDING))
    };
    LOG_POSTERIORS.into_iter().map(check).try_listed()
}

/// A case that is refused fails all its checks.
fn solve(case: &Case, settings: Settings, notes: &mut Vec<String>) -> Result<Vec<Check>> {
    let record = match Analysis::from_table(case.table.as_bytes(), &with(settings, &case.settings)?) {
        Ok(analysis) => json::record(&analysis)?.parse().unwrap_or_default(),
        Err(error) if error.is_fatal() && error.kind() != ErrorKind::Internal => return Err(error),
        Err(error) => {
            notes.push(format!("{}: {error}", case.name));
            Value::Null
        }
    };
    let check = |&(name, pointer, truth, uncertainty): &cases::Figure| {
        let error = record.pointer(&of_error(pointer)).and_then(Value::as_f64).unwrap_or(0.0);
        let found = record.pointer(pointer).cloned().unwrap_or_default();
        // A broken build must not excuse itself by a large error.
        let allowed = ERRORS * error.min(0.05 * uncertainty) + NEGLIGIBLE * uncertainty;
        Check::new(&case.name, name, truth.into(), found, allowed)
    };
    Ok(case.figures.iter().map(check).listed())
}

/// From `/consensus/expanded/0` to `/consensus/mcse_expanded/0`.
fn of_error(pointer: &str) -> String {
    let key = pointer.trim_end_matches("/0").rfind('/').map_or(0, |slash| slash + 1);
    format!("{}mcse_{}", &pointer[..key], &pointer[key..])
}

/// Short runs of every size of problem must give the same record with each instruction set.
fn kernels(cases: &[Case], sets: &[Simd]) -> Result<Vec<Check>> {
    let records = |simd: Simd| -> Result<Vec<Vec<u8>>> {
        let run = |case: &Case| {
            let more = format!("{} chains=1 draws=200 simd={}", case.settings, simd.name());
            Analysis::from_table(case.table.as_bytes(), &with(Settings::new(), &more)?)?.render("json")
        };
        cases.iter().filter(|case| !case.name.contains("jeffreys")).map(run).try_listed()
    };
    let used = records(Simd::Auto)?;
    let check = |&simd: &Simd| {
        let same = records(simd)?.iter().zip(&used).filter(|(one, other)| one == other).count();
        let subject = format!("kernels for {}", simd.name());
        Ok(Check::new(&subject, "runs with the same bits", used.len().into(), same.into(), 0.0))
    };
    sets.iter().map(check).try_listed()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_build_with_the_wrong_prior_would_fail() {
        for mut case in
            cases::all().into_iter().filter(|case| !case.settings.contains("prior=jeffreys")).take(4)
        {
            case.settings += " prior=jeffreys";
            let checks = solve(&case, Settings::new(), &mut Vec::new()).unwrap();
            assert!(!checks.iter().all(Check::passed), "{}", case.name);
        }
    }
}
