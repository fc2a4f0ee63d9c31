# julia skipping.jl NAMES FILE...
# Runs the files without the test sets that NAMES lists, one to a line.

const SKIPPED = split(ARGS[1], '\n')

prune(other) = other
function prune(code::Expr)
    is_skipped = Meta.isexpr(code, :macrocall) && code.args[1] == Symbol("@testset") && code.args[3] in SKIPPED
    return is_skipped ? nothing : Expr(code.head, map(prune, code.args)...)
end

for file in ARGS[2:end]
    Base.include(prune, Core.eval(Main, :(module $(gensym()) end)), file)
end
