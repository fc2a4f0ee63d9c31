# Prints what draws.c prints, and writes the record of an analysis.

draws <- posterior::as_draws_matrix(mvrem::fit(read.csv("hypertension.csv"), seed = 7, draws = 1000))
writeLines(apply(draws, 1, function(row) paste(sprintf("%.17g", row), collapse = ",")))

analysis <- mvrem::fit("ringversuch.csv", prior = "jeffreys", leave_one_out = TRUE, exclude = "Prüfstelle Süd", draws = 2000)
mvrem::render(analysis, file = commandArgs(trailingOnly = TRUE))
