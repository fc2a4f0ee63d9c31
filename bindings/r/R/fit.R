# fit(), and what the library renders of its result.

# nolint start: object_name_linter.
fit <- function(..., data = NULL, yi = NULL, V = NULL, vi = NULL, sei = NULL, S = NULL, study = NULL, slab = NULL,
                outcome = NULL, mods = NULL, subset = NULL, progress = NULL) {
  # nolint end
  dots <- as.list(substitute(list(...)))[-1]
  is_named <- nzchar(names(dots) %||% character(length(dots)))
  chosen <- stats::setNames(lapply(which(is_named), function(i) ...elt(i)), names(dots)[is_named])
  unnamed <- which(!is_named)
  if (missing(data) && length(unnamed) > 0) {
    data <- ...elt(unnamed[1])
    unnamed <- unnamed[-1]
  }
  # As in metafor, these are looked for in the data frame first.
  frame <- if (is.data.frame(data)) data
  quoted <- substitute(list(yi = yi, V = V, vi = vi, sei = sei, S = S, study = study, slab = slab, outcome = outcome,
                            mods = mods, subset = subset))
  given <- if (is.null(frame)) mget(names(quoted)[-1]) else eval(quoted, frame, parent.frame())
  placed <- if (is.null(frame)) lapply(unnamed, function(i) ...elt(i))
  if (!is.null(frame)) placed <- eval(as.call(c(list, dots[unnamed])), frame, parent.frame())
  dense <- function(arguments) lapply(arguments, function(x) if (inherits(x, "Matrix")) as.matrix(x) else x)
  analysis <- new_analysis(new_request(data, with_placed(dense(given), data, dense(placed)), chosen), progress)
  for (name in intersect(names(chosen), all_settings()$name[all_settings()$list])) {
    check_order(chosen[[name]], outcome_names(analysis), name)
  }
  if (length(analysis$warnings) > 0) warn(table_of(handle(analysis), "warnings"))
  analysis
}

# Arguments without a name stand for `yi` and `V`, and so do numbers or a formula in the place of `data`.
with_placed <- function(given, data, placed) {
  if (is.numeric(data) || inherits(data, "formula")) placed <- c(list(data), placed)
  free <- c("yi", "V")[lengths(given[c("yi", "V")]) == 0]
  if (length(placed) > length(free)) complain("a setting needs its name, as in prior = \"jeffreys\".")
  given <- replace(given, free[seq_along(placed)], placed)
  if (inherits(data, "escalc") && is.null(given$yi)) with_escalc(given, data) else given
}

# What escalc() made knows its columns. If it has an `outcome`, and nothing else is said, it is a table in long form.
with_escalc <- function(given, data) {
  if ("outcome" %in% names(data) && how_many(given, names(given) != "subset") == 0) {
    return(given)
  }
  given$yi <- data[[attr(data, "yi.names")[1] %||% "yi"]]
  if (how_many(given, c("V", "S", "vi", "sei")) == 0) given$vi <- data[[attr(data, "vi.names")[1] %||% "vi"]]
  given
}

# All that an analysis depends on: the bytes of the table, and the settings as text.
new_request <- function(data, given, chosen) {
  if (!is.null(given$yi)) {
    if (is.character(data) || is.raw(data)) complain("with `yi`, `data` must be a data frame.")
    return(request_of_estimates(if (is.data.frame(data)) data, given, chosen))
  }
  for (stray in setdiff(names(given)[lengths(given) > 0], if (is.data.frame(data)) "subset")) {
    complain("`", stray, "` goes with `yi`.")
  }
  if (!is.null(given$subset)) data <- take_rows(data, kept_rows(given$subset, nrow(data)))
  request_of_table(data, "data", chosen)
}

request_of_estimates <- function(frame, given, chosen) {
  named <- intersect(c(chosen[["covariate"]], chosen[["factor"]]), names(frame))
  if (is.null(given$mods) && length(named) > 0) {
    given$mods <- as.list(frame[named])
    chosen[["covariate"]] <- setdiff(chosen[["covariate"]], named)
  }
  estimates <- from_estimates(given, frame, needs_spread = is.null(chosen[["estimator"]]), chosen[["by"]])
  if (!is.null(estimates$settings$between) && !is.null(chosen[["between"]])) {
    complain("both `V` and `between` correlate studies. Keep one.")
  }
  request_of_table(estimates$table, "estimates", c(estimates$settings, chosen))
}

request_of_table <- function(data, name, chosen) {
  table <- as_table(data, name)
  factors <- if (is.data.frame(data)) factor_settings(data, chosen)
  with_settings(list(table = table$content), c(list(input_name = table$name), factors, chosen))
}

run <- function(request, progress = NULL, task = "analyse") {
  if (!is.null(progress) && !is.function(progress)) complain("`progress` must be a function.")
  .Call(c_run, task, request$table, request$names, request$values, request$contents, progress)
}

# The list is the JSON record. No key is named here, so every key of the library arrives.
new_analysis <- function(request, progress = NULL) {
  state <- list2env(list(request = request, handle = run(request, progress)), parent = emptyenv())
  is_only_read <- any(request$names == "read-only" & tolower(request$values) == "true")
  record <- if (is_only_read) list(version = format(utils::packageVersion("mvrem"))) else record_of(state$handle)
  record$warnings <- column_of(state$handle, "warnings", "message")
  structure(record, state = state, class = "mvrem_analysis")
}

# An analysis that was saved and loaded again has lost its handle, and repeats its run. If another release made it, that
# must give the same consensus.
handle <- function(analysis) {
  if (!inherits(analysis, "mvrem_analysis")) complain("give a result of mvrem::fit().")
  state <- attr(analysis, "state")
  if (!.Call(c_is_alive, state$handle)) {
    repeated <- tryCatch(suppressWarnings(run(state$request)), mvrem_error = function(refusal) NULL)
    if (is.null(repeated) || !agree(analysis, record_of(repeated))) {
      message <- paste("mvrem", analysis$version, "made this analysis, and only it can repeat it. Fit it again.")
      stop(errorCondition(message, class = "mvrem_not_repeated"))
    }
    state$handle <- repeated
  }
  state$handle
}

agree <- function(kept, repeated) {
  if (kept$version == repeated$version) {
    return(TRUE)
  }
  old <- key_frame(kept, "consensus")
  new <- key_frame(repeated, "consensus")
  is_close <- function(key) all(abs(as.numeric(old[[key]]) - as.numeric(new[[key]])) <= 1e-6 * as.numeric(old$expanded))
  nrow(old) > 0 && nrow(old) == nrow(new) && isTRUE(all(vapply(c("estimate", "lower", "upper"), is_close, NA)))
}

record_of <- function(handle) {
  text <- as_text(.Call(c_render, handle, "json"))
  simplify(parse_json(if (grepl("\"origin\": \"", text, fixed = TRUE)) quote_long_numbers(text) else text))
}

# A number with more digits than a double becomes text.
quote_long_numbers <- function(json) {
  at <- gregexpr("\"(?:[^\"\\\\]|\\\\.)*+\"(*SKIP)(*FAIL)|-?[0-9][-+.0-9eE]*", json, perl = TRUE)
  literals <- regmatches(json, at)[[1]]
  digits <- function(text) gsub("^0+|0+$", "", gsub("[-.]|[eE].*", "", text))
  doubles <- as.numeric(unlist(parse_json(sprintf("[%s]", toString(literals)))))
  is_long <- digits(sprintf("%.*e", pmax(nchar(digits(literals)) - 1L, 0L), doubles)) != digits(literals)
  regmatches(json, at) <- list(ifelse(is_long, dQuote(literals, FALSE), literals))
  json
}

# Arrays of plain values become vectors with NA for null, and arrays of those matrices.
simplify <- function(value) {
  if (!is.list(value) || length(value) == 0) {
    return(value)
  }
  if (is.null(names(value))) simplify_array(value) else lapply(value, simplify)
}

simplify_array <- function(items) {
  if (!any(vapply(items, is.list, logical(1)))) {
    values <- combined(replace(items, lengths(items) == 0, NA))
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

# Each column of the table of warnings becomes a field of their conditions.
warn <- function(table) {
  for (row in seq_along(table$message)) {
    warning(do.call(warningCondition, c(lapply(table, `[`, row), class = "mvrem_warning")))
  }
}

# Called from C when the library refuses.
refuse <- function(message, status, warnings) {
  warn(list(message = warnings))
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
