# The library's tables as named tuples of vectors.

row_count(handle::Handle, table::String) = size_of(:mvrem_analysis_rows, handle, table)

texts(handle::Handle, table::String, column::String) =
    String[text(:mvrem_analysis_text, handle, table, column, row - 1) for row in 1:row_count(handle, table)]

"The names that [`table`](@ref) takes for an analysis."
tables(analysis::Analysis) = unique(texts(analysis.handle, "columns", "table"))

function column_of(handle::Handle, table::String, column::String, type::String, has_origin::Bool)
    type == "text" && return texts(handle, table, column)
    values = numbers((row_count(handle, table),), :mvrem_analysis_numbers, handle, table, column)
    type == "number" || return [isnan(x) ? missing : type == "verdict" ? x != 0 : Int(x) for x in values]
    whole = has_origin ? texts(handle, table, column) : String[]
    any(((text, x),) -> !isnan(x) && parse(Float64, text) != x, zip(whole, values)) || return nan_to_missing(values)
    return [isnan(x) ? missing : parse(BigFloat, text; precision = 256) for (text, x) in zip(whole, values)]
end

function columns_of(handle::Handle, table::String)
    row_count(handle, table)
    own = texts(handle, "columns", "table") .== table
    names, types = texts(handle, "columns", "column")[own], texts(handle, "columns", "type")[own]
    return Pair{Symbol,Any}[Symbol(name) => column_of(handle, table, name, type, "origin" in names) for (name, type) in zip(names, types)]
end

"""
    table(analysis, name) -> NamedTuple

One of its [`tables`](@ref), such as `"equivalence"`, as a named tuple of vectors; `"columns"` describes them all. What
does not exist is `missing`. Values with more digits than a `Float64` are `BigFloat`s.

    Mvrem.table(analysis, "equivalence").var"U(D)"
"""
table(analysis::Analysis, name) = (; columns_of(analysis.handle, String(name))...)

"""
    consensus(analysis) -> NamedTuple

The table `"reference-value"` of any estimator, in which `estimate` is the value, with `standard_uncertainty` and
`expanded_uncertainty` beside it.
"""
function consensus(analysis::Analysis)
    names = Dict(:value => :estimate, :u => :standard_uncertainty, :U => :expanded_uncertainty, :estimate => :kind)
    return (; (get(names, name, name) => column for (name, column) in columns_of(analysis.handle, "reference-value"))...)
end

"The [`table`](@ref) `\"equivalence\"`: each laboratory's D, U(D) and verdicts."
equivalence(analysis::Analysis) = table(analysis, "equivalence")

function warnings(analysis::Analysis)
    kinds, messages, laboratories, outcomes =
        (texts(analysis.handle, "warnings", name) for name in ("kind", "message", "laboratory", "outcome"))
    subject(text) = isempty(text) ? missing : text
    return Warning[
        Warning(Symbol(replace(kinds[i], '-' => '_')), messages[i], subject(laboratories[i]), subject(outcomes[i]))
        for i in eachindex(kinds)
    ]
end
