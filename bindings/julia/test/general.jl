@testset "the parts of a spec come back" begin
    given = (
        tau_scale = [3.0, 1.0], lkj = 2.0, structure = :exponential, positions = [10.0, 40.0], effects = :student,
        effects_dof = 2.0, use_dof = true, preset = :consensus_builder, equivalence = :residual, repeats = :independent,
        covariates = ["year" => collect(1.0:10)], at = ["year" => 4.0],
    )
    spec = M.Spec(X, U; labels = LABELS, between = [("Lab1", 3, 0.25)], shared = [(2, 1, :cuff, 0.5)], given...)
    @test M.parts(spec) == given && M.choices(spec).prior === :half_cauchy
    @test [M.correlation_between(spec, 3, 2, 1, j) for j in 1:2] == [0, 0.25] && M.shared_source(spec, "Lab2", 1, "cuff") == 0.5
    @test_throws ArgumentError M.Spec(X, U; at = (year = 1,))
    @test_throws ArgumentError M.Spec(X, U; effects_dof = 2)
    @test occursin("Lab2", refusal(() -> M.Spec(X, U; labels = LABELS, covariates = (z = [1; missing; 3:10],))).message)
end

@testset "classical reference values" begin
    two, estimator = M.Spec([1, 6], [9, 16]), :common_effect
    @test M.consensus(two; estimator).estimate ≈ [2.8]
    @test M.equivalence(two, 1; estimator).standard_uncertainty ≈ [1.8]
    @test M.equivalence(two, 1, 2; estimator).en ≈ [-1 / 1.959964] rtol = 1e-6
    @test collect(M.consistency(two)) ≈ [1, 1, 0.3173105, 1] rtol = 1e-6
    line = M.estimate([1, 2, 6], [1, 1, 1]; estimator, covariates = (year = 2001:2003,))
    @test line.beta ≈ [2.5;;] && line.beta_standard_errors ≈ [sqrt(0.5);;]
    @test line.coefficient_covariance ≈ [1/3 0; 0 1/2]
end

@testset "quadrature" begin
    # One laboratory says nothing about τ, so u² = 9 + E τ².
    model = M.Model([7, 100], [9, 1]; prior = :half_normal, tau_scale = 4)
    one = M.leave_one_out(model, 2; warn = false)
    @test M.method(one) === :quadrature && M.method(DRAWS) === :sampling && M.can_integrate(model)
    @test M.consensus(one).standard_uncertainty ≈ [5] rtol = 1e-4
    @test occursin("mu[2]", repr("text/plain", M.integrate(MODEL)))
    @test isempty(M.level_warnings(DRAWS, 0.95)) && !isempty(M.level_warnings(DRAWS, 1 - 1e-7))
end

@testset "latent scales" begin
    values = [0.1, -0.8, 1.2, 0.4, -0.5, -1.1, 0.7, 0.2, -0.3, 60]
    model = M.Model(values, ones(10); effects = :student, effects_dof = 2)
    weights = M.weights(fit(model; draws = 500, warn = false))
    @test weights.share_without_scales ≈ fill(0.1, 10, 1) && weights.share[10] < 0.01
    @test any(warning -> warning.kind === :outlier, M.warnings(fit(values, ones(10); warn = false)))
    @test last(M.row_variables(model)) == "v[10]" && isempty(M.warnings(M.Chain(model)))
end

@testset "each outcome separately" begin
    analysis = M.analyze(MODEL.spec; separately = true)
    alone = M.outcome_alone(MODEL.spec, 2)
    @test M.data(alone).X == X[:, 2:2] && M.data(alone).names == ["diastolic"]
    @test occursin(string(only(M.consensus(M.integrate(alone)).estimate)), M.render(analysis, "json"))
    @test ismissing(analysis.spec) && ismissing(analysis.draws)
    @test occursin("diastolic", M.render(analysis)) && repr(analysis) == "Mvrem.Analysis(each outcome separately)"
end
