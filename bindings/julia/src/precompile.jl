# The usual calls are made once while the package is compiled, so that a session does not wait for them.

if ccall(:jl_generating_output, Cint, ()) == 1 && open_library() isa Ptr
    let x = [10.1, 9.6, 10.4, 9.9], u = [0.2, 0.3, 0.2, 0.1], lab = ["A", "B", "C", "D"], quick = (draws = 50, warn = false)
        __init__()
        analysis = analyze((; lab, x, u); exclude = "A", prior = :jeffreys, quick...)
        analyze(x, u; labels = lab, quick...)
        analyze([x reverse(x)], [covariance([v, v], 0.5) for v in u]; estimator = :reml, quick...)
        analyze(IOBuffer("x,u\n1,1\n2,1\n4,1\n"); quick...)
        consensus(analysis), equivalence(analysis), sprint(show, MIME"text/plain"(), analysis)
        sprint(show, MIME"text/plain"(), fit(x, u .^ 2; quick...))
        precompile(log_warnings, (Vector{Warning},))
        precompile(contents, (String,))
    end
end
