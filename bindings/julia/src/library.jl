# Loading the library, owning its handles, and calling it.

const LIBRARY = Ref{Ptr{Cvoid}}(C_NULL)

symbol(name::Symbol) = Libdl.dlsym(LIBRARY[], name)

function __init__()
    found = open_library()
    found isa Ptr || error(
        "the mvrem library was not found. Install it with CMake, build it with `Pkg.build(\"Mvrem\")`, or " *
        "set the environment variable MVREM_LIBRARY to the path of the shared library.\n" * join(found, "\n"),
    )
    LIBRARY[] = found
    copy!(CATALOGUE, NamedTuple[setting(index - 1) for index in 1:size_of(:mvrem_settings_count)])
end

"The version of the library that is loaded."
version() = version_of(LIBRARY[])

"""
Something that a reader of the result should know. `kind` is a symbol such as `:convergence`. That of an analysis also has
the `laboratory` and the `outcome` that it is about, or `missing`.
"""
struct Warning
    kind::Symbol
    message::String
    laboratory::Union{String,Missing}
    outcome::Union{String,Missing}
end

Warning(kind, message) = Warning(kind, message, missing, missing)

"""
A refusal by the library. `status` is its kind, such as `:no_posterior` or `:cancelled`, and `message` names the
study, the cause and the remedy. `warnings` are those that came before it, and may hold its cause.
"""
struct MvremError <: Exception
    status::Symbol
    message::String
    warnings::Vector{Warning}
end

MvremError(status, message) = MvremError(status, message, Warning[])

function Base.showerror(io::IO, failure::MvremError)
    print(io, "MvremError: ", failure.message)
    foreach(warning -> print(io, "\nwarning: ", warning.message), failure.warnings)
end

"Owns a handle of the C interface. Its finalizer takes no lock and needs no other handle, so it can run anywhere."
mutable struct Handle
    pointer::Ptr{Cvoid}
    const free::Ptr{Cvoid}
    Handle(pointer, kind::Symbol) = finalizer(release, new(pointer, symbol(Symbol(:mvrem_, kind, :_free))))
end

function release(handle::Handle)
    pointer, handle.pointer = handle.pointer, C_NULL
    ccall(handle.free, Cvoid, (Ptr{Cvoid},), pointer)
end

# Given the wrapper and not its pointer, `ccall` keeps it alive.
Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer
# A copy would hold the pointer without owning it.
Base.deepcopy_internal(handle::Handle, ::IdDict) = handle

# The C type of each kind of argument. An `Int` is a count or an index, and an `Int32` a constant.
ctype(::Type{<:Union{Handle,Ptr}}) = Ptr{Cvoid}
ctype(::Type{<:Union{Array{T},Base.RefValue{T}}}) where {T} = Ptr{T}
ctype(::Type{String}) = Cstring
ctype(::Type{Int}) = Csize_t
ctype(T::Type{<:Union{Cint,UInt64,Cdouble}}) = T

"Calls a C function that returns a status. An array stands for its pointer and its length."
@generated function status_of(f::Ptr{Cvoid}, args...)
    typed = Expr[]
    for (i, T) in enumerate(args)
        push!(typed, :(args[$i]::$(ctype(T))))
        T <: Array && push!(typed, :(length(args[$i])::Csize_t))
    end
    signature = :($(Expr(:$, :f))($(typed...))::Int32)
    # Other threads can then collect garbage during a long run.
    return VERSION >= v"1.12" ? :(@ccall gc_safe = true $signature) : :(@ccall $signature)
end

"""
Calls a C function with an error object of its own, as tasks move between threads, and throws if it fails. The warnings
that a successful call leaves there are added to `warnings`.
"""
function call(name::Symbol, args...; warnings = nothing)
    report = ccall(symbol(:mvrem_error_new), Ptr{Cvoid}, ())
    try
        status = attended(() -> status_of(symbol(name), args..., report), report)
        status == 0 && warnings !== nothing && append!(warnings, warnings_in(report))
        status == 0 && return
        message = unsafe_string(ccall(symbol(:mvrem_error_message), Cstring, (Ptr{Cvoid},), report))
        throw(MvremError(name_of(STATUSES, status), message, warnings_in(report)))
    finally
        ccall(symbol(:mvrem_error_free), Cvoid, (Ptr{Cvoid},), report)
    end
end

function fetch_one(::Type{T}, name::Symbol, args...) where {T}
    out = Ref{T}()
    call(name, args..., out)
    return out[]
end

number(name, args...) = fetch_one(Float64, name, args...)
size_of(name, args...) = Int(fetch_one(Csize_t, name, args...))
truth(name, args...) = fetch_one(Int32, name, args...) != 0
create(kind::Symbol, name, args...) = Handle(fetch_one(Ptr{Cvoid}, name, args...), kind)

function filled(out::Array, name::Symbol, args...)
    call(name, args..., out)
    return out
end

numbers(shape::Dims, name, args...) = filled(Array{Float64}(undef, shape), name, args...)

function bytes(name::Symbol, args...)
    out = Vector{UInt8}(undef, size_of(name, args..., C_NULL, 0))
    call(name, args..., out, C_NULL)
    return resize!(out, length(out) - 1)
end

text(name::Symbol, args...) = String(bytes(name, args...))

function bounds(name::Symbol, args...)
    lower, upper = Ref(NaN), Ref(NaN)
    call(name, args..., lower, upper)
    return (lower[], upper[])
end

"The result of `f()`, or `missing` if the library says that it does not exist."
function if_defined(f)
    try
        return f()
    catch failure
        failure isa MvremError && failure.status === :undefined || rethrow()
        return missing
    end
end

nan_to_missing(values::Array{Float64}) = any(isnan, values) ? replace(values, NaN => missing) : values
missing_to_nan(values) = Float64[coalesce(value, NaN) for value in vec(collect(values))]

function counted(count::Integer, what)
    count >= 0 || throw(ArgumentError("`$what` is $count. Give a number that is not negative."))
    return Int(count)
end

"A position among `count` items, as C counts it."
function from_zero(position::Integer, count, what)
    1 <= position <= count || throw(ArgumentError("there is no $what $position. Give one from 1 to $count."))
    return Int(position) - 1
end

function warnings_in(report::Ptr{Cvoid})
    list = Ref(C_NULL)
    status = status_of(symbol(:mvrem_error_warnings), report, list, C_NULL)
    return status == 0 ? warning_list(Handle(list[], :warnings)) : Warning[]
end

warning_list(name::Symbol, handle::Handle) = warning_list(create(:warnings, name, handle))

function warning_list(list::Handle)
    kind(i) = name_of(WARNING_KINDS, fetch_one(Int32, :mvrem_warnings_kind, list, i))
    indices = 0:size_of(:mvrem_warnings_count, list)-1
    return Warning[Warning(kind(i), text(:mvrem_warnings_message, list, i)) for i in indices]
end
