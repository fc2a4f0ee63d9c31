//! The range of values that a plot shows.

/// How far from the centre the end of a bar still widens the window, in typical reaches.
const BAR_FENCE: f64 = 3.5;

/// The same for a value itself, which is worth more room.
const VALUE_FENCE: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub low: f64,
    pub high: f64,
}

impl Window {
    /// The least that holds all the values that are finite.
    pub fn holding(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        match finite.fold((f64::NAN, f64::NAN), widen) {
            (low, high) if low <= high => Self { low, high },
            _ => Self { low: 0.0, high: 1.0 },
        }
    }

    /// For bars, given as a value and a half-length, that scatter about `centre`. A bar or a value that would
    /// flatten the typical ones is left to run over the edge. `wanted` are further values to show.
    pub fn for_bars(centre: f64, bars: &[(f64, f64)], wanted: &[f64]) -> Self {
        let mut reaches: Vec<f64> = bars.iter().map(|(value, half)| (value - centre).abs() + half).collect();
        reaches.retain(|&reach| reach > 0.0);
        reaches.sort_by(f64::total_cmp);
        let ranked =
            |part: usize| reaches.get(reaches.len().saturating_sub(1) / part).copied().unwrap_or(0.0);
        // The lower quartile takes over where most of the bars are huge.
        let typical = ranked(2).min(10.0 * ranked(4));
        let within = |fence: f64| move |value: &f64| (value - centre).abs() <= fence * typical;
        let ends =
            bars.iter().flat_map(|(value, half)| [value - half, value + half]).filter(within(BAR_FENCE));
        let values = bars.iter().map(|bar| bar.0).chain(wanted.iter().copied()).filter(within(VALUE_FENCE));
        let beside = values.flat_map(|value| [value - 0.1 * typical, value + 0.1 * typical]);
        Self::holding(ends.chain(beside).chain([centre])).padded(0.04)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_bars_are_whole_and_a_huge_one_changes_little() {
        let mut bars = vec![(9.0, 1.0), (10.5, 0.5), (11.0, 2.0), (10.0, 0.2)];
        for extra in [(10.0, 1.0), (10.2, 1e9), (-4e6, 1.0)] {
            bars.push(extra);
            let window = Window::for_bars(10.0, &bars, &[]);
            assert!(
                window.contains(8.0) && window.contains(13.0) && window.high - window.low < 6.0,
                "{window:?}"
            );
        }
    }
}
