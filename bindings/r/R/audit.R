# For an auditor: whether a record can be repeated, and whether the library computes rightly.

audit <- function(task, bytes, settings, progress) {
  handle <- run(with_settings(list(table = bytes), settings), progress, task)
  structure(record_of(handle), text = as_text(.Call(c_render, handle, "text")), class = "mvrem_audit")
}

verify <- function(record, threads = NULL, simd = NULL, progress = NULL) {
  audit("verify", as_table(record, "record")$content, list(threads = threads, simd = simd), progress)
}

validate <- function(threads = NULL, simd = NULL, progress = NULL) {
  audit("validate", raw(), list(threads = threads, simd = simd), progress)
}

print.mvrem_audit <- function(x, ...) {
  cat(attr(x, "text"))
  invisible(x)
}
