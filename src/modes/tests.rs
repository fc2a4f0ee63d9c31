//! The transforms against their inverses and finite differences.

use nalgebra::DMatrix;

use super::{Entry, Growth, find};
use crate::common::read;
use crate::model::target::{Gradient, Target};
use crate::numeric::kernel::Engine;
use crate::numeric::lanes::Block;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::variates::Variates;
use crate::progress::Watch;
use crate::{Model, Prior};

#[test]
fn a_transform_has_its_inverse_its_jacobian_and_its_gradient() {
    for name in ["p1_n10.csv", "hypertension.csv", "p3_n15.csv", "p5_n30.csv"] {
        for prior in [Prior::Reference, Prior::HalfCauchy] {
            let mut spec = read(name).unwrap();
            spec.set_prior(prior);
            let mut target = Target::<Block>::new(&Model::new(&spec).unwrap(), Engine::default()).unwrap();
            let variates = &mut Variates::new(stream(1, Purpose::Chain, 0), Engine::default());
            let mut transform = find(&mut target, Vec::new(), variates, &mut Watch::new(&mut |_| Ok(())))
                .unwrap()
                .remove(0)
                .transform;
            transform.matrices[0]
                .entries
                .fill(Entry { column: Growth::new(0.4, 1.3), row: Growth::new(0.75, 0.8) });
            let theta: Vec<Block> = (0..target.dimension()).map(|_| variates.normal() * 0.3).collect();
            let close = |a: Block, b: Block| {
                a.lanes().iter().zip(b.lanes()).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs()))
            };

            let (mut points, mut back, mut kept) =
                (target.points().unwrap(), theta.clone(), super::Transform::room(target.space()));
            let log_jacobian = transform.to_position_keeping(&theta, &mut points.position, &mut kept);
            assert!(close(transform.to_theta(&points.position, &mut back), log_jacobian));
            assert!(back.iter().zip(&theta).all(|(&back, &theta)| close(back, theta)));

            let (mut by_position, mut gradient) = (theta.clone(), theta.clone());
            target.gradient(Gradient::Exact, &mut points, &mut by_position);
            transform.pull_back(&mut kept, &by_position, &mut gradient);
            let mut jacobian = DMatrix::<f64>::zeros(theta.len(), theta.len());
            for e in 0..theta.len() {
                let mut shifted = |by: f64| {
                    let mut theta = theta.clone();
                    theta[e] = theta[e] + by;
                    let log_jacobian = transform.to_position(&theta, &mut points.position);
                    (0..theta.len())
                        .for_each(|k| jacobian[(k, e)] += points.position[k].lanes()[0] / (2.0 * by));
                    target.evaluate(&mut points);
                    log_jacobian + points.log_density
                };
                let difference = (shifted(1e-5) - shifted(-1e-5)) * (1.0 / 2e-5);
                assert!(
                    close(gradient[e], difference),
                    "{name} {prior:?} {e}: {:?} {difference:?}",
                    gradient[e]
                );
            }
            assert!(
                (jacobian.determinant().abs().ln() - log_jacobian.lanes()[0]).abs() < 1e-5,
                "{name} {prior:?}"
            );
        }
    }
}
