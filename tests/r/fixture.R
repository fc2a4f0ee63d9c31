# Writes tests/data/diagnostics.json: made-up chains, and what the package posterior says of them.
# Run from the repository's root: Rscript tests/r/fixture.R
suppressMessages(library(posterior))
set.seed(1)

ar1 <- function(n, chains, phi) {
  matrix(replicate(chains, stats::filter(rnorm(n), phi, method = "recursive")), n)
}

# Repeats the last draw with the given probability, as a rejected proposal does.
reject <- function(x, probability) {
  apply(x, 2, function(chain) chain[cummax(seq_along(chain) * c(TRUE, runif(length(chain) - 1) > probability))])
}

cases <- list(
  "independent" = ar1(100, 4, 0),
  "odd length" = ar1(101, 3, 0.5),
  "one chain" = ar1(151, 1, 0.7),
  "antithetic" = ar1(100, 2, -0.9),
  "rejections and long tails" = reject(exp(2 * ar1(131, 2, 0)), 0.6),
  "few distinct values" = round(ar1(80, 2, 0.3)),
  "unequal scales" = ar1(60, 2, 0) %*% diag(c(1, 5)),
  "far apart" = sweep(ar1(400, 2, 0.9), 2, c(0, 8), "+"),
  "one chain stuck" = cbind(ar1(50, 3, 0), 0.25),
  "all chains stuck" = matrix(rep(c(0.1, 0.7, 0.3), each = 21), 21),
  "constant" = matrix(0.1, 20, 2),
  "one draw" = ar1(1, 4, 0),
  "three draws of one chain" = ar1(3, 1, 0)
)
for (n in c(4:8, 11:14)) cases[[paste(n, "draws")]] <- ar1(n, 3, 0.3)

probabilities <- c(0, 0.025, 0.3, 0.5, 0.95, 1)
describe <- function(name) {
  x <- signif(cases[[name]], 4)
  # When every chain is stuck R-hat is infinite, and R may divide by a rounding error in place of 0.
  rhat <- if (isTRUE(rhat(x) > 1e12)) Inf else rhat(x)
  list(
    name = name, chains = ncol(x), draws = I(c(x)), mean = mean(x), sd = sd(x), median = median(x),
    rhat = rhat, ess_bulk = ess_bulk(x), ess_tail = ess_tail(x), ess_mean = ess_mean(x),
    ess_sd = ess_mean((x - mean(x))^2), mcse_mean = mcse_mean(x), mcse_sd = mcse_sd(x),
    probabilities = probabilities, quantile = unname(quantile(x, probabilities)),
    ess_quantile = unname(ess_quantile(x, probabilities)),
    mcse_quantile = unname(mcse_quantile(x, probabilities))
  )
}
line <- function(name) jsonlite::toJSON(describe(name), auto_unbox = TRUE, digits = I(12), na = "string")
lines <- suppressWarnings(vapply(names(cases), line, ""))
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "tests/data/diagnostics.json")
