# All that the command does. The keywords come from the library's table of settings.

"""
    settings() -> Vector

Describes every keyword of [`analyze`](@ref): its `name`, `topic`, `kind`, `default`, `choices` and `help`, whether one
value is a `list`, and whether it is `repeatable`.
"""
settings() = map(setting, 0:size_of(:mvrem_settings_count)-1)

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
    )
end

"A file's name, an `IO`, or the contents themselves."
const Table = Union{AbstractString,IO,AbstractVector{UInt8}}

# One byte past the limit is enough for the library to refuse a table.
contents(path::AbstractString, limit = LIMITS.file_bytes) = open(io -> contents(io, limit), path)
contents(io::IO, limit = LIMITS.file_bytes) = read(io, limit + 1)
contents(bytes::AbstractVector{UInt8}, _ = nothing) = Vector{UInt8}(bytes)

is_several(value) = value isa Union{AbstractVector,Tuple}

function spelled(row, value)
    row.kind === :choice && return replace(string(value), '_' => '-')
    row.kind === :integer && value isa Real && isinteger(value) && return string(BigInt(value))
    row.kind === :number && value isa Real && !(value isa Integer) && return string(Float64(value))
    return String(string(value))
end

function list_of(row, items)
    texts = [spelled(row, item) for item in items]
    any(contains(','), texts) && throw(ArgumentError("an item of `$(row.name)` holds a comma, which separates them."))
    return join(texts, ',')
end

"The values that a keyword stands for, each of which is set in turn."
function values_of(row, value)
    value isa AbstractMatrix && return values_of(row, collect(eachrow(value)))
    is_several(value) || return [spelled(row, value)]
    values = row.list && !all(is_several, value) ? [value] : collect(value)
    row.repeatable || length(values) <= 1 || throw(ArgumentError("`$(row.name)` takes one value."))
    return [row.list ? list_of(row, item) : spelled(row, item) for item in values]
end

"The settings that keywords stand for, and the callback that they refer to."
function settings_of(; progress = nothing, keywords...)
    handle, rows = create(:settings, :mvrem_settings_new), Dict(row.name => row for row in settings())
    for (keyword, value) in keywords
        haskey(rows, keyword) || throw(ArgumentError("`$keyword` is not known. `Mvrem.settings()` lists the keywords."))
        value === nothing && continue
        row, name = rows[keyword], replace(String(keyword), '_' => '-')
        if row.kind === :table
            value isa AbstractString && call(:mvrem_settings_set, handle, name, String(value))
            call(:mvrem_settings_set_table, handle, name, contents(value))
        else
            foreach(item -> call(:mvrem_settings_set, handle, name, item), values_of(row, value))
        end
    end
    callback = progress_callback(progress)
    call(:mvrem_settings_set_progress, handle, progress_pointer(), pointer_from_objref(callback))
    return handle, callback
end

name_of_table(table) = table isa AbstractString ? table : nothing

"""
    read_spec(table; keywords...) -> Spec

The studies of a table, for [`fit`](@ref) or [`analyze`](@ref), whose arguments it takes.
"""
function read_spec(table::Table; warn::Bool = true, keywords...)
    handle, _ = settings_of(; input_name = name_of_table(table), keywords...)
    out, found = Ref(C_NULL), Warning[]
    call(:mvrem_spec_read, contents(table), handle, out; warnings = found)
    spec = Spec(Handle(out[], :spec), nothing)
    warn && log_warnings(found)
    return spec
end

"A finished analysis. It prints as the command does; [`render`](@ref) gives the other formats."
struct Analysis
    handle::Handle
    "The studies as they were read, and the model; `missing` if the outcomes were fitted separately."
    spec::Union{Spec,Missing}
    "`missing` then too, and for a classical estimator."
    draws::Union{Draws,Missing}
end

"""
    analyze(table; keywords...) -> Analysis
    analyze(spec; keywords...)

Does what `mvrem fit` does. `table` is a file's name, an `IO`, or a vector of bytes.

The keywords are the command's flags with `_` for `-`, and [`settings`](@ref) lists them: `prior = :jeffreys`,
`leave_one_out = true`, `exclude = ["A", "B"]`, `combination = [1, -1]`, `correlation_table = "r.csv"`. `progress` and
`warn` are as for [`fit`](@ref).
"""
analyze(table::Table; keywords...) =
    analysis(:mvrem_analysis_from_table, contents(table); input_name = name_of_table(table), keywords...)
analyze(spec::Spec; keywords...) = GC.@preserve spec analysis(:mvrem_analysis_from_spec, spec.handle; keywords...)

function analysis(name::Symbol, source; warn::Bool = true, keywords...)
    given, callback = settings_of(; keywords...)
    handle = calling_back(() -> create(:analysis, name, source, given), callback)
    spec = if_defined(() -> Spec(create(:spec, :mvrem_analysis_spec, handle), nothing))
    result = Analysis(handle, spec, if_defined(() -> Draws(create(:draws, :mvrem_analysis_draws, handle))))
    warn && log_warnings(warnings(result))
    return result
end

warnings(analysis::Analysis) = warning_list(:mvrem_analysis_warnings, analysis.handle)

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
