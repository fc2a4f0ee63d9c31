# Files and data frames as the bytes of a table, so that one reader and every setting serve them all.

complain <- function(...) stop(..., call. = FALSE)

# The text of each value. A number has enough digits to give back its bits.
cells <- function(values) {
  if (inherits(values, "POSIXt")) {
    text <- sub("T00:00:00$", "", format(values, "%Y-%m-%dT%H:%M:%S"))
  } else if (is.double(values) && is.numeric(values)) {
    values <- as.vector(values)
    text <- sprintf("%.15g", values)
    # R's own reading of a number can be off by a bit.
    finite <- which(is.finite(values))
    rough <- finite[as.numeric(unlist(parse_json(sprintf("[%s]", toString(text[finite]))))) != values[finite]]
    text[rough] <- sprintf("%.17g", values[rough])
  } else {
    text <- enc2utf8(as.character(values))
  }
  replace(unname(text), is.na(values), "")
}

# One vector of all the items. Where some are text, as values with more digits than a double are, none is rounded.
combined <- function(items) {
  is_text <- vapply(items, is.character, logical(1))
  if (any(is_text)) items[!is_text] <- lapply(items[!is_text], function(item) replace(cells(item), is.na(item), NA))
  unlist(items)
}

packed <- function(frame) {
  is_vector <- vapply(frame, function(column) is.atomic(column) || inherits(column, "POSIXt"), logical(1))
  for (heading in names(frame)[!is_vector | vapply(frame, NCOL, numeric(1)) != 1]) {
    complain("the column ", dQuote(heading, FALSE), " holds lists or a matrix. Give plain columns.")
  }
  columns <- c(if (!is.null(row_labels(frame))) list(row_labels(frame)), frame)
  is_number <- vapply(columns, function(column) is.numeric(column) && !inherits(column, "integer64"), logical(1))
  numbers <- matrix(NA_real_, nrow(frame), length(columns))
  texts <- matrix(NA_character_, nrow(frame), length(columns))
  numbers[, is_number] <- as.double(unlist(lapply(columns[is_number], as.double)))
  texts[, !is_number] <- as.character(unlist(lapply(columns[!is_number], cells)))
  .Call(c_pack, as.character(names(columns)), numbers, texts)
}

# `name` is what to call a source that has no name.
as_table <- function(source, name) {
  if (is.data.frame(source)) {
    list(content = packed(source), name = name)
  } else if (is.raw(source)) {
    list(content = source, name = name)
  } else if (is.character(source) && length(source) == 1) {
    if (!utils::file_test("-f", source)) complain("there is no file ", dQuote(source, FALSE), ".")
    list(content = readBin(source, "raw", file.size(source)), name = source)
  } else {
    complain("`", name, "` must be a path, a data frame or a raw vector.")
  }
}

# A column of one of the library's tables.
column_of <- function(handle, table, column, type = "text") {
  if (type == "text") {
    return(.Call(c_column, handle, table, column, TRUE))
  }
  numbers <- .Call(c_column, handle, table, column, FALSE)
  numbers[is.nan(numbers)] <- NA
  switch(type, verdict = as.logical(numbers), integer = as.integer(numbers), numbers)
}

table_of <- function(handle, table) {
  is_own <- column_of(handle, "columns", "table") == table
  if (!any(is_own)) column_of(handle, table, "") # The library refuses it.
  types <- stats::setNames(column_of(handle, "columns", "type"), column_of(handle, "columns", "column"))[is_own]
  list2DF(Map(function(column, type) {
    values <- column_of(handle, table, column, type)
    whole <- if (type == "number" && "origin" %in% names(types)) column_of(handle, table, column)
    is_less_origin <- !is.null(whole) && any(abs(as.numeric(whole) - values) > 1e-9 * abs(values), na.rm = TRUE)
    if (is_less_origin) replace(whole, is.na(values), NA) else values
  }, names(types), types))
}
