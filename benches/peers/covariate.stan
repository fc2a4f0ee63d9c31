// x_i ~ N_2(mu + beta t_i, Psi + U_i) under the reference prior. mu and beta are integrated out, and drawn given Psi.
functions {
  #include bivariate.stanfunctions

  // Rows of sums over the studies of A and A x, weighted by 1, t and t^2, give W and X' V^-1 y.
  matrix precision(matrix S) {
    return [[S[1, 1], S[1, 2], S[2, 1], S[2, 2]], [S[1, 2], S[1, 3], S[2, 2], S[2, 3]],
            [S[2, 1], S[2, 2], S[3, 1], S[3, 2]], [S[2, 2], S[2, 3], S[3, 2], S[3, 3]]];
  }
}
data {
  int<lower=1> n;
  array[n] vector[2] x;
  array[n] matrix[2, 2] U;
  vector[n] covariate;
}
transformed data {
  vector[n] t = (covariate - mean(covariate)) / sd(covariate);
  matrix[3, n] powers = append_col(append_col(ones_vector(n), t), square(t))';
  // The residuals of least squares are whitened as in marginal.stan.
  matrix[2, n] e;
  for (i in 1:n) e[:, i] = x[i];
  vector[2] centre = e * ones_vector(n) / n;
  e -= rep_matrix(centre, n) + e * t * t' / dot_self(t);
  matrix[2, 2] T;
  {
    matrix[2, 2] Ubar = rep_matrix(0, 2, 2);
    for (i in 1:n) Ubar += U[i] / n;
    matrix[2, 2] K = cholesky_decompose(Ubar);
    matrix[2, 2] E = tcrossprod(K \ e) / n;
    T = K * diag_post_multiply(eigenvectors_sym(E), sqrt(fmax(eigenvalues_sym(E), 0.01)))[:, {2, 1}];
  }
  vector[n] u11;
  vector[n] u21;
  vector[n] u22;
  // With these, sums of A times a column give X' V^-1 y and y' V^-1 y.
  matrix[5, 3 * n] by_data = rep_matrix(0, 5, 3 * n);
  for (i in 1:n) {
    matrix[2, 2] Ui = T \ (T \ U[i])';
    vector[2] y = T \ e[:, i];
    u11[i] = Ui[1, 1];
    u21[i] = Ui[2, 1];
    u22[i] = Ui[2, 2];
    by_data[:, i] = [y[1], 0, t[i] * y[1], 0, square(y[1])]';
    by_data[:, n + i] = [y[2], y[1], t[i] * y[2], t[i] * y[1], 2 * y[1] * y[2]]';
    by_data[:, 2 * n + i] = [0, y[2], 0, t[i] * y[2], square(y[2])]';
  }
}
parameters {
  vector[3] theta;  // Cholesky factor of the standardised Psi, with a log diagonal
}
model {
  real l = exp(theta[1]);
  matrix[n, 4] M = inverses(u11 + square(l), u21 + l * theta[2], u22 + (square(theta[2]) + exp(2 * theta[3])));
  matrix[n, 3] A = M[:, 1:3];
  vector[5] sums = by_data * to_vector(A);
  matrix[4, 4] L = cholesky_decompose(precision(powers * A));
  target += 3 * theta[1] + 2 * theta[3] + log_reference_prior(A);
  target += 0.5 * (sum(log(M[:, 4])) - sums[5] + dot_self(mdivide_left_tri_low(L, sums[1:4]))) - sum(log(diagonal(L)));
}
generated quantities {
  vector[2] mu;
  vector[2] tau;
  {
    matrix[2, 2] C = [[exp(theta[1]), 0], [theta[2], exp(theta[3])]];
    matrix[2, 2] P = tcrossprod(C);
    matrix[n, 3] A = inverses(u11 + P[1, 1], u21 + P[2, 1], u22 + P[2, 2])[:, 1:3];
    matrix[4, 4] L = cholesky_decompose(precision(powers * A));
    vector[4] z = mdivide_left_tri_low(L, (by_data * to_vector(A))[1:4]) + to_vector(normal_rng(zeros_vector(4), 1));
    mu = centre + T * mdivide_right_tri_low(z', L)[1:2]';
    tau = sqrt(rows_dot_self(T * C));
  }
}
