//! Columns that a layout does not use, though they look as much like part of the results as those that it does.

use super::layout::{Layout, Outcome};
use super::view::View;
use super::words::{self, Kind, Role};

fn unused_numbers(view: &View, layout: &Layout) -> Vec<usize> {
    let mut unused = layout.unused(view.senses.len());
    unused.retain(|&column| view.contents[column].is_numeric && !view.is_reserved(column));
    unused
}

/// A column that could as well hold the values.
pub fn value(view: &View, layout: &Layout) -> Option<usize> {
    let is_numbered =
        |outcome: &Outcome| view.senses[outcome.value].numbered().is_some() || !outcome.readings.is_empty();
    if layout.outcomes.iter().all(is_numbered) {
        return None;
    }
    let is_used_next = |column: usize| {
        let mut outcomes = layout
            .outcomes
            .iter()
            .filter(|outcome| outcome.value != column + 2 || view.heading(column + 1).role().is_none());
        outcomes
            .any(|outcome| outcome.uncertainties().next().is_some_and(|source| source.column == column + 1))
    };
    unused_numbers(view, layout).into_iter().find(|&column| match view.role(column) {
        // x and y may be coordinates, unless an uncertainty follows.
        Some(Role::Value) => view.heading(column).name.len() > 1 || is_used_next(column),
        _ if !view.is_plausible(column) => false,
        _ if is_used_next(column) => {
            let is_before_its_value = |o: &Outcome| {
                o.value > column + 1 && o.sources.iter().any(|source| source.column == column + 1)
            };
            layout.outcomes.iter().any(is_before_its_value)
                || (view.is_called(column, &words::EFFECTS) && view.role(column + 1).is_some())
        }
        // "Reported value" beside "bias" and "u_bias".
        _ => {
            words::names_a_result(&view.heading(column).name)
                && layout.outcomes.iter().all(|o| {
                    view.role(o.value).is_none() && !words::names_a_result(&view.heading(o.value).name)
                })
        }
    })
}

/// The columns that could be, or be part of, the uncertainty of an outcome; and that outcome.
pub fn uncertainties(view: &View, layout: &Layout) -> Option<(usize, Vec<usize>)> {
    let unused = unused_numbers(view, layout);
    let mut values: Vec<usize> = layout.outcomes.iter().map(|outcome| outcome.value).collect();
    values.sort_unstable();
    layout.outcomes.iter().enumerate().find_map(|(j, outcome)| {
        let end = values
            .get(values.partition_point(|&value| value <= outcome.value))
            .map_or(usize::MAX, |&next| next);
        let start = if values.len() == 1 { 0 } else { outcome.value };
        let near = &unused[unused.partition_point(|&column| column < start)
            ..unused.partition_point(|&column| column < end)];
        let found = beside(view, outcome, near);
        (!found.is_empty()).then_some((j, found))
    })
}

fn beside(view: &View, outcome: &Outcome, near: &[usize]) -> Vec<usize> {
    let says = |column: usize, test: &dyn Fn(&str) -> bool| view.heading(column).says(test);
    let is_uncertain = |column: usize| {
        !matches!(view.role(column), Some(Role::Bound(_) | Role::Correlation))
            && says(column, &|word| words::is_uncertain(word) && !word.starts_with("dev"))
    };
    let is_component = |column: usize| matches!(view.senses[column].bare(), Some(Role::Component(_)));
    let is_total = |column: usize| says(column, &|word| words::TOTALS.has(word));
    let select = |test: &dyn Fn(usize) -> bool| near.iter().copied().filter(|&column| test(column)).collect();
    let Some(used) = outcome.sources.first().or(outcome.components.last()).filter(|_| !near.is_empty())
    else {
        return Vec::new();
    };
    let size = |column: usize| view.contents[column].typical;
    if !outcome.sources.is_empty() && is_component(used.column) {
        // In "b, uA, uB" the heading uB only seems to name the column b.
        return select(&|column| {
            is_component(column) || view.heading(column).role().is_some_and(Role::is_uncertain)
        });
    }
    if outcome.sources.is_empty() || view.options.has_replicates() {
        // A budget has components under any name.
        let largest = outcome.uncertainties().map(|source| size(source.column)).fold(0.0, f64::max);
        let is_alike = |column: usize| {
            let follows = column > outcome.value
                && (column < used.column || near.contains(&(used.column + 1)) && column <= used.column + 1);
            follows
                && view.is_plausible(column)
                && view.contents[column].least >= 0.0
                && size(column) <= 10.0 * largest
        };
        return select(&|column| is_uncertain(column) || (outcome.components.len() > 1 && is_alike(column)));
    }
    let is_lone = near.iter().filter(|&&column| is_component(column)).count() == 1;
    let is_statistical =
        used.is_spread || says(used.column, &|word| ["se", "sem", "error", "err"].contains(&word));
    select(&|column| {
        let is_whole = view.role(column).is_some_and(|role| matches!(role, Role::Uncertainty(_)));
        let is_larger = size(column) > size(used.column)
            && used.whole().is_none()
            && view.heading(column).unit("") == view.heading(used.column).unit("");
        match is_component(column) {
            _ if is_total(used.column) || used.kind == Kind::Variance => false,
            true => {
                is_larger && !view.heading(column).name.starts_with('U')
                    || (is_lone && is_statistical && !says(column, &words::is_type_a))
            }
            false if is_whole && is_total(column) => true,
            false => {
                used.is_spread
                    && is_uncertain(column)
                    && !view.heading(column).is_spread("")
                    && (is_whole || view.heading(column).says(|word| word == "u"))
            }
        }
    })
}

/// The columns that could hold the correlations that the layout lacks.
pub fn correlations(view: &View, layout: &Layout) -> Vec<usize> {
    let p = layout.outcomes.len();
    if layout.long.is_none()
        && layout.pairs.iter().filter(|pair| pair.outcomes.is_some() || p == 2).count()
            >= p * p.saturating_sub(1) / 2
    {
        return Vec::new();
    }
    let mut columns = unused_numbers(view, layout);
    columns.retain(|&column| {
        let is_one = |role| role == Role::Correlation && view.contents[column].largest <= 1.0;
        let is_squared = view.senses[column].numbered().is_some_and(|(_, key)| key == "2");
        let says_so = view.heading(column).says(|word| {
            word.starts_with("cov") && words::role(word, view.vocabulary) == Some(Role::Covariance)
                || is_one(Role::Correlation)
                    && (word.contains("rho")
                        || word.ends_with("cor")
                        || word.contains("corr") && !word.contains("correct"))
        });
        says_so
            || !is_squared && view.evident(column).any(|(role, _)| is_one(role))
            || view.role(column).is_some_and(is_one)
    });
    columns
}
