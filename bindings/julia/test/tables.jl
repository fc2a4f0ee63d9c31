# Stand-ins, with what the package reads of a data frame, of a CategoricalArray, and of a value of Measurements.jl.
struct Frame
    columns::NamedTuple
end
Base.propertynames(frame::Frame) = keys(getfield(frame, :columns))
Base.getproperty(frame::Frame, name::Symbol) = getfield(frame, :columns)[name]

struct CategoricalArray <: AbstractVector{Int}
    levels::Vector{Int}
end
Base.size(column::CategoricalArray) = size(column.levels)
Base.getindex(column::CategoricalArray, i::Int) = column.levels[i]

struct Measurement <: AbstractFloat
    val::Float64
    err::Float64
    der::Dict{Tuple{Float64,Float64,UInt64},Float64}
end
measurement(val, err) = Measurement(val, err, Dict((val, err, rand(UInt64)) => 1.0))
function Base.:+(a::Measurement, b::Measurement)
    der = mergewith(+, a.der, b.der)
    return Measurement(a.val + b.val, sqrt(sum((slope * source[2])^2 for (source, slope) in der)), der)
end

const x, u = [10.1, 9.6, 10.4, 9.9, 10.9, 10.2] .+ π * 1e-7, [0.2, 0.3, 0.2, 0.1, 0.2, 0.3]
const lab = ["007", "+B", "NA", "#4", "=1+1", "a, \"b\""]
pooled(data...; keywords...) = analyze(data...; estimator = :common_effect, warn = false, keywords...)
problem(analysis) = M.data(analysis.spec)[(:X, :U, :labels, :include)]

@testset "only names of its own are exported" begin
    @test issetequal(names(Mvrem), [:Mvrem, :MvremError, :analyze, :consensus, :equivalence])
end

@testset "tables, arrays and measurements give the same studies" begin
    expected = (X = reshape(x, :, 1), U = [[v * v;;] for v in u], labels = lab, include = trues(6))
    rows = [(lab = lab[i], value = x[i], u = u[i]) for i in 1:6]
    for source in ((; lab, x, u), Frame((; lab, x, u)), Dict(:lab => lab, :x => x, :u => u), rows, (; lab, value = measurement.(x, u)))
        @test problem(pooled(source)) == expected
    end
    @test problem(pooled(x, u; labels = lab)) == problem(pooled(x; covariance = u .* u, labels = lab)) == expected
    @test problem(pooled(measurement.(x, u); labels = lab)) == expected

    expected = problem(pooled(table()))
    @test problem(pooled(X, U; labels = LABELS)) == problem(pooled(collect(eachrow(X)), stack(U); labels = LABELS)) == expected
    @test problem(pooled(X, TRIALS[:, 3:4]; r = TRIALS[:, 5], labels = LABELS)) == expected
    gappy = pooled([X[1:9, :]; 1 missing], TRIALS[:, 3:4]; r = 0.5, include = (1:10) .!= 2, outcome_names = ["2,4-D", "b"])
    @test ismissing(problem(gappy).X[10, 2]) && !problem(gappy).include[2] && consensus(gappy).outcome == ["2,4-D", "b"]
    @test M.choices(pooled(x, u; study_dof = 2:7).spec).study_dof == 2:7

    @test_throws MvremError pooled(x)
    @test_throws ArgumentError analyze(x)
    @test_throws ArgumentError pooled(measurement.(x, u), u)
    @test_throws ArgumentError pooled(X, [[1 0.5; 0 1] for _ in 1:10])
    @test_throws ArgumentError pooled(X, TRIALS[:, 3:4]; r = [2 0; 0 1])
    @test_throws ArgumentError pooled(x, u; tau_scale = Dict("x1" => 1))
    @test_throws DimensionMismatch pooled(x, u[1:5])
    @test_throws DimensionMismatch pooled(x; u = 0.2)
    @test_throws DimensionMismatch pooled((; x, u = u[1:5]))
end

@testset "measurements bring their correlations" begin
    calibrant, own = measurement(0.0, 0.5), measurement.(x, u)
    @test only(consensus(pooled([value + calibrant for value in own])).standard_uncertainty) ≈ sqrt(0.25 + 1 / sum(u .^ -2))
    @test consensus(pooled((; lab, Cu = own))).outcome == ["Cu"]
    @test_throws ArgumentError pooled((; lab, x = [value + calibrant for value in own]))
    @test problem(pooled((a = own, b = [value + measurement(1.0, 0.5) for value in own]))).U[2][1, 2] ≈ u[2]^2
end

@testset "covariates, factors and their points" begin
    for at in (Dict("t" => 30), (t = 30,), :t => 30, ["t" => 30], "t=30")
        @test only(consensus(pooled([1, 2, 6], ones(3); covariates = (t = 1:3,), at)).estimate) ≈ 3 + 2.5 * 28
    end
    loop = CategoricalArray([1, 1, 2, 2, 7, 7])
    @test M.table(pooled((x = [1, 3, 4, 6, 0, 2], u = ones(6), loop); covariate = :loop), :slopes).slope ≈ [3, -1]
end

@testset "results are named tuples of vectors" begin
    for choice in ((;), (estimator = :reml,), (separately = true,))
        analysis = analyze(X, U; draws = 200, warn = false, choice...)
        record, degrees = M.render(analysis, "json"), equivalence(analysis)
        @test all(value -> occursin(string(value), record), [consensus(analysis).estimate; degrees.D; degrees.var"U(D)"])
        @test degrees.var"passes own" == (abs.(degrees.D) .<= degrees.var"U0(D)")
        @test "leave-one-out" in M.tables(analysis) && allequal(map(length, values(M.table(analysis, "columns"))))
    end
    @test equivalence(pooled((; lab, x, u))).laboratory == lab

    clocks = big"429228004229873" .+ big.([31, 29, 35, 30, 33, 34]) ./ 1000
    analysis = pooled(clocks, fill(0.002, 6))
    @test abs(only(consensus(analysis).estimate) - big"429228004229873.032") < 1e-12
    @test maximum(abs, equivalence(analysis).x - clocks) < 1e-12 && ismissing(analysis.spec)
end

@testset "messages are in the terms of Julia" begin
    @test occursin("`effects_dof` belongs to `effects=\"student\"`", refusal(() -> pooled(x, u; effects_dof = 4)).message)
    @test occursin("3rd row", refusal(() -> pooled(x, u .* [1, 1, -1, 1, 1, 1])).message)
    found = M.warnings(analyze([x; 60], [u; 0.2]; labels = 'A':'G', warn = false))
    @test only(filter(warning -> warning.kind === :outlier, found)).laboratory == "G"
end
