# How results print.

const HEADER = ["", "mean", "sd", "median", "2.5 %", "97.5 %", "R-hat", "ESS bulk", "ESS tail"]

"`value` with a fixed number of decimals, or in scientific notation where that would be long."
function rounded(value, decimals::Int)
    (ismissing(value) || !isfinite(value)) && return "-"
    0 <= decimals <= 8 && abs(value) < 1e15 && return Base.Ryu.writefixed(value, decimals)
    value == 0 && return "0"
    return Base.Ryu.writeexp(value, clamp(decimals + floor(Int, log10(abs(value))), 0, 16))
end

function cells(name, summary::Summary)
    # The interquartile range sets the last digit, for it exists where the standard deviation does not.
    spread = quantile(summary, 0.75) - quantile(summary, 0.25)
    decimals = spread > 0 ? 1 - floor(Int, log10(0.74 * spread)) : 16
    values = (summary.mean, summary.sd, summary.median, interval(summary)...)
    sizes = (summary.ess_bulk, summary.ess_tail)
    return [name, rounded.(values, decimals)..., rounded(summary.rhat, 3), rounded.(sizes, 0)...]
end

function print_table(io::IO, rows, warnings = Warning[])
    rows = [[HEADER]; rows]
    widths = [maximum(row -> textwidth(row[column]), rows) for column in eachindex(HEADER)]
    join(io, (rpad(row[1], widths[1]) * join(lpad.(row[2:end], widths[2:end] .+ 2)) for row in rows), "\n")
    foreach(warning -> print(io, "\nwarning: ", warning.message), warnings)
end

function Base.show(io::IO, ::MIME"text/plain", draws::Draws)
    println(io, draws)
    # Quadrature alone has no summary of some variables.
    rows = skipmissing(if_defined(() -> cells(name, summarize(draws, name))) for name in variables(draws))
    print_table(io, collect(rows), warnings(draws))
end

Base.show(io::IO, ::MIME"text/plain", summary::Summary) = print_table(io, [cells("", summary)])

Base.show(io::IO, ::MIME"text/plain", result::JointSummary) =
    print_table(io, [cells("outcome $j", summarize(result, j)) for j in eachindex(result.estimate)], result.warnings)

describe(::Missing) = "each outcome separately"
describe(spec::Spec) = "n = $(studies(spec)), p = $(outcomes(spec))"

function Base.show(io::IO, draws::Draws)
    iterations, chains = dimensions(draws.handle)
    print(io, "Mvrem.Draws(", describe(draws.model.spec), iterations > 0 ? ", $chains × $iterations draws" : "")
    print(io, method(draws) === :quadrature ? ", quadrature)" : ")")
end

function Base.show(io::IO, ::MIME"text/plain", analysis::Analysis)
    print(io, chomp(render(analysis)))
    foreach(warning -> print(io, "\nwarning: ", warning.message), warnings(analysis))
end

Base.show(io::IO, ::MIME"text/plain", audit::Audit) = print(io, chomp(render(audit)))
Base.show(io::IO, audit::Audit) = print(io, "Mvrem.Audit(passed = ", audit.passed, ")")
Base.show(io::IO, analysis::Analysis) = print(io, "Mvrem.Analysis(", describe(analysis.spec), ")")
Base.show(io::IO, spec::Spec) = print(io, "Mvrem.Spec(", describe(spec), ")")
Base.show(io::IO, model::Model) = print(io, "Mvrem.Model(", describe(model.spec), ")")
Base.show(io::IO, ::Chain) = print(io, "Mvrem.Chain()")
Base.show(io::IO, summary::Summary) = print(io, "Mvrem.Summary(median = ", summary.median, ")")
Base.show(io::IO, result::JointSummary) = print(io, "Mvrem.JointSummary(estimate = ", result.estimate, ")")
