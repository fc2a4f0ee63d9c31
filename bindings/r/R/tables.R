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
    rough <- finite[as.numeric(unlist(from_json(sprintf("[%s]", toString(text[finite]))))) != values[finite]]
    text[rough] <- sprintf("%.17g", values[rough])
  } else {
    text <- enc2utf8(as.character(values))
  }
  ifelse(is.na(values), "", text)
}

csv <- function(frame) {
  is_vector <- vapply(frame, function(column) is.atomic(column) || inherits(column, "POSIXt"), logical(1))
  for (heading in names(frame)[!is_vector | vapply(frame, NCOL, numeric(1)) != 1]) {
    complain("the column ", dQuote(heading, FALSE), " holds lists or a matrix. Give plain columns.")
  }
  # Row names that are not row numbers stand first and without a heading, as write.csv() has them.
  if (is.character(attr(frame, "row.names"))) frame <- c(list(row.names(frame)), frame)
  quoted <- function(text) ifelse(grepl("[\",\r\n]", text), paste0("\"", gsub("\"", "\"\"", text), "\""), text)
  columns <- Map(function(heading, values) quoted(c(enc2utf8(heading), cells(values))), names(frame), frame)
  charToRaw(enc2utf8(paste0(do.call(paste, c(unname(columns), sep = ",")), "\n", collapse = "")))
}

# `name` is what to call a source that has no name.
as_table <- function(source, name) {
  if (is.data.frame(source)) {
    list(content = csv(source), name = name)
  } else if (is.raw(source)) {
    list(content = source, name = name)
  } else if (is.character(source) && length(source) == 1) {
    if (!utils::file_test("-f", source)) complain("there is no file ", dQuote(source, FALSE), ".")
    list(content = readBin(source, "raw", file.size(source)), name = source)
  } else {
    complain("`", name, "` must be a path, a data frame or a raw vector.")
  }
}
