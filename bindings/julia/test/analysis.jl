table(rows = eachindex(LABELS)) =
    Vector{UInt8}(join(["lab,x1,x2,u1,u2,r12"; [join([LABELS[i]; TRIALS[i, :]], ',') for i in rows]], '\n'))
quick(source; keywords...) = M.analyze(source; chains = 2, draws = 50, warn = false, keywords...)

@testset "an analysis holds the draws of a fit" begin
    analysis = M.analyze(table())
    @test Array(analysis.draws) == Array(DRAWS) && M.data(analysis.spec).U == U
    @test isempty(M.warnings(analysis)) && startswith(sprint(show, MIME"text/plain"(), analysis), "Consensus")
    @test issubset(["text", "json", "html"], M.formats(analysis))
    @test Array(quick(MODEL.spec).draws) == Array(short(MODEL))
    @test quick(IOBuffer(table()); frequentist_only = true).draws === missing
    expanded, mu = M.expanded_uncertainty(M.consensus(DRAWS); level = 0.9), M.summarize(DRAWS, "mu[2]")
    @test count(abs.(DRAWS["mu[2]"] .- mu.mean) .<= expanded[2]) / 40_000 ≈ 0.9 atol = 0.005
    @test all(0 .< M.mcse_expanded_uncertainty(M.consensus(DRAWS)) .< 0.05 .* expanded)
end

@testset "keywords are the library's settings" begin
    rows = Dict(row.name => row for row in M.settings())
    @test rows[:draws].default == "10000" && "jeffreys" in rows[:prior].choices && rows[:exclude].repeatable
    analysis = quick(
        table(); prior = :jeffreys, family = :t, dof = 5, sampler = :metropolis_a, seed = 1e3, exclude = ["Lab2", "Lab3"],
        combination = [[1, -1], [0.5, 0.5]], outcome_names = ["a", "b"], no_cross_check = true, digits = nothing,
    )
    @test M.choices(analysis.spec) ==
          (prior = :jeffreys, family = :t, dof = 5.0, shape = nothing, scale_convention = :covariance, study_dof = fill(Inf, 10))
    @test findall(!, M.data(analysis.spec).include) == [2, 3]
    @test all(part -> occursin(part, M.render(analysis)), ["a - b", "0.5 a + 0.5 b", "metropolis-a", "seed 1000"])
    apart = Vector{UInt8}("lab,x1,x2,u1,u2\nA,1,2,1,2\n")
    @test M.data(M.read_spec(apart; correlation_table = Vector{UInt8}("lab,r\nA,0.25\n"))).U == [[1 0.5; 0.5 4]]
    @test_throws ArgumentError quick(table(); priors = :jeffreys)
    @test_throws ArgumentError quick(table(); level = [0.9, 0.95])
    @test refusal(() -> quick(table(); level = 95)).status === :invalid_argument
end

@testset "warnings come with a refusal, and with a table that is read" begin
    gap = [table(1:2); Vector{UInt8}("\nLab3,NA,NA,NA,NA,NA")]
    failure = refusal(() -> quick(gap))
    @test failure.status === :no_posterior && occursin("line 4", only(failure.warnings).message)
    @test_logs (:warn, r"line 4") M.read_spec(gap)
end

@testset "an analysis can be cancelled, and a cancelled step loses no row" begin
    @test refusal(() -> quick(table(); leave_one_out = true, progress = <(0.5))).status === :cancelled
    @test_throws DomainError quick(table(); progress = _ -> sqrt(-1))
    is_cancelling = Ref(false)
    chain = M.Chain(MODEL; progress = done -> !(is_cancelling[] && done > 0))
    is_cancelling[] = true
    @test refusal(() -> M.step!(chain, 100_000)).status === :cancelled && !isempty(chain.pending)
    is_cancelling[] = false
    @test [M.step!(chain, 3); M.step!(chain, 100_000)] == M.step!(M.Chain(MODEL), 100_003)
end

@testset "a record can be verified, and the library validated" begin
    record = M.render(quick(MODEL.spec; prior = :jeffreys), "json")
    @test M.verify(IOBuffer(record)).passed
    @test !M.verify(IOBuffer(replace(record, "-6.66" => "-6.67"))).passed
    @test refusal(() -> M.verify(table())).status === :invalid_data
    audit = M.validate(threads = 2)
    @test audit.passed && occursin("PASSED", sprint(show, MIME"text/plain"(), audit))
end
