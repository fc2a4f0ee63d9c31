# The covariances of estimates, as the cells that are not zero, so that many studies need no large matrix.

# mixmeta's S, with a row for each study: the lower triangle by columns, or else the variances alone.
is_triangles <- function(x, yi) {
  p <- NCOL(yi)
  p > 1 && length(dim(x)) == 2 && nrow(x) == nrow(yi) && ncol(x) == p * (p + 1) / 2
}

# Which two outcomes a heading such as cov_PD_AL, var_PD or V12 is about, the later one first.
pair_in <- function(heading, outcomes) {
  words <- strsplit(heading, "[^[:alnum:]]+")[[1]]
  found <- which(outcomes %in% words)
  if (length(found) == 0) {
    numbers <- regmatches(heading, gregexpr(if (length(outcomes) < 10) "[0-9]" else "[0-9]+", heading))[[1]]
    found <- match(numbers, if (are_numbers(stems(outcomes))) stems(outcomes) else seq_along(outcomes))
  }
  if (length(found) %in% 1:2) paste(max(found), min(found)) else ""
}

triangle_blocks <- function(triangles, outcomes) {
  at <- which(lower.tri(diag(length(outcomes)), diag = TRUE), arr.ind = TRUE)
  triangles <- as.matrix(triangles)
  headings <- colnames(triangles)
  # as.data.frame() heads the columns of a plain matrix V1, V2, V3.
  if (!is.null(headings) && !identical(headings, paste0("V", seq_along(headings)))) {
    pairs <- vapply(headings, pair_in, "", outcomes, USE.NAMES = FALSE)
    triangles <- triangles[, order_in(paste(at[, 1], at[, 2]), pairs) %||% cannot_pair("S", "pairs of outcomes")]
  }
  lapply(unname(asplit(rbind(triangles), 1)), function(row) {
    block <- diag(length(outcomes))
    block[at] <- block[at[, 2:1]] <- row
    block
  })
}

# For each block, the estimates that it is about: those of the study whose name it has, or else the next ones.
block_members <- function(blocks, given) {
  sizes <- vapply(blocks, nrow, numeric(1))
  if (sum(sizes) != length(given$yi) || any(sizes != vapply(blocks, ncol, numeric(1)))) {
    complain("`V` must be a vector of variances, a square matrix or a list of its blocks, for ", length(given$yi),
             " estimates.")
  }
  labels <- names(blocks)
  study <- Find(function(study) length(order_in(unique(study), labels)) > 0, list(given$own, given$study))
  if (!is.null(study)) {
    members <- split(seq_along(study), factor(study, labels))
    return(if (all(lengths(members) == sizes)) members else complain("a block of `V` has not the size of its study."))
  }
  if (!counts_up(labels)) cannot_pair("V", "the studies")
  split(seq_along(given$yi), factor(rep(seq_along(sizes), sizes), seq_along(sizes)))
}

block_cells <- function(block, members, given) {
  side <- function(labels) {
    order_in(given$own[members], labels %||% "") %||% order_in(given$study[members], labels %||% "") %||%
      outcome_order(labels, cells(given$outcome[members]), "V")
  }
  columns <- side(colnames(block) %||% rownames(block))
  # A block that was cut from a data frame has that frame's row numbers.
  rows <- if (is.null(given$own) && counts_up(rownames(block))) TRUE else side(rownames(block) %||% colnames(block))
  block <- block[if (is.null(rownames(block))) columns else rows, columns, drop = FALSE]
  differs <- abs(block - t(block)) > 1e-12 * tcrossprod(sqrt(abs(diag(block)))) | is.na(block) != is.na(t(block))
  if (any(differs, na.rm = TRUE)) complain("`V` is not symmetric in row ", members[which(differs, TRUE)[1]], ".")
  at <- which(upper.tri(block, diag = TRUE) & (is.na(block) | block != 0), arr.ind = TRUE)
  cbind(a = members[at[, 1]], b = members[at[, 2]], value = (block[at] + t(block)[at]) / 2)
}

covariance_cells <- function(given) {
  blocks <- given$V
  if (length(dim(blocks)) == 3) blocks <- asplit(blocks, 3)
  blocks <- lapply(if (is.list(blocks) && !is.data.frame(blocks)) blocks else list(blocks), as.matrix)
  do.call(rbind, Map(block_cells, blocks, block_members(blocks, given), list(given)))
}

# The covariance of the estimates number a and b, pair by pair.
covariance_at <- function(known, a, b) {
  found <- match(complex(real = pmin(a, b), imaginary = pmax(a, b)), known[, "a"] + 1i * known[, "b"])
  ifelse(is.na(a + b), NA, ifelse(is.na(found), 0, known[found, "value"]))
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
