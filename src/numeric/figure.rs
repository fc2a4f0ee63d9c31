//! A number with its numerical error.

/// The error is that of sampling or of quadrature. It is 0 for an exact number, and NaN if it is unknown.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    pub value: f64,
    pub error: f64,
}

impl Figure {
    /// A number that does not exist.
    pub const NONE: Self = Self { value: f64::NAN, error: f64::NAN };

    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// offset + unit × value
    pub fn mapped(self, offset: f64, unit: f64) -> Self {
        Self { value: offset + unit * self.value, error: unit * self.error }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, error: factor.abs() * self.error }
    }

    /// The quotient, with the errors taken as independent.
    pub fn over(self, divisor: Self) -> Self {
        let value = self.value / divisor.value;
        Self { value, error: libm::hypot(self.error, value * divisor.error) / divisor.value.abs() }
    }

    pub fn sqrt(self) -> Self {
        Self { value: self.value.sqrt(), error: self.error / (2.0 * self.value.sqrt()) }
    }

    pub fn exists(self) -> bool {
        !self.value.is_nan()
    }
}

impl From<f64> for Figure {
    fn from(value: f64) -> Self {
        Self::exact(value)
    }
}

impl<T: Into<Self>> From<Option<T>> for Figure {
    fn from(number: Option<T>) -> Self {
        number.map_or(Self::NONE, T::into)
    }
}
