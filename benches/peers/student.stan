// x_i ~ N_2(mu, v_i Psi + s_i U_i) under the reference prior, with v ~ nu / chi2(nu) and s ~ dof / chi2(dof).
// The effects and mu are integrated out, and mu is drawn given the rest. A study may lack its second outcome.
functions {
  #include bivariate.stanfunctions

  // A missing outcome gets the variance 1 and no covariance, and then no weight.
  matrix weights(vector psi, vector v, vector s, data matrix u, data vector has) {
    matrix[rows(v), 4] M = inverses(psi[1] * v + s .* u[:, 1], psi[2] * (v .* has) + s .* u[:, 2],
                                    psi[3] * (v .* has) + s .* u[:, 3] + (1 - has));
    M[:, 3] = M[:, 3] .* has;
    return M;
  }

  vector psi_of(vector theta) {
    return [exp(2 * theta[1]), exp(theta[1] + theta[2]) * tanh(theta[3]), exp(2 * theta[2])]';
  }
}
data {
  int<lower=1> n;
  array[n] vector[2] x;  // 0 where not reported, like U
  array[n] matrix[2, 2] U;
  vector[n] has_second;
  real nu;
  int<lower=0, upper=n> k;  // the first k studies have degrees of freedom
  vector[k] dof;
}
transformed data {
  vector[2] centre = x[1];
  matrix[n, 3] u;
  // Times the entries of the weights, this gives W, X' V^-1 y and y' V^-1 y.
  matrix[6, 3 * n] by_data;
  for (i in 1:n) {
    vector[2] y = x[i] - centre;
    u[i] = [U[i, 1, 1], U[i, 2, 1], U[i, 2, 2]];
    by_data[:, i] = [1, 0, 0, y[1], 0, square(y[1])]';
    by_data[:, n + i] = [0, 1, 0, y[2], y[1], 2 * y[1] * y[2]]';
    by_data[:, 2 * n + i] = [0, 0, 1, 0, y[2], square(y[2])]';
  }
  vector[n] ones = ones_vector(n);
}
parameters {
  vector[3] theta;  // log tau and atanh rho
  vector[n] log_v;
  vector[k] log_s;
}
model {
  vector[3] psi = psi_of(theta);
  vector[n] v = exp(log_v);
  vector[k] s = exp(log_s);
  matrix[n, 4] M = weights(psi, v, append_row(s, ones[1:(n - k)]), u, has_second);
  vector[6] S = by_data * to_vector(M[:, 1:3]);
  real det = S[1] * S[3] - square(S[2]);
  target += 3 * (theta[1] + theta[2]) - 2 * log(cosh(theta[3]));  // Jacobian of theta -> Psi
  target += log_reference_prior(weights(psi, ones, ones, u, has_second)[:, 1:3]);
  target += -0.5 * (nu * sum(log_v + inv(v)) + dot_product(dof, log_s + inv(s)));
  target += 0.5 * (sum(log(M[:, 4])) - log(det) - S[6]
                   + (S[3] * square(S[4]) - 2 * S[2] * S[4] * S[5] + S[1] * square(S[5])) / det);
}
generated quantities {
  vector[2] mu;
  vector[2] tau = exp(theta[1:2]);
  {
    matrix[n, 4] M = weights(psi_of(theta), exp(log_v), append_row(exp(log_s), ones[1:(n - k)]), u, has_second);
    vector[6] S = by_data * to_vector(M[:, 1:3]);
    matrix[2, 2] V = [[S[3], -S[2]], [-S[2], S[1]]] / (S[1] * S[3] - square(S[2]));
    mu = centre + multi_normal_rng(V * S[4:5], V);
  }
}
