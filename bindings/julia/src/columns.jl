# Files, tables and arrays as the bytes of a table, so that one reader and every setting serve them all.

"A file's name, an `IO`, or the contents themselves."
const File = Union{AbstractString,IO,AbstractVector{UInt8}}
const Columns = Vector{Pair{String,Vector{Any}}}

# One byte past the limit is enough for the library to refuse a table.
contents(path::AbstractString, limit = LIMITS.file_bytes) = open(io -> contents(io, limit), path)
contents(io::IO, limit = LIMITS.file_bytes) = read(io, limit + 1)
contents(bytes::AbstractVector{UInt8}, _ = nothing) = Vector{UInt8}(bytes)
contents(@nospecialize(table)) = packed(columns_of(table))

"The named columns of anything whose properties are columns, of a dictionary, or of named tuples that are its rows."
function named_columns(@nospecialize(table))
    table isa AbstractDict && return table isa Dict ? sort!(named(table); by = first) : named(table)
    if table isa Vector && !isempty(table) && all(row -> row isa NamedTuple, table)
        return [string(name) => [row[name] for row in table] for name in keys(first(table))]
    end
    table isa Union{Pair,Vector{<:Pair}} && return named(table)
    (table isa AbstractArray && eltype(table) <: Union{Number,Missing,AbstractArray}) && return nothing
    found = Pair{String,Any}[string(name) => getproperty(table, name) for name in propertynames(table)]
    return !isempty(found) && all(pair -> last(pair) isa AbstractVector, found) ? found : nothing
end

function columns_of(@nospecialize(table))::Columns
    found = named_columns(table)
    found === nothing && throw(ArgumentError("a $(typeof(table)) is no table. Give one whose properties are columns."))
    return [name => collect(Any, column) for (name, column) in found]
end

"The names of the columns that hold levels, whatever those look like."
categories(@nospecialize(table)) =
    String[name for (name, column) in named_columns(table) if nameof(typeof(column)) === :CategoricalArray]

"As those of Measurements.jl do."
carries_uncertainty(@nospecialize(value)) = hasproperty(value, :val) && hasproperty(value, :err)

"A cell as a double, or as text with all its digits."
function entry(@nospecialize(value))::Union{Float64,String}
    value isa Union{Missing,Nothing} && return NaN
    if carries_uncertainty(value) || (value isa Number && !(value isa Real))
        throw(ArgumentError("$value is not a plain number. Give its value and its uncertainty."))
    elseif value isa BigFloat && isfinite(value) && !iszero(value)
        place = floor(Int, log10(abs(value))) - 29
        digits = string(round(BigInt, value / BigFloat(10)^place))
        kept = rstrip(digits, '0')
        return "$(kept)e$(place + length(digits) - length(kept))"
    end
    return value isa Real && !(value isa Integer) ? Float64(value) : String(string(value))
end

function packed(columns::Columns)
    rows = isempty(columns) ? 0 : length(last(first(columns)))
    cells = Union{Float64,String}[]
    for (name, values) in columns
        length(values) == rows || throw(DimensionMismatch("`$name` has $(length(values)) entries. Give $rows."))
        foreach(value -> push!(cells, entry(value)), values)
    end
    names, doubles = String[name for (name, _) in columns], Float64[cell isa Float64 ? cell : NaN for cell in cells]
    c_text(text) = text isa String ? Base.unsafe_convert(Cstring, text) : Cstring(C_NULL)
    GC.@preserve names cells bytes(:mvrem_pack_columns, Cstring[c_text(n) for n in names], doubles, Cstring[c_text(c) for c in cells])
end

is_blank(@nospecialize(value)) = value === missing || value === nothing || (value isa Float64 && isnan(value))

"A matrix with a row for each study."
function by_study(@nospecialize(values))::Matrix{Any}
    values isa AbstractMatrix && return values
    rows = Vector{Any}[row isa Union{AbstractVector,Tuple} ? collect(Any, row) : Any[row] for row in vec(collect(values))]
    isempty(rows) && throw(ArgumentError("there is no study."))
    all(row -> length(row) == length(rows[1]), rows) || throw(DimensionMismatch("the studies differ in length."))
    return Any[row[j] for row in rows, j in eachindex(rows[1])]
end

"The correlation of two values, from their derivatives by the independent ones that they were computed from."
function correlation_of(@nospecialize(a), @nospecialize(b))::Float64
    (hasproperty(a, :der) && hasproperty(b, :der) && a.err > 0 && b.err > 0) || return 0
    terms = (a.der[source] * source[2] / a.err * get(b.der, source, 0) * source[2] / b.err for source in keys(a.der))
    return clamp(sum(terms; init = 0.0), -1, 1)
end

"The columns x, u and r of values that carry their uncertainty, and the `(i, j, k, m, r)` that link two studies."
function carried(cells::Matrix{Any})
    (n, p), places = size(cells), findall(!is_blank, cells)
    all(carries_uncertainty, cells[places]) || throw(ArgumentError("some values carry no uncertainty, as others do."))
    part(name, j) = Any[is_blank(cell) ? missing : getproperty(cell, name) for cell in cells[:, j]]
    columns = Columns([["x$j" => part(:val, j) for j in 1:p]; ["u$j" => part(:err, j) for j in 1:p]])
    within(i, j, k) = is_blank(cells[i, j]) || is_blank(cells[i, k]) ? missing : correlation_of(cells[i, j], cells[i, k])
    append!(columns, ("r$(j)_$k" => Any[within(i, j, k) for i in 1:n] for j in 1:p for k in j+1:p))
    links = ((a.I..., b.I..., correlation_of(cells[a], cells[b])) for a in places for b in places if a[1] < b[1])
    return columns, [link for link in links if last(link) != 0]
end

"The columns of each study's symmetric matrix, from its diagonal or from above that."
function triangle(stem::String, matrices::Vector{Any}, cells::Matrix{Any}, what::String)::Columns
    n, p = size(cells)
    squares = [reshape(entries(matrix), :, 1) for matrix in one_each(matrices, n, what, nothing)]
    all(square -> length(square) == p^2, squares) || throw(DimensionMismatch("`$what` needs matrices of $p × $p."))
    function both(i, j, k)
        (is_blank(cells[i, j]) || is_blank(cells[i, k])) && return NaN
        square = reshape(squares[i], p, p)
        is_even = !(abs(square[j, k] - square[k, j]) > 1e-12 * sqrt(abs(square[j, j] * square[k, k])))
        is_even && isnan(square[j, k]) == isnan(square[k, j]) || throw(ArgumentError("`$what[$i]` is not symmetric."))
        stem == "V" || !(abs(square[j, j] - 1) > 1e-12 || abs(square[k, k] - 1) > 1e-12) ||
            throw(ArgumentError("`r` needs ones on its diagonal. Give covariance matrices as `covariance`."))
        return (square[j, k] + square[k, j]) / 2
    end
    return ["$stem$(j)_$k" => Any[both(i, j, k) for i in 1:n] for j in 1:p for k in j+(stem == "r"):p]
end

holds_matrices(@nospecialize(values)) = ndims(values) == 3 || (values isa AbstractVector && all(m -> m isa AbstractMatrix, values))

function correlation_matrices(@nospecialize(r), n::Int, p::Int)::Vector{Any}
    whole(r) = r isa AbstractMatrix ? r : Any[j == k ? 1.0 : r for j in 1:p, k in 1:p]
    return r isa Union{Real,AbstractMatrix} ? fill(whole(r), n) : map(whole, collect(each_matrix(r)))
end

"The plain layout of arrays. It takes their keywords out of `given`, and puts in the settings that go with them."
function array_columns(@nospecialize(x), given::Dict{Symbol,Any})
    cells = by_study(x)
    n, p = size(cells)
    u, r, matrices, covariates = (pop!(given, name, nothing) for name in (:u, :r, :covariance, :covariates))
    is_carried = any(carries_uncertainty, cells)
    # Some estimators need no uncertainties.
    spreads = (u !== nothing) + (matrices !== nothing) + is_carried
    if spreads > 1 || (spreads == 0 && !haskey(given, :estimator)) || (r !== nothing && u === nothing)
        throw(ArgumentError("values need either their standard uncertainties `u`, with `r` if any, or their `covariance`."))
    end
    labels = collect(Any, one_each(something(pop!(given, :labels, nothing), 1:n), n, "labels", nothing))
    columns = Columns(["study" => labels])
    if is_carried
        own, links = carried(cells)
        append!(columns, own)
        isempty(links) || !haskey(given, :between) || throw(ArgumentError("both the values and `between` correlate studies."))
        names = one_each(get(given, :outcome_names, ["x$j" for j in 1:p]), p, "outcome_names", nothing)
        row((i, j, k, m, r)) = (study_a = labels[i], outcome_a = names[j], study_b = labels[k], outcome_b = names[m], r)
        isempty(links) || (given[:between] = map(row, links))
    else
        append!(columns, ("x$j" => cells[:, j] for j in 1:p))
    end
    if u !== nothing
        spread = by_study(u)
        size(spread) == (n, p) || throw(DimensionMismatch("`u` has the size $(size(spread)). Give $n × $p."))
        append!(columns, ("u$j" => Any[is_blank(cells[i, j]) ? missing : spread[i, j] for i in 1:n] for j in 1:p))
    end
    r === nothing || append!(columns, triangle("r", correlation_matrices(r, n, p), cells, "r"))
    matrices === nothing || append!(columns, triangle("V", collect(Any, each_matrix(matrices)), cells, "covariance"))
    haskey(given, :study_dof) && push!(columns, "dof" => collect(Any, pop!(given, :study_dof)))
    if get(given, :include, nothing) isa AbstractVector{<:Real}
        push!(columns, "include" => collect(Any, pop!(given, :include)))
    end
    if covariates !== nothing
        explaining = columns_of(covariates)
        append!(columns, explaining)
        add_factors(merge!(given, Dict(:covariate => get(given, :covariate, first.(explaining)))), covariates)
    end
    return columns
end

"The columns of a table, of which those that carry their uncertainty become several."
function table_columns(@nospecialize(table), given::Dict{Symbol,Any})
    columns = columns_of(table)
    add_factors(given, table)
    carrying = findall(column -> any(carries_uncertainty, last(column)), columns)
    isempty(carrying) && return columns
    names, (own, links) = first.(columns[carrying]), carried(Matrix{Any}(reduce(hcat, last.(columns[carrying]))))
    isempty(links) || throw(ArgumentError("values in different rows are correlated. Give them as an array, with `labels`."))
    length(names) == 1 ? (own = [names[1] => last(own[1]), "u($(names[1]))" => last(own[2])]) : get!(given, :outcome_names, names)
    return append!(deleteat!(columns, carrying), own)
end

function add_factors(given::Dict{Symbol,Any}, @nospecialize(table))
    listed(name) = values_of(setting(name), get(given, name, ()))
    levelled = lowercase.(categories(table))
    isempty(levelled) || (given[:factor] = union(listed(:factor), filter(in(levelled) ∘ lowercase, listed(:covariate))))
end
