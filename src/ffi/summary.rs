//! The summary of one scalar quantity.

use super::draws::mvrem_draws;
use super::prelude::*;
use super::warnings::mvrem_warnings;
use crate::{IntervalKind, Summary};

/// The posterior mean, which does not exist with few studies.
pub const MVREM_SUMMARY_MEAN: i32 = 100;
/// The posterior standard deviation, which does not exist with few studies.
pub const MVREM_SUMMARY_SD: i32 = 101;
/// The posterior median.
pub const MVREM_SUMMARY_MEDIAN: i32 = 102;
/// The Monte Carlo standard error of the mean, which exists when the standard deviation does.
pub const MVREM_SUMMARY_MCSE_MEAN: i32 = 103;
/// Rank-normalised split R-hat with folding (Vehtari et al. 2021). Like the effective sample sizes, it is
/// NaN where R's `posterior` gives NA: for very short or constant chains.
pub const MVREM_SUMMARY_RHAT: i32 = 104;
/// The bulk effective sample size.
pub const MVREM_SUMMARY_ESS_BULK: i32 = 105;
/// The tail effective sample size.
pub const MVREM_SUMMARY_ESS_TAIL: i32 = 106;
/// The Monte Carlo standard error of the standard deviation, which exists when that does.
pub const MVREM_SUMMARY_MCSE_SD: i32 = 107;

/// The interval that leaves the same probability on either side.
pub const MVREM_INTERVAL_EQUAL_TAILED: i32 = 0;
/// The shortest interval.
pub const MVREM_INTERVAL_SHORTEST: i32 = 1;

/// The posterior of one scalar quantity, with its diagnostics. Threads can share it.
pub struct mvrem_summary(pub(super) Summary);

/// Summarises one variable: by quadrature where that gives it, and otherwise from its draws. The work is kept with the
/// draws, so asking again is free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_summary(
    draws: *const mvrem_draws,
    variable: *const c_char,
    out: *mut *mut mvrem_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| borrow(draws, "draws")?.0.summary(named(variable)?).map(mvrem_summary))
}

/// Makes the list of the warnings that intervals for `level` need, beyond mvrem_draws_warnings: that there are too few
/// draws to resolve their ends. `kind` is one of MVREM_INTERVAL_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_level_warnings(
    draws: *const mvrem_draws,
    level: c_double,
    kind: i32,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        mvrem_warnings::of(&borrow(draws, "draws")?.0.level_warnings(level, interval_kind(kind)?)?)
    })
}

/// Summarises the sum of c_j mu_j, for p `coefficients`: {1, -1} gives the difference of two outcomes. It is
/// found as mvrem_draws_consensus is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_draws_linear_combination(
    draws: *const mvrem_draws,
    coefficients: *const c_double,
    coefficients_len: size_t,
    out: *mut *mut mvrem_summary,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        let draws = &borrow(draws, "draws")?.0;
        draws.linear_combination(input(coefficients, coefficients_len, "coefficients")?).map(mvrem_summary)
    })
}

/// Gets a statistic: one of MVREM_SUMMARY_. MVREM_ERROR_UNDEFINED: it does not exist.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_get(
    summary: *const mvrem_summary,
    statistic: i32,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let no_mean = "with so few studies the posterior has no mean. Use the median.";
    let no_sd = "with so few studies the posterior has no standard deviation. Use an interval.";
    let read = |summary: &Summary| match statistic {
        MVREM_SUMMARY_MEAN => defined(summary.mean(), no_mean),
        MVREM_SUMMARY_SD => defined(summary.sd(), no_sd),
        MVREM_SUMMARY_MEDIAN => Ok(summary.median()),
        MVREM_SUMMARY_MCSE_MEAN => defined(summary.mcse_mean(), no_sd),
        MVREM_SUMMARY_MCSE_SD => defined(summary.mcse_sd()?, no_sd),
        MVREM_SUMMARY_RHAT => Ok(summary.rhat()),
        MVREM_SUMMARY_ESS_BULK => Ok(summary.ess_bulk()),
        MVREM_SUMMARY_ESS_TAIL => Ok(summary.ess_tail()),
        _ => Err(unknown(statistic, "SUMMARY")),
    };
    get(out, error, &|| read(&borrow(summary, "summary")?.0))
}

/// Gets the quantile for a probability from 0 to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_quantile(
    summary: *const mvrem_summary,
    probability: c_double,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(summary, "summary")?.0.quantile(probability))
}

/// Gets the Monte Carlo standard error of that quantile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_mcse_quantile(
    summary: *const mvrem_summary,
    probability: c_double,
    out: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(summary, "summary")?.0.mcse_quantile(probability))
}

fn interval_kind(kind: i32) -> Result<IntervalKind> {
    match kind {
        MVREM_INTERVAL_EQUAL_TAILED => Ok(IntervalKind::EqualTailed),
        MVREM_INTERVAL_SHORTEST => Ok(IntervalKind::Shortest),
        _ => Err(unknown(kind, "INTERVAL")),
    }
}

/// Gets an interval that holds the probability `level`, such as 0.95. `kind` is one of MVREM_INTERVAL_.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_interval(
    summary: *const mvrem_summary,
    level: c_double,
    kind: i32,
    lower: *mut c_double,
    upper: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get_interval(lower, upper, error, &|| borrow(summary, "summary")?.0.interval(level, interval_kind(kind)?))
}

/// Gets the Monte Carlo standard errors of the ends of that interval.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_mcse_interval(
    summary: *const mvrem_summary,
    level: c_double,
    kind: i32,
    lower: *mut c_double,
    upper: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    get_interval(lower, upper, error, &|| {
        borrow(summary, "summary")?.0.mcse_interval(level, interval_kind(kind)?)
    })
}

/// Gets the paper's interval, from the quantile for `beta` to that for `level` + `beta`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_lower_tail_interval(
    summary: *const mvrem_summary,
    level: c_double,
    beta: c_double,
    lower: *mut c_double,
    upper: *mut c_double,
    error: *mut mvrem_error,
) -> i32 {
    let kind = IntervalKind::LowerTail { beta };
    get_interval(lower, upper, error, &|| borrow(summary, "summary")?.0.interval(level, kind))
}

/// Frees a summary. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_summary_free(summary: *mut mvrem_summary) {
    free(summary)
}
