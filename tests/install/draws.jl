# Prints what draws.c prints, and writes the record of an analysis.

using Mvrem

rows = [parse.(Float64, split(line, ',')) for line in readlines("hypertension.csv")[2:end]]
X, U = [row[2:3] for row in rows], [Mvrem.covariance(row[4:5], row[6]) for row in rows]
draws = Array(Mvrem.fit(X, U; seed = 7, draws = 1000, warn = false))
foreach(row -> println(join(row, ",")), eachrow(reshape(draws, 4000, :)))

analysis = Mvrem.analyze("ringversuch.csv"; prior = :jeffreys, leave_one_out = true, exclude = "Prüfstelle Süd", draws = 2000)
write(only(ARGS), Mvrem.render(analysis, "json"))
