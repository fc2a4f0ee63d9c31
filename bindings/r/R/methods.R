# The methods that R users expect of a fitted model.

outcome_names <- function(x) vapply(x$outcomes, function(outcome) outcome$name, "")

print.mvrem_analysis <- function(x, ...) {
  cat(render(x, "text"), sprintf("warning: %s\n", x$warnings), sep = "")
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
  lapply(unname(part), entry_rows, outcome_names(record))
}

as.data.frame.mvrem_analysis <- function(x, row.names = NULL, optional = FALSE, # nolint: object_name_linter.
                                         what = "consensus", ...) {
  if (endsWith(what, ".csv")) {
    return(utils::read.csv(text = render(x, what), check.names = FALSE, na.strings = "", encoding = "UTF-8"))
  }
  rows <- part_rows(x, what)
  if (length(rows) == 0 && !what %in% names(x)) complain("`what` must be one of ", toString(names(x)), ".")
  headings <- unique(unlist(lapply(rows, names)))
  blank <- function(row) rep(NA, length(row[[1]]))
  column <- function(name) unlist(lapply(rows, function(row) if (name %in% names(row)) row[[name]] else blank(row)))
  list2DF(lapply(stats::setNames(nm = as.character(headings)), column))
}

# Columns of the consensus, with a row for every outcome.
consensus_of <- function(x, columns) {
  table <- as.data.frame(x)
  if (nrow(table) == 0) complain("this analysis has no consensus. Its estimates are in `$frequentist`.")
  values <- as.matrix(table[match(outcome_names(x), table$outcome), columns, drop = FALSE])
  matrix(as.numeric(values), nrow(values), dimnames = list(outcome_names(x), columns))
}

coef.mvrem_analysis <- function(object, ...) {
  stats::setNames(c(consensus_of(object, "estimate")), outcome_names(object))
}

vcov.mvrem_analysis <- function(object, ...) {
  variances <- c(consensus_of(object, "standard"))^2
  covariance <- object$consensus[["covariance"]]
  if (is.null(covariance)) covariance <- `diag<-`(matrix(NA_real_, length(variances), length(variances)), variances)
  `dimnames<-`(covariance, rep(list(outcome_names(object)), 2))
}

confint.mvrem_analysis <- function(object, parm, level = object$options$level, ...) {
  if (!identical(level, object$options$level)) {
    object <- new_analysis(with_settings(attr(object, "state")$request, list(level = level)))
  }
  limits <- consensus_of(object, c("lower", "upper"))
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
