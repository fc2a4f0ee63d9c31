//! Unconstrained minimisation by limited-memory BFGS (Nocedal 1980).

use std::collections::VecDeque;

use nalgebra::DVector;

/// Steps whose curvature is remembered.
const MEMORY: usize = 24;

/// A point, with the function's value and gradient there.
pub struct Point {
    pub position: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
}

/// Descends from `start` until no entry of the gradient exceeds `tolerance`, no step helps, or `steps` are
/// used up. `function` gives `None` outside its domain. Coordinates should have a scale near 1.
pub fn minimise(
    mut function: impl FnMut(DVector<f64>) -> Option<Point>,
    start: Point,
    tolerance: f64,
    steps: usize,
) -> Point {
    let mut history = VecDeque::new();
    let mut here = start;
    for _ in 0..steps {
        if here.gradient.amax() <= tolerance {
            break;
        }
        let Some(next) = line_search(&mut function, &here, &direction(&history, &here.gradient)) else {
            break;
        };
        let (step, change) = (&next.position - &here.position, &next.gradient - &here.gradient);
        if step.dot(&change) > 0.0 {
            history.truncate(MEMORY - 1);
            history.push_front((step, change));
        }
        here = next;
    }
    here
}

/// The two-loop recursion, on pairs of a step and the change of the gradient along it, the latest first.
fn direction(history: &VecDeque<(DVector<f64>, DVector<f64>)>, gradient: &DVector<f64>) -> DVector<f64> {
    let mut direction = -gradient;
    let mut weights = Vec::with_capacity(history.len());
    for (step, change) in history {
        let weight = step.dot(&direction) / step.dot(change);
        direction.axpy(-weight, change, 1.0);
        weights.push(weight);
    }
    direction *= match history.front() {
        Some((step, change)) => step.dot(change) / change.norm_squared(),
        None => 0.25 / gradient.amax().max(0.5),
    };
    for ((step, change), weight) in history.iter().zip(weights).rev() {
        direction.axpy(weight - change.dot(&direction) / step.dot(change), step, 1.0);
    }
    direction
}

/// Bisects for a step that meets the Wolfe conditions, or else takes any that lowers the value.
fn line_search(
    function: &mut impl FnMut(DVector<f64>) -> Option<Point>,
    from: &Point,
    direction: &DVector<f64>,
) -> Option<Point> {
    let slope = from.gradient.dot(direction);
    // Near the minimum, values differ by rounding alone and the slope decides (Hager and Zhang 2005).
    let rounding = 1e-11 * (1.0 + from.value.abs());
    let (mut short, mut long, mut length) = (0.0, f64::INFINITY, (4.0 / direction.amax()).min(1.0));
    let mut fallback = None;
    for _ in 0..24 {
        let trial = function(&from.position + length * direction).filter(|point| {
            let level = point.value <= from.value + rounding && point.gradient.dot(direction) < -0.8 * slope;
            level || point.value < from.value + 1e-4 * length * slope
        });
        match trial {
            Some(point) if point.gradient.dot(direction) >= 0.9 * slope => return Some(point),
            Some(point) => (short, fallback) = (length, Some(point)),
            None => long = length,
        }
        length = if long.is_finite() { short.midpoint(long) } else { 3.0 * length };
    }
    fallback.filter(|point| point.value < from.value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_floor_of_rosenbrocks_valley() {
        let rosenbrock = |position: DVector<f64>| {
            let (a, b) = (1.0 - position[0], position[1] - position[0] * position[0]);
            let gradient = DVector::from_vec(vec![-2.0 * a - 400.0 * position[0] * b, 200.0 * b]);
            Some(Point { value: a * a + 100.0 * b * b, gradient, position })
        };
        let end = minimise(rosenbrock, rosenbrock(DVector::from_vec(vec![-1.2, 1.0])).unwrap(), 1e-10, 100);
        assert!(end.position.add_scalar(-1.0).amax() < 1e-9);
    }
}
