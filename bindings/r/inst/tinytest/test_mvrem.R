path <- system.file("extdata", "hypertension.csv", package = "mvrem")
trials <- read.csv(path)
analysis <- fit(path)
studies <- function(...) suppressWarnings(eval.parent(substitute(fit(..., frequentist_only = TRUE))))$studies

x <- as.matrix(trials[c("x1", "x2")])
blocks <- with(trials, Map(function(a, b, r) matrix(c(a * a, a * b * r, a * b * r, b * b), 2), u1, u2, r12))
whole <- matrix(0, 20, 20)
for (i in 1:10) whole[2 * i - 1:0, 2 * i - 1:0] <- blocks[[i]]
long <- data.frame(trial = rep(1:10, each = 2), measure = c("x1", "x2"), y = c(t(x)))

# The posterior is that of quadrature.
mu <- analysis$variables[["mu[1]"]]
expect_true(abs(mu$mean - -9.5933706) < 5 * mu$mcse_mean + 1e-3)
expect_equal(analysis$consensus$estimate[1], -9.5933706, tolerance = 0.003)
expect_true(analysis$version == packageVersion("mvrem"))

# Every source gives the same studies, bit for bit.
expected <- studies(path)
expect_identical(expected[[1]]$covariance, blocks[[1]])
expect_identical(studies(trials), expected)
expect_identical(studies(readBin(path, "raw", 1e4)), expected)
expect_identical(studies(x, blocks), expected)
expect_identical(studies(yi = x, V = simplify2array(blocks)), expected)
expect_identical(studies(long, yi = y, V = blocks, study = trial, outcome = measure), expected)
shuffled <- c(seq(1, 19, 2), seq(20, 2, -2))
expect_identical(studies(long[shuffled, ], yi = y, V = whole[shuffled, shuffled], study = trial, outcome = measure),
                 expected)
pairs <- data.frame(study = 1:10, outcome1 = "x1", outcome2 = "x2", r = trials$r12)
expect_identical(studies(yi = x, sei = cbind(trials$u1, trials$u2), correlation_table = pairs), expected)
expect_identical(studies(trials, yi = x1, vi = u1^2), studies(trials[c("x1", "u1")]))
expect_identical(studies(trials$x1, diag(trials$u1^2)), studies(trials, yi = x1, sei = u1))
gappy <- studies(long[-6, ], yi = y, V = whole[-6, -6], study = trial, outcome = measure)
expect_identical(gappy[[3]]$values, c(-12.88, NA))
expect_identical(studies(replace(x, 13, NA), blocks), gappy)

set.seed(1)
for (scale in 10^c(-30, -5, 0, 9, 25)) {
  values <- c(rnorm(200), round(rnorm(100), 6)) * scale
  labels <- sprintf("\u00b5; \"%d\", \u6e2c", 1:300)
  found <- studies(yi = values, vi = values^2, study = labels)
  expect_identical(vapply(found, function(study) study$values, 0), values)
  expect_identical(vapply(found, function(study) c(study$covariance), 0), values^2)
  expect_identical(vapply(found, function(study) study$study, ""), labels)
}

# Settings of every kind arrive.
chosen <- suppressWarnings(fit(
  path, draws = 5e2, seed = "18446744073709551615", prior = "jeffreys", exclude = 1:2, leave_one_out = TRUE,
  combination = rbind(c(1, -1), c(0.5, 0.5)), outcome_units = c("g", "kg"), verbose = FALSE, digits = NULL
))
expect_identical(chosen$settings[c("draws", "seed", "exclude", "combination", "outcome-units", "leave-one-out")], list(
  draws = "500", seed = "18446744073709551615", exclude = c("1", "2"), combination = c("1,-1", "0.5,0.5"),
  "outcome-units" = "g,kg", "leave-one-out" = "true"
))
expect_identical(intersect(names(formals(fit)), settings()$name), character())
expect_true("jeffreys" %in% unlist(settings()$choices))

# Bad input is refused.
expect_error(fit(path, prior = "flat"), "jeffreys", class = "mvrem_error")
expect_error(fit(yi = x, sei = abs(x)), "study \"1\".*correlation", class = "mvrem_error")
expect_error(fit(path, chain = 2), "no setting `chain`")
expect_error(fit(path, NULL, NULL, 2), "needs its name")
expect_error(fit(path, draws = 1:2), "one value")
expect_error(fit("absent.csv"), "no file")
expect_error(fit(path, V = 1), "goes with `yi`")
expect_error(fit(yi = 1:3), "needs one of")
expect_error(fit(yi = 1:3, vi = 1:2), "has 2 entries")
expect_error(fit(x, blocks[-1]), "for 20 estimates")
expect_error(fit(long$y, blocks), "Give `study`")
expect_error(fit(long, yi = y, V = whole, study = trial), "Give `outcome`")
expect_error(fit(long, yi = y, V = whole, study = trial, outcome = rep("a", 20)), "two estimates")
expect_error(fit(long, yi = y, V = whole, study = trial, outcome = measure, mods = ~y), "two values")
expect_error(fit(x, replace(whole, 2, 0)), "not symmetric")
expect_error(render(analysis, "pdf"), "no format")

# Warnings are conditions, also before a refusal.
expect_warning(few <- fit(trials[1:3, ]), class = "mvrem_warning")
expect_true(all(is.na(vcov(few))) && !anyNA(confint(few)))
expect_stdout(print(few), few$warnings[1], fixed = TRUE)
expect_warning(refusal <- tryCatch(fit(charToRaw("lab,value,u\nA,10.4*,1\n")), error = identity), "mark")
expect_identical(refusal$status, 3L)

# The methods
expect_identical(coef(analysis), setNames(analysis$consensus$estimate, c("x1", "x2")))
expect_equal(sqrt(diag(vcov(analysis))), setNames(analysis$consensus$standard, c("x1", "x2")))
expect_identical(confint(analysis)["x2", "97.5 %"], analysis$consensus$upper[2])
expect_identical(confint(analysis, "x1", 0.5)[, "25 %"], fit(path, level = 0.5)$consensus$lower[1])
degrees <- as.data.frame(analysis, what = "equivalence")
expect_identical(as.list(degrees[20, c("study", "outcome", "d")]),
                 list(study = "10", outcome = "x2", d = analysis$equivalence[[10]]$d[2]))
expect_identical(with(summary(analysis)$variables, median[name == "tau[2]"]), analysis$variables[["tau[2]"]]$median)
expect_stdout(print(summary(few)), "equivalence")
expect_identical(nrow(as.data.frame(analysis, what = "bilateral")), 0L)
expect_error(as.data.frame(analysis, what = "consensu"), "consensus")
expect_equal(as.data.frame(analysis, what = "equivalence.csv")$`U(D)`[20], analysis$equivalence[[10]]$expanded[2])
workbook <- render(analysis, file = tempfile(fileext = ".xlsx"))
expect_true("xl/workbook.xml" %in% unzip(workbook, list = TRUE)$Name)
expect_identical(render(analysis, "xlsx"), readBin(workbook, "raw", 1e8))
report <- render(analysis, file = tempfile(fileext = ".html"))
expect_identical(readBin(report, "raw", 1e8), charToRaw(render(analysis, "html")))

pdf(NULL)
plot(analysis, outcomes = "x1", xaxs = "i")
expect_equal(par("usr")[1:2], range(trials$x1 - trials$u1, trials$x1 + trials$u1))
expect_silent(plot(few))
expect_identical(par("mfrow"), c(1L, 1L))
if (requireNamespace("rsvg", quietly = TRUE)) expect_silent(plot(analysis, "equivalence-1"))
expect_error(plot(analysis, "absent"), "no format")
invisible(dev.off())

apart <- fit(path, separately = TRUE)
expect_identical(unname(coef(apart)), vapply(apart$separate, function(part) part$consensus$estimate, 0))
expect_identical(unname(is.na(vcov(apart))), diag(2) == 0)
expect_identical(as.data.frame(apart, what = "equivalence")$outcome, rep(c("x1", "x2"), each = 10))

record <- render(analysis, "json")
expect_true(verify(charToRaw(record), threads = 2)$passed)
changed <- verify(charToRaw(sub("-6.66", "-5.66", record, fixed = TRUE)))
expect_false(changed$passed)
expect_stdout(print(changed), "consensus")
expect_error(verify(path), class = "mvrem_error")
expect_true(validate()$passed)

loaded <- unserialize(serialize(analysis, NULL))
expect_identical(render(loaded, "json"), render(analysis, "json"))

if (requireNamespace("posterior", quietly = TRUE)) {
  sampled <- fit(path, sampler = "collapsed", draws = 2000)
  draws <- posterior::as_draws(sampled)
  expect_identical(dim(draws), c(2000L, 4L, 8L))
  expect_equal(posterior::rhat(posterior::extract_variable_matrix(draws, "tau[1]")), sampled$variables$`tau[1]`$rhat)
  expect_identical(median(posterior::as_draws_df(sampled)$`rho[2,1]`) < 1, TRUE)
}

if (requireNamespace("metafor", quietly = TRUE)) {
  berkey <- metadat::dat.berkey1998
  covariances <- metafor::vcalc(vi = 1, cluster = author, rvars = c(v1i, v2i), data = berkey)
  theirs <- metafor::rma.mv(yi, covariances, mods = ~ outcome - 1, random = ~ outcome | trial, struct = "UN",
                            data = berkey)
  ours <- fit(berkey, yi = yi, V = covariances, study = trial, outcome = factor(outcome), frequentist_only = TRUE)
  expect_equivalent(ours$frequentist$reml$estimate, c(theirs$beta), tolerance = 1e-5)

  # With a moderator, and two trials that are correlated across outcomes.
  covariances[1, 4] <- covariances[4, 1] <- 0.001
  theirs <- metafor::rma.mv(yi, covariances, mods = ~ outcome + outcome:I(year - 1990) - 1, data = berkey,
                            method = "ML", random = ~ outcome | trial, struct = "DIAG")
  ours <- suppressWarnings(fit(berkey, yi = yi, V = covariances, study = trial, outcome = factor(outcome), mods = ~year,
                               at = c(year = 1990), estimator = "ml", structure = "diagonal"))
  expect_equivalent(coef(ours), coef(theirs), tolerance = 1e-4)
  expect_equivalent(vcov(ours), vcov(theirs), tolerance = 1e-4)
  expect_identical(rownames(confint(ours)), c("AL", "PD", "AL:year", "PD:year"))
}

# Whatever leaves the progress callback waits until the library has returned, and then goes on as it would have.
endless <- function(...) fit(path, sampler = "collapsed", thin = 1e5, ...)
shares <- NULL
invisible(fit(path, progress = function(done) shares <<- c(shares, done)))
expect_true(!is.unsorted(shares) && shares[length(shares)] == 1)
expect_error(endless(progress = function(done) FALSE), "cancelled", class = "mvrem_error")
expect_error(endless(threads = 2, progress = function(done) stop(errorCondition("", class = "own"))), class = "own")
expect_identical(callCC(function(leave) endless(progress = function(done) leave("left"))), "left")
if (.Platform$OS.type == "unix") {
  is_sent <- FALSE
  interrupt <- function(done) {
    if (!is_sent) system(sprintf("(sleep 0.2; kill -INT %d)", Sys.getpid()), wait = FALSE)
    is_sent <<- TRUE
  }
  expect_identical(tryCatch(endless(progress = interrupt), interrupt = function(condition) "stopped"), "stopped")
}
