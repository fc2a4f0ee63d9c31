# A made-up comparison that is built in memory, and its results as numbers:
#   julia --project=bindings/julia examples/results.jl [estimator reml] [separately true]

using Mvrem

x = [10.1 5.2; 9.8 4.9; 10.2 5.0; 10.0 5.3; 9.9 4.8; 16.0 5.1]
settings = Symbol.(ARGS[1:2:end]) .=> ARGS[2:2:end]
analysis = analyze(x, fill([0.04 0.01; 0.01 0.09], 6); labels = ["A", "B", "C", "D", "E", "007"], warn = false, settings...)

print_rows(columns...) = foreach(row -> println(join(row, ' ')), zip(columns...))

value = consensus(analysis)
print_rows("consensus " .* value.outcome, value.estimate, value.expanded_uncertainty)
degrees = equivalence(analysis)
own, among = Int.(degrees.var"passes own"), Int.(degrees.var"passes among others")
print_rows(degrees.laboratory, degrees.outcome, degrees.D, degrees.var"U(D)", own, among)
foreach(warning -> println("warning: ", warning.message), Mvrem.warnings(analysis))
