//! Sums over repetitions, kept as integers so that neither threads nor shards can change a digit.

/// The fixed-point 1.
const UNIT: f64 = (1 << 22) as f64;

/// The greatest value taken. With 2³² repetitions, sums of squares still fit.
const GREATEST: f64 = (1 << 25) as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sum {
    count: u32,
    total: u128,
    squares: u128,
    least: u64,
}

impl Sum {
    pub const EMPTY: Self = Self { count: 0, total: 0, squares: 0, least: u64::MAX };

    /// One value. It counts as none if it is NaN or all but infinite, as is the R-hat of chains that never move.
    pub fn of(value: f64) -> Self {
        if !(0.0..GREATEST).contains(&value) {
            return Self::EMPTY;
        }
        let fixed = (value * UNIT).round() as u64;
        Self { count: 1, total: fixed.into(), squares: u128::from(fixed).pow(2), least: fixed }
    }

    pub fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.total += other.total;
        self.squares += other.squares;
        self.least = self.least.min(other.least);
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.total as f64 / UNIT / f64::from(self.count))
    }

    pub fn least(&self) -> Option<f64> {
        (self.count > 0).then(|| self.least as f64 / UNIT)
    }

    /// √(variance / count), which for values of 0 and 1 is the binomial √(c (1 − c) / count).
    pub fn standard_error(&self) -> Option<f64> {
        let (mean, count) = (self.mean()?, f64::from(self.count));
        Some(((self.squares as f64 / (UNIT * UNIT) / count - mean * mean).max(0.0) / count).sqrt())
    }

    /// As a shard keeps it: JSON's numbers are too short.
    pub fn to_text(self) -> String {
        format!("{} {} {} {}", self.count, self.total, self.squares, self.least)
    }

    /// Reads a sum of at most `most` values.
    pub fn from_text(text: &str, most: u32) -> Option<Self> {
        let [count, total, squares, least] = text.split(' ').collect::<Vec<_>>()[..] else { return None };
        let sum = Self {
            count: count.parse().ok()?,
            total: total.parse().ok()?,
            squares: squares.parse().ok()?,
            least: least.parse().ok()?,
        };
        let (count, greatest) = (u128::from(sum.count), (GREATEST * UNIT) as u128);
        (sum.count <= most && sum.total <= count * greatest && sum.squares <= count * greatest.pow(2))
            .then_some(sum)
    }
}
