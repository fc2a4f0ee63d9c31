# fit(), and what the library renders of its result.

fit <- function(data = NULL, V = NULL, ..., yi = NULL, vi = NULL, sei = NULL, # nolint: object_name_linter.
                study = NULL, outcome = NULL, mods = NULL, progress = NULL) {
  # As in metafor, these are looked for in the data frame first.
  quoted <- substitute(list(yi = yi, V = V, vi = vi, sei = sei, study = study, outcome = outcome, mods = mods))
  given <- eval(quoted, if (is.data.frame(data)) data, parent.frame())
  if (is.numeric(data) && is.null(given$yi)) given$yi <- data
  chosen <- list(...)
  if (is.null(names(chosen))) names(chosen) <- character(length(chosen))
  analysis <- new_analysis(new_request(data, given, chosen), progress)
  warn(analysis$warnings)
  analysis
}

# All that an analysis depends on: the bytes of the table, and the settings as text.
new_request <- function(data, given, chosen) {
  if (is.null(given$yi)) {
    if (any(lengths(given) > 0)) complain("`", names(given)[lengths(given) > 0][1], "` goes with `yi`.")
    table <- as_table(data, "data")
  } else {
    if (is.character(data) || is.raw(data)) complain("with `yi`, `data` must be a data frame.")
    estimates <- from_estimates(given, if (is.data.frame(data)) data)
    if (!is.null(estimates$settings$between) && !is.null(chosen[["between"]])) {
      complain("both `V` and `between` correlate studies. Keep one.")
    }
    table <- as_table(estimates$table, "estimates")
    chosen <- c(estimates$settings, chosen)
  }
  with_settings(list(table = table$content), c(list(input_name = table$name), chosen))
}

run <- function(request, progress = NULL, task = "analyse") {
  if (!is.null(progress) && !is.function(progress)) complain("`progress` must be a function.")
  .Call(c_run, task, request$table, request$names, request$values, request$contents, progress)
}

# The list is the JSON record. No key is named here, so every key of the library arrives.
new_analysis <- function(request, progress = NULL) {
  state <- list2env(list(request = request, handle = run(request, progress)), parent = emptyenv())
  record <- record_of(state$handle)
  record$warnings <- as.character(record$warnings)
  structure(record, state = state, class = "mvrem_analysis")
}

# An analysis that was saved and loaded again has lost its handle, and repeats its run.
handle <- function(analysis) {
  if (!inherits(analysis, "mvrem_analysis")) complain("give a result of mvrem::fit().")
  state <- attr(analysis, "state")
  if (!.Call(c_is_alive, state$handle)) {
    if (analysis$version != utils::packageVersion("mvrem")) {
      complain("mvrem ", analysis$version, " made this analysis, and only it can repeat it. Fit it again.")
    }
    state$handle <- run(state$request)
  }
  state$handle
}

record_of <- function(handle) simplify(from_json(as_text(.Call(c_render, handle, "json"))))

from_json <- function(text, ...) jsonlite::parse_json(text, ...)

# Arrays of plain values become vectors with NA for null, and arrays of those matrices.
simplify <- function(value) {
  if (!is.list(value) || length(value) == 0) {
    return(value)
  }
  if (is.null(names(value))) simplify_array(value) else lapply(value, simplify)
}

simplify_array <- function(items) {
  if (!any(vapply(items, is.list, logical(1)))) {
    values <- unlist(replace(items, lengths(items) == 0, NA))
    return(if (is.integer(values) || all(is.na(values))) as.numeric(values) else values)
  }
  items <- lapply(items, simplify)
  if (all(vapply(items, is.numeric, logical(1)), diff(lengths(items)) == 0)) do.call(rbind, items) else items
}

as_text <- function(bytes) {
  text <- rawToChar(bytes)
  Encoding(text) <- "UTF-8"
  text
}

warn <- function(messages) {
  for (message in messages) warning(warningCondition(message, class = "mvrem_warning"))
}

# Called from C when the library refuses.
refuse <- function(message, status, warnings) {
  warn(warnings)
  stop(errorCondition(message, status = status, class = "mvrem_error"))
}

formats <- function(x) strsplit(render(x, "list"), "\n", fixed = TRUE)[[1]]

format_of <- function(x, file) {
  if (basename(file) %in% formats(x)) {
    return(basename(file))
  }
  ending <- tolower(tools::file_ext(file))
  switch(ending, txt = "text", htm = "html", ending)
}

render <- function(x, format = NULL, file = NULL) {
  if (is.null(format)) format <- if (is.null(file)) "text" else format_of(x, file)
  if (!is.character(format) || length(format) != 1) complain("`format` must be one of formats(x).")
  bytes <- .Call(c_render, handle(x), format)
  if (!is.null(file)) {
    writeBin(bytes, file)
    return(invisible(file))
  }
  if (any(bytes == 0)) bytes else as_text(bytes)
}
