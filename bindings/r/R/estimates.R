# Estimates and their covariances, as metafor takes them, in the library's plain layout.

# The covariances of `count` estimates as the cells that are not zero, so that many studies need no large matrix.
covariance_cells <- function(covariances, count) {
  if (length(dim(covariances)) == 3) covariances <- asplit(covariances, 3)
  if (is.data.frame(covariances) || isS4(covariances)) covariances <- as.matrix(covariances)
  blocks <- lapply(if (is.list(covariances)) covariances else list(covariances), as.matrix)
  sizes <- vapply(blocks, nrow, numeric(1))
  if (sum(sizes) != count || any(sizes != vapply(blocks, ncol, numeric(1)))) {
    complain("`V` must be a vector of variances, a square matrix or a list of its blocks, for ", count, " estimates.")
  }
  do.call(rbind, Map(block_cells, blocks, cumsum(sizes) - sizes))
}

block_cells <- function(block, offset) {
  differs <- abs(block - t(block)) > 1e-12 * tcrossprod(sqrt(abs(diag(block)))) | is.na(block) != is.na(t(block))
  if (any(differs, na.rm = TRUE)) complain("`V` is not symmetric in row ", offset + which(differs, TRUE)[1], ".")
  at <- which(upper.tri(block, diag = TRUE) & (is.na(block) | block != 0), arr.ind = TRUE)
  cbind(a = at[, 1] + offset, b = at[, 2] + offset, value = (block[at] + t(block)[at]) / 2)
}

# The covariance of the estimates number a and b, pair by pair.
covariance_at <- function(known, a, b) {
  found <- match(complex(real = pmin(a, b), imaginary = pmax(a, b)), known[, "a"] + 1i * known[, "b"])
  ifelse(is.na(a + b), NA, ifelse(is.na(found), 0, known[found, "value"]))
}

one_each <- function(values, count, name) {
  if (NROW(values) != count) complain("`", name, "` has ", NROW(values), " entries. Give ", count, ".")
  values
}

# Which estimate stands in each row and column of the table.
arrange <- function(yi, study, outcome) {
  count <- length(yi)
  if (is.null(study) && !is.null(outcome)) complain("`outcome` needs `study` too.")
  study <- cells(one_each(if (is.null(study)) seq_len(count) else study, count, "study"))
  if (is.null(outcome)) {
    return(list(index = cbind(seq_len(count)), studies = study, row = seq_len(count), column = rep(1, count)))
  }
  if (anyNA(one_each(outcome, count, "outcome"))) complain("`outcome` is missing for an estimate.")
  outcomes <- if (is.factor(outcome)) levels(droplevels(outcome)) else unique(cells(outcome))
  place <- cbind(match(study, unique(study)), match(cells(outcome), outcomes))
  for (i in which(duplicated(place))) complain("study \"", study[i], "\" has two estimates of ", outcome[i], ".")
  index <- matrix(NA_integer_, max(place[, 1]), length(outcomes))
  index[place] <- seq_len(count)
  list(index = index, studies = unique(study), outcomes = outcomes, row = place[, 1], column = place[, 2])
}

# The table for the setting `between`: the correlations of estimates in different rows.
between_studies <- function(known, layout, yi) {
  a <- known[, "a"]
  b <- known[, "b"]
  crossing <- layout$row[a] != layout$row[b] & !is.na(yi[a] + yi[b])
  if (!any(crossing)) {
    return(NULL)
  }
  if (anyDuplicated(layout$studies)) complain("`V` correlates estimates whose `study` repeats. Give `outcome` too.")
  a <- a[crossing]
  b <- b[crossing]
  table <- data.frame(study_a = layout$studies[layout$row[a]], study_b = layout$studies[layout$row[b]])
  if (!is.null(layout$outcomes)) {
    table$outcome_a <- layout$outcomes[layout$column[a]]
    table$outcome_b <- layout$outcomes[layout$column[b]]
  }
  table$r <- known[crossing, "value"] / sqrt(covariance_at(known, a, a)) / sqrt(covariance_at(known, b, b))
  table
}

formula_columns <- function(formula, data) {
  terms <- stats::terms(formula)
  if (attr(terms, "response") || !attr(terms, "intercept") || any(attr(terms, "order") > 1)) {
    complain("`mods` takes a plain sum such as ~ year + latitude. Each outcome gets its own intercept and slopes.")
  }
  stats::model.frame(terms, data, na.action = stats::na.pass)[gsub("^`|`$", "", attr(terms, "term.labels"))]
}

# A column for each moderator, with one value for each row of the table.
moderators <- function(mods, data, layout) {
  mods <- if (inherits(mods, "formula")) formula_columns(mods, data) else as.data.frame(mods)
  if (nrow(mods) == nrow(layout$index) && layout$is_wide) {
    return(mods)
  }
  first <- match(seq_len(nrow(layout$index)), layout$row)
  for (name in names(one_each(mods, length(layout$row), "mods"))) {
    for (row in layout$row[cells(mods[[name]]) != cells(mods[[name]])[first[layout$row]]]) {
      complain("the moderator ", name, " has two values in study \"", layout$studies[row], "\".")
    }
  }
  mods[first, , drop = FALSE]
}

# A matrix of estimates, with a row for each study, as a vector in which the studies follow each other.
lengthen <- function(given) {
  yi <- as.matrix(given$yi)
  study <- Find(Negate(is.null), list(given$study, rownames(yi), seq_len(nrow(yi))))
  if (!is.null(given$outcome)) complain("`outcome` goes with a vector `yi`. The columns of a matrix are the outcomes.")
  by_rows <- function(x) if (identical(dim(x), dim(yi))) c(t(as.matrix(x))) else x
  list(
    yi = c(t(yi)), study = rep(one_each(study, nrow(yi), "study"), each = ncol(yi)),
    outcome = rep(if (is.null(colnames(yi))) paste0("x", seq_len(ncol(yi))) else colnames(yi), nrow(yi)),
    V = given$V, vi = by_rows(given$vi), sei = by_rows(given$sei), mods = given$mods
  )
}

uncertainty_columns <- function(given, index) {
  count <- length(given$yi)
  p <- ncol(index)
  spread <- given[["V"]]
  if (!is.null(spread) && (is.list(spread) || NCOL(spread) > 1)) {
    known <- covariance_cells(spread, count)
    pairs <- which(upper.tri(diag(p), diag = TRUE), arr.ind = TRUE)
    values <- matrix(covariance_at(known, c(index[, pairs[, 1]]), c(index[, pairs[, 2]])), nrow(index))
    return(list(values = values, headings = sprintf("V%d_%d", pairs[, 1], pairs[, 2]), known = known))
  }
  name <- Find(function(name) !is.null(given[[name]]), c("V", "vi", "sei"))
  values <- matrix(one_each(c(given[[name]]), count, name)[c(index)], nrow(index))
  list(values = values, headings = if (name == "sei") sprintf("u%d", 1:p) else sprintf("V%d_%d", 1:p, 1:p))
}

check_estimates <- function(given) {
  if (sum(lengths(given[c("V", "vi", "sei")]) > 0) != 1) complain("`yi` needs one of `V`, `vi` and `sei`.")
  if (!is.numeric(given$yi) || length(given$yi) == 0) complain("`yi` must hold numbers.")
  if (is.list(given$V) && !is.data.frame(given$V) && is.null(given$study) && any(lengths(given$V) > 1)) {
    complain("`V` is a list of blocks. Give `study`, and `outcome` if a block holds the outcomes of one study.")
  }
}

# Returns the table, and the settings that go with it.
from_estimates <- function(given, data) {
  is_wide <- NCOL(given$yi) > 1
  if (is_wide) given <- lengthen(given)
  check_estimates(given)
  yi <- as.vector(given$yi)
  layout <- c(arrange(yi, given$study, given$outcome), is_wide = is_wide)
  index <- replace(layout$index, is.na(yi[c(layout$index)]), NA)
  spread <- uncertainty_columns(given, index)
  table <- data.frame(layout$studies, matrix(yi[c(index)], nrow(index)), spread$values)
  names(table) <- c("study", paste0("x", seq_len(ncol(index))), spread$headings)
  mods <- if (!is.null(given$mods)) as.list(moderators(given$mods, data, layout))
  between <- if (!is.null(spread$known)) between_studies(spread$known, layout, yi)
  settings <- list(outcome_names = layout$outcomes, covariate = names(mods), between = between)
  list(table = list2DF(c(table, mods)), settings = settings)
}
