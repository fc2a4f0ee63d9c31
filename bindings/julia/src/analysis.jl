# All that the command does. The keywords come from the library's table of settings.

"""
    settings() -> Vector

Describes every keyword of [`analyze`](@ref): its `name`, `topic`, `kind`, `default`, `choices` and `help`, whether one
value is a `list`, and whether it is `repeatable`.
"""
settings() = deepcopy(CATALOGUE)

"It is read once, as the library is loaded."
const CATALOGUE = NamedTuple[]

function setting(index::Int)
    property(name) = text(:mvrem_settings_describe, index, Int32(SETTING[name]))
    return (
        name = Symbol(replace(property(:name), '-' => '_')),
        topic = property(:topic),
        kind = Symbol(property(:kind)),
        list = property(:list) == "true",
        repeatable = property(:repeatable) == "true",
        default = property(:default),
        choices = String.(split(property(:choices), ','; keepempty = false)),
        help = property(:help),
        value_name = property(:value_name),
    )
end

function setting(keyword::Symbol)
    index = findfirst(row -> row.name === keyword, CATALOGUE)
    index === nothing && throw(ArgumentError("`$keyword` is no setting. `Mvrem.settings()` lists them."))
    return CATALOGUE[index]
end

is_several(@nospecialize(value)) = value isa Union{AbstractVector,Tuple,AbstractSet,Base.Generator}

function spelled(row, @nospecialize(value))::String
    if value isa Pair && (sign = match(r"^\w+([=:])\w+$", row.value_name)) !== nothing
        return string(first(value), sign[1], last(value))
    end
    (value isa Pair || is_several(value)) && throw(ArgumentError("`$(row.name)` does not take $(repr(value))."))
    row.kind === :choice && return replace(string(value), '_' => '-')
    row.kind === :integer && value isa Real && isinteger(value) && return string(BigInt(value))
    row.kind === :number && value isa Real && !(value isa Integer) && return string(entry(value))
    return string(value)
end

list_of(row, @nospecialize(items)) =
    join(String[replace(spelled(row, item), ',' => "\\,", '\\' => "\\\\") for item in items], ',')

"The values that a keyword stands for, each of which is set in turn."
function values_of(row, @nospecialize(value))::Vector{String}
    value isa Union{AbstractDict,NamedTuple} && return values_of(row, named(value))
    value isa AbstractMatrix && return values_of(row, collect(eachrow(value)))
    is_several(value) || return [spelled(row, value)]
    values = row.list && !all(is_several, value) ? Any[value] : collect(Any, value)
    row.repeatable || length(values) <= 1 || throw(ArgumentError("`$(row.name)` takes one value."))
    return String[row.list ? list_of(row, item) : spelled(row, item) for item in values]
end

"Keywords in a form for which nothing is compiled anew."
function keyword_table(@nospecialize(keywords::NamedTuple))
    given = Dict{Symbol,Any}()
    for name in fieldnames(typeof(keywords))
        getfield(keywords, name) === nothing || (given[name] = getfield(keywords, name))
    end
    return given
end

"The settings that keywords stand for, and the callback that they refer to."
function settings_of(given::Dict{Symbol,Any})
    handle, callback = create(:settings, :mvrem_settings_new), progress_callback(pop!(given, :progress, nothing))
    call(:mvrem_settings_set, handle, "spelling", "keywords")
    for (keyword, value) in given
        row, name = setting(keyword), replace(String(keyword), '_' => '-')
        if row.kind === :table
            value isa AbstractString && call(:mvrem_settings_set, handle, name, String(value))
            call(:mvrem_settings_set_table, handle, name, contents(value)::Vector{UInt8})
        else
            foreach(item -> call(:mvrem_settings_set, handle, name, item), values_of(row, value))
        end
    end
    call(:mvrem_settings_set_progress, handle, progress_pointer(), pointer_from_objref(callback))
    return handle, callback
end

"The bytes of a file, a table or an array. It changes `given` to the settings that go with them."
function source_of(@nospecialize(data), given::Dict{Symbol,Any})::Vector{UInt8}
    data isa AbstractString && get!(given, :input_name, data)
    data isa File && return contents(data)
    is_array = data isa AbstractArray && named_columns(data) === nothing
    get!(given, :input_name, is_array ? "arrays" : "data")
    return packed(is_array ? array_columns(data, given) : table_columns(data, given))
end

"""
    read_spec(table; keywords...) -> Spec

The studies of a table, for [`fit`](@ref) or [`analyze`](@ref), whose arguments it takes.
"""
function read_spec(table; warn::Bool = true, keywords...)
    given, out, found = keyword_table(values(keywords)), Ref(C_NULL), Warning[]
    source = source_of(table, given)
    handle, _ = settings_of(given)
    call(:mvrem_spec_read, source, handle, out; warnings = found)
    spec = Spec(Handle(out[], :spec), nothing)
    warn && log_warnings(found)
    return spec
end

"A finished analysis. It prints as the command does; [`table`](@ref) gives its numbers, and [`render`](@ref) its files."
struct Analysis
    handle::Handle
    "The studies as they were read, and the model; `missing` if the outcomes were fitted separately, or have more digits than a `Float64`."
    spec::Union{Spec,Missing}
    "`missing` then too, and for a classical estimator."
    draws::Union{Draws,Missing}
end

"""
    analyze(table; keywords...) -> Analysis
    analyze(x, u; r, labels, include, study_dof, covariates, keywords...)
    analyze(x, covariances; ...)
    analyze(measurements; ...)
    analyze(spec; keywords...)

Does what `mvrem fit` does. `table` is a file's name, an `IO`, a vector of bytes, or anything whose properties are columns
with a file's headings, such as `(; lab, value, u)` or a data frame.

`x` has a value or a row of values for each study, and `u` their standard uncertainties. `r` is one correlation, one matrix,
or one of either for each study. `covariances` is a vector of matrices or a p × p × n array; the keyword `covariance` also
takes variances. Values that carry their uncertainty, as those of Measurements.jl do, bring their correlations too.

The keywords are the command's flags with `_` for `-`, and [`settings`](@ref) lists them: `prior = :jeffreys`,
`exclude = ["A", "B"]`, `combination = [1, -1]`, `at = Dict("year" => 2020)`, `between = table`. `progress` and `warn` are as
for [`fit`](@ref).
"""
analyze(@nospecialize(data); keywords...) = analysis_of(data, keyword_table(values(keywords)))

function analyze(@nospecialize(x::AbstractArray), @nospecialize(spread::AbstractArray); keywords...)
    given, name = keyword_table(values(keywords)), holds_matrices(spread) ? :covariance : :u
    haskey(given, name) && throw(ArgumentError("`$name` is given twice."))
    return analysis_of(x, push!(given, name => spread))
end

Base.@nospecializeinfer @noinline function analysis_of(@nospecialize(data), given::Dict{Symbol,Any})
    warn = pop!(given, :warn, true)::Bool
    name, source = data isa Spec ? (:mvrem_analysis_from_spec, data.handle) : (:mvrem_analysis_from_table, source_of(data, given))
    chosen, callback = settings_of(given)
    handle = GC.@preserve data calling_back(() -> create(:analysis, name, source, chosen), callback)
    spec = if_defined(() -> Spec(create(:spec, :mvrem_analysis_spec, handle), nothing))
    result = Analysis(handle, spec, if_defined(() -> Draws(create(:draws, :mvrem_analysis_draws, handle))))
    warn && log_warnings(warnings(result))
    return result
end

"""
    render(analysis, format = "text")

The analysis as `"text"`, `"json"`, `"html"` or another of its [`formats`](@ref), byte for byte as the command writes it.
It is a `String`, but for the bytes of the workbook `"xlsx"`.
"""
function render(analysis::Analysis, format = "text")
    out = bytes(:mvrem_analysis_render, analysis.handle, String(format))
    return String(format) == "xlsx" ? out : String(out)
end

"The names that [`render`](@ref) takes for an analysis."
formats(analysis::Analysis) = String.(split(render(analysis, "list"), '\n'; keepempty = false))
