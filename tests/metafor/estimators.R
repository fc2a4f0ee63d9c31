# Prints tests/data/estimators.csv: R's Shapiro and Wilk test, and metafor's fits with test = "adhoc", on made-up tables.
#
#   Rscript tests/metafor/estimators.R > tests/data/estimators.csv
#
# tests/api/estimators.rs makes the same tables.
suppressPackageStartupMessages(library(metafor))

made_up <- function(n) {
  state <- n
  uniform <- function() {
    state <<- (state * 48271) %% 2147483647
    state / 2147483647
  }
  rows <- t(replicate(n, {
    a <- replicate(5, uniform())
    c(x = (a[1] + a[2] + a[3] + a[4]^2) * (1 + n %% 3), u = 0.3 + a[5])
  }))
  as.data.frame(rows)
}

cat("n,what,figures\n")
show <- function(n, what, figures) cat(n, ",", what, ",", paste(sprintf("%.10g", figures), collapse = " "), "\n", sep = "")
for (n in 3:500) show(n, "normality", with(made_up(n), shapiro.test((x - median(x)) / u)$p.value))
methods <- c("mandel-paule" = "PM", moments = "DL", reml = "REML", ml = "ML")
for (n in c(2:14, 50, 200)) for (name in names(methods)) {
  control <- list(tol = 1e-13, threshold = 1e-12, maxiter = 10000, stepadj = 0.5)
  fit <- function(test) rma(x, sei = u, data = made_up(n), method = methods[[name]], test = test, control = control)
  for (test in c("z", "adhoc")) show(n, paste(name, test), with(fit(test), c(beta, se, ci.lb, ci.ub, sqrt(tau2))))
}
