# The studies, the model, and what needs no draws.

"""
    covariance(u, r)

The covariance matrix for the standard uncertainties `u` and a correlation matrix `r`, or one correlation for all
pairs. It has the very bits that the command line builds from the same table.
"""
function covariance(u::AbstractVector, r::AbstractMatrix)
    size(r) == (length(u), length(u)) || throw(DimensionMismatch("`r` needs a row and a column for each of `u`."))
    return (u .* permutedims(u)) .* r
end
covariance(u::AbstractVector, r::Union{Real,Missing}) =
    covariance(u, [i == j ? 1.0 : r for i in eachindex(u), j in eachindex(u)])

"""
    Spec(X, U; keywords...)

The studies and the choice of model. `X` has a row for each study and a column for each outcome, with `missing`
for what was not reported; it can also be a vector of the studies' vectors, or of numbers for one outcome. `U` holds
the studies' covariance matrices, as a vector of them or as a p × p × n array; for one outcome, a vector of
variances (not of standard uncertainties) will do.

| keyword | default | |
|:--|:--|:--|
| `labels`, `include`, `study_dof` | | for each study: its label, whether it counts, its degrees of freedom |
| `names`, `units` | | for each outcome |
| `prior` | `:reference` | or `:jeffreys` |
| `family` | `:normal` | `:t` with `dof`, `:power_exponential` with `shape`, or a function `(u, n_values) -> log f(u)` |
| `scale_convention` | `:covariance` | or `:dispersion` |
"""
struct Spec
    handle::Handle
    generator::Union{Callback,Nothing}
end

const SPEC_KEYWORDS =
    (:labels, :include, :study_dof, :names, :units, :prior, :family, :dof, :shape, :scale_convention)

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
    names = nothing, units = nothing, prior::Symbol = :reference, family = :normal, dof = nothing, shape = nothing,
    scale_convention::Symbol = :covariance,
)
    values = [entries(x) for x in each_study(X)]
    isempty(values) && throw(ArgumentError("`X` has no study."))
    n, p = length(values), length(first(values))
    matrices = one_each(each_matrix(U), n, "U", nothing)
    labels, include = one_each(labels, n, "labels", ""), one_each(include, n, "include", true)
    study_dof = one_each(study_dof, n, "study_dof", missing)
    handle = create(:spec, :mvrem_spec_new, p)
    for i in 1:n
        call(:mvrem_spec_add_study, handle, String(string(labels[i])), values[i], entries(matrices[i]))
        call(:mvrem_spec_set_included, handle, i - 1, Int32(Bool(include[i])))
        call(:mvrem_spec_set_study_dof, handle, i - 1, Float64(coalesce(study_dof[i], Inf)))
    end
    names, units = one_each(something(names, ["x$j" for j in 1:p]), p, "names", ""), one_each(units, p, "units", "")
    for j in 1:p
        call(:mvrem_spec_set_outcome, handle, j - 1, String(string(names[j])), String(string(units[j])))
    end
    call(:mvrem_spec_set_prior, handle, constant(PRIORS, prior))
    call(:mvrem_spec_set_scale_convention, handle, constant(SCALES, scale_convention))
    return Spec(handle, set_family(handle, family, dof, shape))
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

"""
    choices(spec) -> (; prior, family, dof, shape, scale_convention, study_dof)

The model of a spec, as [`Spec`](@ref) takes it. A caller's generator shows as `family = :custom`.
"""
function choices(spec::Spec)
    choice(table, name) = name_of(table, fetch_one(Int32, name, spec.handle))
    parameter(name) = coalesce(if_defined(() -> number(name, spec.handle)), nothing)
    family = choice(FAMILIES, :mvrem_spec_family)
    return (
        prior = choice(PRIORS, :mvrem_spec_prior),
        family = family === :student_t ? :t : family,
        dof = parameter(:mvrem_spec_dof),
        shape = parameter(:mvrem_spec_shape),
        scale_convention = choice(SCALES, :mvrem_spec_scale_convention),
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

"The names of all variables: μ, the lower triangle of Ψ by columns, τ, and that of ρ."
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

A frequentist estimate by `:ml`, `:reml` or `:moments`, which needs no proper posterior. The named tuple has `mu`,
`standard_errors`, `intervals` (Wald), `mu_covariance`, `psi`, `tau`, `rho`, `cochran_q`, `q_dof`, `q_p_value`,
`i_squared`, `log_likelihood`, `converged` and `warnings`.
"""
function estimate(spec::Spec; estimator::Symbol = :reml, level::Real = 0.95)
    handle = create(:estimate, :mvrem_spec_estimate, spec.handle, constant(ESTIMATORS, estimator))
    p = size_of(:mvrem_estimate_outcomes, handle)
    read(name, shape...) = statistic(:mvrem_estimate_get, handle, ESTIMATE[name], shape)
    value(variable) = if_defined(() -> number(:mvrem_estimate_value, handle, variable))
    return (
        mu = read(:mu, p),
        standard_errors = read(:standard_errors, p),
        intervals = [bounds(:mvrem_estimate_interval, handle, j - 1, Float64(level)) for j in 1:p],
        mu_covariance = read(:mu_covariance, p, p),
        psi = read(:psi, p, p),
        tau = [value("tau[$j]") for j in 1:p],
        rho = [i == j ? 1.0 : value("rho[$i,$j]") for i in 1:p, j in 1:p],
        cochran_q = read(:cochran_q),
        q_dof = Int(read(:q_dof)),
        q_p_value = read(:q_p_value),
        i_squared = read(:i_squared),
        log_likelihood = read(:log_likelihood),
        converged = Bool(read(:converged)),
        warnings = warning_list(:mvrem_estimate_warnings, handle),
    )
end

estimate(X::AbstractVecOrMat, U::AbstractArray; estimator = :reml, level = 0.95, keywords...) =
    estimate(Spec(X, U; keywords...); estimator, level)
