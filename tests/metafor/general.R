# Prints metafor's fits with covariates, structures, repeated rows and correlated studies.
#
#   Rscript tests/metafor/general.R recorded ../shared/data > tests/data/metafor_general.csv
#   Rscript tests/metafor/general.R made-up FOLDER COUNT        makes up COUNT tables in FOLDER, and fits those
#
# A fit that metafor cannot make is left out. It has no multivariate method of moments, so that is written out here in
# dense matrices.
suppressPackageStartupMessages(library(metafor))

values_of <- function(flags, name) {
  words <- strsplit(flags, " ")[[1]]
  words[which(words == paste0("--", name)) + 1]
}

long_form <- function(file, flags) {
  table <- read.csv(file)
  if (!is.null(table$include)) table <- table[table$include != 0, ]
  if (!is.null(table$date)) table$date <- as.numeric(as.Date(table$date)) / 365.25
  p <- sum(grepl("^x[0-9]+$", names(table)))
  rows <- expand.grid(j = seq_len(p), i = seq_len(nrow(table)))
  rows$x <- as.matrix(table[1 + seq_len(p)])[cbind(rows$i, rows$j)]
  rows$u <- as.matrix(table[1 + p + seq_len(p)])[cbind(rows$i, rows$j)]
  rows <- rows[!is.na(rows$x), ]
  rows$label <- table$study[rows$i]
  r <- diag(nrow(rows))
  for (a in seq_len(nrow(rows))) for (b in which(rows$i == rows$i[a] & rows$j > rows$j[a])) {
    given <- table[[paste0("r", rows$j[a], rows$j[b])]][rows$i[a]]
    r[a, b] <- r[b, a] <- if (is.na(given)) 0 else given
  }
  own <- r
  within <- function(i, j, k) own[rows$i == i & rows$j == j, rows$i == i & rows$j == k]
  for (name in values_of(flags, "between")) {
    links <- read.csv(file.path(dirname(file), name))
    for (k in seq_len(nrow(links))) {
      for (a in which(rows$label == links$study_a[k])) for (b in which(rows$label == links$study_b[k])) {
        stated <- c(within(rows$i[a], rows$j[a], rows$j[b]), within(rows$i[b], rows$j[a], rows$j[b]))
        r[a, b] <- r[b, a] <- links$r[k] * sum(stated) / max(length(stated), 1)
      }
    }
  }
  terms <- cbind(1, scale(as.matrix(table[values_of(flags, "covariate")]), scale = FALSE))
  design <- do.call(rbind, lapply(seq_len(nrow(rows)), function(a) terms[rows$i[a], ] %x% diag(p)[rows$j[a], ]))
  rows$outcome <- factor(rows$j)
  cov <- outer(rows$u, rows$u) * r
  for (j in seq_len(p * length(values_of(flags, "repeats")))) {
    of_j <- rows$j == j
    cov[of_j, of_j] <- with_repeats(rows[of_j, ], cov[of_j, of_j], terms[rows$i[of_j], , drop = FALSE])
  }
  list(p = p, rows = rows, cov = cov, design = matrix(design, nrow(rows)))
}

# U + K for one outcome: a laboratory counts once, and the instability brings Q about [X Z] down to its degrees of freedom.
with_repeats <- function(rows, cov, terms) {
  both <- cbind(terms, outer(rows$label, unique(rows$label), "=="))
  dof <- nrow(rows) - qr(both)$rank
  excess <- function(omega) {
    root <- t(chol(cov + diag(omega^2, nrow(rows))))
    sum(qr.resid(qr(solve(root, both)), solve(root, rows$x))^2) - dof
  }
  omega <- if (dof > 0 && excess(0) > 0) uniroot(excess, c(0, 10 * diff(range(rows$x))), tol = 1e-14)$root else 0
  for (label in unique(rows$label[duplicated(rows$label)])) {
    own <- rows$label == label
    cov[own, own] <- cov[own, own] + min(diag(cov)[own]) - 1 / sum(solve(cov[own, own]))
  }
  cov + diag(omega^2, nrow(rows))
}

# Jackson, White and Riley (2013): the block trace of W r r' is set equal to its expectation.
by_moments <- function(data) {
  w <- solve(data$cov)
  x <- data$design
  m <- diag(nrow(x)) - x %*% solve(t(x) %*% w %*% x, t(x) %*% w)
  same <- outer(data$rows$i, data$rows$i, "==")
  z <- diag(data$p)[data$rows$j, , drop = FALSE]
  between <- function(psi) same * (z %*% psi %*% t(z))
  block_trace <- function(v) t(z) %*% (same * (w %*% m %*% v %*% t(m))) %*% z
  system <- apply(diag(data$p^2), 2, function(entry) block_trace(between(matrix(entry, data$p))))
  psi <- matrix(solve(system, c(block_trace(tcrossprod(data$rows$x) - data$cov))), data$p)
  units <- tcrossprod(tapply(data$rows$u, data$rows$j, median))
  parts <- eigen((psi + t(psi)) / 2 / units)
  psi <- units * parts$vectors %*% diag(pmax(parts$values, 0)) %*% t(parts$vectors)
  fit <- rma.mv(data$rows$x, data$cov + between(psi), mods = x, intercept = FALSE)
  list(NA, fit$beta, fit$se, sqrt(diag(psi)))
}

fit <- function(data, flags, method) {
  with_effects <- function(...) {
    rma.mv(data$rows$x, data$cov, mods = data$design, intercept = FALSE, data = data$rows, ...)
  }
  structure <- c(values_of(flags, "structure"), "unstructured")[1]
  if (method == "moments" && grepl("--(structure|between|repeats)", flags)) return(NULL)
  if (method == "moments" && data$p > 1) return(by_moments(data))
  if (method == "moments") {
    result <- rma(data$rows$x, diag(data$cov), mods = data$design, intercept = FALSE, method = "DL")
    return(list(NA, result$beta, result$se, sqrt(result$tau2)))
  }
  if (method == "common-effect") {
    result <- with_effects(method = "ML")
    variances <- rep(0, data$p)
  } else if (data$p == 1) {
    result <- with_effects(random = ~ 1 | label, method = toupper(method))
    variances <- result$sigma2
  } else {
    struct <- c(unstructured = "UN", diagonal = "DIAG", exchangeable = "HCS", exponential = "HAR")[[structure]]
    structured <- function(...) with_effects(random = ~ outcome | label, struct = struct, method = toupper(method), ...)
    result <- structured()
    # metafor lets rho go below the range that the structure has here.
    least <- c(UN = -1, DIAG = -1, HCS = -1 / (data$p - 1), HAR = 0)[[struct]]
    if (any(result$rho < least)) result <- structured(rho = least)
    variances <- result$tau2
  }
  list(as.numeric(logLik(result)), result$beta, result$se, sqrt(variances), result$QE)
}

print_fits <- function(file, flags) {
  data <- long_form(file, flags)
  for (method in c("common-effect", "moments", "ml", "reml")) {
    fields <- tryCatch(suppressWarnings(fit(data, flags, method)), error = function(e) NULL)
    if (is.null(fields)) next
    text <- vapply(c(fields, NA)[1:5], function(values) paste(sprintf("%.12g", values), collapse = " "), "")
    cat(basename(file), flags, method, gsub("NA", "NaN", text), sep = ",")
    cat("\n")
  }
}

# Writes a table with any mix of the model's parts, and returns its flags.
make_up <- function(file) {
  p <- sample(4, 1)
  n <- sample(8:16, 1)
  flags <- c(
    if (runif(1) < 0.7) "--covariate a", if (runif(1) < 0.3) "--covariate b",
    if (p > 1 && runif(1) < 0.75) paste("--structure", sample(c("diagonal", "exchangeable", "exponential"), 1)),
    if (runif(1) < 0.3) "--repeats same-laboratory",
    if (runif(1) < 0.3) paste0("--between between_", basename(file))
  )
  laboratory <- if ("--repeats same-laboratory" %in% flags) replace(seq_len(n), c(4, n), 1) else seq_len(n)
  rho <- sample(c(0, 0.6, 1), 1)
  effects <- sqrt(rho) * rnorm(n) + sqrt(1 - rho) * matrix(rnorm(n * p), n)
  u <- matrix(exp(rnorm(n * p, sd = 0.7)), n)
  covariates <- cbind(a = rnorm(n, 50, 10), b = seq_len(n) %% 2)
  x <- (effects %*% diag(sample(c(0, 1, 3), p, TRUE), p))[laboratory, ] + u * rnorm(n * p) + 0.1 * covariates[, "a"]
  if (p > 1) x[cbind(sample(n, 2), sample(p, 2))] <- NA
  pairs <- if (p > 1) apply(combn(p, 2), 2, paste, collapse = "")
  r <- matrix(runif(n, -0.1, 0.4), n, max(length(pairs), 1))[, seq_along(pairs), drop = FALSE]
  table <- data.frame(paste0("L", laboratory), x, u, r, covariates)
  names(table) <- c("study", paste0("x", seq_len(p)), paste0("u", seq_len(p)), sprintf("r%s", pairs), "a", "b")
  write.csv(table, file, row.names = FALSE, na = "")
  links <- data.frame(study_a = c("L2", "L3", "L6"), study_b = c("L3", "L5", "L7"), r = runif(3, -0.3, 0.3))
  write.csv(links, file.path(dirname(file), paste0("between_", basename(file))), row.names = FALSE)
  paste(flags, collapse = " ")
}

recorded <- list(
  c("drift_made_up.csv", "--covariate date --repeats same-laboratory"),
  c("bivariate_made_up.csv", "--covariate temperature"),
  c("bivariate_made_up.csv", "--covariate temperature --between bivariate_made_up_between.csv"),
  c("bivariate_made_up.csv", "--structure diagonal --between bivariate_made_up_between.csv"),
  c("top_mass_lhc.csv", "--between top_mass_lhc_between.csv"),
  c("bcg_logor.csv", "--covariate ablat --covariate year"),
  c("bcg_bivariate.csv", "--covariate ablat"),
  c("bcg_bivariate.csv", "--covariate ablat --structure exchangeable"),
  c("raudenbush1985.csv", "--covariate weeks3"),
  c("berkey98.csv", "--covariate pubyear"),
  c("hsls.csv", "")
)
for (data in c("p3_n15.csv", "p5_n30.csv", "hsls.csv", "fibrinogen.csv", "intercarb.csv")) {
  for (structure in c("diagonal", "exchangeable", "exponential")) {
    recorded <- c(recorded, list(c(data, paste("--structure", structure))))
  }
}

arguments <- commandArgs(trailingOnly = TRUE)
cat("data,flags,method,log_likelihood,coefficients,se,tau,q\n")
if (arguments[1] == "recorded") {
  for (case in recorded) {
    print_fits(Filter(file.exists, file.path(c("tests/data", "benches/data", arguments[2]), case[1]))[1], case[2])
  }
} else {
  set.seed(1)
  for (file in file.path(arguments[2], sprintf("%d.csv", seq_len(as.integer(arguments[3]))))) {
    flags <- make_up(file)
    print_fits(file, flags)
  }
}
