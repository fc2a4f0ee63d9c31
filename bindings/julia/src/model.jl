# The studies, the model, and what needs no draws.

"""
    covariance(u, r)

The covariance matrix for the standard uncertainties `u` and a correlation matrix `r`, or one correlation for all
pairs. It has the very bits that the command line builds from the same table. An outcome whose `u` is `missing` gets
zeros. A negative `u`, or an `r` that is no correlation, is refused.
"""
function covariance(u::AbstractVector, r::AbstractMatrix)
    size(r) == (length(u), length(u)) || throw(DimensionMismatch("`r` needs a row and a column for each of `u`."))
    return numbers(size(r), :mvrem_covariance, entries(u), entries(r))
end
covariance(u::AbstractVector, r::Union{Real,Missing}) =
    covariance(u, [i == j ? 1.0 : r for i in eachindex(u), j in eachindex(u)])

"""
    Spec(X, U; keywords...)

The studies and the choice of model. `X` has a row for each study and a column for each outcome, with `missing`
for what was not reported; it can also be a vector of the studies' vectors, or of numbers for one outcome. `U` holds
the studies' covariance matrices, as a vector of them or as a p × p × n array; for one outcome, a vector of
variances (not of standard uncertainties, as in [`analyze`](@ref)) will do.

| keyword | default | |
|:--|:--|:--|
| `labels`, `include`, `study_dof` | | for each study: its label, whether it counts, its degrees of freedom |
| `names`, `units` | | for each outcome |
| `prior` | `:reference` | or `:jeffreys`, `:half_normal`, `:half_cauchy`; the last by default where a structure or a preset needs it |
| `family` | `:normal` | `:t` with `dof`, `:power_exponential` with `shape`, or a function `(u, n_values) -> log f(u)` |
| `scale_convention` | `:covariance` | or `:dispersion` |
| `tau_scale`, `lkj` | from the data, 1 | of the two proper priors; one scale, or one for each outcome |
| `structure`, `positions` | `:unstructured` | or `:diagonal`, `:exchangeable`, `:exponential` along the outcomes' positions |
| `effects`, `effects_dof` | `:normal`, 3 | or `:student`, `:laplace` |
| `use_dof`, `preset` | `true`, `:none` | the preset can be `:consensus_builder` |
| `equivalence` | `:predictive` | or `:residual`, which is the default for studies that are linked |
| `repeats` | `:refused` | what a repeated label means: `:independent` or `:same_laboratory` |
| `covariates`, `at` | | pairs of a name and a value for each study; of a name and its reference point |
| `between` | | correlations, each `(study, other, r)` for like outcomes or `(study, outcome, other, other_outcome, r)` |
| `shared` | | parts of u from common sources, each `(study, source, u)` or `(study, outcome, source, u)` |
"""
struct Spec
    handle::Handle
    generator::Union{Callback,Nothing}
end

const SPEC_KEYWORDS = (
    :labels, :include, :study_dof, :names, :units, :prior, :family, :dof, :shape, :scale_convention, :tau_scale, :lkj,
    :structure, :positions, :effects, :effects_dof, :use_dof, :preset, :equivalence, :repeats, :covariates, :at, :between,
    :shared,
)

each_study(X::AbstractVector) = X
each_study(X::AbstractMatrix) = eachrow(X)
each_matrix(U::AbstractVector) = U
each_matrix(U::AbstractArray{<:Any,3}) = eachslice(U; dims = 3)
each_matrix(::AbstractArray) = throw(ArgumentError(
    "`U` must be a vector of covariance matrices or a p × p × n array. `Mvrem.covariance(u, r)` builds one matrix.",
))
entries(value::Union{Real,Missing}) = missing_to_nan([value])
entries(values) = missing_to_nan(values)

function one_each(values, count, what, default)
    values === nothing && return fill(default, count)
    values isa Union{AbstractString,Symbol} && (values = [values])
    length(values) == count || throw(DimensionMismatch("`$what` has $(length(values)) entries. Give $count."))
    return collect(values)
end

function Spec(
    X::AbstractVecOrMat, U::AbstractArray; labels = nothing, include = nothing, study_dof = nothing,
    names = nothing, units = nothing, prior = nothing, family = :normal, dof = nothing, shape = nothing,
    scale_convention::Symbol = :covariance, repeats::Symbol = :refused, covariates = (), at = (), between = (),
    shared = (), parts...,
)
    values = [entries(x) for x in each_study(X)]
    isempty(values) && throw(ArgumentError("`X` has no study."))
    n, p = length(values), length(first(values))
    matrices = one_each(each_matrix(U), n, "U", nothing)
    labels, include = one_each(labels, n, "labels", ""), one_each(include, n, "include", true)
    study_dof = one_each(study_dof, n, "study_dof", missing)
    handle = create(:spec, :mvrem_spec_new, p)
    call(:mvrem_spec_set_repeats, handle, constant(REPEATS, repeats))
    for i in 1:n
        call(:mvrem_spec_add_study, handle, String(string(labels[i])), values[i], entries(matrices[i]))
        call(:mvrem_spec_set_included, handle, i - 1, Int32(Bool(include[i])))
        call(:mvrem_spec_set_study_dof, handle, i - 1, Float64(coalesce(study_dof[i], Inf)))
    end
    names, units = one_each(something(names, ["x$j" for j in 1:p]), p, "names", ""), one_each(units, p, "units", "")
    for j in 1:p
        call(:mvrem_spec_set_outcome, handle, j - 1, String(string(names[j])), String(string(units[j])))
    end
    prior === nothing || call(:mvrem_spec_set_prior, handle, constant(PRIORS, prior))
    call(:mvrem_spec_set_scale_convention, handle, constant(SCALES, scale_convention))
    spec = Spec(handle, set_family(handle, family, dof, shape))
    set_parts(spec; parts...)
    add_covariates(spec, covariates, at)
    foreach(entry -> correlate(spec, entry...), between)
    foreach(entry -> share(spec, entry...), shared)
    return spec
end

"Returns the callback that the spec must keep alive, if any."
function set_family(handle, family, dof, shape)
    if (family === :t) != (dof !== nothing) || (family === :power_exponential) != (shape !== nothing)
        throw(ArgumentError("`dof` goes with `family = :t`, and `shape` with `family = :power_exponential`."))
    elseif family === :normal
        call(:mvrem_spec_set_normal, handle)
    elseif family === :t
        call(:mvrem_spec_set_student_t, handle, Float64(dof))
    elseif family === :power_exponential
        call(:mvrem_spec_set_power_exponential, handle, Float64(shape))
    elseif family isa Union{Symbol,AbstractString}
        throw(ArgumentError("$(repr(family)) is not known. Give :normal, :t, :power_exponential or a function."))
    else
        generator = Callback(family)
        call(:mvrem_spec_set_generator, handle, generator_pointer(), pointer_from_objref(generator))
        return generator
    end
    return nothing
end

"The number of outcomes, p."
outcomes(spec::Spec) = size_of(:mvrem_spec_outcomes, spec.handle)
studies(spec::Spec) = size_of(:mvrem_spec_studies, spec.handle)

"""
    Label(label)

The study with this label. An integer alone is a study's position, so laboratory 3 is `Label(3)`. Any other label, such
as `"F"`, `'F'` or `:F`, can stand alone.
"""
struct Label
    text::String
    Label(label) = new(string(label))
end

Base.print(io::IO, label::Label) = print(io, label.text)

study_index(spec::Spec, label::Label) = size_of(:mvrem_spec_find_study, spec.handle, label.text)
study_index(spec::Spec, label) = study_index(spec, Label(label))

function study_index(spec::Spec, position::Integer)
    index, labelled = from_zero(position, studies(spec), "study"), Ref{Csize_t}()
    found = status_of(symbol(:mvrem_spec_find_study), spec.handle, string(position), labelled, C_NULL) == 0
    if found && labelled[] != index
        label = text(:mvrem_spec_study_label, spec.handle, index)
        @warn "$position is taken as a position, that of study $(repr(label)). For the study that is labelled " *
              "$position, give Mvrem.Label($position)." _file = nothing
    end
    return index
end

"""
    data(spec) -> (; X, U, labels, include, names, units)

The studies of a spec, as [`Spec`](@ref) takes them.
"""
function data(spec::Spec)
    handle, p = spec.handle, outcomes(spec)
    each, columns = 0:studies(spec)-1, 0:p-1
    return (
        X = nan_to_missing(stack([numbers((p,), :mvrem_spec_study_values, handle, i) for i in each]; dims = 1)),
        U = [numbers((p, p), :mvrem_spec_study_covariance, handle, i) for i in each],
        labels = [text(:mvrem_spec_study_label, handle, i) for i in each],
        include = [truth(:mvrem_spec_is_included, handle, i) for i in each],
        names = [text(:mvrem_spec_outcome_name, handle, j) for j in columns],
        units = [text(:mvrem_spec_outcome_unit, handle, j) for j in columns],
    )
end

choice(spec::Spec, table, name) = name_of(table, fetch_one(Int32, name, spec.handle))
parameter(spec::Spec, name) = coalesce(if_defined(() -> number(name, spec.handle)), nothing)

"""
    choices(spec) -> (; prior, family, dof, shape, scale_convention, study_dof)

The model of a spec, as [`Spec`](@ref) takes it. A caller's generator shows as `family = :custom`. See also [`parts`](@ref).
"""
function choices(spec::Spec)
    family = choice(spec, FAMILIES, :mvrem_spec_family)
    return (
        prior = choice(spec, PRIORS, :mvrem_spec_prior),
        family = family === :student_t ? :t : family,
        dof = parameter(spec, :mvrem_spec_dof),
        shape = parameter(spec, :mvrem_spec_shape),
        scale_convention = choice(spec, SCALES, :mvrem_spec_scale_convention),
        study_dof = [number(:mvrem_spec_study_dof, spec.handle, i) for i in 0:studies(spec)-1],
    )
end

"""
    Model(spec)
    Model(X, U; keywords...)

A proper posterior; the keywords are those of [`Spec`](@ref). It never changes, so tasks can share it.
"""
struct Model
    handle::Handle
    "The spec as the model has it."
    spec::Spec
    Model(handle::Handle) = new(handle, Spec(create(:spec, :mvrem_model_spec, handle), nothing))
end

Model(spec::Spec) = Model(calling_back(() -> create(:model, :mvrem_model_new, spec.handle), spec.generator))
Model(X::AbstractVecOrMat, U::AbstractArray; keywords...) = Model(Spec(X, U; keywords...))

outcomes(model::Model) = size_of(:mvrem_model_outcomes, model.handle)
row_len(model::Model) = size_of(:mvrem_model_row_len, model.handle)

"The names of the numbers in a row of draws: μ, the lower triangle of Ψ by columns, the slopes, the latent scales."
row_variables(model::Model) = [text(:mvrem_model_row_variable_name, model.handle, i - 1) for i in 1:row_len(model)]

"Whether quadrature takes the model."
can_integrate(model::Model) = truth(:mvrem_model_can_integrate, model.handle)

"The names of the variables that are reported: μ, the lower triangle of Ψ by columns, the slopes, τ, and that of ρ."
variables(model::Model) =
    [text(:mvrem_model_variable_name, model.handle, i - 1) for i in 1:size_of(:mvrem_model_variables, model.handle)]

"Whether there are enough studies for the posterior mean of a variable, such as `\"mu[1]\"`, to exist."
has_mean(model::Model, variable) = truth(:mvrem_model_has_mean, model.handle, String(variable))

"Whether there are enough studies for its posterior standard deviation to exist."
has_sd(model::Model, variable) = truth(:mvrem_model_has_sd, model.handle, String(variable))

"log p(Ψ | X), up to a constant of the model."
log_posterior(model::Model, psi) = number(:mvrem_model_log_posterior, model.handle, entries(psi))

"What a reader should know about a model or its draws, as a vector of [`Warning`](@ref)."
warnings(model::Model) = warning_list(:mvrem_model_warnings, model.handle)

"""
    simulate(model, mu, psi; seed) -> Spec

The model's spec with new values for the included studies, drawn from the model at `mu` and `psi`.
"""
simulate(model::Model, mu, psi; seed::Integer) =
    Spec(create(:spec, :mvrem_model_simulate, model.handle, entries(mu), entries(psi), UInt64(seed)), nothing)

"A statistic of a handle whose getter writes to a buffer: a number for `()`, or else an array of that shape."
function statistic(getter::Symbol, handle::Handle, code, shape::Dims)
    values = if_defined(() -> nan_to_missing(numbers(shape, getter, handle, Int32(code))))
    return shape == () && values !== missing ? values[] : values
end

"""
    estimate(spec; estimator = :reml, level = 0.95)
    estimate(X, U; keywords...)

A frequentist estimate by `:ml`, `:reml`, `:moments` or `:common_effect`, which needs no proper posterior. The named
tuple has `mu`, `standard_errors`, `intervals` (Wald), `mu_covariance`, `psi`, `tau`, `rho`, `cochran_q`, `q_dof`,
`q_p_value`, `i_squared`, `log_likelihood`, `converged`, `warnings`, `beta` and `beta_standard_errors`, which are
covariates × outcomes, and `coefficient_covariance`, of μ and then the slopes on each covariate.
[`consensus`](@ref) and [`equivalence`](@ref) of the spec take it as the reference value.
"""
function estimate(spec::Spec; estimator::Symbol = :reml, level::Real = 0.95)
    handle = estimate_of(spec, estimator)
    p, m = size_of(:mvrem_estimate_outcomes, handle), size_of(:mvrem_estimate_coefficients, handle)
    read(name, shape...) = statistic(:mvrem_estimate_get, handle, ESTIMATE[name], shape)
    value(variable) = if_defined(() -> number(:mvrem_estimate_value, handle, variable))
    slopes(name) = [number(name, handle, "beta[$k,$j]") for k in 1:size_of(:mvrem_spec_covariates, spec.handle), j in 1:p]
    is_diagonal = parts(spec).structure === :diagonal
    return (
        mu = read(:mu, p),
        standard_errors = read(:standard_errors, p),
        intervals = [bounds(:mvrem_estimate_interval, handle, j - 1, Float64(level)) for j in 1:p],
        mu_covariance = read(:mu_covariance, p, p),
        psi = read(:psi, p, p),
        tau = [value("tau[$j]") for j in 1:p],
        rho = [i == j ? 1.0 : is_diagonal ? 0.0 : value("rho[$i,$j]") for i in 1:p, j in 1:p],
        cochran_q = read(:cochran_q),
        q_dof = Int(read(:q_dof)),
        q_p_value = read(:q_p_value),
        i_squared = read(:i_squared),
        log_likelihood = read(:log_likelihood),
        converged = Bool(read(:converged)),
        warnings = warning_list(:mvrem_estimate_warnings, handle),
        beta = slopes(:mvrem_estimate_value),
        beta_standard_errors = slopes(:mvrem_estimate_standard_error),
        coefficient_covariance = read(:coefficient_covariance, m, m),
    )
end

estimate_of(spec::Spec, estimator) = create(:estimate, :mvrem_spec_estimate, spec.handle, constant(ESTIMATORS, estimator))

estimate(X::AbstractVecOrMat, U::AbstractArray; estimator = :reml, level = 0.95, keywords...) =
    estimate(Spec(X, U; keywords...); estimator, level)
