# Finding the library. The package's build script does that too.

using Base.Libc: Libdl

const FILE_NAME = Sys.iswindows() ? "mvrem.dll" : "libmvrem.$(Libdl.dlext)"
const PACKAGE = dirname(@__DIR__)

function candidates()
    chosen = get(ENV, "MVREM_LIBRARY", "")
    isempty(chosen) || return [chosen]
    versioned = Sys.iswindows() ? FILE_NAME : Sys.isapple() ? "libmvrem.1.dylib" : "libmvrem.so.1"
    checkout = normpath(PACKAGE, "..", "..", "target", "release", FILE_NAME)
    return unique([joinpath(PACKAGE, "deps", FILE_NAME), versioned, FILE_NAME, "/usr/local/lib/$versioned", checkout])
end

version_of(library::Ptr{Cvoid}) = VersionNumber(unsafe_string(ccall(Libdl.dlsym(library, :mvrem_version), Cstring, ())))

"The first library that has all that this package calls, or else why each candidate failed."
function open_library()
    needed = VersionNumber(match(r"^version = \"(.+)\""m, read(joinpath(PACKAGE, "Project.toml"), String))[1])
    failures = String[]
    for candidate in candidates()
        try
            library = Libdl.dlopen(candidate)
            found = version_of(library)
            found.major == needed.major && found.minor >= needed.minor && return library
            push!(failures, "$candidate is the library $found, which Mvrem $needed cannot use")
        catch failure
            push!(failures, sprint(showerror, failure))
        end
    end
    return failures
end
