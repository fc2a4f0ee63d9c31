//! The median and the median absolute deviation.

/// The median absolute deviation of a normal sample, times this, estimates its standard deviation.
const MAD_FACTOR: f64 = 1.4826;

/// NaN if there are no values. It sorts them.
pub fn median(values: &mut [f64]) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => values[(count - 1) / 2].midpoint(values[count / 2]),
    }
}

/// mad(x) = 1.4826 median |x − median x|. It overwrites the values.
pub fn scaled_mad(values: &mut [f64]) -> f64 {
    let centre = median(values);
    values.iter_mut().for_each(|value| *value = (*value - centre).abs());
    MAD_FACTOR * median(values)
}
