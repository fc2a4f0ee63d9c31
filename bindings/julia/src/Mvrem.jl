"""
Consensus values and dark uncertainty for p correlated quantities, by objective Bayesian inference in the
multivariate random-effects model. Start with [`analyze`](@ref), which does all that the command does, or with
[`Mvrem.fit`](@ref), which gives the posterior alone. Most names are qualified, because packages for statistics export many of them.

Indices count from 1, and a study can also be given by its [`Label`](@ref).
A statistic that does not exist is `missing`.
The package loads the file that the environment variable `MVREM_LIBRARY` names, or else its own or an
installed library.
"""
module Mvrem

export analyze, consensus, equivalence, MvremError

include("locate.jl")
include("library.jl")
include("constants.jl")
include("callbacks.jl")
include("model.jl")
include("parts.jl")
include("sampling.jl")
include("results.jl")
include("columns.jl")
include("analysis.jl")
include("tables.jl")
include("audit.jl")
include("show.jl")
include("precompile.jl")

end
