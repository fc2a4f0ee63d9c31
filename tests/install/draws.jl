# Prints what draws.c prints.

using Mvrem

rows = [parse.(Float64, split(line, ',')) for line in readlines("hypertension.csv")[2:end]]
X, U = [row[2:3] for row in rows], [Mvrem.covariance(row[4:5], row[6]) for row in rows]
draws = Array(fit(X, U; seed = 7, draws = 1000, warn = false))
foreach(row -> println(join(row, ",")), eachrow(reshape(draws, 4000, :)))
