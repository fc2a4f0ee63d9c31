# Pairing arguments that carry names. They are aligned by those or refused, and never paired by position in silence.

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value

# NULL for the row names of a data frame that only count its rows.
row_labels <- function(x) {
  if (is.data.frame(x)) {
    return(if (!identical(attr(x, "row.names"), seq_len(nrow(x)))) row.names(x))
  }
  if (is.null(dim(x))) names(x) else rownames(x)
}

take_rows <- function(x, rows) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]

are_numbers <- function(labels) all(grepl("^[0-9]+$", labels))

counts_up <- function(labels) are_numbers(labels) && !is.unsorted(as.numeric(labels), strictly = TRUE)

# Where each wanted label stands among those given, if they are the same labels.
order_in <- function(wanted, given) {
  if (identical(wanted, given)) {
    return(seq_along(given))
  }
  if (length(wanted) == length(given) && !anyDuplicated(given) && setequal(wanted, given)) match(wanted, given)
}

cannot_pair <- function(name, what) {
  complain("the names of `", name, "` cannot be paired with ", what, ". Give both the same names, or remove those of `",
           name, "` and put it in their order.")
}

# The rows of an argument in the order of the estimates. `keys` has the names `of_yi`, its `own` row names,
# which may be those of its data frame, and the `study` labels.
row_order <- function(x, keys, name) {
  labels <- row_labels(x)
  in_place <- seq_len(NROW(x))
  if (is.null(labels)) {
    is_numbered <- is.data.frame(x) && !isTRUE(attr(x, "is_unlabelled"))
    if (is_numbered && is.unsorted(order_in(keys$of_yi, as.character(in_place)))) cannot_pair(name, "the studies")
    return(in_place)
  }
  by_study <- order_in(keys$study, labels)
  # Row numbers may happen to be the labels of other studies.
  is_in_doubt <- are_numbers(labels) && is.unsorted(by_study)
  by_position <- if (is.null(keys$own) && counts_up(labels)) in_place
  order_in(keys$own, labels) %||% (if (!is_in_doubt) by_study %||% by_position) %||% cannot_pair(name, "the studies")
}

align_rows <- function(x, keys, name) if (!is.null(x)) take_rows(x, row_order(x, keys, name))

# Without what all begin and end with, so that se_Cu and se_Zn pair with Cu and Zn.
stems <- function(labels) {
  all_share <- function(letters) all(nzchar(labels)) && length(labels) > 1 && all(letters == letters[1])
  while (all_share(substr(labels, 1, 1))) labels <- substring(labels, 2)
  while (all_share(substring(labels, nchar(labels)))) labels <- substr(labels, 1, nchar(labels) - 1)
  labels
}

# Where each outcome stands among the names of an argument. Names that merely count up keep their order.
outcome_order <- function(labels, outcomes, name) {
  if (length(labels) < 2) {
    return(TRUE)
  }
  order_in(outcomes, labels) %||% order_in(stems(outcomes), stems(labels)) %||%
    if (counts_up(stems(labels))) seq_along(labels) else cannot_pair(name, paste("the outcomes", toString(outcomes)))
}

# A list is taken in the order of the outcomes, which a file tells only once it is read.
check_order <- function(value, outcomes, name) {
  if (is.list(value) && any(lengths(value) > 1) && !is.data.frame(value)) {
    return(invisible(lapply(value, check_order, outcomes, name)))
  }
  if (is.unsorted(outcome_order(colnames(value) %||% names(value), outcomes, name))) {
    complain("`", name, "` is not in the order of the outcomes. Give it for ", toString(outcomes), ".")
  }
}
