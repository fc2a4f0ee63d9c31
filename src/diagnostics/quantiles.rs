//! Quantiles and intervals of sorted draws.

/// Draws left where they are, and read through the order that sorts them.
pub struct Sorted<'a, F> {
    pub order: &'a [u32],
    /// The draw at a position in the chains.
    pub value: F,
}

impl<F: Fn(usize) -> f64> Sorted<'_, F> {
    /// The draw that has `index` others before it.
    pub fn nth(&self, index: usize) -> f64 {
        (self.value)(self.order[index] as usize)
    }

    /// The positions of the draws up to `threshold`, and of those above it.
    pub fn split_at(&self, threshold: f64) -> (&[u32], &[u32]) {
        self.order.split_at(self.order.partition_point(|&at| (self.value)(at as usize) <= threshold))
    }

    /// The line through the sorted draws, at a position from 1 to their number.
    fn interpolate(&self, position: f64) -> f64 {
        let (below, share) = (position as usize - 1, position.fract());
        let (low, high) = (self.nth(below), self.nth((below + 1).min(self.order.len() - 1)));
        if low == high { low } else { (1.0 - share) * low + share * high }
    }

    /// R's default quantile, type 7 of Hyndman and Fan, for a probability in [0, 1].
    pub fn quantile(&self, probability: f64) -> f64 {
        self.interpolate(1.0 + (self.order.len() - 1) as f64 * probability)
    }

    /// The shortest of the intervals from `quantile(β)` to `quantile(β + level)`, for a level in [0, 1].
    pub fn shortest_interval(&self, level: f64) -> (f64, f64) {
        // The length is piecewise linear in β, so it is least with one of the ends at a draw.
        let last = self.order.len() as f64;
        let span = (last - 1.0) * level;
        let from_draw = |i: usize| (self.nth(i - 1), self.interpolate((i as f64 + span).min(last)));
        let to_draw = |i: usize| {
            let end = self.order.len() + 1 - i;
            (self.interpolate((end as f64 - span).max(1.0)), self.nth(end - 1))
        };
        let half_length = |(lower, upper): (f64, f64)| upper / 2.0 - lower / 2.0;
        let candidates = (1..=(last - span) as usize).flat_map(|i| [from_draw(i), to_draw(i)]);
        candidates
            .fold(from_draw(1), |best, next| if half_length(next) < half_length(best) { next } else { best })
    }
}
