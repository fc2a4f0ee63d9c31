# Arguments as the library's settings. Their names, kinds and defaults are asked of the library.

all_settings <- function() {
  table <- from_json(as_text(.Call(c_list_settings)), simplifyVector = TRUE)
  table$name <- chartr("-", "_", table$name)
  table
}

settings <- function() all_settings()[c("name", "topic", "kind", "list", "repeatable", "default", "choices", "help")]

# The values of a setting that takes lists, one for each time that it is set.
list_texts <- function(value, setting) {
  if (is.matrix(value)) value <- asplit(value, 1)
  if (is.list(value) && setting$repeatable) {
    return(unlist(lapply(value, list_texts, setting)))
  }
  texts <- cells(unlist(value))
  if (length(texts) > 1 && any(grepl(",", texts))) {
    complain("an item of `", setting$name, "` holds a comma, which would split it in two.")
  }
  paste(texts, collapse = ",")
}

setting_texts <- function(value, setting) {
  texts <- if (setting$list) list_texts(value, setting) else vapply(unname(as.list(value)), cells, "")
  if (length(texts) > 1 && !setting$repeatable) complain("`", setting$name, "` takes one value.")
  takes_pairs <- grepl("=", setting$value_name, fixed = TRUE)
  if (takes_pairs && !is.null(names(value))) paste0(names(value), "=", texts) else texts
}

# Adds the named list `given` to the calls of mvrem_settings_set that a request holds.
with_settings <- function(request, given) {
  table <- all_settings()
  for (i in which(lengths(given) > 0)) {
    name <- names(given)[i]
    if (!nzchar(name)) complain("a setting needs its name, as in prior = \"jeffreys\".")
    setting <- table[table$name == name, ]
    if (nrow(setting) == 0) complain("there is no setting `", name, "`. mvrem::settings() lists them.")
    second <- if (setting$kind == "table") as_table(given[[i]], name)
    values <- if (is.null(second)) setting_texts(given[[i]], setting) else second$name
    request$names <- c(request$names, rep(chartr("_", "-", setting$name), length(values)))
    request$values <- c(request$values, values)
    request$contents <- c(request$contents, rep(list(second$content), length(values)))
  }
  request
}
