quick <- function(...) suppressWarnings(eval.parent(substitute(fit(..., estimator = "common-effect"))))
x <- c(10.1, 9.6, 10.4, 9.9, 10.9, 10.2)
u <- c(0.2, 0.3, 0.2, 0.1, 0.2, 0.3)

# All that the library was given, by label and by name, and so in no order.
problem <- function(analysis) {
  names <- vapply(analysis$outcomes, function(outcome) outcome$name, "")
  at <- order(names)
  each <- lapply(seq_along(analysis$studies), function(i) {
    study <- analysis$studies[[i]]
    covariates <- lapply(analysis$model$covariates, function(covariate) covariate$values[i])
    list(names[at], study$values[at], study$covariance[at, at], covariates)
  })
  labels <- vapply(analysis$studies, function(study) study$study, "")
  setNames(each, labels)[order(labels)]
}

# Shuffling the rows and columns of every argument that has names changes nothing.
shuffled <- function(value) {
  if (is.null(dim(value))) {
    value <- value[sample(length(value))]
    return(if (is.list(value)) lapply(value, shuffled) else value)
  }
  value[sample(nrow(value)), sample(ncol(value)), drop = FALSE]
}
set.seed(1)
for (turn in 1:8) {
  labs <- if (turn %% 2 == 0) sample(LETTERS, 8) else as.character(sample(8))
  outcomes <- if (turn > 4) c("Zn", "Cu", "Co") else c("y3", "y1", "y2")
  y <- matrix(rnorm(24), 8, dimnames = list(labs, outcomes))
  block <- function(lab) `dimnames<-`(tcrossprod(matrix(rnorm(18), 3)), list(outcomes, outcomes))
  blocks <- sapply(labs, block, simplify = FALSE)
  triangles <- t(sapply(blocks, function(block) block[lower.tri(block, diag = TRUE)]))
  colnames(triangles) <- outer(outcomes, outcomes, paste, sep = "_")[lower.tri(diag(3), diag = TRUE)]
  se <- `colnames<-`(abs(y) + 1, paste0("se_", outcomes))
  mods <- data.frame(year = rnorm(8), row.names = labs)
  keep <- setNames(1:8 != 3, labs)
  whole <- `dimnames<-`(tcrossprod(matrix(rnorm(160), 8)), list(labs, labs))

  expected <- problem(quick(y, blocks, mods = mods, subset = keep))
  expect_identical(expected[[labs[2]]][[3]], unname(blocks[[2]][sort(outcomes), sort(outcomes)]))
  expect_identical(problem(quick(shuffled(y), shuffled(blocks), mods = shuffled(mods), subset = shuffled(keep))),
                   expected)
  expect_identical(problem(quick(shuffled(y), S = shuffled(triangles), mods = mods, subset = keep)), expected)
  expect_identical(problem(quick(shuffled(y), sei = shuffled(se), correlation = 0)),
                   problem(quick(y, sei = se, correlation = 0)))
  expect_identical(problem(quick(shuffled(y[, 1]), sei = shuffled(se[, 1]))), problem(quick(y[, 1], sei = se[, 1])))
  expect_equal(coef(quick(shuffled(y[, 1]), shuffled(whole)))[[1]], sum(solve(whole, y[, 1])) / sum(solve(whole)))
  long <- lapply(list(y = c(y), v = c(se), lab = labs[row(y)], what = outcomes[col(y)]), setNames, paste0("e", 1:24))
  of_long <- function(d) problem(quick(d$y, vi = d$v, study = d$lab, outcome = d$what, correlation = 0))
  expect_identical(of_long(lapply(long, shuffled)), of_long(long))
  for (setting in c("combination", "outcome_units")) {
    value <- setNames(if (setting == "combination") 1:3 else c("g", "kg", "s"), outcomes)
    with_it <- function(value) do.call(quick, c(list(y, blocks), setNames(list(value), setting)))$settings
    found <- tryCatch(with_it(shuffled(value)), error = conditionMessage)
    expect_true(identical(found, with_it(value)) || grepl("order of the outcomes", found[[1]]))
  }
  expect_error(quick(unname(y[, 1]), sei = setNames(se[, 1], 8:1)), "cannot be paired")
}
expect_error(quick(y, sei = `colnames<-`(se, c("a", "b", "c")), correlation = 0), "cannot be paired")
expect_error(quick(y, S = `colnames<-`(triangles, letters[1:6])), "cannot be paired")
expect_error(quick(y, blocks, combination = c(Cu = 1, Zn = -1, Co = 0)), "order of the outcomes")
expect_identical(problem(quick(y, unname(triangles))), problem(quick(y, blocks)))

# Rows keep their numbers when some are taken out.
frame <- data.frame(x, u)[-2, ]
excluded <- function(analysis) Filter(function(study) !study$included, analysis$studies)[[1]]$values
expect_identical(excluded(quick(frame, exclude = 3)), x[3])
expect_identical(excluded(quick(x, sei = u, data = frame, exclude = 3)), x[3])
expect_identical(excluded(quick(x, sei = u, subset = -2, exclude = 3)), x[3])

# A factor has levels, whatever they look like, and the consensus holds at the first.
frame <- data.frame(x, u, loop = factor(c(1, 1, 2, 2, 7, 7), c(2, 7, 1)))
theirs <- lm(x ~ loop, frame, weights = u^-2)
for (ours in list(quick(frame, covariate = "loop"), quick(frame, x, u^2, mods = ~loop),
                  quick(x ~ loop, u^2, data = frame))) {
  names <- c("x1", "loop=7", "loop=1")
  expect_equivalent(coef(ours)[names], coef(theirs))
  expect_equivalent(vcov(ours)[names, names], summary(theirs)$cov.unscaled)
}

# The covariance of the posterior's slopes is that of its draws.
if (requireNamespace("posterior", quietly = TRUE)) {
  many <- data.frame(t = 1:20, s = (1:20)^2, y = sin(1:20))
  sloped <- fit(y, sei = rep(0.5, 20), mods = ~ t + s, data = many, at = c(t = 0))
  draws <- posterior::as_draws_matrix(sloped)[, c("mu[1]", "beta[1,1]", "beta[2,1]")]
  expect_equivalent(cov2cor(vcov(sloped)), cor(draws), tolerance = 0.02)
}

if (requireNamespace("metafor", quietly = TRUE)) {
  bcg <- metafor::escalc("RR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = metadat::dat.bcg, slab = author)
  reml <- function(...) suppressWarnings(eval.parent(substitute(fit(..., estimator = "reml"))))
  rma <- function(...) eval.parent(substitute(metafor::rma(..., control = list(threshold = 1e-10))))
  same <- function(ours, theirs, order = TRUE) {
    expect_equivalent(coef(ours)[order], coef(theirs), tolerance = 1e-5)
    expect_equivalent(c(vcov(ours)[order, order]), c(vcov(theirs)), tolerance = 1e-5)
    expect_identical(vapply(ours$studies, function(study) study$study, ""), as.character(theirs$slab))
  }
  same(reml(bcg), rma(bcg))
  same(reml(yi, vi, data = bcg, subset = ablat > 20), rma(yi, vi, data = bcg, subset = ablat > 20))
  same(reml(yi, vi, data = bcg, slab = paste(author, year)), rma(yi, vi, data = bcg, slab = paste(author, year)))
  same(reml(yi, vi, data = bcg, mods = cbind(ablat, year), at = c(ablat = 0, year = 0)),
       rma(yi, vi, data = bcg, mods = cbind(ablat, year)))
  same(reml(bcg, mods = ~alloc), rma(yi, vi, data = bcg, mods = ~alloc), c("x1", "alloc=random", "alloc=systematic"))
  by_allocation <- vapply(reml(bcg, by = "alloc")$separate, function(part) part$consensus$estimate[[1]], 0)
  each <- vapply(unique(bcg$alloc), function(kind) coef(rma(bcg[bcg$alloc == kind, ]))[[1]], 0)
  expect_equivalent(by_allocation, each, tolerance = 1e-5)
  relevelled <- ~ relevel(factor(alloc), ref = "systematic")
  expect_equivalent(sort(coef(reml(bcg, mods = relevelled))), sort(coef(rma(yi, vi, data = bcg, mods = relevelled))),
                    tolerance = 1e-5)
  renamed <- metafor::escalc("RR", ai = tpos, bi = tneg, ci = cpos, di = cneg, data = metadat::dat.bcg,
                             var.names = c("effect", "spread"))
  expect_identical(coef(reml(renamed)), coef(reml(bcg)))

  berkey <- metadat::dat.berkey1998
  blocks <- lapply(split(berkey[c("v1i", "v2i")], berkey$trial), as.matrix)
  expect_identical(problem(quick(yi, Matrix::bdiag(blocks), data = berkey, study = trial, outcome = outcome)),
                   problem(quick(yi, blocks, data = berkey, study = trial, outcome = outcome)))
  wide <- data.frame(PD = berkey$yi[c(TRUE, FALSE)], AL = berkey$yi[c(FALSE, TRUE)])
  wide[c("var_PD", "cov_PD_AL", "var_AL")] <- t(sapply(blocks, function(block) block[c(1, 2, 4)]))
  expect_identical(problem(quick(cbind(PD, AL) ~ 1, S = wide[3:5], data = wide)),
                   problem(quick(yi, rev(blocks), data = berkey, study = trial, outcome = outcome)))
}

# Tables come with their types, and labels as they were.
labels <- c("007", "+B", "NA", "#4", "=1+1", "a, \"b\"")
analysis <- quick(cbind("2,4-D" = x, b = rev(x)), sei = cbind(u, u, deparse.level = 0), correlation = 0, slab = labels)
degrees <- as.data.frame(analysis, table = "equivalence")
expect_identical(degrees$laboratory, rep(labels, 2))
expect_identical(degrees$outcome[1], "2,4-D")
expect_identical(degrees$`U(D)`[1:6], vapply(analysis$equivalence, function(degree) degree$expanded[1], 0))
expect_identical(degrees$`passes own`, abs(degrees$D) <= degrees$`U(D)`)

grouped <- quick(data.frame(lab = LETTERS[1:6], g = rep(1:2, each = 6), x = c(x, x + 1), u), by = "g")
expect_identical(as.data.frame(grouped)$group, c("1", "2"))
expect_equal(diff(coef(grouped)), c("2:x1" = 1))
expect_error(fit(x, estimator = "reml"), "uncertaint", class = "mvrem_error")
expect_true(nrow(as.data.frame(fit(data.frame(x, u), read_only = TRUE), table = "cells")) > 0)

# Values with more digits than a double are text.
long <- paste0("429228004229873.0", c(31, 29, 35, 30, 33, 34))
clocks <- quick(data.frame(x = long, u = 0.002))
for (value in list(clocks$consensus$estimate, coef(clocks), as.data.frame(clocks, table = "reference-value")$value)) {
  expect_equal(as.numeric(sub("^429228004229873", "", value)), 0.032)
}
expect_identical(as.data.frame(clocks, table = "equivalence")$x[1:3], long[1:3])
expect_equal(c(vcov(clocks)), 0.002^2 / 6)
expect_error(quick(as.numeric(long), sei = rep(0.002, 6)), "digits|double")

# Messages are in the terms of R.
expect_error(quick(x, sei = u, effects_dof = 4), "`effects_dof` belongs to `effects=\"student\"`")
expect_error(quick(data.frame(x, u = replace(u, 3, -1))), "3rd row, column \"u\"")
outlier <- tryCatch(fit(c(x, 60), sei = c(u, 0.2), slab = LETTERS[1:7]), mvrem_warning = identity)
expect_identical(outlier[c("kind", "laboratory")], list(kind = "outlier", laboratory = "G"))

# What the last release saved prints and gives its results. It ignored degrees of freedom, so only one can be repeated.
kept <- readRDS("release-1.0.0.rds")
for (analysis in kept) {
  expect_stdout(print(analysis), "10.19")
  expect_equal(coef(analysis), c(x1 = 10.190079854437343), tolerance = 1e-14)
  expect_equal(c(vcov(analysis), confint(analysis)), c(0.3032365^2, 9.59, 10.78), tolerance = 1e-3)
  expect_identical(as.data.frame(analysis, what = "equivalence")$study, LETTERS[1:5])
}
expect_true("html" %in% formats(kept$known))
expect_error(render(kept$dof, "html"), "only it can repeat")
