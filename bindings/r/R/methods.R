# The methods that R users expect of a fitted model.

outcome_names <- function(x) vapply(x$outcomes, function(outcome) outcome$name, "")

has_origin <- function(x) any(vapply(x$outcomes, function(outcome) !is.null(outcome[["origin"]]), NA))

print.mvrem_analysis <- function(x, ...) {
  tryCatch(cat(render(x, "text"), sprintf("warning: %s\n", x$warnings), sep = ""), mvrem_not_repeated = function(...) {
    cat("The results of mvrem ", x$version, ", which this release does not repeat\n\n", sep = "")
    print(summary(x), digits = 10)
  })
  invisible(x)
}

# A row for each outcome if the entry has vectors by outcome, and otherwise one. Matrices do not fit in a row.
entry_rows <- function(entry, outcomes) {
  entry[vapply(entry, is.null, logical(1))] <- NA
  fits <- function(value) is.atomic(value) && is.null(dim(value)) && length(value) %in% c(1, length(outcomes))
  entry <- Filter(fits, entry)
  if (any(lengths(entry) == length(outcomes))) {
    entry <- append(entry, list(outcome = outcomes), sum(cumprod(names(entry) %in% c("name", "study", "other"))))
  }
  lapply(entry, rep_len, max(lengths(entry), 0))
}

part_rows <- function(record, key) {
  part <- record[[key]]
  if (length(part) == 0 && length(record[["separate"]]) > 0) {
    return(unlist(lapply(record[["separate"]], part_rows, key), recursive = FALSE))
  }
  if (!is.list(part)) part <- lapply(part, function(value) stats::setNames(list(value), key))
  if (!all(vapply(part, is.list, logical(1)))) part <- list(part)
  if (!is.null(names(part))) part <- Map(function(name, entry) c(name = name, entry), names(part), part)
  rows <- lapply(unname(part), entry_rows, outcome_names(record))
  lapply(rows, function(row) c(if (!is.null(record[["group"]])) list(group = rep(record$group, length(row[[1]]))), row))
}

key_frame <- function(record, key) {
  rows <- part_rows(record, key)
  headings <- unique(unlist(lapply(rows, names)))
  blank <- function(row) rep(NA, length(row[[1]]))
  column <- function(name) combined(lapply(rows, function(row) if (name %in% names(row)) row[[name]] else blank(row)))
  list2DF(lapply(stats::setNames(nm = as.character(headings)), column))
}

as.data.frame.mvrem_analysis <- function(x, row.names = NULL, optional = FALSE, # nolint: object_name_linter.
                                         what = "consensus", table = NULL, ...) {
  if (!is.null(table) || endsWith(what, ".csv")) {
    return(table_of(handle(x), sub("\\.csv$", "", table %||% what)))
  }
  frame <- key_frame(x, what)
  if (nrow(frame) == 0 && !what %in% names(x)) complain("`what` must be one of ", toString(names(x)), ".")
  frame
}

# The consensus of one fit and then its slopes, covariate by covariate.
coefficients_of <- function(part, has_others) {
  outcomes <- outcome_names(part)
  covariates <- vapply(part$model$covariates, function(covariate) covariate$name, "")
  k <- rep(seq_along(covariates), each = length(outcomes))
  j <- rep_len(seq_along(outcomes), length(k))
  slopes <- part$variables[sprintf("beta[%d,%d]", k, j)]
  column <- function(key, of_slope) {
    combined(c(list(part$consensus[[key]] %||% rep(NA_real_, length(outcomes))), unname(lapply(slopes, of_slope))))
  }
  names <- c(outcomes, paste0(if (has_others || length(outcomes) > 1) sprintf("%s:", outcomes[j]), covariates[k]))
  variables <- c(sprintf("mu[%d]", seq_along(outcomes)), sprintf("beta[%d,%d]", k, j))
  correlation <- `diag<-`(matrix(NA_real_, length(names), length(names), dimnames = list(variables, variables)), 1)
  for (pair in part[["coefficient_correlations"]]) {
    correlation[pair$variable, pair$other] <- correlation[pair$other, pair$variable] <- pair$r %||% NA
  }
  list(
    name = paste0(if (!is.null(part$group)) paste0(part$group, ":"), names),
    estimate = column("estimate", function(slope) slope$mean %||% slope$median %||% NA),
    standard = column("standard", function(slope) slope$sd %||% NA),
    lower = column("lower", function(slope) slope$lower %||% NA),
    upper = column("upper", function(slope) slope$upper %||% NA),
    correlation = correlation,
    of_consensus = part$consensus[["covariance"]]
  )
}

all_coefficients <- function(x) {
  parts <- if (length(x[["separate"]]) > 0) x[["separate"]] else list(x)
  if (all(vapply(parts, function(part) length(part$consensus) == 0, NA))) {
    complain("this analysis has no consensus. Its estimates are in `$frequentist`.")
  }
  lapply(parts, coefficients_of, length(parts) > 1)
}

coefficient_column <- function(parts, key) {
  stats::setNames(combined(lapply(parts, `[[`, key)), unlist(lapply(parts, `[[`, "name")))
}

coef.mvrem_analysis <- function(object, ...) coefficient_column(all_coefficients(object), "estimate")

vcov.mvrem_analysis <- function(object, ...) {
  parts <- all_coefficients(object)
  standard <- coefficient_column(parts, "standard")
  covariance <- matrix(NA_real_, length(standard), length(standard), dimnames = rep(list(names(standard)), 2))
  before <- 0
  for (part in parts) {
    own <- before + seq_along(part$name)
    consensus <- before + seq_len(NROW(part$of_consensus))
    covariance[own, own] <- tcrossprod(part$standard) * part$correlation
    if (length(consensus) > 0) covariance[consensus, consensus] <- part$of_consensus
    before <- max(own)
  }
  covariance
}

confint.mvrem_analysis <- function(object, parm, level = object$options$level, ...) {
  if (!identical(level, object$options$level)) {
    handle(object)
    object <- new_analysis(with_settings(attr(object, "state")$request, list(level = level)))
  }
  parts <- all_coefficients(object)
  limits <- cbind(lower = coefficient_column(parts, "lower"), upper = coefficient_column(parts, "upper"))
  if (identical(object$options$interval, "equal-tailed")) {
    colnames(limits) <- paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 4), "%")
  }
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

summary.mvrem_analysis <- function(object, ...) {
  parts <- c("consensus", "variables", "frequentist", "equivalence")
  tables <- lapply(stats::setNames(nm = parts), function(what) as.data.frame(object, what = what))
  structure(c(Filter(nrow, tables), list(warnings = object$warnings)), class = "summary.mvrem_analysis")
}

print.summary.mvrem_analysis <- function(x, digits = 4, ...) {
  for (name in setdiff(names(x), "warnings")) {
    cat(name, "\n", sep = "")
    print(x[[name]][!grepl("^mcse_|_without_dark$", names(x[[name]]))], digits = digits, row.names = FALSE)
    cat("\n")
  }
  cat(sprintf("warning: %s\n", x$warnings), sep = "")
  invisible(x)
}

as_draws.mvrem_analysis <- function(x, ...) { # nolint: object_name_linter.
  matrices <- .Call(c_draws, handle(x))
  shape <- c(dim(matrices[[1]]), length(matrices))
  posterior::as_draws_array(array(unlist(matrices, use.names = FALSE), shape, list(NULL, NULL, names(matrices))))
}
