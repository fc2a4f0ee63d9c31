# Making draws, in one call or step by step.

"The options that the keywords of [`fit`](@ref) stand for, and the callback that they refer to."
function options(;
    seed = nothing, sampler = nothing, chains = nothing, draws = nothing, threads = nothing, warmup = nothing,
    thin = nothing, start = nothing, simd = nothing, fixed_size = nothing, cross_check = nothing, progress = nothing,
)
    handle = create(:options, :mvrem_options_new)
    set(translate, name, value) = value === nothing || call(name, handle, translate(value))
    set(UInt64, :mvrem_options_set_seed, seed)
    set(name -> constant(SAMPLERS, name), :mvrem_options_set_sampler, sampler)
    set(count -> counted(count, "chains"), :mvrem_options_set_chains, chains)
    set(count -> counted(count, "draws"), :mvrem_options_set_draws, draws)
    set(count -> counted(count, "threads"), :mvrem_options_set_threads, threads)
    set(count -> counted(count, "warmup"), :mvrem_options_set_warmup, warmup)
    set(count -> counted(count, "thin"), :mvrem_options_set_thin, thin)
    set(rows -> entries(permutedims(rows)), :mvrem_options_set_start, start)
    set(name -> constant(SIMDS, name), :mvrem_options_set_simd, simd)
    set(Int32 ∘ Bool, :mvrem_options_set_fixed_size, fixed_size)
    set(Int32 ∘ Bool, :mvrem_options_set_cross_check, cross_check)
    callback = progress_callback(progress)
    call(:mvrem_options_set_progress, handle, progress_pointer(), pointer_from_objref(callback))
    return handle, callback
end

"""
Draws from the posterior, which print as a table. `Array(draws)` is iterations × chains × variables, with the names
`Mvrem.variables(draws)`, and `draws["mu[1]"]` is iterations × chains.

    Draws(model, chains; seed)

takes back stepped draws: a vector with a matrix from [`step!`](@ref) for each chain.
"""
struct Draws
    handle::Handle
    model::Model
    # Never touched. It tells the collector, which cannot see the library's memory, what the draws weigh.
    ballast::Vector{Float64}
    function Draws(handle::Handle)
        model = Model(create(:model, :mvrem_draws_model, handle))
        return new(handle, model, Vector{Float64}(undef, prod(dimensions(handle)) * row_len(model)))
    end
end

dimensions(draws::Handle) = (size_of(:mvrem_draws_per_chain, draws), size_of(:mvrem_draws_chains, draws))

function Draws(model::Model, chains::AbstractVector{<:AbstractMatrix}; seed = nothing)
    if isempty(chains) || any(rows -> size(rows) != (size(first(chains), 1), row_len(model)), chains)
        throw(DimensionMismatch("give a matrix for each chain, of one length and with $(row_len(model)) columns."))
    end
    rows = entries(stack(permutedims, chains))
    return Draws(create(:draws, :mvrem_draws_from_rows, model.handle, first(options(; seed)), length(chains), rows))
end

log_warnings(list) = foreach(warning -> @warn(warning.message, _file = nothing), list)

function run(name::Symbol, model::Model, args...; warn::Bool = true, keywords...)
    handle, callback = options(; keywords...)
    draws = Draws(calling_back(() -> create(:draws, name, model.handle, handle, args...), callback))
    warn && log_warnings(warnings(draws))
    return draws
end

"""
    fit(X, U; keywords...) -> Draws
    fit(spec_or_model; keywords...)

Draws from the posterior. `X`, `U` and the keywords of the model are those of [`Mvrem.Spec`](@ref). The others:

| keyword | default | |
|:--|:--|:--|
| `method` | `:auto` | it samples, and gives the figures of quadrature where it can, unless `sampler` is given; or `:sampling`, `:quadrature` |
| `chains`, `draws`, `seed` | 4, 10 000, 1 | `draws` is for each chain |
| `sampler` | `:collapsed` | or the paper's `:gibbs`, `:metropolis_a`, `:metropolis_b` |
| `threads` | 1 | the library's own; the draws do not depend on it |
| `warmup`, `thin`, `start` | | `start` has rows as [`Mvrem.step!`](@ref) gives them |
| `digits`, `level`, `max_draws` | –, 0.95, 10⁶ | with `digits`, it samples until so many are stable in the uncertainty |
| `progress` | | a function of the share that is done; it cancels by returning `false` or by throwing |
| `warn` | `true` | computes the diagnostics and logs the warnings |
| `simd`, `fixed_size`, `cross_check` | `:auto`, `true`, `true` | as in `mvrem.h` |
"""
function fit(model::Model; method::Symbol = :auto, digits = nothing, level = nothing, max_draws = nothing, keywords...)
    method === :auto && get(keywords, :sampler, nothing) !== nothing && (method = :sampling)
    if digits !== nothing
        level, cap = Float64(something(level, 0.95)), counted(something(max_draws, 1_000_000), "max_draws")
        return run(:mvrem_fit_until_stable, model, constant(METHODS, method), counted(digits, "digits"), level, cap; keywords...)
    end
    level === nothing && max_draws === nothing || throw(ArgumentError("`level` and `max_draws` go with `digits`."))
    return run(:mvrem_fit, model, constant(METHODS, method); keywords...)
end

fit(spec::Spec; keywords...) = fit(Model(spec); keywords...)

function fit(X::AbstractVecOrMat, U::AbstractArray; keywords...)
    of_spec(pair) = first(pair) in SPEC_KEYWORDS
    return fit(Model(X, U; filter(of_spec, collect(keywords))...); filter(!of_spec, collect(keywords))...)
end

"""
    integrate(spec_or_model; keywords...) -> Draws

The posterior by quadrature alone, for one or two outcomes. It has no draws, but all results that are read from them.
"""
integrate(model::Model; keywords...) = run(:mvrem_integrate, model; keywords...)
integrate(spec::Spec; keywords...) = integrate(Model(spec); keywords...)

"""
    leave_one_out(model, study; keywords...) -> Draws

The [`fit`](@ref) without the laboratory of a study. [`equivalence`](@ref) of that study is then its leave-one-out degree
of equivalence.
"""
leave_one_out(model::Model, study; keywords...) =
    fit(Model(create(:model, :mvrem_model_leave_one_out, model.handle, study_index(model.spec, study))); keywords...)

"""
    Chain(model, index = 1; keywords...)

A chain that has warmed up, for [`step!`](@ref). It yields the same draws as that chain of [`fit`](@ref).
"""
struct Chain
    handle::Handle
    callback::Callback
    row_len::Int
    # The rows that a cancelled step had made.
    pending::Vector{Float64}
end

function Chain(model::Model, index::Integer = 1; keywords...)
    index >= 1 || throw(ArgumentError("there is no chain $index. They count from 1."))
    handle, callback = options(; keywords...)
    chain = calling_back(() -> create(:chain, :mvrem_chain_new, model.handle, handle, Int(index) - 1), callback)
    return Chain(chain, callback, row_len(model), Float64[])
end

"""
    step!(chain, count = 1) -> Matrix

The next `count` draws, one to a row, with the columns of [`row_variables`](@ref). A step that is cancelled loses
nothing: the next one begins with the rows that it had made.
"""
function step!(chain::Chain, count::Integer = 1)
    count = counted(count, "count")
    columns = Array{Float64}(undef, chain.row_len, max(count - length(chain.pending) ÷ chain.row_len, 0))
    calling_back(chain.callback) do
        try
            call(:mvrem_chain_step, chain.handle, size(columns, 2), columns)
        catch failure
            failure isa MvremError && failure.status === :cancelled || rethrow()
            append!(chain.pending, view(columns, :, 1:size_of(:mvrem_chain_rows_written, chain.handle)))
            rethrow()
        end
        append!(chain.pending, columns)
    end
    return permutedims(reshape(splice!(chain.pending, 1:count*chain.row_len), chain.row_len, count))
end

warnings(chain::Chain) = warning_list(:mvrem_chain_warnings, chain.handle)

"The share of the proposals after warm-up that a chain or a run accepted."
acceptance_rate(chain::Chain) = if_defined(() -> number(:mvrem_chain_acceptance_rate, chain.handle))
acceptance_rate(draws::Draws) = if_defined(() -> number(:mvrem_draws_acceptance_rate, draws.handle))
