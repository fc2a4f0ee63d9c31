// x_i ~ N_p(mu, Psi + U_i), Psi[j, k] = tau_j tau_k rho^|j - k|, with half-Cauchy priors on tau and a uniform one on rho.
// The effects and mu are integrated out, and mu is drawn given Psi.
data {
  int<lower=1> n;
  int<lower=1> p;
  array[n] vector[p] x;
  array[n] matrix[p, p] U;
  vector[p] tau_scale;
}
transformed data {
  vector[p] centre = rep_vector(0, p);
  for (i in 1:n) centre += x[i] / n;
  array[n] vector[p] y;
  array[n] matrix[p, p] S;
  for (i in 1:n) {
    y[i] = (x[i] - centre) ./ tau_scale;
    S[i] = quad_form_diag(U[i], inv(tau_scale));
  }
  matrix[p, p] distance;
  for (j in 1:p) for (k in 1:p) distance[j, k] = abs(j - k);
}
parameters {
  vector<lower=0>[p] t;  // tau / tau_scale
  real<lower=0, upper=1> rho;
}
model {
  matrix[p, p] Psi = (t * t') .* exp(log(rho) * distance);
  matrix[p, p] W = rep_matrix(0, p, p);
  vector[p] b = rep_vector(0, p);
  for (i in 1:n) {
    matrix[p, p] V = Psi + S[i];
    matrix[p, p] A = inverse(V);
    vector[p] Ay = A * y[i];
    W += A;
    b += Ay;
    target += -0.5 * (log_determinant_spd(V) + dot_product(y[i], Ay));
  }
  target += 0.5 * (dot_product(b, W \ b) - log_determinant(W)) - sum(log1p(square(t)));
}
generated quantities {
  vector[p] mu;
  vector[p] tau = tau_scale .* t;
  {
    matrix[p, p] Psi = (t * t') .* exp(log(rho) * distance);
    matrix[p, p] W = rep_matrix(0, p, p);
    vector[p] b = rep_vector(0, p);
    for (i in 1:n) {
      matrix[p, p] A = inverse_spd(Psi + S[i]);
      W += A;
      b += A * y[i];
    }
    matrix[p, p] V = inverse_spd(symmetrize_from_lower_tri(W));
    mu = centre + tau_scale .* multi_normal_rng(V * b, symmetrize_from_lower_tri(V));
  }
}
