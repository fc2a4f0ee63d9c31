# Estimates and their covariances, as metafor and mixmeta take them, in the library's plain layout.

one_each <- function(values, count, name) {
  size <- NROW(values)
  if (!is.null(values) && size != count) complain("`", name, "` has ", size, " entries. Give ", count, ".")
  values
}

# Which estimate stands in each row and column of the table.
arrange <- function(study, outcome) {
  count <- length(study)
  if (is.null(outcome)) {
    return(list(index = cbind(seq_len(count)), studies = study, row = seq_len(count), column = rep(1, count)))
  }
  if (anyNA(outcome)) complain("`outcome` is missing for an estimate.")
  outcomes <- if (is.factor(outcome)) levels(droplevels(outcome)) else unique(cells(outcome))
  place <- cbind(match(study, unique(study)), match(cells(outcome), outcomes))
  for (i in which(duplicated(place))) complain("study \"", study[i], "\" has two estimates of ", outcome[i], ".")
  index <- matrix(NA_integer_, max(place[, 1]), length(outcomes))
  index[place] <- seq_len(count)
  list(index = index, studies = unique(study), outcomes = outcomes, row = place[, 1], column = place[, 2])
}

formula_columns <- function(formula, data) {
  terms <- stats::delete.response(stats::terms(formula))
  if (!attr(terms, "intercept") || any(attr(terms, "order") > 1) || !is.null(attr(terms, "offset"))) {
    complain("`mods` takes a plain sum such as ~ a + b + I(a * b). Each outcome gets its own intercept and slopes.")
  }
  labels <- gsub("^`|`$", "", attr(terms, "term.labels"))
  if (length(labels) > 0) stats::model.frame(terms, data, na.action = stats::na.pass)[labels]
}

# A data frame of plain columns. As in R's models, text that is no date has the levels of its factor.
moderators <- function(mods, data) {
  if (inherits(mods, "formula")) mods <- as.list(formula_columns(mods, data))
  if (length(mods) == 0) {
    return(NULL)
  }
  plain <- function(column, name) {
    if (is.matrix(column)) {
      headings <- colnames(column) %||% character(ncol(column))
      headings <- ifelse(grepl("^[0-9]*$", headings), paste0(name, seq_along(headings)), headings)
      return(stats::setNames(lapply(seq_len(ncol(column)), function(k) unname(column[, k])), headings))
    }
    is_text <- is.character(column) && !all(grepl("^[0-9]+[-/.][0-9]+[-/.][0-9]", column))
    stats::setNames(list(if (is_text || is.logical(column)) factor(column) else unname(column)), name)
  }
  columns <- if (is.list(mods)) mods else list(mods = mods)
  frame <- list2DF(do.call(c, unname(Map(plain, columns, names(columns)))))
  labels <- if (is.data.frame(mods) || !is.list(mods)) row_labels(mods)
  structure(frame, row.names = labels %||% seq_len(nrow(frame)), is_unlabelled = !is.data.frame(mods))
}

# One value of each moderator for each row of the table.
by_study <- function(mods, layout) {
  first <- match(seq_len(nrow(layout$index)), layout$row)
  for (name in names(mods)) {
    for (row in layout$row[cells(mods[[name]]) != cells(mods[[name]])[first[layout$row]]]) {
      complain("the moderator ", name, " has two values in study \"", layout$studies[row], "\".")
    }
  }
  as.list(take_rows(mods, first))
}

how_many <- function(given, names) sum(lengths(given[names]) > 0)

# The estimates as numbers, and the moderators as a data frame.
standardise <- function(given, data) {
  if (inherits(given$yi, "formula")) {
    if (!is.null(given$mods)) complain("both `mods` and the formula in `yi` name moderators. Keep one.")
    given$mods <- given$yi
    given$yi <- eval(given$mods[[2]], data, environment(given$mods))
  }
  if (is.data.frame(given$yi)) given$yi <- as.matrix(given$yi)
  if (!is.numeric(given$yi) || length(given$yi) == 0) complain("`yi` must hold numbers.")
  if (how_many(given, c("slab", "study")) > 1) complain("`slab` is another name for `study`. Keep one.")
  replace(given, "mods", list(moderators(given$mods, data)))
}

# `V` or `S` in the shape of the estimates holds variances.
with_spread <- function(given) {
  spread <- given$V %||% given$S
  is_blocks <- inherits(spread, "list") || length(dim(spread)) == 3
  if (!is.null(spread) && !is_blocks && all(NROW(spread) == NROW(given$yi), NCOL(spread) == NCOL(given$yi))) {
    return(replace(given, c("V", "vi"), list(NULL, spread)))
  }
  if (all(inherits(spread, "list"), NCOL(given$yi) == 1, is.null(given$study), any(lengths(spread) > 1))) {
    complain("`V` is a list of blocks. Give `study`, and `outcome` if a block holds the outcomes of one study.")
  }
  replace(given, "V", list(spread))
}

# What the rows of the estimates are known by, for row_order().
keys_of <- function(given, data) {
  count <- NROW(given$yi)
  keys <- list(of_yi = row_labels(given$yi))
  keys$own <- keys$of_yi %||% if (NROW(data) == count) row_labels(data)
  study <- one_each(given$study %||% given$slab %||% attr(given$yi, "slab"), count, "study")
  if (is.null(study) && !is.null(given$outcome)) complain("`outcome` needs `study` too.")
  keys$own <- keys$own %||% names(study)
  if (!is.null(study)) keys$study <- cells(align_rows(study, keys, "study"))
  keys
}

# Puts the rows of each argument in the order of `yi`, and labels the studies.
align <- function(given, keys) {
  count <- NROW(given$yi)
  is_by_row <- c(vi = TRUE, sei = TRUE, outcome = TRUE, mods = TRUE, V = is_triangles(given$V, given$yi),
                 subset = is.logical(given$subset))
  for (name in names(which(is_by_row))) {
    given[name] <- list(align_rows(one_each(given[[name]], count, name), keys, name))
  }
  labels <- keys$study %||% keys$own %||% cells(seq_len(count))
  # metafor tells equal labels apart in this way.
  if (how_many(given, c("study", "outcome")) == 0) {
    is_repeated <- labels %in% labels[duplicated(labels)]
    labels[is_repeated] <- paste0(labels, ".", stats::ave(seq_len(count), labels, FUN = seq_along))[is_repeated]
  }
  replace(given, c("study", "own"), list(labels, keys$own))
}

kept_rows <- function(subset, count) {
  rows <- if (is.logical(subset)) which(subset) else seq_len(count)[subset %||% TRUE]
  if (length(rows) == 0 || anyNA(rows) || anyDuplicated(rows)) complain("`subset` must choose some rows, each once.")
  seq_len(count) %in% rows
}

# A matrix of estimates, with a row for each study, as a vector in which the studies follow each other.
lengthen <- function(given) {
  if (!is.null(given$outcome)) complain("`outcome` goes with a vector `yi`. The columns of a matrix are the outcomes.")
  outcomes <- colnames(given$yi) %||% paste0("x", seq_len(ncol(given$yi)))
  rows <- rep(seq_len(nrow(given$yi)), each = length(outcomes))
  if (is_triangles(given$V, given$yi)) given$V <- triangle_blocks(given$V, outcomes)
  for (name in c("yi", "vi", "sei")[lengths(given[c("yi", "vi", "sei")]) > 0]) {
    values <- as.matrix(given[[name]])
    if (ncol(values) != length(outcomes)) complain("`", name, "` needs a column for each of ", toString(outcomes), ".")
    given[[name]] <- c(t(values[, outcome_order(colnames(values), outcomes, name), drop = FALSE]))
  }
  for (name in c("study", "own", "mods", "keep")) given[name] <- list(take_rows(given[[name]], rows))
  replace(given, "outcome", list(rep_len(outcomes, length(rows))))
}

uncertainty_columns <- function(given, known, index) {
  p <- ncol(index)
  if (!is.null(known)) {
    pairs <- which(upper.tri(diag(p), diag = TRUE), arr.ind = TRUE)
    values <- matrix(covariance_at(known, c(index[, pairs[, 1]]), c(index[, pairs[, 2]])), nrow(index))
    return(`colnames<-`(values, sprintf("V%d_%d", pairs[, 1], pairs[, 2])))
  }
  values <- matrix(unlist(given$vi %||% given$sei)[c(index)], nrow(index))
  `colnames<-`(values, if (is.null(given$vi)) sprintf("u%d", 1:p) else sprintf("V%d_%d", 1:p, 1:p))
}

# Returns the table, and the settings that go with it. Some estimators need no uncertainties.
from_estimates <- function(given, data, needs_spread, by = NULL) {
  spreads <- how_many(given, c("V", "S", "vi", "sei"))
  if (spreads > 1 || spreads < needs_spread) complain("`yi` needs one of `V`, `S`, `vi` and `sei`.")
  given <- with_spread(standardise(given, data))
  given <- align(given, keys_of(given, data))
  if (any(by %in% names(data))) given$mods <- list2DF(c(given$mods, as.list(data)[by]))
  given$keep <- kept_rows(given$subset, NROW(given$yi))
  if (NCOL(given$yi) > 1) given <- lengthen(given)
  known <- if (!is.null(given$V)) covariance_cells(given)
  kept <- which(given$keep)
  for (name in c("yi", "vi", "sei", "study", "outcome", "mods")) given[name] <- list(take_rows(given[[name]], kept))
  if (!is.null(known)) {
    known[, c("a", "b")] <- match(known[, c("a", "b")], kept)
    known <- take_rows(known, !is.na(known[, "a"] + known[, "b"]))
  }

  yi <- as.vector(given$yi)
  layout <- arrange(given$study, given$outcome)
  index <- replace(layout$index, is.na(yi[c(layout$index)]), NA)
  values <- matrix(yi[c(index)], nrow(index), dimnames = list(NULL, paste0("x", seq_len(ncol(index)))))
  table <- data.frame(study = layout$studies, cbind(values, if (spreads > 0) uncertainty_columns(given, known, index)))
  mods <- if (!is.null(given$mods)) by_study(given$mods, layout)
  between <- if (!is.null(known)) between_studies(known, layout, yi)
  settings <- list(outcome_names = layout$outcomes, covariate = setdiff(names(mods), by), between = between)
  list(table = list2DF(c(table, mods)), settings = settings)
}
