# julia --project=bindings/julia --threads=4 bindings/julia/test/runtests.jl

using Mvrem, Test
using Mvrem: fit
const M = Mvrem

const TRIALS = [
    -6.66 -2.99 0.72 0.27 0.78; -14.17 -7.87 4.73 1.44 0.45; -12.88 -6.01 10.31 1.77 0.59
    -8.71 -5.11 0.30 0.10 0.77; -8.70 -4.64 0.14 0.05 0.66; -10.60 -5.56 0.58 0.18 0.49
    -11.36 -3.98 0.30 0.27 0.50; -17.93 -6.54 5.82 1.31 0.61; -6.55 -2.08 0.41 0.11 0.45
    -10.26 -3.49 0.20 0.04 0.51
]
const X = TRIALS[:, 1:2]
const U = [M.covariance(row[3:4], row[5]) for row in eachrow(TRIALS)]
const LABELS = ["Lab$i" for i in 1:10]
const MODEL = M.Model(X, U; labels = LABELS, names = ["systolic", "diastolic"], units = ["mmHg", "mmHg"])
const DRAWS = fit(MODEL; method = :sampling)

short(args...; keywords...) = fit(args...; method = :sampling, chains = 2, draws = 50, warn = false, keywords...)

function refusal(f)
    try
        f()
    catch failure
        return failure
    end
end

@testset "Mvrem" begin
    @testset "the tables and the calls cover the header" begin
        header = read(joinpath(@__DIR__, "..", "..", "..", "include", "mvrem.h"), String)
        defined = Dict(m[1] => parse(Int, m[2]) for m in eachmatch(r"#define MVREM_(\w+) (\d+)", header))
        filter!(pair -> !startswith(first(pair), r"VERSION|OK|MAX_"), defined)
        tables = (
            ERROR = M.STATUSES, WARNING = M.WARNING_KINDS, PRIOR = M.PRIORS, SCALE = M.SCALES, SAMPLER = M.SAMPLERS,
            SIMD = M.SIMDS, INTERVAL = M.INTERVALS, REGION = M.REGIONS, DARK = M.DARK, ESTIMATOR = M.ESTIMATORS,
            SUMMARY = M.SUMMARY, ESTIMATE = M.ESTIMATE, JOINT = M.JOINT, EQUIVALENCE = M.EQUIVALENCE,
            FAMILY = M.FAMILIES, SETTING = M.SETTING, STRUCTURE = M.STRUCTURES, EFFECTS = M.EFFECTS, PRESET = M.PRESETS,
            LAW = M.LAWS, REPEATS = M.REPEATS, METHOD = M.METHODS, CONSISTENCY = M.CONSISTENCY, WEIGHT = M.WEIGHT,
        )
        ours = Dict(uppercase("$(group)_$name") => code for (group, table) in pairs(tables) for (name, code) in pairs(table))
        @test ours == defined
        source = join(read.(readdir(dirname(pathof(Mvrem)); join = true), String))
        functions = [m[1] for m in eachmatch(r"(mvrem_\w+)\(", header)]
        unused(name) = !endswith(name, "_free") && !occursin(Regex(":$name\\b"), source)
        # mvrem_fit serves for the three that only sample.
        sampling = ["mvrem_sample", "mvrem_sample_until_stable", "mvrem_sample_leave_one_out"]
        @test issetequal(filter(unused, functions), [sampling..., "mvrem_analysis_warnings", "mvrem_version_number", "mvrem_settings_list"])
        limits = Dict(Symbol(lowercase(m[1])) => eval(Meta.parse(m[2])) for m in eachmatch(r"#define MVREM_MAX_(\w+) (.+)", header))
        @test all(limits[name] == value for (name, value) in pairs(M.LIMITS))
        @test M.version() == pkgversion(Mvrem)
    end

    include("analysis.jl")
    include("tables.jl")
    include("general.jl")

    @testset "the posterior is that of quadrature" begin
        mu = M.summarize(DRAWS, "mu[1]")
        @test abs(mu.mean - -9.5933706) < 5mu.mcse_mean
        @test abs(mu.sd - 1.00198) < 5mu.mcse_sd
        @test abs(M.quantile(mu, 0.025) - -11.79593) < 5M.mcse_quantile(mu, 0.025)
        @test mu.rhat < 1.01 && min(mu.ess_bulk, mu.ess_tail) > 2000
        @test all(M.interval(mu, 0.9) .≈ (M.quantile(mu, 0.05), M.quantile(mu, 0.95)))
        @test all(M.mcse_interval(mu, 0.9) .≈ (M.mcse_quantile(mu, 0.05), M.mcse_quantile(mu, 0.95)))
        tau = M.summarize(DRAWS, Symbol("tau[1]"))
        @test M.interval(tau; kind = :shortest)[2] < M.interval(tau)[2]
        @test M.lower_tail_interval(tau, 0.95, 0.001)[1] == M.quantile(tau, 0.001)
        @test M.mu_covariance(DRAWS)[1, 1] ≈ mu.sd^2
        @test isempty(M.warnings(DRAWS)) && isempty(M.warnings(MODEL))
        @test 0 < M.acceptance_rate(DRAWS) <= 1
    end

    @testset "draws as an array and as a table" begin
        array, names = Array(DRAWS), M.variables(DRAWS)
        @test names == ["mu[1]", "mu[2]", "psi[1,1]", "psi[2,1]", "psi[2,2]", "tau[1]", "tau[2]", "rho[2,1]"]
        @test size(array) == (10_000, 4, 8)
        @test array[:, :, 6] == DRAWS["tau[1]"] == sqrt.(array[:, :, 3])
        lines = split(repr("text/plain", DRAWS), "\n")
        @test first.(split.(lines[3:end])) == names
        @test parse(Float64, split(lines[3])[2]) ≈ -9.59 atol = 0.06
        @test occursin(r"mu\[1\] +-9\.\d+e-12", repr("text/plain", fit(1e-12X, 1e-24U)))
        @test sum(M.rank_histogram(DRAWS, "mu[1]"; bins = 8); dims = 1) == fill(10_000, 1, 4)
        (; x, y) = M.density(DRAWS, "tau[1]")
        @test sum(diff(x) .* (y[2:end] + y[1:end-1]) / 2) ≈ 1 atol = 0.01
    end

    @testset "forms of input" begin
        expected = Array(short(X, U))
        @test Array(short(collect(eachrow(X)), stack(U))) == expected
        @test Array(short(X, U; threads = 2, simd = :baseline, fixed_size = false)) == expected
        @test Array(short(X, U; seed = 2)) != expected
        @test Array(short(X, U; start = [-9 -4 5 1 2; -10 -5 4 0 1], warmup = 0, thin = 2)) != expected
        @test Array(short(X[:, 1], TRIALS[:, 3] .^ 2)) == Array(short(X[:, 1:1], [u[1:1, 1:1] for u in U]))

        gappy, matrices = Matrix{Union{Float64,Missing}}(X), Vector{Any}(U)
        gappy[3, 2], matrices[3] = missing, M.covariance([10.31, missing], missing)
        read_back = M.data(M.Spec(gappy, matrices; labels = LABELS, include = (1:10) .!= 2, units = ["µg", ""]))
        @test isequal(read_back.X, gappy)
        @test read_back.U[3] == [10.31^2 0; 0 0]
        @test (read_back.labels, read_back.names, read_back.units) == (LABELS, ["x1", "x2"], ["µg", ""])
        @test findall(!, read_back.include) == [2]
        @test ismissing(M.equivalence(short(gappy, matrices), 3).estimate[2])
        study_dof = [5; fill(missing, 9)]
        @test M.parts(M.Spec(X, U; study_dof)).use_dof && !M.parts(M.Spec(X, U; study_dof, use_dof = false)).use_dof
    end

    @testset "refusals" begin
        singular = refusal(() -> fit(X, [U[1:9]; [ones(2, 2)]]; labels = LABELS))
        @test singular.status === :no_posterior && occursin("Lab10", sprint(showerror, singular))
        @test refusal(() -> M.interval(M.summarize(DRAWS, "mu[1]"), 95)).status === :invalid_argument
        @test refusal(() -> fit(MODEL; chains = typemax(Int))).status === :limit_exceeded
        for (u, r) in (([-1, 2], 0.5), ([1, Inf], 0), ([1, 2], 1.5), ([1, 2], missing), ([1, 2], [1 0.5; 0.2 1]))
            @test refusal(() -> M.covariance(u, r)).status === :invalid_data
        end
        @test_throws DimensionMismatch fit(X, U[1:9])
        @test_throws ArgumentError fit(X, TRIALS[:, 3:4])
        @test_throws ArgumentError fit(X, U; prior = :flat)
        @test_throws ArgumentError fit(X, U; dof = 4)
        @test_throws ArgumentError fit(X, U; draws = -1)
        @test_throws ArgumentError M.equivalence(DRAWS, 0)
        @test_throws MethodError fit(X, U; chain = 2)
    end

    @testset "few studies" begin
        draws = @test_logs (:warn,) match_mode = :any fit(X[1:3, :], U[1:3]; draws = 1000)
        @test !M.has_mean(draws.model, "mu[1]") && !M.has_sd(draws.model, "mu[1]")
        @test ismissing(M.summarize(draws, "mu[1]").mean) && ismissing(M.mu_covariance(draws))
        result = M.consensus(draws)
        @test all(ismissing, result.standard_uncertainty) && ismissing(result.covariance)
        @test result.estimate[1] == M.summarize(result, 1).median
        @test occursin("warning:", repr("text/plain", draws))
    end

    @testset "stepping" begin
        chains = [M.Chain(MODEL, index) for index in 1:4]
        rows = [[M.step!(chain); M.step!(chain, 9_999)] for chain in chains]
        @test rows[3] == Array(DRAWS)[:, 3, 1:5]
        @test 0 < M.acceptance_rate(chains[1]) <= 1
        handed_back = M.Draws(MODEL, rows)
        @test Array(handed_back) == Array(DRAWS) && ismissing(M.acceptance_rate(handed_back))
        @test_throws DimensionMismatch M.Draws(MODEL, [rows[1], rows[2][1:5, :]])
    end

    @testset "families and samplers" begin
        change(model) = M.log_posterior(model, [5 1; 1 2]) - M.log_posterior(model, [2 0; 0 1])
        student(u, n) = -(n + 5) / 2 * log1p(u / 5)
        @test change(M.Model(X, U; family = student)) ≈ change(M.Model(X, U; family = :t, dof = 5)) rtol = 1e-6
        @test change(M.Model(X, U; family = :power_exponential, shape = 1)) ≈ change(MODEL) rtol = 1e-6
        @test change(M.Model(X, U; prior = :jeffreys)) != change(MODEL)
        @test_throws MvremError M.Model(X, U; family = :t, dof = 2)
        @test M.Model(X, U; family = :t, dof = 2, scale_convention = :dispersion) isa M.Model
        disagrees(draws) = any(warning -> warning.kind === :sampler_disagrees, M.warnings(draws))
        @test disagrees(fit(MODEL; sampler = :gibbs, warn = false))
        @test !disagrees(fit(MODEL; sampler = :gibbs, cross_check = false, warn = false))
        simulated = M.data(M.simulate(MODEL, [1000, -1000], [1 0; 0 1]; seed = 3))
        @test simulated.U == U && all(abs.(simulated.X .- [1000 -1000]) .< 60)
    end

    @testset "frequentist estimates, as Bodnar and Bodnar print them" begin
        reml, moments = M.estimate(X, U), M.estimate(MODEL.spec; estimator = :moments)
        @test round.([reml.mu; reml.standard_errors]; digits = 2) == [-9.51, -4.43, 0.73, 0.47]
        @test round.(reml.psi; digits = 2) == [3.92 1.81; 1.81 1.83]
        @test reml.rho[2, 1] * prod(reml.tau) ≈ reml.psi[2, 1]
        @test reml.intervals[1][2] ≈ reml.mu[1] + 1.959964reml.standard_errors[1]
        @test reml.converged && reml.q_dof == 18 && reml.log_likelihood < 0
        @test round(moments.cochran_q; digits = 1) == 1543.4 && ismissing(moments.log_likelihood)
    end

    @testset "comparisons" begin
        result = M.consensus(DRAWS)
        @test abs(result.standard_uncertainty[1] - 1.00198) < 5result.mcse_standard_uncertainty[1]
        @test result.covariance[1, 1] ≈ result.standard_uncertainty[1]^2
        @test M.summarize(result, 2).mean ≈ result.estimate[2]
        @test M.marginal(result, [2]).estimate == result.estimate[2:2]
        k, u = M.coverage_factor(result; shape = :rectangle), result.standard_uncertainty
        @test M.region_contains(result, result.estimate + 0.99k * u; shape = :rectangle)
        @test !M.region_contains(result, result.estimate + 1.01k * u; shape = :rectangle)
        @test 0 < M.mcse_coverage_factor(result) < 0.1
        @test M.linear_combination(DRAWS, [1, -1]).mean ≈ result.estimate[1] - result.estimate[2]
        @test all(M.prediction(DRAWS).standard_uncertainty .> u)
        @test M.true_value(DRAWS, "Lab5").estimate ≈ X[5, :] atol = 0.05
        @test occursin("outcome 2", repr("text/plain", result))

        degree = M.equivalence(DRAWS, "Lab9")
        @test degree.estimate ≈ X[9, :] - result.estimate
        @test M.equivalence(DRAWS, 9; dark = :without).p_value < degree.p_value
        @test M.equivalence(DRAWS, 1, "Lab10").estimate ≈ X[1, :] - X[10, :]
        @test all(M.equivalence(M.leave_one_out(MODEL, 9), 9).estimate .> degree.estimate)
        stable = fit(MODEL; method = :sampling, digits = 1, draws = 100)
        @test M.is_stable(stable, 1) && !M.is_stable(stable, 5) && size(stable["mu[1]"], 1) > 100
    end

    @testset "a study by its position or by its label" begin
        row(draws, study) = findfirst(≈(M.equivalence(draws, study).estimate[1] + M.consensus(draws).estimate[1]), X[:, 1])
        numbered = short(X, U; labels = [5, 2, 1, 3, 20:25...])
        @test (@test_logs (:warn, r"study \"1\".*Label\(3\)") row(numbered, 3)) == 3
        @test (@test_logs row(numbered, M.Label(3))) == row(numbered, "3") == 4
        @test (@test_logs row(numbered, 2)) == 2 && (@test_logs row(numbered, 7)) == 7
        @test_logs (:warn,) M.true_value(numbered, 5)
        @test_throws MvremError M.equivalence(numbered, M.Label(7))

        lettered = short(X, U; labels = 'A':'J', names = 'x':'y', units = ['g', 'm'])
        @test row(lettered, 'F') == row(lettered, :F) == row(lettered, M.Label('F')) == 6
        @test M.equivalence(lettered, 'A', 'B').estimate ≈ X[1, :] - X[2, :]
        @test findall(!, M.data(M.leave_one_out(lettered.model, 'C'; draws = 50, warn = false).model.spec).include) == [3]
    end

    @testset "callbacks" begin
        shares = Float64[]
        fit(MODEL; threads = 2, progress = done -> (yield(); push!(shares, done)))
        @test issorted(shares) && last(shares) == 1
        @test refusal(() -> fit(MODEL; threads = 2, progress = done -> false)).status === :cancelled
        @test_throws DomainError fit(MODEL; progress = done -> sqrt(-1.0))
        @test_throws DomainError M.Model(X, U; family = (u, n) -> log(-u))
        @test_throws MethodError M.Model(X, U; family = (u, n) -> "text")
        @test Array(short(MODEL; progress = done -> short(MODEL))) == Array(short(MODEL))

        draws = fit(MODEL; method = :sampling, draws = 50_000)
        long() = M.equivalence(draws, 1)
        @test refusal(() -> M.with_progress(long, done -> false)).status === :cancelled
        @test_throws DomainError M.with_progress(long, done -> sqrt(-1.0))
        @test refusal(() -> M.with_progress(() -> fit(MODEL), done -> false)).status === :cancelled
        empty!(shares)
        @test M.with_progress(long, done -> (yield(); push!(shares, done))) == long()
        @test !isempty(shares) && issorted(shares)
    end

    @testset "finalizers under collection and tasks" begin
        expected = [short(MODEL; seed)["mu[1]"] for seed in 1:32]
        tasks = map(1:32) do seed
            Threads.@spawn begin
                # Nothing but the chain is left to keep its model and its callback alive.
                chain = M.Chain(M.Model(X, U), 2; seed, progress = done -> (GC.gc(false); yield()))
                GC.gc(seed % 16 == 0)
                (short(X, U; seed)["mu[1]"], M.step!(chain, 50)[:, 1])
            end
        end
        @test fetch.(tasks) == [(mu, mu[:, 2]) for mu in expected]
        copied = deepcopy(short(MODEL))
        GC.gc()
        @test copied["mu[1]"] == expected[1]
        finalize(copied.handle)
        @test_throws MvremError copied["mu[1]"]
    end
end
