//! The columns: each value has one uncertainty, and no column that is left out could change it.

use crate::error::Result;
use crate::model::spec::NEED_NO_UNCERTAINTIES;
use crate::read::columns::{Layout, Measure, Outcome, SHARES, Source, values};
use crate::read::grid::SAMPLED_ROWS;
use crate::read::headings::words::any_in;
use crate::read::headings::{Bound, Kind, Role, heads_levels, is_in, tokens, words};
use crate::read::options::Options;
use crate::read::refusal::some;
use crate::read::studies::{Cells, Studies};
use crate::read::table::{Column, Table, doubt};

/// Two uncertainties agree if, beyond their rounding, neither is more than so many times the other.
const SLACK: f64 = 1.05;

const AGREES: &str = "an uncertainty that agrees with the one used";
const READINGS: &str = "Give --repeats replicates if the table holds single readings.";
const SPREADS: &str =
    "A table of readings, or of means, standard deviations and counts, is read with --repeats replicates.";
const ARMS: &str =
    " Two arms of a trial are no replicates, though: give each study's effect and its standard error.";

/// The `usual` advice for a table that lacks uncertainties, with a caution if that may have a control arm.
fn advice(table: &Table, usual: &str) -> String {
    let is_arm = |Column { own, .. }: &Column| {
        any_in(&tokens(&own.text), "control placebo ctrl") || own.is_called("nc meanc eventc n2i m2i")
    };
    usual.to_owned() + if table.columns.iter().any(is_arm) { ARMS } else { "" }
}

/// What must hold before any row is looked at.
pub fn check_values(table: &Table, layout: &Layout, options: &Options) -> Result<()> {
    let is_called = |outcome: &Outcome, list| outcome.value().heading.is_called(list);
    match (&layout.outcomes[..], layout.long, layout.label) {
        ([], ..) if options.has_replicates() => {
            Err(table.doubt(None, "no heading names a column of readings."))
        }
        ([], ..) => {
            let cause = "no heading names a column of values with its uncertainty.";
            Err(table.doubt(None, &format!("{cause} {} {NEED_NO_UNCERTAINTIES}", advice(table, READINGS))))
        }
        (_, Some(column), None) => {
            doubt!(table, column => "gives a row to each outcome, but no column names the study.")
        }
        // A final report has each laboratory's degree of equivalence beside its result, as in `x,u,D,U`.
        ([result, degree], ..) if is_called(result, "x xi value result") && is_called(degree, "d di doe") => {
            doubt!(table, degree.value() => "may hold degrees of equivalence, which follow from the results, or a second outcome.")
        }
        _ => Ok(()),
    }
}

/// Leaves in the layout only what is to be read, and gives each other column the rule by which it is harmless.
pub fn settle<'a>(cells: &mut Cells<'a>, layout: &mut Layout<'a>) -> Result<()> {
    let (table, count) = (cells.table, find_count(cells.table, layout));
    for outcome in &mut layout.outcomes {
        if cells.options.has_replicates() {
            settle_replicates(cells, outcome)?;
        } else {
            settle_uncertainty(cells, outcome)?;
            check_uncertainty(cells, outcome, count)?;
        }
        for source in outcome.sources.iter().take(1).chain(&outcome.components).chain(&outcome.bounds) {
            if let Measure::Open(doubt) = &source.measure {
                doubt!(table, source.column => "{doubt}.");
            }
        }
    }
    let first_rows = cells.body.rows.iter().take(SAMPLED_ROWS);
    let is_hidden = |column: &Column| first_rows.clone().any(|row| column.cell(row).look.in_hidden_column);
    if let Some(column) = layout.numbers().into_iter().find(|column| !column.is_named && is_hidden(column)) {
        doubt!(table, column => "is hidden, but is headed like part of the results.");
    }
    let lefts = layout.lefts(table);
    let leftmost = lefts.iter().find_map(|&left| left).unwrap_or(0);
    for column in layout.unused(table).into_iter().filter(|column| column.reason.get().is_none()) {
        let outcome = &layout.outcomes[lefts[column.index].unwrap_or(leftmost)];
        column.excuse(harmless(cells, layout, outcome, column)?);
    }
    Ok(())
}

/// A column that may count replicates, or the first of some unused ones that look like the readings behind the values.
fn find_count<'a>(table: &'a Table, layout: &Layout) -> Option<&'a Column<'a>> {
    let (unused, size) = (layout.unplaced(table), layout.outcomes[0].value().typical);
    let says_so = |column: &Column| column.is(Role::Count) || column.heading.says(words::COUNTED);
    let is_unused = |column: &Column| unused.binary_search_by_key(&column.index, |own| own.index).is_ok();
    let is_reading = |column: &&Column| is_unused(column) && (column.typical - size).abs() < 0.5 * size;
    let count = table.columns.iter().find(|column| column.is_whole && column.is_numeric && says_so(column));
    let mut groups = values::side_by_side(table, &[]).into_iter();
    count.or_else(|| groups.find(|own| own.values.iter().all(is_reading)).map(|own| own.value()))
}

/// Replicates bring their own uncertainty, so a column of them could be counted twice or not at all.
fn settle_replicates(cells: &mut Cells, outcome: &mut Outcome) -> Result<()> {
    let type_a = outcome.components.iter().find(|source| source.column.heading.says(words::TYPE_A));
    if let Some(source) = outcome.sources.iter().find(|source| !source.is_spread).or(type_a) {
        doubt!(cells.table, source.column =>
            "holds uncertainties, but those of replicates come from their spread. Only a component is added to that."
        );
    } else if let (false, Some(source), None) =
        (outcome.has_readings(), outcome.sources.first(), outcome.count)
    {
        doubt!(cells.table, source.column => "is a standard deviation, but no column n says of how many replicates.");
    }
    for column in &outcome.dof {
        let why = "the degrees of freedom follow from the replicates, and are infinite if those are pooled";
        cells.reading.warn_unused(format!("{column} was not used: {why}."));
    }
    let spreads = outcome.sources.split_off(usize::from(!outcome.has_readings()).min(outcome.sources.len()));
    let derived = spreads.into_iter().chain(outcome.bounds.drain(..)).map(|source| source.column);
    derived.chain(outcome.dof.drain(..)).for_each(|column| column.excuse("a summary of the replicates"));
    Ok(())
}

/// A whole uncertainty comes before components and limits, if those do not contradict it.
fn settle_uncertainty(cells: &Cells, outcome: &mut Outcome) -> Result<()> {
    let (table, is_needed) = (cells.table, outcome.sources.is_empty() && !outcome.value().is_inline);
    let all = [&[Bound::Lower, Bound::Upper][..], &[Bound::Minus, Bound::Plus], &[Bound::Interval]];
    let is_there = |all: &&[Bound]| is_needed && all.iter().all(|&bound| outcome.bound(bound).is_some());
    let enclosure = all.into_iter().find(is_there).unwrap_or_default();
    outcome.bounds.retain(|source| source.bound.is_some_and(|bound| enclosure.contains(&bound)));
    let are_too_many = outcome.bounds.len() + outcome.components.len() > enclosure.len();
    if let Some(last) = outcome.bounds.last().filter(|_| are_too_many) {
        doubt!(table, last.column => "is one of several columns that give limits or components for the same values.");
    }
    // In a meta-analysis k counts the studies.
    let mut sources = outcome.sources.iter().chain(&outcome.components);
    let lacks_k = sources.any(|source| source.kind == Kind::Expanded && source.factor.is_none());
    let is_large = |k: &Column| k.typical > 3.0 || (!outcome.bounds.is_empty() && k.largest > 3.0);
    let is_count =
        |k: &mut &Column| k.is_whole && is_large(k) && k.heading.name.len() == 1 && !lacks_k && !k.is_named;
    outcome.factor.take_if(is_count).inspect(|column| column.excuse("a count"));

    let (repeats, others): (Vec<_>, _) =
        outcome.sources.iter().cloned().partition(|own| repeats_inline(cells, outcome, own));
    outcome.sources = others;
    repeats.iter().for_each(|own| own.column.excuse(AGREES));

    // A covariate may be headed u, and is then the uncertainty only if no other column says otherwise.
    if let Some(plain) = outcome.sources.iter().find(|source| !source.column.is_reserved) {
        let agrees = |own: &&Source| compare(cells, outcome, std::slice::from_ref(own), plain, false);
        outcome.sources =
            outcome.sources.iter().filter(|own| !own.column.is_reserved || agrees(own)).cloned().collect();
    }
    let Some(used) = outcome.sources.first().cloned() else { return Ok(()) };
    let column = used.column;
    if let [first, others @ ..] = &outcome.components[..] {
        let is_statistical = (used.is_spread || column.heading.says("se sem error err"))
            && !column.heading.says(words::TOTALS);
        let is_beside = others.is_empty() && is_statistical && !first.column.heading.says(words::TYPE_A);
        if is_beside || !compare(cells, outcome, &outcome.components, &used, true) {
            doubt!(table, first.column => "may belong to the uncertainty, as well as {column}.");
        }
    }
    outcome.components.drain(..).for_each(|part| part.column.excuse("part of the uncertainty that is used"));
    for other in outcome.sources.split_off(1) {
        let agrees = |may_be_less| compare(cells, outcome, std::slice::from_ref(&other), &used, may_be_less);
        other.column.excuse(match () {
            _ if other.column.is_empty => "empty",
            _ if column.is_whole && column.largest <= 3.0 && !other.column.is_whole => {
                doubt!(table, other.column => "may hold the uncertainties, and {column} their multiples of σ.")
            }
            _ if other.is_raw() && !used.is_raw() => "the spread of single readings",
            _ if agrees(false) => {
                // It serves the rows in which the first is empty.
                outcome.sources.extend((!matches!(other.measure, Measure::Open(_))).then(|| other.clone()));
                AGREES
            }
            _ if other.is_vague() && !used.rank().0 && (other.column.has_negative || agrees(true)) => {
                "an error that the uncertainty covers"
            }
            _ => doubt!(table, other.column => "does not agree with {column}. It may be the uncertainty, or a component of it."),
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
            sum.is_none_or(|[low, high]| low <= SLACK * most && (may_be_less || least <= SLACK * high))
        })
    };
    holds(None)
        || matches!(sources[0].measure, Measure::Open(_)) && SHARES.iter().any(|own| holds(Some(own.1)))
}

/// Whether a column gives, as shares of the values, the uncertainties that those have in concise notation.
fn repeats_inline(cells: &Cells, outcome: &Outcome, source: &Source) -> bool {
    let holds = |whole: f64| {
        cells.body.rows.iter().take(SAMPLED_ROWS).all(|row| {
            let Some([least, most]) = cells.range(row, outcome, source, Some(whole)) else { return true };
            let concise = cells.parsed(row, outcome.value()).filter(|value| !value.plus_minus);
            concise
                .is_some_and(|x| matches!(x.components[..], [u] if least <= SLACK * u && u <= SLACK * most))
        })
    };
    let is_share = source.measure != Measure::Absolute && source.kind < Kind::Expanded;
    outcome.value().is_inline && is_share && SHARES.iter().any(|own| holds(own.1))
}

fn check_uncertainty(cells: &mut Cells, outcome: &Outcome, count: Option<&Column>) -> Result<()> {
    let (table, value, used) = (cells.table, outcome.value(), outcome.sources.first());
    let has_whole = used.is_some() || outcome.is_inline || !outcome.bounds.is_empty();
    if let (false, [part]) = (has_whole, &outcome.components[..]) {
        doubt!(table, part.column => "is only one component of the uncertainty. {READINGS}");
    } else if !has_whole && outcome.components.is_empty() && !cells.options.allows_values_alone {
        let others = table.columns.iter().filter(|&column| column != value && column.is(Role::Value));
        let others = String::from_iter(others.take(5).map(|other| format!(" Values also stand in {other}.")));
        doubt!(table, value =>
            "holds values, but the headings give no column their uncertainties. {}{others} {NEED_NO_UNCERTAINTIES}",
            advice(table, READINGS)
        );
    }
    let says_spread =
        || tokens(&value.heading.text).iter().any(|word| word.len() > 1 && words::is_spread(word));
    let is_spread = used.map_or(outcome.is_inline && says_spread(), |used| used.is_spread);
    if let Some(count) = count.filter(|_| is_spread) {
        doubt!(table, used.map_or(value, |used| used.column) =>
            "stands beside {count}, so it may be the spread of replicates and not the uncertainty of their mean. {}",
            advice(table, SPREADS)
        );
    }
    if let Some(count) =
        outcome.count.filter(|count| count.is_named && !count.is_reserved && !cells.options.column.is_empty())
    {
        doubt!(table, count => "counts replicates, which only --repeats replicates reads, with their spread in the role sd.");
    }
    let is_ratio = value.heading.is_called(words::RATIOS) && !cells.options.log_ratios;
    if is_ratio && outcome.bounds.is_empty() {
        let advice = "If its uncertainty is that of the logarithm, head that se_log and give --log-ratios";
        cells.reading.warn(format!("{value} was read as it stands. {advice}."));
    }
    let Some(Source { column, .. }) = used else { return Ok(()) };
    // A k may belong to a U that the user has left out.
    let is_left_out = |column: &Column| column.is_skipped() && column.own.speaks_of_limits();
    let is_standard =
        !outcome.is_inline && outcome.uncertainties().all(|source| source.kind == Kind::Standard);
    if let Some(k) =
        outcome.factor.filter(|k| is_standard && k.largest > 1.0 && !table.columns.iter().any(is_left_out))
    {
        doubt!(table, column => "is headed as a standard uncertainty, but {k} gives it a coverage factor.");
    } else if is_ratio && column.heading.logarithm {
        doubt!(table, column => "belongs to the logarithm of a ratio. Give --log-ratios to analyse that logarithm.");
    }
    Ok(())
}

/// The rule by which a column without a place is harmless. `outcome` is the nearest on its left, or else the first.
fn harmless(cells: &mut Cells, layout: &Layout, outcome: &Outcome, column: &Column) -> Result<&'static str> {
    let (table, heading, value, options) = (cells.table, &column.heading, outcome.value(), cells.options);
    let is_of = |covariate: &&Column| {
        heading.keyed().any(|(_, key)| covariate.keys().contains(&key.to_lowercase()))
            || column.is_uncertain() && covariate.index + 1 == column.index
    };
    let has_factor = column.is_constant && options.coverage_factor.or(options.limits_level).is_some()
        || outcome.factor.is_some()
        || outcome.uncertainties().any(|source| source.factor.is_some() || source.level.is_some());
    let is_other_list =
        |label: &Column| label.own.text == column.own.text && !label.sample().eq(column.sample());
    let is_spread = heading.is_spread("") && heading.stated_factor().is_none();
    let is_spread = is_spread && (heading.numbered().is_none() || heading.name.len() > 3);
    let lacks_dof = outcome.dof.is_empty() && !options.ignores_dof && !options.has_replicates();
    Ok(match heading.bare() {
        _ if column.is_empty => "empty",
        Some(Role::Label(_)) if layout.label.is_some_and(is_other_list) => {
            doubt!(table, column => "names other studies, as if a second table stood beside the first.")
        }
        _ if column.is_flag() => {
            if layout.include.is_none() && !column.is_constant {
                let advice = "Head it include or exclude if it says which studies count";
                cells
                    .reading
                    .warn(format!("{column} says yes or no for each row, and was not used. {advice}."));
            }
            "answers that exclude no study"
        }
        Some(Role::Bound(Bound::Lower | Bound::Upper | Bound::Interval)) => "limits beside an uncertainty",
        None if column.is_text => "text that says nothing of the results",
        _ if layout.covariates.iter().any(is_of) => "part of a covariate",
        _ if reads_as_values(layout, outcome, column) => {
            doubt!(table, column => "may hold the values, as well as {value}.")
        }
        _ if reads_as_level(column) && !has_factor => {
            doubt!(table, column => "reads as a level of confidence, which no coverage factor goes with.")
        }
        _ if is_spread && !outcome.uncertainties().next().is_some_and(Source::is_raw) => {
            "the spread of raw data"
        }
        _ if reads_as_uncertainty(layout, outcome, column) => doubt!(table, column =>
            "reads as an uncertainty, or a part of one, but belongs to no outcome or is one too many for {value}."
        ),
        _ if lacks_dof && words::says_freedom(&tokens(&heading.name)) && !heading.says("df from") => {
            doubt!(table, column => "may hold the degrees of freedom of {value}.")
        }
        _ if column.is(Role::Factor) && !column.is_whole => {
            doubt!(table, column => "reads as a coverage factor that nothing uses.")
        }
        _ => "a moderator, or raw data",
    })
}

fn reads_as_values(layout: &Layout, outcome: &Outcome, column: &Column) -> bool {
    let (heading, value) = (&column.heading, outcome.value());
    let is_before = |used: &Source| (value.index..used.column.index).contains(&column.index);
    let is_effect =
        heading.is_called(words::EFFECTS) && outcome.uncertainties().next().is_some_and(is_before);
    let is_headed =
        |own: &Column| own.heading.bare() == Some(Role::Value) || words::names_a_result(&own.heading.name);
    let has_headed = || layout.outcomes.iter().take(32).any(|own| is_headed(own.value()));
    let is_only_result = || words::names_a_result(&heading.name) && !has_headed();
    match column.is(Role::Value) {
        // x and y may be coordinates.
        _ if !column.is_numeric || heading.name.len() < 2 => false,
        _ if outcome.has_readings() || value.heading.numbered().is_some() => false,
        true => !column.is_inline,
        false => column.is_plausible() && (is_effect || is_only_result()),
    }
}

fn reads_as_level(column: &Column) -> bool {
    let (name, levels) = (column.heading.name.to_lowercase(), [0.68..1.0, 68.0..100.0]);
    column.is_whole && column.largest <= 3.0 && (name.contains("sig") || name.contains('σ'))
        || heads_levels(&column.heading.name) && levels.iter().any(|levels| levels.contains(&column.typical))
}

fn reads_as_uncertainty(layout: &Layout, outcome: &Outcome, column: &Column) -> bool {
    let (heading, name) = (&column.heading, &column.heading.name);
    let is_keyed = heading.evident().any(|(role, key)| match role {
        Role::Uncertainty(_) if key.starts_with("rate") => false,
        Role::Uncertainty(_) => {
            name.len() > key.len() + 2 || name.starts_with(['u', 'σ']) || name.starts_with("U_")
        }
        Role::Component(_) => !name.to_lowercase().ends_with("stat"),
        _ => false,
    });
    let is_headed = match heading.bare() {
        Some(Role::Covariance) if heading.role.is_none() => true,
        Some(Role::Covariance) if layout.long.is_none() => !column.has_negative,
        role => (is_keyed || role.is_some_and(Role::is_uncertain)) && !column.has_negative,
    };
    // A budget has components under any name.
    let parts = || outcome.components.iter().map(|part| part.column);
    let is_near = outcome.value().index < column.index && parts().any(|part| column.index <= part.index + 1);
    let is_alike = !column.has_negative && parts().any(|part| column.typical <= 10.0 * part.typical);
    is_headed && !column.is_inline || parts().count() > 1 && is_near && is_alike && column.is_plausible()
}

/// For a joint fit, why a correlation may not be assumed: columns that look like some were not used.
pub fn check_pairs(table: &Table, layout: &Layout, all: &Studies) -> Result<Option<String>> {
    // metafor's `ri` beside the raw means is the correlation of two occasions or groups, and not that of two outcomes.
    let has_raw_data = table.columns.iter().any(|column| is_in(&column.heading.text, "m1i m2i sd1i sd2i"));
    if let Some(pair) = layout.pairs.iter().find(|pair| has_raw_data && pair.column.heading.text == "ri") {
        doubt!(table, pair.column => "may belong to the raw data. Leave it out, and assume the outcomes' with --correlation R.");
    }
    let (unused, p) = (layout.unused(table), all.outcomes.len());
    let is_twice =
        |key: &str| (1..=p).any(|j| key == format!("{j}_{j}") || p < 10 && key == format!("{j}{j}"));
    let is_diagonal =
        |c: &Column| matches!(c.heading.numbered(), Some((Role::Correlation, key)) if is_twice(key));
    if let Some(column) =
        unused.iter().find(|c| c.is_numeric && [c.largest, c.typical] != [1.0; 2] && is_diagonal(c))
    {
        doubt!(table, column => "is an outcome's correlation with itself, but is not 1. Head covariances cov1_2.");
    }
    let looks_like_one = |Column { heading, largest, .. }: &&Column| {
        let is_squared = heading.numbered().is_some_and(|(_, key)| key == "2");
        let is_keyed = !is_squared && heading.evident().any(|(role, _)| role == Role::Correlation);
        let says_so = |w: &str| w.contains("rho") || w.ends_with("cor") || w.contains("corr");
        heading.says("cov covar covariance")
            || *largest <= 1.0
                && (is_keyed || tokens(&heading.name).iter().any(|w| says_so(&w.replace("correct", ""))))
    };
    // Beyond two outcomes, a column that is headed just r is of no pair.
    let plain = layout.pairs.iter().filter(|pair| pair.outcomes.is_none() && p > 2).map(|pair| pair.column);
    let columns = unused.into_iter().filter(looks_like_one).chain(plain);
    let columns = Vec::from_iter(columns.filter(|column| column.is_numeric));
    let mut cause = some(&mut columns.iter().map(|column| column.to_string()));
    cause += " is headed like a correlation, and names no pair of these outcomes, as \"r1_2\" does.";
    Ok(columns.first().map(|column| table.doubt(Some(column), &cause).to_string()))
}
