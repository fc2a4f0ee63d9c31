//! A further term of the uncertainty of a certified value. It plays no part in a fit.

#[derive(Clone, Debug)]
pub struct Term {
    pub source: String,
    /// Its standard uncertainty, which may be in per cent of the value.
    pub u: f64,
    pub is_percent: bool,
}
