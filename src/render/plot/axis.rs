//! A linear axis whose labels stay short: what they have in common goes into its title.

use super::label::{shorten, text_width};
use super::window::Window;

/// Labels that would need more digits are written as differences from an offset.
const MAX_DIGITS: i32 = 5;

/// The least distance between ticks, in pixels.
const MIN_SPACING: f64 = 26.0;
const MAX_TICKS: f64 = 12.0;

pub struct Axis {
    pub window: Window,
    /// The pixels of the window's low end and of its high end.
    pub from: f64,
    pub to: f64,
    /// Values and their labels. A label times 10^`factor`, plus the offset, is the value.
    pub ticks: Vec<(f64, String)>,
    factor: i32,
    offset: Option<String>,
}

impl Axis {
    pub fn new(window: Window, from: f64, to: f64) -> Self {
        let (window, length) = (resolvable(window), (to - from).abs());
        let span = window.high - window.low;
        let mut place = libm::log10(span * MIN_SPACING / length).floor() as i32;
        loop {
            for step in [1, 2, 5] {
                let axis = Self::with_step(window, from, to, step, place);
                // An axis that rises on the page has its labels above each other.
                let widest = axis.widest_label();
                let needed = if to < from {
                    MIN_SPACING
                } else {
                    (widest + 16.0).max(MIN_SPACING).max(length / MAX_TICKS)
                };
                if times_ten_to(step, place) / span * length >= needed {
                    return axis;
                }
            }
            place += 1;
        }
    }

    /// With a tick at every multiple of `step` × 10^`place`. All the arithmetic of labels is on integers.
    fn with_step(window: Window, from: f64, to: f64, step: i64, place: i32) -> Self {
        let size = times_ten_to(step, place);
        let (first, last) =
            ((window.low / size - 1e-9).ceil() as i64, (window.high / size + 1e-9).floor() as i64);
        let digits = |count: i64| count.unsigned_abs().checked_ilog10().unwrap_or(0) as i32 + 1;
        let largest = |offset: i64| digits(first * step - offset).max(digits(last * step - offset));
        let nearest_hundred = ((first * step).midpoint(last * step) + 50).div_euclid(100) * 100;
        let offset = if largest(0) > MAX_DIGITS { nearest_hundred } else { 0 };
        let leading = place + largest(offset) - 1;
        let factor = if (-3..MAX_DIGITS).contains(&leading) { 0 } else { leading };
        let tick = |count: i64| (times_ten_to(count, place), decimal(count - offset, place - factor));
        Self {
            window,
            from,
            to,
            ticks: (first..=last).map(|index| tick(index * step)).collect(),
            factor,
            offset: (offset != 0).then(|| subtraction(times_ten_to(offset, place))),
        }
    }

    /// The same with names in place of its numbers.
    pub fn with_names(self, ticks: Vec<(f64, String)>) -> Self {
        Self { ticks, factor: 0, offset: None, ..self }
    }

    pub fn widest_label(&self) -> f64 {
        self.ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max)
    }

    /// The pixel of a value, which may lie far outside the plot.
    pub fn pixel(&self, value: f64) -> f64 {
        self.from + (value - self.window.low) / (self.window.high - self.window.low) * (self.to - self.from)
    }

    /// The nearest pixel in the plot.
    pub fn clamped(&self, value: f64) -> f64 {
        self.pixel(value.clamp(self.window.low, self.window.high))
    }

    /// What the labels are, as in `(G − 6.674e-11) / (10⁻¹⁵ N)`. Only the name and the unit are ever shortened.
    pub fn title(&self, name: &str, unit: &str, room: f64) -> String {
        let spell = |name: &str, unit: &str| {
            let quantity =
                self.offset.as_ref().map_or(name.to_owned(), |offset| format!("({name} {offset})"));
            match (self.factor, unit) {
                (0, "") => quantity,
                (0, _) if !unit.contains([' ', '/']) => format!("{quantity} / {unit}"),
                (0, _) => format!("{quantity} / ({unit})"),
                (factor, "") => format!("{quantity} / {}", power_of_ten(factor)),
                (factor, _) => format!("{quantity} / ({} {unit})", power_of_ten(factor)),
            }
        };
        let room = room - text_width(&spell("", if unit.is_empty() { "" } else { " " }));
        let unit = shorten(unit, (room - text_width(name)).max(room / 2.0));
        spell(&shorten(name, room - text_width(&unit)), &unit)
    }
}

/// Widens a window that is too narrow for floating point to put ticks in.
fn resolvable(window: Window) -> Window {
    let (low, high) = (window.low.clamp(-1e307, 1e307), window.high.clamp(-1e307, 1e307));
    let size = low.abs().max(high.abs());
    let least = (size * 1e-14).max(1e-300);
    let margin = match high - low {
        0.0 if size == 0.0 => 1.0,
        0.0 => (0.1 * size).max(least),
        span if span < least => least,
        _ => 0.0,
    };
    Window { low: low - margin, high: high + margin }
}

/// The nearest number to `count` × 10^`place`.
fn times_ten_to(count: i64, place: i32) -> f64 {
    format!("{count}e{place}").parse().unwrap_or(f64::NAN)
}

/// `count` × 10^`place` in plain digits.
fn decimal(count: i64, place: i32) -> String {
    let decimals = (-place).max(0) as usize;
    format!("{:.decimals$}", times_ten_to(count, place)).replace('-', "−")
}

fn subtraction(offset: f64) -> String {
    let (sign, size) = (if offset < 0.0 { '+' } else { '−' }, offset.abs());
    if (1e-3..1e12).contains(&size) { format!("{sign} {size}") } else { format!("{sign} {size:e}") }
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", exponent.to_string().chars().map(raise).collect::<String>())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn labels(low: f64, high: f64, unit: &str) -> (String, String) {
        let axis = Axis::new(Window { low, high }, 0.0, 200.0);
        let labels: Vec<&str> = axis.ticks.iter().map(|(_, label)| label.as_str()).collect();
        (labels.join(" "), axis.title("x", unit, 300.0))
    }

    #[test]
    fn common_digits_go_into_the_title() {
        assert_eq!(labels(-1.1, 1.1, "mm"), ("−1.0 −0.5 0.0 0.5 1.0".into(), "x / mm".into()));
        assert_eq!(labels(6.6725e-11, 6.6755e-11, ""), ("6.673 6.674 6.675".into(), "x / 10⁻¹¹".into()));
        assert_eq!(
            labels(6.674_295e-11, 6.674_335e-11, "N"),
            ("3.0 3.1 3.2 3.3".into(), "(x − 6.674e-11) / (10⁻¹⁵ N)".into())
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn labels_read_back_as_their_values(centre in -10.0..10.0, scale in -150..150, width in -13.0..2.0) {
            let (centre, span): (f64, f64) = (centre * 10f64.powi(scale), 10f64.powf(width + f64::from(scale)));
            let axis = Axis::new(Window { low: centre - span, high: centre + span }, 0.0, 200.0);
            prop_assert!(axis.ticks.len() >= 2 || axis.widest_label() > 24.0 && !axis.ticks.is_empty());
            let read = |text: &str| text.replace('−', "-").replace(' ', "").parse::<f64>().unwrap();
            for (value, label) in &axis.ticks {
                let meant = read(label) * 10f64.powi(axis.factor) - axis.offset.as_deref().map_or(0.0, read);
                prop_assert!((meant - value).abs() < 0.02 * span && label.chars().count() <= 9, "{label} for {value}");
            }
        }
    }
}
