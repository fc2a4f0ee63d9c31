# What is read from draws.

variables(draws::Draws) = variables(draws.model)
warnings(draws::Draws) = warning_list(:mvrem_draws_warnings, draws.handle)

"Where the figures come from: `:sampling` or `:quadrature`."
method(draws::Draws) = name_of(METHODS, fetch_one(Int32, :mvrem_draws_method, draws.handle))

"The warnings that intervals for `level` need: that there are too few draws to resolve their ends."
level_warnings(draws::Draws, level::Real; kind::Symbol = :equal_tailed) =
    warning_list(create(:warnings, :mvrem_draws_level_warnings, draws.handle, Float64(level), constant(INTERVALS, kind)))

"Each study's `share` in the consensus, and its `share_without_scales`, as matrices of studies × outcomes."
function weights(draws::Draws)
    shape = (outcomes(draws.model), studies(draws.model.spec))
    return map(code -> permutedims(numbers(shape, :mvrem_draws_weights, draws.handle, Int32(code))), WEIGHT)
end

Base.getindex(draws::Draws, variable::Union{AbstractString,Symbol}) =
    numbers(dimensions(draws.handle), :mvrem_draws_copy, draws.handle, String(variable))
Base.Array(draws::Draws) = stack(variable -> draws[variable], variables(draws))

"The posterior covariance matrix of μ."
function mu_covariance(draws::Draws)
    p = outcomes(draws.model)
    return if_defined(() -> numbers((p, p), :mvrem_draws_mu_covariance, draws.handle))
end

"Whether the consensus is stable to `digits` significant digits of its standard uncertainty."
is_stable(draws::Draws, digits::Integer; level::Real = 0.95) =
    truth(:mvrem_draws_is_stable, draws.handle, counted(digits, "digits"), Float64(level))

"The counts of a rank plot, bins × chains."
function rank_histogram(draws::Draws, variable; bins::Integer = 20)
    counts = Matrix{Csize_t}(undef, counted(bins, "bins"), last(dimensions(draws.handle)))
    return Int.(filled(counts, :mvrem_draws_rank_histogram, draws.handle, String(variable), Int(bins)))
end

"A kernel estimate of a variable's posterior density, as `(; x, y)`."
function density(draws::Draws, variable; points::Integer = 200)
    both = numbers((counted(points, "points"), 2), :mvrem_draws_density, draws.handle, String(variable), Int(points))
    return (x = both[:, 1], y = both[:, 2])
end

"The posterior of one scalar. See also [`quantile`](@ref) and [`interval`](@ref)."
struct Summary
    handle::Handle
    mean::Union{Float64,Missing}
    sd::Union{Float64,Missing}
    median::Float64
    mcse_mean::Union{Float64,Missing}
    rhat::Float64
    ess_bulk::Float64
    ess_tail::Float64
    mcse_sd::Union{Float64,Missing}
end

function Summary(handle::Handle)
    read(name) = if_defined(() -> number(:mvrem_summary_get, handle, constant(SUMMARY, name)))
    return Summary(handle, map(read, fieldnames(Summary)[2:end])...)
end

"The [`Summary`](@ref) of a variable of the draws, such as `\"tau[1]\"`, or of an outcome of a joint summary."
summarize(draws::Draws, variable) = Summary(create(:summary, :mvrem_draws_summary, draws.handle, String(variable)))

"The [`Summary`](@ref) of Σ cⱼ μⱼ: `[1, -1]` gives the difference of two outcomes."
linear_combination(draws::Draws, coefficients) =
    Summary(create(:summary, :mvrem_draws_linear_combination, draws.handle, entries(coefficients)))

"The quantile for a probability from 0 to 1."
quantile(summary::Summary, probability::Real) = number(:mvrem_summary_quantile, summary.handle, Float64(probability))

"The Monte Carlo standard error of that quantile."
mcse_quantile(summary::Summary, probability::Real) =
    number(:mvrem_summary_mcse_quantile, summary.handle, Float64(probability))

"The ends of an interval that holds the probability `level`. `kind` is `:equal_tailed` or `:shortest`."
interval(summary::Summary, level::Real = 0.95; kind::Symbol = :equal_tailed) =
    bounds(:mvrem_summary_interval, summary.handle, Float64(level), constant(INTERVALS, kind))

"The Monte Carlo standard errors of those ends."
mcse_interval(summary::Summary, level::Real = 0.95; kind::Symbol = :equal_tailed) =
    bounds(:mvrem_summary_mcse_interval, summary.handle, Float64(level), constant(INTERVALS, kind))

"The paper's interval, from the quantile for `beta` to that for `level + beta`."
lower_tail_interval(summary::Summary, level::Real, beta::Real) =
    bounds(:mvrem_summary_lower_tail_interval, summary.handle, Float64(level), Float64(beta))

const MaybeVector = Vector{<:Union{Float64,Missing}}
const MaybeMatrix = Union{Matrix{<:Union{Float64,Missing}},Missing}

"""
The posterior of a vector with an entry for each outcome. `estimate` is the mean, or the median where there is no
standard uncertainty. `scatter` shapes the regions of [`coverage_factor`](@ref).
"""
struct JointSummary
    handle::Handle
    estimate::Vector{Float64}
    standard_uncertainty::MaybeVector
    mcse_estimate::MaybeVector
    mcse_standard_uncertainty::MaybeVector
    covariance::MaybeMatrix
    correlation::MaybeMatrix
    scatter::MaybeMatrix
    mcse_correlation::MaybeMatrix
    warnings::Vector{Warning}
end

function joint(name::Symbol, args...)
    handle = create(:joint_summary, name, args...)
    p = size_of(:mvrem_joint_summary_outcomes, handle)
    read(name, shape...) = statistic(:mvrem_joint_summary_get, handle, JOINT[name], shape)
    vectors = read.((:estimate, :standard_uncertainty, :mcse_estimate, :mcse_standard_uncertainty), p)
    matrices = read.((:covariance, :correlation, :scatter, :mcse_correlation), p, p)
    return JointSummary(handle, vectors..., matrices..., warning_list(:mvrem_joint_summary_warnings, handle))
end

"""
    consensus(draws)
    consensus(spec; estimator)

The [`JointSummary`](@ref) of μ, as a certificate states it: from the posterior, or from an [`estimate`](@ref).
"""
consensus(draws::Draws) = joint(:mvrem_draws_consensus, draws.handle)
consensus(spec::Spec; estimator::Symbol) = joint(:mvrem_estimate_consensus, estimate_of(spec, estimator))

"The [`JointSummary`](@ref) of a new study's true value."
prediction(draws::Draws) = joint(:mvrem_draws_prediction, draws.handle)

"The [`JointSummary`](@ref) of a study's true value."
true_value(draws::Draws, study) = joint(:mvrem_draws_true_value, draws.handle, study_index(draws.model.spec, study))

outcome_index(result::JointSummary, outcome) = from_zero(outcome, length(result.estimate), "outcome")

summarize(result::JointSummary, outcome::Integer) =
    Summary(create(:summary, :mvrem_joint_summary_outcome, result.handle, outcome_index(result, outcome)))

"The joint summary of some of the outcomes, with regions of its own."
marginal(result::JointSummary, outcomes) =
    joint(:mvrem_joint_summary_marginal, result.handle, Csize_t[outcome_index(result, j) for j in outcomes])

"The expanded uncertainty U of each outcome alone: its estimate ± U holds the probability `level`."
expanded_uncertainty(result::JointSummary; level::Real = 0.95) =
    each_outcome(:mvrem_joint_summary_expanded_uncertainty, result, level)

"The Monte Carlo standard errors of those."
mcse_expanded_uncertainty(result::JointSummary; level::Real = 0.95) =
    each_outcome(:mvrem_joint_summary_mcse_expanded_uncertainty, result, level)

each_outcome(name::Symbol, result::JointSummary, level) =
    [if_defined(() -> number(name, result.handle, j - 1, Float64(level))) for j in eachindex(result.estimate)]

"The factor k for which the `:ellipsoid` or the `:rectangle` of JCGM 102 holds the probability `level`."
coverage_factor(result::JointSummary; shape::Symbol = :ellipsoid, level::Real = 0.95) =
    number(:mvrem_joint_summary_coverage_factor, result.handle, constant(REGIONS, shape), Float64(level))

"The Monte Carlo standard error of that factor."
mcse_coverage_factor(result::JointSummary; shape::Symbol = :ellipsoid, level::Real = 0.95) =
    number(:mvrem_joint_summary_mcse_coverage_factor, result.handle, constant(REGIONS, shape), Float64(level))

"Whether a point lies in that region."
region_contains(result::JointSummary, point; shape::Symbol = :ellipsoid, level::Real = 0.95) =
    truth(:mvrem_joint_summary_region_contains, result.handle, constant(REGIONS, shape), Float64(level), entries(point))

"""
    equivalence(draws, study; dark = :with, level = 0.95)
    equivalence(draws, study, other; ...)
    equivalence(spec, study[, other]; estimator, ...)

The degree of equivalence of a study against the consensus, or against another study, `:with` or `:without` dark
uncertainty. The named tuple has `estimate`, `standard_uncertainty`, `expanded_uncertainty` and the joint measure
`p_value`, each with its `mcse_`, and `en`, `covariance` and `warnings`. With a spec, the reference value is that of
an [`estimate`](@ref).
"""
equivalence(draws::Draws, study; keywords...) =
    degree(:mvrem_draws_equivalence, draws.handle, draws.model.spec, study; keywords...)
equivalence(draws::Draws, study, other; keywords...) =
    degree(:mvrem_draws_bilateral_equivalence, draws.handle, draws.model.spec, study, other; keywords...)
equivalence(spec::Spec, study; estimator::Symbol, keywords...) =
    degree(:mvrem_estimate_equivalence, estimate_of(spec, estimator), spec, study; keywords...)
equivalence(spec::Spec, study, other; estimator::Symbol, keywords...) =
    degree(:mvrem_estimate_bilateral_equivalence, estimate_of(spec, estimator), spec, study, other; keywords...)

function degree(name::Symbol, basis::Handle, spec::Spec, studies...; dark::Symbol = :with, level::Real = 0.95)
    indices = map(study -> study_index(spec, study), studies)
    handle = create(:equivalence, name, basis, indices..., constant(DARK, dark), Float64(level))
    p = size_of(:mvrem_equivalence_outcomes, handle)
    shapes = (covariance = (p, p), p_value = (), mcse_p_value = ())
    read(name) = name => statistic(:mvrem_equivalence_get, handle, EQUIVALENCE[name], get(shapes, name, (p,)))
    return (; map(read, keys(EQUIVALENCE))..., warnings = warning_list(:mvrem_equivalence_warnings, handle))
end
