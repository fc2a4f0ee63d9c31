//! Degrees of equivalence against the reference value, and the verdicts.

use super::part::{Value, always_if};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::inference::equivalence::Degree;
use crate::lists::Listed;
use crate::numeric::figure::Figure;
use crate::tabular::rounding::{Rounding, percent};
use crate::tabular::{Number, Of, Rows, Seen, Table};

const PASSES: [&str; 2] = ["passes", "FAILS"];

/// Where a row finds its degrees: their list, their row there, and the outcome.
pub type Place<'a> = (Option<&'a Degrees>, usize, usize);

pub fn degrees((all, row, outcome): Place) -> [Degree; 2] {
    all.map_or([Degree::NONE; 2], |all| all.get(row, outcome))
}

/// That of D and its uncertainties, which follows U(D).
pub fn rounding(degree: Degree, digits: u32) -> Rounding {
    Rounding::new(degree.d.value, degree.expanded.value, digits).above_noise(degree.expanded.error.max(0.0))
}

type Read = fn(Degree) -> Figure;

/// In the power of ten of the reference value's uncertainty, so that a column is read at a glance.
fn absolute(part: &Analysis, place: Place, which: usize, read: Read) -> Number {
    let (degree, digits) = (degrees(place)[which], part.settings.digits());
    let Some(mu) = part.mu(place.2) else {
        return Number::rounded(read(degree), rounding(degree, digits));
    };
    let own = match degree.expanded.exists() {
        true => rounding(degree, digits),
        false => Rounding::new(degree.d.value, mu.spread, digits),
    };
    Number::rounded(read(degree), own.in_units_of(Rounding::new(mu.spread, mu.spread, digits)))
}

fn share(part: &Analysis, place: Place, fitted: f64, which: usize, read: Read) -> Number {
    let (both, of_fitted) = (degrees(place), |figure| part.relative(place.2, figure, fitted));
    let size = of_fitted(both[0].expanded).value;
    Number::rounded(of_fitted(read(both[which])), Rounding::new(size, size, part.settings.digits()))
}

fn p_value((all, row, _): Place, which: usize) -> Figure {
    all.filter(|all| !all.is_empty()).map(|all| all.results[which].p_value_of(row)).into()
}

impl<'a, R: Send + Sync + 'a> Rows<'a, R> {
    /// The columns of a degree. `fitted` is the value that a relative one is a share of.
    pub(super) fn degree(
        &mut self,
        part: &'a Analysis,
        meaning: &'static str,
        place: impl Of<'a, R, Place<'a>> + Copy,
        fitted: impl Of<'a, R, f64> + Copy,
    ) -> &mut Self {
        let has_tau = part.fit().is_some_and(|fit| fit.kind.has_tau);
        let without_tau = move |seen| if has_tau { seen } else { Seen::Data };
        // Each of these gives the function of a column, with dark uncertainty (0) or without it (1).
        let absolute = |which, read| move |row: &R| absolute(part, place(row), which, read);
        let share = |which, read| move |row: &R| share(part, place(row), fitted(row), which, read);
        let en = |which: usize| move |row: &R| Number::ratio(degrees(place(row))[which].en());
        let p_value = |which| move |row: &R| Number::probability(p_value(place(row), which));
        let [d, standard, expanded]: [Read; 3] = [|one| one.d, |one| one.standard, |one| one.expanded];
        let of_p = if part.spec.outcomes() == 1 { Seen::Verbose } else { Seen::Data };
        self.number("D", meaning, absolute(0, d))
            .number("u(D)", "its standard uncertainty", absolute(0, standard))
            .seen(Seen::Verbose)
            .number("U(D)", format!("its expanded uncertainty ({})", part.coverage()), absolute(0, expanded))
            .number("U0(D)", "the same without the laboratory's dark uncertainty", absolute(1, expanded))
            .seen(without_tau(Seen::Always))
            .number("D_rel", "over the magnitude of the reference value", share(0, d))
            .headed("relative D")
            .seen(Seen::Saved)
            .number("U0(D)_rel", "", share(1, expanded))
            .headed("relative U0(D)")
            .seen(without_tau(Seen::Saved))
            .number("U(D)_rel", "", share(0, expanded))
            .headed("relative U(D)")
            .seen(Seen::Saved)
            .number("En", "", en(0))
            .headed("D/U(D)")
            .seen(Seen::Verbose)
            .number("En0", "", en(1))
            .headed("D/U0(D)")
            .seen(without_tau(Seen::Verbose))
            .number("u0(D)", "u(D) without dark uncertainty", absolute(1, standard))
            .seen(Seen::Data)
            .number("p", "the probability of a larger difference, in all outcomes together", p_value(0))
            .seen(of_p)
            .number("p0", "the same without dark uncertainty", p_value(1))
            .seen(without_tau(of_p))
    }
}

/// A row for each outcome and each laboratory that reported it, also where there is no degree.
fn of_laboratories<'a>(
    part: &'a Analysis,
    title: &str,
    seen: Seen,
    all: Option<&'a Degrees>,
) -> Rows<'a, Value> {
    let place = move |&(j, i): &Value| (all, i, j);
    let fitted = move |&(j, i): &Value| part.spec.studies()[i].values()[j] - degrees((all, i, j))[0].d.value;
    let mut rows = part.of_values(title, seen, part.values());
    rows.reported(part).degree(part, "x less the reference value", place, fitted);
    rows
}

pub fn unilateral(part: &Analysis) -> Option<Table<'_>> {
    let (all, has_tau) =
        (part.fit().map(|fit| &fit.equivalence), part.fit().is_some_and(|fit| fit.kind.has_tau));
    let verdicts = move |&(j, i): &Value| part.fit().map_or([None; 2], |fit| fit.verdicts(&part.spec, i, j));
    let among =
        move |&(j, i): &Value| part.fit().map_or(Degree::NONE, |fit| fit.among_others(&part.spec, i, j));
    let is_refitted = part.fit().is_some_and(|fit| !fit.leave_one_out.is_empty());
    let seen = always_if(all.is_some_and(|all| !all.is_empty()), Seen::Saved);
    // Of several fits, one that gives no verdict must not word the legend.
    let if_judged = |which: usize| {
        always_if(part.values().into_iter().any(|row| verdicts(&row)[which].is_some()), Seen::Data)
    };
    let lacks_expanded = |row @ (j, i): Value| {
        let judged = [degrees((all, i, j))[1], among(&row)];
        judged.iter().any(|degree| degree.passes().is_some() && !degree.expanded.exists())
    };
    let without_k = part.values().into_iter().any(lacks_expanded).then(|| {
        let level = percent(part.settings.results.level);
        format!("Where a fit gives no u(D) to multiply by k, the verdict uses the {level} interval of D.")
    });
    let own = if has_tau { "|D| ≤ U0(D)" } else { "|D| ≤ U(D)" };
    let others = if is_refitted { "|D| ≤ U(D) in the fit without it" } else { "|D| ≤ U(D)" };
    of_laboratories(part, "Degrees of equivalence", seen, all)
        .verdict("passes own", own, PASSES, move |row| verdicts(row)[0])
        .headed("on its own")
        .seen(if_judged(0))
        .number("En among others", "D/U(D) in the fit without the laboratory", move |row| {
            Number::ratio(among(row).en())
        })
        .headed("left out")
        .seen(always_if(is_refitted, Seen::Data))
        .verdict("passes among others", others, PASSES, move |row| verdicts(row)[1])
        .headed("among others")
        .seen(if_judged(1))
        .note(without_k)
        .keeping("least consistent", move |row @ &(j, i)| {
            let size = degrees((all, i, j))[1].en().value.abs().max(0.0);
            verdicts(row).iter().filter(|passes| **passes == Some(false)).count() as f64 - 1.0 / (1.0 + size)
        })
        .table()
}

pub fn leave_one_out(part: &Analysis) -> Option<Table<'_>> {
    let all = Some(&part.fit()?.leave_one_out).filter(|all| !all.is_empty())?;
    let seen = always_if(part.settings.results.leave_one_out, Seen::Verbose);
    of_laboratories(part, "Degrees of equivalence, each from a fit without its laboratory", seen, Some(all))
        .keeping("least consistent", move |&(j, i)| all.get(i, j)[0].en().value.abs().max(0.0))
        .table()
}

/// A laboratory can pass each outcome alone, and yet be high in one and low in another where the others move together.
pub fn joint(part: &Analysis) -> Option<Table<'_>> {
    let all = Some(&part.fit()?.equivalence).filter(|all| !all.is_empty() && part.spec.outcomes() > 1)?;
    let (p_value, least) =
        (|i: usize, which: usize| all.results[which].p_value_of(i), 1.0 - part.settings.results.level);
    let passes = move |&i: &usize| p_value(i, 0).exists().then_some(p_value(i, 0).value >= least);
    let studies = 0..part.spec.studies().len();
    let starts = |j: usize, word: &str| part.labels().outcomes[j].0.to_lowercase().starts_with(word);
    let is_complex = part.spec.outcomes() == 2 && starts(0, "re") && starts(1, "im");
    let seen = always_if(is_complex || studies.clone().any(|i| passes(&i) == Some(false)), Seen::Verbose);
    let (digits, level) = (part.settings.digits(), percent(part.settings.results.level));
    let length = move |i: usize, which: usize, end: usize| {
        let both = all.results[which].edge_of(i);
        let rounding = Rounding::new(both[0].value, both[1].value, digits);
        Number::rounded(both[end], rounding.above_noise(both[1].error.max(0.0)))
    };
    let edge = format!("the distance from D to the edge of its {level} region, towards 0");
    Rows::new("All outcomes together", seen, studies.listed())
        .study("laboratory", part.labels(), |&i| i)
        .number("magnitude", "the length of D, where the outcomes share a unit", move |&i| length(i, 0, 0))
        .headed("|D|")
        .number("edge", edge, move |&i| length(i, 0, 1))
        .number("edge0", "the same without dark uncertainty", move |&i| length(i, 1, 1))
        .seen(always_if(part.fit()?.kind.has_tau, Seen::Data))
        .number("p", "the probability of a larger difference", move |&i| Number::probability(p_value(i, 0)))
        .number("p0", "the same without dark uncertainty", move |&i| Number::probability(p_value(i, 1)))
        .seen(always_if(part.fit()?.kind.has_tau, Seen::Data))
        .verdict("passes", format!("p ≥ {}", percent(least)), PASSES, passes)
        .headed("jointly")
        .keeping("least consistent", move |&i| -p_value(i, 0).value.min(1.0))
        .table()
}
