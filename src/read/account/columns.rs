//! The columns: each value has one uncertainty, and no column that is left out could change it.

use crate::error::Result;
use crate::model::spec::NEED_NO_UNCERTAINTIES;
use crate::read::columns::assign::{suggests_replicates, unused_readings};
use crate::read::columns::layout::{Layout, Measure, Outcome, SHARES, Source};
use crate::read::columns::survey::Survey;
use crate::read::grid::cells::SAMPLED_ROWS;
use crate::read::headings::statement::heads_levels;
use crate::read::headings::words::{self, Bound, Kind, Role};
use crate::read::refusal::{quoted, some};
use crate::read::studies::cells::Cells;

const REPLICATES: &str = " Give --repeats replicates if the table holds single readings.";

/// Returns from the function with a refusal about a column. The message goes on from the column's name.
macro_rules! doubt {
    ($survey:expr, $column:expr, $($message:tt)+) => {{
        let cause = format!("{} {}", $survey.table.describe($column), format_args!($($message)+));
        return Err($survey.table.doubt(Some($column), &cause));
    }};
}

/// What must hold before any row is looked at.
pub fn check_values(survey: &Survey, layout: &Layout) -> Result<()> {
    if layout.outcomes.is_empty() {
        let hint = if suggests_replicates(survey, layout) { REPLICATES } else { "" };
        return Err(survey.table.doubt(
            None,
            &format!(
                "no heading names a column of values with its uncertainty.{hint} {NEED_NO_UNCERTAINTIES}"
            ),
        ));
    }
    if let (Some(column), None) = (layout.long, layout.label) {
        doubt!(survey, column, "gives a row to each outcome, but no column names the study.");
    }
    // A final report has each laboratory's degree of equivalence beside its result, as in `x,u,D,U`.
    if let [result, degree] = &layout.outcomes[..]
        && survey.is_called(result.value, &words::REPORTED)
        && survey.is_called(degree.value, &words::DEGREES)
    {
        doubt!(
            survey,
            degree.value,
            "may hold degrees of equivalence, which follow from the results, or a second outcome."
        );
    }
    Ok(())
}

/// Leaves in the layout only what is to be read, and gives each other column the rule by which it is harmless.
pub fn settle(cells: &mut Cells, survey: &Survey, layout: &mut Layout) -> Result<()> {
    let is_count = |&column: &usize| {
        let says_so = survey.heading(column).says(|word| words::COUNTED.has(word))
            || survey.role(column) == Some(Role::Count);
        says_so
            && survey.profiles[column].is_whole
            && survey.profiles[column].is_numeric
            && !survey.table.is_skipped(column)
    };
    let count = survey.columns().find(is_count).or_else(|| unused_readings(survey, layout));
    let hint = suggests_replicates(survey, layout);
    for outcome in &mut layout.outcomes {
        if cells.options.has_replicates() {
            settle_replicates(cells, survey, outcome)?;
        } else {
            settle_uncertainty(cells, survey, outcome)?;
            check_uncertainty(cells, survey, outcome, count, hint)?;
        }
        for source in outcome
            .sources
            .iter()
            .take(1)
            .chain(&outcome.components)
            .chain(outcome.bounds.iter().map(|(_, s)| s))
        {
            if let Measure::Open(doubt) = &source.measure {
                doubt!(survey, source.column, "{doubt}.");
            }
        }
    }
    for column in layout.numbers().into_iter().filter(|_| survey.table.replaced.is_empty()) {
        if cells.body.rows.iter().take(SAMPLED_ROWS).any(|row| row.cell(column).look.in_hidden_column) {
            doubt!(survey, column, "is hidden, but is headed like part of the results.");
        }
    }
    let (mut values, unused) = (
        Vec::from_iter(layout.outcomes.iter().map(|o| o.value).zip(0..)),
        layout.unused(survey.senses.len()),
    );
    values.sort_unstable();
    for column in unused.into_iter().filter(|&column| cells.reasons[column].is_none()).collect::<Vec<_>>() {
        let left = values[values.partition_point(|&(value, _)| value < column).saturating_sub(1)].1;
        cells.reasons[column] = Some(harmless(cells, survey, layout, &layout.outcomes[left], column)?);
    }
    Ok(())
}

/// Replicates bring their own uncertainty, so a column of them could be counted twice or not at all.
fn settle_replicates(cells: &mut Cells, survey: &Survey, outcome: &mut Outcome) -> Result<()> {
    let is_type_a = |source: &&Source| survey.heading(source.column).says(words::is_type_a);
    if let Some(source) =
        outcome.sources.iter().find(|source| !source.is_spread).or(outcome.components.iter().find(is_type_a))
    {
        doubt!(
            survey,
            source.column,
            "holds uncertainties, but those of replicates come from their spread. Only a component is added to that."
        );
    }
    if let (true, Some(source), None) = (outcome.readings.is_empty(), outcome.sources.first(), outcome.count)
    {
        doubt!(
            survey,
            source.column,
            "is a standard deviation, but no column n says of how many replicates."
        );
    }
    for &column in &outcome.dof {
        let name = survey.table.describe(column);
        cells.reading.warn_unused(format!(
            "{name} was not used: the degrees of freedom follow from the replicates, and are infinite if those are pooled."
        ));
    }
    let spreads =
        outcome.sources.drain(usize::from(outcome.readings.is_empty()).min(outcome.sources.len())..);
    let derived =
        spreads.chain(outcome.bounds.drain(..).map(|(_, source)| source)).map(|source| source.column);
    derived
        .chain(outcome.dof.drain(..))
        .for_each(|column| cells.reasons[column] = Some("a summary of the replicates"));
    Ok(())
}

/// A whole uncertainty comes before components and limits, if those do not contradict it.
fn settle_uncertainty(cells: &mut Cells, survey: &Survey, outcome: &mut Outcome) -> Result<()> {
    let all: [&[Bound]; 3] =
        [&[Bound::Lower, Bound::Upper], &[Bound::Minus, Bound::Plus], &[Bound::Interval]];
    let is_needed = outcome.sources.is_empty() && !survey.profiles[outcome.value].is_inline;
    let enclosure = all
        .into_iter()
        .find(|bounds| is_needed && bounds.iter().all(|&bound| outcome.bound(bound).is_some()));
    outcome.bounds.retain(|(bound, _)| enclosure.is_some_and(|bounds| bounds.contains(bound)));
    if let Some((_, last)) = outcome
        .bounds
        .last()
        .filter(|_| outcome.bounds.len() + outcome.components.len() > enclosure.map_or(0, <[_]>::len))
    {
        doubt!(
            survey,
            last.column,
            "is one of several columns that give limits or components for the same values."
        );
    }
    // In a meta-analysis k counts the studies.
    if let Some((column, k)) = outcome.factor.map(|column| (column, survey.profiles[column])) {
        let lacks_one = outcome
            .sources
            .iter()
            .chain(&outcome.components)
            .any(|s| s.kind == Kind::Expanded && s.factor.is_none());
        let is_count = k.typical > 3.0 || (!outcome.bounds.is_empty() && k.largest > 3.0);
        if k.is_whole
            && is_count
            && survey.heading(column).name.len() == 1
            && !lacks_one
            && survey.table.replaced.is_empty()
        {
            (outcome.factor, cells.reasons[column]) = (None, Some("a count"));
        }
    }
    let Some(used) = outcome.sources.first().cloned() else { return Ok(()) };
    let name = survey.table.describe(used.column);
    let is_statistical = used.is_spread
        || survey.heading(used.column).says(|word| ["se", "sem", "error", "err"].contains(&word));
    if let [first, others @ ..] = &outcome.components[..] {
        let is_total = survey.heading(used.column).says(|word| words::TOTALS.has(word));
        let is_beside = others.is_empty()
            && is_statistical
            && !is_total
            && !survey.heading(first.column).says(words::is_type_a);
        if is_beside || !compare(cells, outcome, &outcome.components, &used, true) {
            doubt!(survey, first.column, "may belong to the uncertainty, as well as {name}.");
        }
    }
    outcome
        .components
        .drain(..)
        .for_each(|part| cells.reasons[part.column] = Some("part of the uncertainty that is used"));
    for other in outcome.sources.split_off(1) {
        let (profile, others) = (survey.profiles[other.column], std::slice::from_ref(&other));
        let is_level = |source: &Source| {
            survey.profiles[source.column].is_whole && survey.profiles[source.column].largest <= 3.0
        };
        cells.reasons[other.column] = Some(match () {
            _ if profile.is_empty => "empty",
            _ if is_level(&used) && !profile.is_whole => {
                doubt!(survey, other.column, "may hold the uncertainties, and {name} their multiples of σ.")
            }
            _ if other.is_raw && !used.is_raw => "the spread of single readings",
            _ if compare(cells, outcome, others, &used, false) => {
                // It serves the rows in which the first is empty.
                outcome.sources.extend((!matches!(other.measure, Measure::Open(_))).then(|| other.clone()));
                "an uncertainty that agrees with the one used"
            }
            _ if other.is_vague
                && !used.rank().0
                && (profile.least < 0.0 || compare(cells, outcome, others, &used, true)) =>
            {
                "an error that the uncertainty covers"
            }
            _ => doubt!(
                survey,
                other.column,
                "does not agree with {name}. It may be the uncertainty, or a component of it."
            ),
        });
    }
    Ok(())
}

/// Whether in each of the first rows these columns, in quadrature, are the uncertainty `used`; or no more than it.
fn compare(cells: &Cells, outcome: &Outcome, sources: &[Source], used: &Source, may_be_less: bool) -> bool {
    let holds = |whole: Option<f64>| {
        cells.body.rows.iter().take(SAMPLED_ROWS).all(|row| {
            let Some([least, most]) = cells.range(row, outcome, used, None) else { return true };
            let parts = sources.iter().filter_map(|source| cells.range(row, outcome, source, whole));
            let sum = parts.reduce(|a, b| [0, 1].map(|end| libm::hypot(a[end], b[end])));
            sum.is_none_or(|[low, high]| low <= 1.05 * most && (may_be_less || least <= 1.05 * high))
        })
    };
    holds(None)
        || matches!(sources[0].measure, Measure::Open(_))
            && SHARES.iter().any(|&(_, whole)| holds(Some(whole)))
}

/// `count` is a column that may count replicates, or hold one.
fn check_uncertainty(
    cells: &Cells,
    survey: &Survey,
    outcome: &Outcome,
    count: Option<usize>,
    may_be_readings: bool,
) -> Result<()> {
    let (heading, used) = (survey.heading(outcome.value), outcome.sources.first());
    if used.is_none() && !outcome.is_inline && outcome.bounds.is_empty() && outcome.components.len() < 2 {
        let hint = if may_be_readings { REPLICATES } else { "" };
        match outcome.components.first() {
            Some(part) => doubt!(survey, part.column, "is only one component of the uncertainty.{hint}"),
            None if cells.options.allows_values_alone => {}
            None => {
                let others =
                    survey.columns().filter(|&c| c != outcome.value && survey.role(c) == Some(Role::Value));
                let others: String = others
                    .take(5)
                    .map(|other| format!(" Values also stand in {}.", survey.table.describe(other)))
                    .collect();
                doubt!(
                    survey,
                    outcome.value,
                    "holds values, but the headings give no column their uncertainties.{hint}{others} {NEED_NO_UNCERTAINTIES}"
                )
            }
        }
    }
    let says_spread = || {
        outcome.is_inline && words::tokens(&heading.text).iter().any(|w| w.len() > 1 && words::is_spread(w))
    };
    if let Some(count) = count.filter(|_| used.map_or_else(says_spread, |used| used.is_spread)) {
        doubt!(
            survey,
            used.map_or(outcome.value, |used| used.column),
            "stands beside {}, so it may be the spread of replicates and not the uncertainty of their mean. A table of \
             readings, or of means, standard deviations and counts, is read with --repeats replicates.",
            survey.table.describe(count)
        );
    }
    let is_standard =
        !outcome.is_inline && outcome.uncertainties().all(|source| source.kind == Kind::Standard);
    if let (Some(used), Some(k)) =
        (used, outcome.factor.filter(|&k| is_standard && survey.profiles[k].largest > 1.0))
    {
        doubt!(
            survey,
            used.column,
            "is headed as a standard uncertainty, but {} gives it a coverage factor.",
            survey.table.describe(k)
        );
    }
    let is_of_logarithm = used.filter(|used| survey.heading(used.column).logarithm && !heading.logarithm);
    if survey.is_called(outcome.value, &words::RATIOS)
        && !cells.options.log_ratios
        && let Some(used) = is_of_logarithm
    {
        doubt!(
            survey,
            used.column,
            "belongs to the logarithm of a ratio. Give --log-ratios to analyse that logarithm."
        );
    }
    Ok(())
}

/// The rule by which a column without a place is harmless. `outcome` is the nearest on its left, or else the first.
fn harmless(
    cells: &mut Cells,
    survey: &Survey,
    layout: &Layout,
    outcome: &Outcome,
    column: usize,
) -> Result<&'static str> {
    let (heading, profile, sense) = (survey.heading(column), survey.profiles[column], &survey.senses[column]);
    let (value, used) = (survey.table.describe(outcome.value), outcome.uncertainties().next());
    let is_between = used.is_some_and(|used| outcome.value < column && column < used.column);
    let is_headed = |o: &Outcome| {
        survey.senses[o.value].bare() == Some(Role::Value)
            || words::names_a_result(&survey.heading(o.value).name)
    };
    let is_rival = match sense.role {
        _ if !outcome.readings.is_empty() || survey.senses[outcome.value].numbered().is_some() => false,
        // x and y may be coordinates.
        Some(Role::Value) => heading.name.len() > 1 && !profile.is_inline,
        _ => {
            survey.is_plausible(column)
                && (is_between && survey.is_called(column, &words::EFFECTS) && heading.name.len() > 1
                    || words::names_a_result(&heading.name)
                        && !layout.outcomes.iter().take(32).any(is_headed))
        }
    };
    let of_covariate =
        |key: &str| layout.covariates.iter().any(|&c| survey.keys_of(c).contains(&key.to_lowercase()));
    let reads_as_uncertainty = sense
        .bare()
        .is_some_and(|role| role.is_uncertain() || role == Role::Covariance && layout.long.is_none())
        || survey.evident(column).any(|(role, key)| match role {
            Role::Uncertainty(_) if key.starts_with("rate") => false,
            Role::Uncertainty(_) => {
                heading.name.len() > key.len() + 2
                    || heading.name.starts_with(['u', 'σ'])
                    || heading.name.starts_with("U_")
            }
            Role::Component(_) => !heading.name.to_lowercase().ends_with("stat"),
            _ => false,
        });
    // A budget has components under any name.
    let parts = || outcome.components.iter().map(|part| part.column);
    let is_in_budget = parts().count() > 1
        && outcome.value < column
        && parts().any(|part| column <= part + 1)
        && survey.is_plausible(column)
        && profile.least >= 0.0
        && parts().any(|part| profile.typical <= 10.0 * survey.profiles[part].typical);
    let is_flagged =
        profile.is_constant && cells.options.coverage_factor.or(cells.options.limits_level).is_some();
    let has_factor = is_flagged
        || outcome.factor.is_some()
        || outcome.uncertainties().any(|s| s.factor.is_some() || s.level.is_some());
    let is_multiple = profile.is_whole
        && profile.largest <= 3.0
        && ["sig", "σ"].iter().any(|word| heading.name.to_lowercase().contains(word));
    let is_level = is_multiple
        || heads_levels(&heading.name)
            && [0.68..1.0, 68.0..100.0].iter().any(|levels| levels.contains(&profile.typical));
    Ok(match sense.bare() {
        _ if survey.table.is_skipped(column) => "not named by the user",
        _ if profile.is_empty => "empty",
        _ if profile.is_flag() => {
            let name = survey.table.describe(column);
            if layout.include.is_none() && !profile.is_constant {
                cells.reading.warn(format!("{name} says yes or no for each row, and was not used. Head it include or exclude if it says which studies count."));
            }
            "answers that exclude no study"
        }
        Some(Role::Bound(Bound::Lower | Bound::Upper | Bound::Interval)) => "limits beside an uncertainty",
        None if profile.is_text => "text that says nothing of the results",
        _ if sense.keyed().any(|(_, key)| of_covariate(key))
            || sense.role.is_some_and(Role::is_uncertain)
                && layout.covariates.iter().any(|&c| c + 1 == column) =>
        {
            "part of a covariate"
        }
        _ if is_rival && profile.is_numeric => {
            doubt!(survey, column, "may hold the values, as well as {value}.")
        }
        _ if is_level && !has_factor => {
            doubt!(survey, column, "reads as a level of confidence, which no coverage factor goes with.")
        }
        _ if heading.is_spread("")
            && used.is_none_or(|used| !used.is_raw)
            && sense.numbered().is_none_or(|_| heading.name.len() > 3)
            && heading.stated_factor().is_none() =>
        {
            "the spread of raw data"
        }
        _ if (reads_as_uncertainty && profile.least >= 0.0
            || sense.numbered().is_some_and(|(role, _)| role == Role::Covariance))
            && !profile.is_inline
            || is_in_budget =>
        {
            doubt!(
                survey,
                column,
                "reads as an uncertainty, or a part of one, but belongs to no outcome or is one too many for {value}."
            )
        }
        Some(Role::Factor) if sense.role.is_some() && !profile.is_whole => {
            doubt!(survey, column, "reads as a coverage factor that nothing uses.")
        }
        _ => "a moderator, or raw data",
    })
}

/// Why a correlation may not be assumed: the table has columns that look like correlations, and were not used.
pub fn unused_correlations(survey: &Survey, layout: &Layout, outcomes: usize) -> Option<String> {
    let is_one = |&column: &usize| {
        let is_small = survey.profiles[column].largest <= 1.0;
        let is_squared = survey.senses[column].numbered().is_some_and(|(_, key)| key == "2");
        let says_so = survey.heading(column).says(|word| {
            ["cov", "covar", "covariance"].contains(&word)
                || is_small
                    && (word.contains("rho")
                        || word.ends_with("cor")
                        || word.contains("corr") && !word.contains("correct"))
        });
        let is_keyed =
            is_small && !is_squared && survey.evident(column).any(|(role, _)| role == Role::Correlation);
        survey.profiles[column].is_numeric && !survey.is_reserved[column] && (says_so || is_keyed)
    };
    // Beyond two outcomes, a column that is headed just r is of no pair.
    let plain =
        layout.pairs.iter().filter(|pair| pair.outcomes.is_none() && survey.profiles[pair.column].is_numeric);
    let columns: Vec<usize> = layout
        .unused(survey.senses.len())
        .into_iter()
        .filter(is_one)
        .chain(plain.map(|pair| pair.column).filter(|_| outcomes > 2))
        .collect();
    let names = some(columns.iter().map(|&column| survey.table.describe(column)));
    let cause = format!(
        "{names} is headed like a correlation, and names no pair of these outcomes, as {} does.",
        quoted("r1_2")
    );
    columns.first().map(|&column| survey.table.doubt(Some(column), &cause).to_string())
}

/// metafor's `ri` beside the raw means is the correlation of two occasions or groups, and not that of two outcomes.
pub fn check_pairs(survey: &Survey, layout: &Layout) -> Result<()> {
    let has_raw_data = survey
        .table
        .headings
        .iter()
        .any(|heading| ["m1i", "m2i", "sd1i", "sd2i"].contains(&heading.text.as_str()));
    match layout.pairs.iter().find(|pair| has_raw_data && survey.heading(pair.column).text == "ri") {
        Some(pair) => doubt!(
            survey,
            pair.column,
            "may belong to the raw data. Leave it out, and assume the outcomes' with --correlation R."
        ),
        None => Ok(()),
    }
}
