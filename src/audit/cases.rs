//! Problems whose results are known without this library's samplers, quadrature or optimiser.

use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};

/// The ten trials of Jackson, White and Riley (2013), as a German spreadsheet exports them.
pub const HYPERTENSION: &str = "Studie;x1;x2;u1;u2;r12\r
1;-6,66;-2,99;0,72;0,27;0,78\r
2;-14,17;-7,87;4,73;1,44;0,45\r
3;-12,88;-6,01;10,31;1,77;0,59\r
4;-8,71;-5,11;0,30;0,10;0,77\r
5;-8,70;-4,64;0,14;0,05;0,66\r
6;-10,60;-5,56;0,58;0,18;0,49\r
7;-11,36;-3,98;0,30;0,27;0,50\r
8;-17,93;-6,54;5,82;1,31;0,61\r
9;-6,55;-2,08;0,41;0,11;0,45\r
10;-10,26;-3,49;0,20;0,04;0,51\r
";

/// Two values of Ψ for those data, and the log posterior at the second less that at the first, computed to 40 digits
/// for dispersion matrices.
pub const PSI: [[f64; 4]; 2] =
    [[11.11425, 0.002038063, 0.002038063, 3.014127], [0.9174298, 0.406187, 0.406187, 0.824465]];
pub const LOG_POSTERIORS: [(&str, f64); 4] = [
    ("prior=reference", 5.6577078274742405),
    ("prior=jeffreys", 7.492411725329144),
    ("family=t dof=4", 7.490301625349185),
    ("family=power-exponential shape=0.6", 16.914039999896143),
];

pub struct Case {
    pub name: String,
    pub table: String,
    /// As in `prior=jeffreys draws=100`.
    pub settings: String,
    pub figures: Vec<Figure>,
}

/// Its name, where it stands in the record as a JSON pointer, its truth, and the uncertainty of the quantity that it is about.
pub type Figure = (&'static str, &'static str, f64, f64);

/// With `auto` they are integrated where that is possible.
pub fn all() -> Vec<Case> {
    let mut cases = Vec::new();
    for method in ["auto", "sampling"] {
        cases.push(exact_values(1, 12, method));
        cases.extend([hypertension("reference", method), hypertension("jeffreys", method)]);
    }
    cases.extend([exact_values(3, 16, "sampling"), exact_values(7, 24, "sampling"), equal_uncertainties()]);
    cases.push(one_of_four_is_off());
    cases
}

/// By a fine quadrature of the dense formulas, good to 10⁻⁶ of the uncertainty.
fn hypertension(prior: &str, method: &str) -> Case {
    let [mean, sd, lower, upper, expanded] = match prior {
        "reference" => [-9.5933473, 1.0021551, -11.7960863, -7.7844857, 5.9879610],
        _ => [-9.5421012, 0.8973607, -11.5032397, -7.9132108, 5.3356978],
    };
    Case {
        name: format!("hypertension, {prior}, {method}"),
        table: HYPERTENSION.to_owned(),
        settings: format!("prior={prior} {}", by(method)),
        figures: vec![
            ("mean of mu[1]", "/variables/mu[1]/mean", mean, sd),
            ("sd of mu[1]", "/variables/mu[1]/sd", sd, sd),
            ("2.5 % of mu[1]", "/variables/mu[1]/lower", lower, sd),
            ("97.5 % of mu[1]", "/variables/mu[1]/upper", upper, sd),
            ("U(D) of study 1", "/equivalence/0/expanded/0", expanded, expanded),
        ],
    }
}

/// The fit of the other three, on which the second verdict rests, by a fine quadrature of the dense formulas.
fn one_of_four_is_off() -> Case {
    let expanded = 0.634009060132;
    Case {
        name: "one of four is 10 u off".to_owned(),
        table: "lab,x,u\nA,10.0,0.1\nB,10.1,0.1\nC,9.9,0.1\nD,11.0,0.1\n".to_owned(),
        settings: String::new(),
        figures: vec![
            ("its U(D) among the others", "/leave_one_out/3/expanded/0", expanded, expanded),
            ("those who fail that verdict", "/verdicts/among_others/failed", 1.0, 0.0),
        ],
    }
}

fn by(method: &str) -> &'static str {
    if method == "sampling" { "sampler=collapsed no-leave-one-out=true" } else { "" }
}

/// Made-up results of n studies with one uncertainty: their table, and the mean of the first outcome and its sum of
/// squares about that.
fn made_up(p: usize, n: usize, u: f64) -> (String, f64, f64) {
    let value = |i: usize, j: usize| (((i + 1) * (i + 2 * j + 3) * (7 * j + 11) + j * j) % 101) as f64 / 10.0;
    let mut table: String = (1..=p).map(|j| format!("x{j},u{j},")).collect::<String>() + "study\n";
    for i in 0..n {
        table.extend((0..p).map(|j| format!("{},{u},", value(i, j))));
        table += &format!("L{}\n", i + 1);
    }
    let mean = (0..n).map(|i| value(i, 0)).sum::<f64>() / n as f64;
    (table, mean, (0..n).map(|i| (value(i, 0) - mean) * (value(i, 0) - mean)).sum())
}

/// If the uncertainties are negligible, the reference prior is det(Ψ)^(−(p + 1)/2). Then μ₁ is x̄ + t √(S / (n ν)) and
/// Ψ₁₁ is S / χ², both with ν = n − p degrees of freedom, where S is the sum of squares.
fn exact_values(p: usize, n: usize, method: &str) -> Case {
    let ((table, mean, squares), dof) = (made_up(p, n, 1e-4), (n - p) as f64);
    let scale = (squares / (n as f64 * dof)).sqrt();
    let sd = scale * (dof / (dof - 2.0)).sqrt();
    let t = StudentsT::new(0.0, 1.0, dof).expect("n > p").inverse_cdf(0.975);
    let tau = (squares / ChiSquared::new(dof).expect("n > p").inverse_cdf(0.5)).sqrt();
    Case {
        name: format!("Student's t, p = {p}, {method}"),
        table,
        settings: format!("correlation=0 no-equivalence=true draws=5000 {}", by(method)),
        figures: vec![
            ("mean of mu[1]", "/variables/mu[1]/mean", mean, sd),
            ("sd of mu[1]", "/variables/mu[1]/sd", sd, sd),
            ("U of mu[1]", "/consensus/expanded/0", t * scale, sd),
            ("median of tau[1]", "/variables/tau[1]/median", tau, tau),
        ],
    }
}

/// With one uncertainty u for all, τ² + u² is S / n by maximum likelihood and S / (n − 1) by the other two, and Q = S / u².
fn equal_uncertainties() -> Case {
    let ((table, mean, squares), n) = (made_up(1, 12, 0.5), 12.0);
    let (tau, u) = (|divisor: f64| (squares / divisor - 0.25).sqrt(), (squares / (n * (n - 1.0))).sqrt());
    Case {
        name: "equal uncertainties".to_owned(),
        table,
        settings: "frequentist-only=true".to_owned(),
        figures: vec![
            ("REML mean", "/frequentist/reml/estimate/0", mean, u),
            ("REML standard error", "/frequentist/reml/standard/0", u, u),
            ("REML tau", "/frequentist/reml/tau/0", tau(n - 1.0), u),
            ("ML tau", "/frequentist/ml/tau/0", tau(n), u),
            ("moments tau", "/frequentist/moments/tau/0", tau(n - 1.0), u),
            ("Cochran's Q", "/frequentist/moments/cochran_q", squares / 0.25, 1.0),
        ],
    }
}
