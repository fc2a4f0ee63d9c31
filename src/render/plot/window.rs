//! The range of values that a plot shows.

use crate::Summary;
use crate::lists::{Listed, sorted};

/// A bar whose half-length is more than so many typical reaches is huge. Neither it nor a value that far out on it
/// widens the window.
const HUGE: f64 = 3.5;

/// Any other value, with its bar, widens the window up to so many typical reaches from the centre.
const FAR: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub low: f64,
    pub high: f64,
}

impl Window {
    /// The least that holds all the values that are finite.
    pub fn holding(values: impl IntoIterator<Item = f64>) -> Self {
        let (mut low, mut high) = (f64::NAN, f64::NAN);
        for value in values {
            if value.is_finite() {
                (low, high) = (low.min(value), high.max(value));
            }
        }
        if low <= high { Self { low, high } } else { Self { low: 0.0, high: 1.0 } }
    }

    pub fn about(centre: f64, reach: f64) -> Self {
        Self { low: centre - reach, high: centre + reach }
    }

    /// From the lower end of an interval to the upper.
    pub fn of_interval(summary: &Summary) -> Self {
        Self { low: summary.ends[0].value, high: summary.ends[1].value }
    }

    /// For bars, given as a value and a half-length, that scatter about `centre`. A bar or a value that would
    /// flatten the typical ones is left to run over the edge. `wanted` are further values to show.
    pub fn for_bars(centre: f64, bars: &[(f64, f64)], wanted: &[f64]) -> Self {
        let distance = |value: f64| (value - centre).abs();
        let shortest = bars.iter().map(|bar| bar.1).fold(f64::INFINITY, f64::min);
        // Where most of the bars are huge, the scatter of the values and the shortest bar set the scale.
        let typical = low_median(bars, &|(value, half)| distance(value) + half)
            .min(3.0 * (low_median(bars, &|bar| distance(bar.0)) + shortest));
        let mut shown = vec![centre];
        for (value, half) in bars.iter().copied().chain(wanted.iter().map(|&value| (value, 0.0))) {
            let (fence, half) = if half > HUGE * typical { (HUGE, 0.2 * typical) } else { (FAR, half) };
            if distance(value) <= fence * typical {
                shown.extend([value - half, value + half]);
            }
        }
        Self::holding(shown).padded(0.04)
    }

    /// With this share of its length added at each end.
    pub fn padded(self, share: f64) -> Self {
        let margin = share * (self.high - self.low);
        Self { low: self.low - margin, high: self.high + margin }
    }

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

/// That of the positive sizes of some bars, or 0 if there are none.
fn low_median(bars: &[(f64, f64)], size: &dyn Fn((f64, f64)) -> f64) -> f64 {
    let numbers =
        sorted(&bars.iter().map(|&bar| size(bar)).filter(|&size| size > 0.0).listed(), &|&size| size);
    numbers.get(numbers.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_bars_are_whole_and_huge_ones_change_little() {
        let mut bars = vec![(9.0, 1.0), (10.5, 0.5), (11.0, 2.0), (10.0, 0.2)];
        for extra in [(10.0, 1e-9), (10.2, 1e9), (-4e6, 1.0)].into_iter().chain([(10.4, 300.0); 20]) {
            bars.push(extra);
            let window = Window::for_bars(10.0, &bars, &[]);
            assert!(
                window.contains(8.0) && window.contains(13.0) && window.high - window.low < 6.0,
                "{window:?}"
            );
        }
    }
}
