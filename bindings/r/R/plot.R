# A forest plot in R's own graphics, and the library's plots by name.

plot.mvrem_analysis <- function(x, which = NULL, outcomes = utils::head(seq_along(x$outcomes), 4), ...) {
  if (!is.null(which)) {
    draw_svg(render(x, paste0(sub("\\.svg$", "", which), ".svg")))
    return(invisible(x))
  }
  chosen <- stats::setNames(seq_along(x$outcomes), outcome_names(x))[outcomes]
  if (anyNA(chosen)) complain("`outcomes` must be among ", toString(outcome_names(x)), ".")
  if (length(chosen) > 1) {
    before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(chosen))))
    on.exit(graphics::par(before))
  }
  for (j in chosen) {
    if (length(x[["separate"]]) > 0) forest(x[["separate"]][[j]], 1, ...) else forest(x, j, ...)
  }
  invisible(x)
}

# Each study with its standard uncertainty, open if it is excluded, over the consensus and its interval.
forest <- function(record, j, xlab = NULL, xlim = NULL, ...) {
  if (length(record$studies) == 0) complain("this outcome was refused, so it has no plot.")
  if (has_origin(record)) complain("these values have more digits than R holds. Use plot(x, \"studies-1\").")
  each <- function(part, type) vapply(record$studies, part, type)
  value <- each(function(study) study$values[j], 0)
  u <- sqrt(each(function(study) study$covariance[j, j], 0))
  labels <- each(function(study) study$study, "")
  limits <- c(record$consensus$lower[j], record$consensus$upper[j])
  outcome <- record$outcomes[[j]]
  if (is.null(xlab)) xlab <- paste(c(outcome$name, outcome$unit[nzchar(outcome$unit)]), collapse = " / ")
  if (is.null(xlim)) xlim <- range(value - u, value + u, limits, na.rm = TRUE)

  width <- max(graphics::strwidth(labels, "inches")) + 0.3
  before <- graphics::par(mai = replace(graphics::par("mai"), 2, min(width, graphics::par("fin")[1] / 2)))
  on.exit(graphics::par(before))
  row <- rev(seq_along(value))
  plot(value, row, type = "n", xlim = xlim, ylim = c(0.5, length(row) + 0.5), xlab = xlab, ylab = "", yaxt = "n", ...)
  if (length(limits) == 2) {
    graphics::rect(limits[1], graphics::par("usr")[3], limits[2], graphics::par("usr")[4], col = "grey88", border = NA)
    graphics::abline(v = record$consensus$estimate[j])
    graphics::box()
  }
  graphics::axis(2, row, labels, las = 1, tick = FALSE, line = -0.5)
  graphics::segments(value - u, row, value + u, row)
  graphics::points(value, row, pch = 21, bg = ifelse(each(function(study) study$included, TRUE), "black", "white"))
}

draw_svg <- function(svg) {
  force(svg)
  if (!requireNamespace("rsvg", quietly = TRUE)) {
    complain("drawing this plot needs the package rsvg. Without it, render() writes the plot to a file.")
  }
  image <- grDevices::as.raster(rsvg::rsvg(charToRaw(svg), width = 2000))
  before <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(before))
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(image)), c(0, nrow(image)), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(image, 0, 0, ncol(image), nrow(image))
}
