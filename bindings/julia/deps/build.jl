# Pkg runs this when it adds the package. It builds the library where none is installed.
#
# The environment variable MVREM_BUILT can name a folder in which cargo has built it. Nothing is compiled then.

include(joinpath(@__DIR__, "..", "src", "locate.jl"))

"Pkg copies only this folder of a repository, so the crate is fetched from where the manifest says that it came."
function fetch_crate(folder)
    manifest = read(joinpath(dirname(Base.active_project()), "Manifest.toml"), String)
    entry = match(r"\[\[deps\.Mvrem\]\]\n(.+\n)+", manifest).match
    field(name) = unescape_string(something(match(Regex("$name = \"(.+)\""), entry), [""])[1])
    isempty(field("repo-url")) && error("the crate of mvrem is not beside the package. Add the package from its git URL.")
    git(arguments...) = readchomp(`git -C $folder $arguments`)
    git("clone", "--quiet", "--no-checkout", field("repo-url"), ".")
    # A branch may have moved on since the package was copied.
    commits = split(git("rev-list", "--all"))
    revision = filter(name -> success(`git -C $folder rev-parse --verify $name`), ["origin/", ""] .* field("repo-rev"))
    has_package(commit) = occursin(field("git-tree-sha1"), git("ls-tree", commit, "--", field("repo-subdir")))
    candidates = [revision; commits]
    git("checkout", "--quiet", candidates[something(findfirst(has_package, candidates), 1)])
    return folder
end

function compile(crate, folder)
    Sys.which("cargo") === nothing && error(
        "the mvrem library is not installed, and cargo was not found to build it. Install Rust or the library, and " *
        "run Pkg.build(\"Mvrem\").",
    )
    command = `cargo build --locked --release --lib --no-default-features --message-format=json-render-diagnostics`
    messages = read(addenv(Cmd(command; dir = crate), "CARGO_TARGET_DIR" => get(ENV, "CARGO_TARGET_DIR", folder)), String)
    # Where the file is depends on cargo's configuration.
    return unescape_string(match(Regex("\"([^\"]*\\Q$FILE_NAME\\E)\""), messages)[1])
end

open_library() isa Ptr || mktempdir() do folder
    checkout, built = normpath(PACKAGE, "..", ".."), get(ENV, "MVREM_BUILT", "")
    crate() = isfile(joinpath(checkout, "include", "mvrem.h")) ? checkout : fetch_crate(folder)
    library = isempty(built) ? compile(crate(), joinpath(folder, "target")) : joinpath(built, FILE_NAME)
    cp(library, joinpath(@__DIR__, FILE_NAME); force = true, follow_symlinks = true)
end
