//! What a study keeps of the readings whose mean it reports.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Replicates {
    /// nᵢ
    pub count: usize,
    /// sᵢ; NaN for a single reading.
    pub sd: f64,
}

impl Replicates {
    pub fn n(self) -> f64 {
        self.count as f64
    }

    /// s_r = √(Σ (nᵢ − 1) sᵢ² / Σ (nᵢ − 1)); NaN if none has two readings.
    pub fn repeatability(all: impl Iterator<Item = Self>) -> f64 {
        let terms = all.filter(|own| own.count > 1).map(|own| (own.n() - 1.0, own.sd * own.sd));
        let (dof, squares) =
            terms.fold((0.0, 0.0), |sums, (dof, variance)| (sums.0 + dof, sums.1 + dof * variance));
        f64::sqrt(squares / dof)
    }
}
