// The hierarchical model of the NIST Consensus Builder, with a flat prior on mu. The laboratories' effects are
// integrated out. With normal effects so is mu, which is then drawn from mu | tau, sigma.
data {
  int<lower=1> n;
  vector[n] x;
  vector[n] u;
  vector[n] dof;
  real tau_scale;
  real sigma_scale;
  int<lower=0, upper=1> laplace;
}
transformed data {
  real centre = quantile(x, 0.5);
  vector[n] y = (x - centre) / tau_scale;
  vector[n] w = u / tau_scale;
  vector[n] w2 = square(w);
  vector[n] relative2 = square(u / sigma_scale);
  vector[n] spread = inv_sqrt(2 * dof);  // about the sd of log sigma
}
parameters {
  real log_t;  // log(tau / tau_scale)
  vector[n] z;  // log(sigma / u), standardised
  vector[laplace] m;  // (mu - centre) / tau_scale
}
model {
  vector[n] log_s = 2 * spread .* z;
  vector[n] s = exp(log_s);
  real t2 = exp(2 * log_t);
  target += log_t - log1p(t2);
  target += dot_product(0.5 * (1 - dof), log_s) - dot_product(0.5 * dof, inv(s)) - sum(log1p(relative2 .* s));
  if (laplace) {
    // The convolution of a normal with a Laplace density of standard deviation tau.
    vector[n] sd_error = w .* sqrt(s);
    vector[n] a = sd_error * exp(-log_t);
    vector[n] d = (y - m[1]) ./ sd_error / sqrt2();
    vector[n] tilt = exp(2 * a .* d);
    target += dot_self(a) - n * log_t + sum(log(erfc(a - d) ./ tilt + erfc(a + d) .* tilt));
  } else {
    vector[n] weight = inv(t2 + w2 .* s);
    real total = sum(weight);
    target += 0.5 * (sum(log(weight)) - log(total) - dot_product(weight, square(y)) + square(dot_product(weight, y)) / total);
  }
}
generated quantities {
  vector[1] mu;
  vector[1] tau = [tau_scale * exp(log_t)]';
  if (laplace) {
    mu = centre + tau_scale * m;
  } else {
    vector[n] weight = inv(exp(2 * log_t) + w2 .* exp(2 * spread .* z));
    mu[1] = centre + tau_scale * normal_rng(dot_product(weight, y) / sum(weight), inv_sqrt(sum(weight)));
  }
}
