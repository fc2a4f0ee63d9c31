# Arguments as the library's settings. Their names, kinds and defaults are asked of the library.

catalogue <- new.env()

all_settings <- function() {
  if (is.null(catalogue$table)) {
    catalogue$table <- parse_json(as_text(.Call(c_list_settings)), simplifyVector = TRUE)
    catalogue$table$name <- chartr("-", "_", catalogue$table$name)
  }
  catalogue$table
}

settings <- function() all_settings()[c("name", "topic", "kind", "list", "repeatable", "default", "choices", "help")]

# The values of a setting that takes lists, one for each time that it is set.
list_texts <- function(value, setting) {
  if (length(dim(value)) == 2) value <- asplit(as.matrix(value), 1)
  if (is.list(value) && setting$repeatable) {
    return(unlist(lapply(value, list_texts, setting)))
  }
  paste(gsub("([,\\])", "\\\\\\1", cells(unlist(value))), collapse = ",")
}

setting_texts <- function(value, setting) {
  texts <- if (setting$list) list_texts(value, setting) else vapply(unname(as.list(value)), cells, "")
  if (length(texts) > 1 && !setting$repeatable) complain("`", setting$name, "` takes one value.")
  sign <- sub("^\\w+([=:])\\w+$|.*", "\\1", setting$value_name, perl = TRUE)
  if (nzchar(sign) && !is.null(names(value))) paste0(names(value), sign, texts) else texts
}

# The settings by which a covariate that is a factor has its levels, and the consensus holds at the first of them.
factor_settings <- function(frame, chosen) {
  named <- function(setting) unlist(chosen[names(chosen) == setting], use.names = FALSE)
  covariates <- unique(c(named("covariate"), named("factor")))
  columns <- stats::setNames(as.list(frame)[match(tolower(covariates), tolower(names(frame)))], covariates)
  factors <- Filter(is.factor, columns)
  list(factor = setdiff(names(factors), named("factor")), at = lapply(factors, function(x) levels(droplevels(x))[1]))
}

# Adds the named list `given` to the calls of mvrem_settings_set that a request holds.
with_settings <- function(request, given) {
  table <- all_settings()
  for (i in which(lengths(given) > 0)) {
    name <- names(given)[i]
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
