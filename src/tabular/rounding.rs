//! Numbers for people: rounded to match their uncertainty, and without digits of Monte Carlo noise.

use crate::Summary;
use crate::numeric::figure::Figure;

/// Significant digits of an uncertainty, unless more or fewer are asked for (JCGM 100, 7.2.6).
pub const USUAL_DIGITS: u32 = 2;

/// The most that are shown of an exact result. Arithmetic may have disturbed the later ones.
const EXACT_DIGITS: usize = 15;

/// How a group of numbers is written, such as a value, its uncertainty and its interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rounding {
    /// The value that the others are near.
    centre: f64,
    /// The power of ten of the last digit.
    place: i32,
    /// That of the uncertainty's first digit, which noise does not remove.
    coarsest: i32,
    /// The power of ten that is written after each number; 0 for none.
    exponent: i32,
}

impl Rounding {
    /// For numbers near `value`, down to the last of `digits` significant digits of `uncertainty`.
    pub fn new(value: f64, uncertainty: f64, digits: u32) -> Self {
        let is_usable = |number: f64| number.is_finite() && number != 0.0;
        // Without an uncertainty, as for an estimate on a boundary, the value's own digits count.
        let scale = [uncertainty, value].into_iter().find(|&number| is_usable(number)).unwrap_or(1.0);
        let coarsest = significant(scale, digits as usize).1;
        let leading = if is_usable(value) { magnitude(value).max(coarsest) } else { coarsest };
        let place = (coarsest + 1 - digits as i32).max(leading - 16);
        let is_long = leading < -4 || (leading > 5 && place > 0);
        Self {
            centre: value,
            place,
            coarsest: coarsest.max(place),
            exponent: if is_long { leading } else { 0 },
        }
    }

    /// The same for a result. One that is exact, as a given value may be, keeps its own digits.
    pub fn of(summary: &Summary, digits: u32) -> Self {
        let (value, uncertainty) = (summary.median.value, summary.spread);
        if uncertainty != 0.0 || !value.is_finite() {
            return Self::new(value, uncertainty, digits);
        }
        let own = significant(value, EXACT_DIGITS).0.trim_end_matches('0').len();
        Self::new(value, value, digits.max(own as u32))
    }

    /// Writes the power of ten that `other` does, so that a column can be read at a glance.
    pub fn in_units_of(self, other: Self) -> Self {
        if self.coarsest.abs_diff(other.coarsest) > 3 {
            self
        } else {
            Self { exponent: other.exponent, ..self }
        }
    }

    /// Drops the digits whose unit is less than twice this Monte Carlo standard error.
    pub fn above_noise(self, error: f64) -> Self {
        let place = match error {
            0.0 => self.place,
            _ if error.is_finite() => magnitude(2.0 * error) + 1,
            _ => self.coarsest,
        };
        Self { place: place.min(self.coarsest).max(self.place), ..self }
    }

    /// One number of the group, with fewer digits if its own error calls for that.
    pub fn show(self, number: impl Into<Figure>) -> String {
        let Figure { value, error } = number.into();
        if !value.is_finite() {
            return if value.is_nan() { NONE.to_owned() } else { value.to_string() };
        }
        let (leading, place) =
            (if value == 0.0 { self.place } else { magnitude(value) }, self.place_of(value, error));
        // The far end of a long tail gets an exponent of its own instead of a row of zeros.
        if leading - self.exponent > 5 && place > self.exponent || leading - place > 16 {
            return fixed(value, place.max(leading - 16), leading);
        }
        fixed(value, place, self.exponent)
    }

    /// The least multiple of its last place that is not below a size. An excess in the last bits does not count.
    pub fn up(self, size: f64) -> f64 {
        let unit = libm::exp10(f64::from(self.place));
        (size / unit * (1.0 - 1e-12)).ceil() * unit
    }

    /// The decimals that it shows of a number.
    pub fn decimals_of(self, number: Figure) -> usize {
        (-self.place_of(number.value, number.error)).max(0) as usize
    }

    fn place_of(self, value: f64, error: f64) -> i32 {
        let leading = if value == 0.0 { self.place } else { magnitude(value) };
        // The end of an interval keeps the first digit of its distance from the centre.
        let kept =
            if value == self.centre { self.coarsest } else { leading.min(magnitude(value - self.centre)) };
        Self { coarsest: self.coarsest.max(kept), ..self }.above_noise(error).place
    }

    /// For both ends of an interval. They have the same digits, unless one lies in a much longer tail.
    pub fn for_ends(self, [lower, upper]: [Figure; 2]) -> Self {
        let is_even = (0.5..2.0).contains(&((self.centre - lower.value) / (upper.value - self.centre)));
        if is_even { self.above_noise(lower.error.max(upper.error)) } else { self }
    }
}

/// What stands for a number that does not exist.
pub const NONE: &str = "-";

/// A number without a unit, such as a correlation or a probability, to at most so many decimals.
pub fn decimals(number: impl Into<Figure>, decimals: u32) -> String {
    Rounding { centre: 0.0, place: -(decimals as i32), coarsest: -1, exponent: 0 }.show(number)
}

/// The significant digits that tell any two doubles apart.
pub const ALL_DIGITS: usize = 17;

/// A number to at most so many significant digits, written with the fewest that give it back.
pub fn plain(number: f64, digits: usize) -> String {
    let number = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    if number == 0.0 || (1e-4..1e15).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// A p-value: two decimals, three if it is small, and `<0.001` below that.
pub fn probability(p: Figure) -> String {
    match p.value {
        ..0.001 => "<0.001".to_owned(),
        ..0.01 => format!("{:.3}", p.value),
        _ => decimals(p, 2),
    }
}

/// A probability as a percentage, with the digits that it was given with: `95 %`, `68.27 %`.
pub fn percent(probability: f64) -> String {
    format!("{} %", (probability * 1e12).round() / 1e10)
}

/// The power of ten of the first digit.
fn magnitude(number: f64) -> i32 {
    split(&format!("{:e}", number.abs())).1
}

/// The first `count` digits after rounding, and the power of ten of the first.
fn significant(number: f64, count: usize) -> (String, i32) {
    split(&format!("{:.*e}", count - 1, number.abs()))
}

fn split(scientific: &str) -> (String, i32) {
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((scientific, "0"));
    (mantissa.replace('.', ""), exponent.parse().unwrap_or(0))
}

/// `value` rounded to a multiple of 10^`place`, in units of 10^`exponent`. It works on the decimal digits,
/// since dividing by a power of ten would round once more.
fn fixed(value: f64, place: i32, exponent: i32) -> String {
    let (shortest, leading) = split(&format!("{:e}", value.abs()));
    let mut digits = if value == 0.0 || leading < place {
        String::from(if leading + 1 == place && shortest.as_str() > "5" { "1" } else { "" })
    } else {
        let (digits, first) = significant(value, (leading - place + 1) as usize);
        if first > leading { digits + "0" } else { digits }
    };
    let sign = if value < 0.0 && !digits.is_empty() { "-" } else { "" };
    if place > exponent && !digits.is_empty() {
        digits += &"0".repeat((place - exponent) as usize);
    }
    let decimals = (exponent - place).max(0) as usize;
    let mut text = format!("{digits:0>width$}", width = decimals + 1);
    if decimals > 0 {
        text.insert(text.len() - decimals, '.');
    }
    if exponent == 0 { format!("{sign}{text}") } else { format!("{sign}{text}e{exponent}") }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn pair(value: f64, u: f64) -> String {
        let rounding = Rounding::new(value, u, USUAL_DIGITS);
        format!("{} {}", rounding.show(value), rounding.show(u))
    }

    #[test]
    fn a_value_ends_where_its_uncertainty_does() {
        assert_eq!(pair(-9.5934, 1.002), "-9.6 1.0");
        assert_eq!(pair(33.5917, 0.7861), "33.59 0.79");
        assert_eq!(pair(7062.3, 146.0), "7060 150");
        assert_eq!(pair(6.674_301e-11, 1.512e-15), "6.67430e-11 0.00015e-11");
        assert_eq!(pair(6.022_14e23, 2.7e19), "6.02214e23 0.00027e23");
        assert_eq!(pair(9_192_631_770.123, 0.25), "9192631770.12 0.25");
    }

    #[test]
    fn rounding_carries_and_leaves_no_negative_zero() {
        assert_eq!(pair(9.996, 0.0996), "10.00 0.10");
        assert_eq!(pair(-0.004, 0.5), "0.00 0.50");
        assert_eq!(pair(-0.006, 0.5), "-0.01 0.50");
        assert_eq!(pair(0.0, 0.0), "0.0 0.0");
    }

    #[test]
    fn noise_takes_digits_away_but_leaves_one() {
        let rounding = Rounding::new(33.5917, 0.7861, USUAL_DIGITS);
        let show = |value, error| rounding.show(Figure { value, error });
        assert_eq!(show(33.5917, 0.004), "33.59");
        assert_eq!(show(33.5917, 0.006), "33.6");
        assert_eq!(show(1234.5, 20.0), "1200");
        assert_eq!(show(3.21e12, 1e11), "3e12");
        assert_eq!(show(35.27, f64::NAN), "35");
        assert_eq!(show(34.27, 3.0), "34.3");
        assert_eq!(rounding.above_noise(5.0).show(0.7861), "0.8");
        assert_eq!(rounding.above_noise(f64::NAN).show(33.5917), "33.6");
    }

    #[test]
    fn the_ends_of_an_even_interval_have_the_same_digits() {
        let (rounding, end) =
            (Rounding::new(2.975, 0.027, USUAL_DIGITS), |value, error| Figure { value, error });
        let show = |ends: [Figure; 2]| ends.map(|end| rounding.for_ends(ends).show(end));
        assert_eq!(show([end(2.9214, 0.0004), end(3.0312, 0.0006)]), ["2.92", "3.03"]);
        assert_eq!(show([end(2.9214, 0.0004), end(3.3312, 0.006)]), ["2.921", "3.3"]);
    }

    #[test]
    fn levels_keep_their_digits() {
        assert_eq!([0.95, 0.6827, 0.999].map(percent), ["95 %", "68.27 %", "99.9 %"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 500, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn what_is_shown_is_within_half_a_unit(value in -1e6..1e6, u in 1e-3..1e3f64, power in -250..250) {
            let (value, u): (f64, f64) = (value * 10f64.powi(power), u * 10f64.powi(power));
            let rounding = Rounding::new(value, u, USUAL_DIGITS);
            for number in [value, u] {
                let text = rounding.show(number);
                prop_assert!((text.parse::<f64>().unwrap() - number).abs() <= 0.0503 * u, "{text}");
                prop_assert!(text.len() < 20, "{text}");
            }
        }
    }
}
