# Runs the command given as the argument on each case, and compares its JSON with the package posterior.
suppressMessages(library(posterior))
mvrem <- commandArgs(trailingOnly = TRUE)[1]
tolerance <- 1e-8

# posterior takes draws that span less than 2e-16 for a constant. A power of two lifts them and changes no digit.
reference <- function(x) {
  unit <- 2^round(log2(max(abs(x))))
  x <- x / unit
  suppressWarnings(c(
    unit * c(
      mean = mean(x), sd = sd(x), median = median(x), mcse_mean = mcse_mean(x),
      lower = quantile(x, 0.025, names = FALSE), upper = quantile(x, 0.975, names = FALSE)
    ),
    rhat = rhat(x), ess_bulk = ess_bulk(x), ess_tail = ess_tail(x)
  ))
}

# JSON has null for NA and Inf. For chains that are all stuck, R's R-hat is Inf or one over a rounding error.
difference <- function(found, expected, statistic) {
  absent <- !is.finite(expected) || (statistic == "rhat" && expected > 1e12)
  if (is.null(found) || absent) {
    return(if (is.null(found) && absent) 0 else Inf)
  }
  if (found == expected) 0 else abs(found / expected - 1)
}

# Returns the draws, so that the caller can check that the case is what it claims to be.
check <- function(name, file, ...) {
  saved <- tempfile(fileext = ".csv")
  json <- system2(mvrem, c("fit", file, ..., "--json", "--save-draws", saved), stdout = TRUE, stderr = FALSE)
  stopifnot(is.null(attr(json, "status")))
  fit <- jsonlite::parse_json(json)$variables
  draws <- as_draws_array(as_draws_df(read.csv(saved, check.names = FALSE)))
  stopifnot(length(fit) >= 3, setequal(names(fit), variables(draws)))
  worst <- 0
  for (variable in names(fit)) {
    expected <- reference(extract_variable_matrix(draws, variable))
    for (statistic in names(expected)) {
      found <- fit[[variable]][[statistic]]
      error <- difference(found, expected[[statistic]], statistic)
      if (error > tolerance) {
        stop(name, ": ", statistic, " of ", variable, " is ", format(found, digits = 15), ", not ", expected[[statistic]])
      }
      worst <- max(worst, error)
    }
  }
  cat(sprintf("ok  %-28s largest relative difference %.0e\n", name, worst))
  invisible(draws)
}

# The share of each chain's draws of psi[1,1] that repeat the one before.
repeats <- function(draws) apply(extract_variable_matrix(draws, "psi[1,1]"), 2, function(x) mean(diff(x) == 0))

hypertension <- "examples/hypertension.csv"
stopifnot(all(repeats(check("default", hypertension)) > 0))
check("odd length", hypertension, "--draws 1001 --chains 3")
check("one chain", hypertension, "--draws 2000 --chains 1")
for (n in c(1, 4, 5, 6, 7, 13)) check(paste("chains of length", n), hypertension, "--draws", n)
stopifnot(all(repeats(check("Gibbs, sticky", hypertension, "--sampler gibbs")) > 0.5))

# On these data the Gibbs sampler rejects long runs of proposals, so some of many short chains never move.
stuck <- repeats(check("Gibbs, stuck", hypertension, "--sampler gibbs --draws 20 --chains 64"))
stopifnot(any(stuck == 1))

newton <- "../shared/data/newton_g_si.csv"
if (file.exists(newton)) {
  stopifnot(median(extract_variable(check("Newton's G in SI units", newton), "psi[1,1]")) < 1e-26)
} else {
  cat("left out: ../shared/data/newton_g_si.csv\n")
}
