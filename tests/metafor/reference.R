# Prints metafor's ML and REML fits of the given tables: the values in tests/data/metafor.csv.
#
#   Rscript tests/metafor/reference.R ../shared/data/*.csv > tests/data/metafor.csv
#
# An unreported correlation is taken as 0. A fit that metafor cannot make is left out.
suppressPackageStartupMessages(library(metafor))

long_form <- function(file) {
  table <- read.csv(file)
  if (!is.null(table$include)) table <- table[table$include != 0, ]
  p <- sum(grepl("^x[0-9]+$", names(table)))
  studies <- lapply(seq_len(nrow(table)), function(i) {
    row <- as.numeric(table[i, -1])
    r <- matrix(0, p, p)
    r[lower.tri(r)] <- row[2 * p + seq_len(p * (p - 1) / 2)]
    r[is.na(r)] <- 0
    seen <- which(!is.na(row[seq_len(p)]))
    u <- row[p + seq_len(p)]
    list(rows = data.frame(study = i, outcome = seen, x = row[seen]),
         cov = (outer(u, u) * (r + t(r) + diag(p)))[seen, seen, drop = FALSE])
  })
  list(p = p, rows = do.call(rbind, lapply(studies, `[[`, "rows")), cov = bldiag(lapply(studies, `[[`, "cov")))
}

fit <- function(data, method) {
  rows <- transform(data$rows, outcome = factor(outcome))
  if (data$p == 1) return(rma.mv(x, data$cov, random = ~ 1 | study, data = rows, method = method))
  rma.mv(x, data$cov, mods = ~ outcome - 1, random = ~ outcome | study, struct = "UN", data = rows, method = method)
}

cat("data,method,log_likelihood,q,mu,se,tau\n")
for (file in commandArgs(trailingOnly = TRUE)) for (method in c("ML", "REML")) {
  data <- long_form(file)
  result <- tryCatch(suppressWarnings(fit(data, method)), error = function(e) NULL)
  if (is.null(result)) next
  tau <- sqrt(if (data$p == 1) result$sigma2 else result$tau2)
  fields <- list(as.numeric(logLik(result)), result$QE, result$beta, result$se, tau)
  text <- vapply(fields, function(values) paste(sprintf("%.12g", values), collapse = " "), "")
  cat(basename(file), method, text, sep = ",")
  cat("\n")
}
