# The effect of a treatment on systolic and diastolic blood pressure, from ten trials.
#
#     julia --project=bindings/julia examples/hypertension.jl

using Mvrem

# study, x1, x2, u1, u2, r12
rows = [parse.(Float64, split(line, ',')) for line in readlines(joinpath(@__DIR__, "hypertension.csv"))[2:end]]
X = [row[2:3] for row in rows]
U = [Mvrem.covariance(row[4:5], row[6]) for row in rows]

draws = Mvrem.fit(X, U)
display(draws)

degree = Mvrem.equivalence(draws, 9)
println("\nTrial 9 differs from the consensus by ", round.(degree.estimate; digits = 1), " mmHg,")
println("with an expanded uncertainty of ", round.(degree.expanded_uncertainty; digits = 1), " mmHg.")
