// The C++ header: every method, ownership, and exceptions in both directions.

#include <algorithm>
#include <mvrem.hpp>
#include <numeric>
#include <thread>
#include <type_traits>

#include "check.h"

using namespace mvrem;
using Numbers = std::vector<double>;

template <class... T>
constexpr bool move_only = ((!std::is_copy_constructible_v<T> && !std::is_copy_assignable_v<T> &&
                             std::is_nothrow_move_constructible_v<T> && std::is_nothrow_move_assignable_v<T>)&&...);
static_assert(move_only<Spec, Model, Options, Chain, Draws, Summary, JointSummary, Equivalence, Estimate, Settings, Analysis>);

static Spec hypertension(int count = TRIALS) {
    Spec spec(2);
    for (int i = 0; i < count; ++i) {
        Numbers cov(4);
        trial_covariance(i, cov.data());
        spec.add_study("Lab" + std::to_string(i + 1), {trials[i][0], trials[i][1]}, cov);
    }
    return spec;
}

static Options short_run() { return std::move(Options().set_chains(2).set_draws(500)); }

static bool near(double found, double expected, double tolerance = 1e-9) { return std::abs(found - expected) <= tolerance; }

template <class E, class F> static E thrown_by(F body) {
    try {
        body();
    } catch (const E &thrown) {
        return thrown;
    }
    CHECK(!"an exception");
    std::abort();
}

template <class F> static Status status_of(F body) { return thrown_by<Error>(body).status(); }

static bool has(const std::vector<Warning> &warnings, WarningKind kind) {
    return std::any_of(warnings.begin(), warnings.end(), [=](auto &w) { return w.kind == kind && !w.message.empty(); });
}

static void specs_and_models() {
    Spec spec = hypertension();
    spec.set_outcome(0, "systolic", "µm").set_included(1, false).set_study_dof(0, 4).set_use_dof(false);
    spec.set_prior(Prior::jeffreys);
    const Model model(spec);
    const Spec copy = model.spec();
    CHECK(version() == mvrem_version());
    CHECK(copy.outcomes() == 2 && copy.studies() == TRIALS && copy.find_study("Lab10") == 9);
    CHECK(copy.outcome_name(0) == "systolic" && copy.outcome_unit(0) == "µm" && copy.outcome_unit(1).empty());
    CHECK(copy.study_label(1) == "Lab2" && !copy.is_included(1) && copy.is_included(2));
    CHECK(copy.study_values(0) == Numbers{-6.66, -2.99} && copy.study_covariance(0)[3] == 0.27 * 0.27);
    CHECK(model.outcomes() == 2 && model.row_len() == 5 && model.variables().back() == "rho[2,1]");
    CHECK(model.has_mean("mu[1]") && model.has_sd("psi[1,1]") && !copy.use_dof() && copy.study_dof(0) == 4);
    CHECK(near(model.simulate({1000, 0}, {1, 0, 0, 1}, 7).study_values(4)[0], 1000, 10));

    const auto change = [](const Spec &of) {
        const Model built(of);
        return built.log_posterior({5, 1, 1, 2}) - built.log_posterior({2, 0, 0, 1});
    };
    const auto student = [](double u, std::size_t n) { return -(static_cast<double>(n) + 5) / 2 * std::log1p(u / 5); };
    const double t = change(spec.set_student_t(5)), normal = change(spec.set_normal());
    CHECK(!near(t, normal, 1e-3) && near(change(spec.set_generator(student)), t, 1e-6));
    CHECK(near(change(spec.set_power_exponential(1)), normal, 1e-6));
    CHECK(!near(change(spec.set_student_t(5).set_scale_convention(ScaleConvention::dispersion)), t, 1e-3));
}

// The values are those that Bodnar and Bodnar print.
static void estimates() {
    const Estimate reml = hypertension().estimate(Estimator::reml), moments = hypertension().estimate(Estimator::moments);
    CHECK(near(reml.mu()[0], -9.51, 0.005) && near(reml.standard_errors()[1], 0.47, 0.005));
    CHECK(near(reml.psi()[1], 1.81, 0.005) && reml.value("psi[2,1]") == reml.psi()[1]);
    CHECK(near(reml.interval(0).upper, reml.mu()[0] + 1.959964 * std::sqrt(reml.mu_covariance()[0]), 1e-6));
    CHECK(reml.converged() && reml.log_likelihood() && reml.warnings().empty() && !moments.log_likelihood());
    CHECK(near(hypertension().estimate(Estimator::ml).mu()[0], -9.47, 0.005) && near(moments.mu()[0], -9.17, 0.005));
    CHECK(near(*moments.cochran_q(), 1543.40, 0.005) && moments.q_dof() == 18 && *moments.q_p_value() < 1e-100);
    CHECK(near(*moments.i_squared(), 1 - 18 / *moments.cochran_q()));
}

static void summaries(const Draws &draws) {
    const Summary mu = draws.summary("mu[1]"), tau = draws.summary("tau[1]");
    const Numbers values = draws.copy("mu[1]");
    CHECK(draws.chains() == 2 && draws.per_chain() == 2000 && *draws.acceptance_rate() > 0);
    CHECK(near(*mu.mean(), std::accumulate(values.begin(), values.end(), 0.0) / 4000));
    CHECK(near(*mu.mean(), -9.5933706, 5 * *mu.mcse_mean()) && near(*mu.sd(), 1.00198, 5 * *mu.mcse_sd()));
    CHECK(near(mu.median(), -9.5253869, 5 * mu.mcse_quantile(0.5)) && near(draws.mu_covariance()[0], *mu.sd() * *mu.sd()));
    CHECK(near(mu.rhat(), 1, 0.01) && mu.ess_bulk() > 200 && mu.ess_tail() > 200 && mu.ess_bulk() != mu.ess_tail());
    CHECK(near(tau.interval(0.9).lower, tau.quantile(0.05)) && tau.lower_tail_interval(0.9, 0.01).lower == tau.quantile(0.01));
    CHECK(tau.interval(0.9, IntervalKind::shortest).upper < tau.interval(0.9).upper);
    CHECK(near(mu.mcse_interval(0.9).lower, mu.mcse_quantile(0.05)));
    CHECK(near(*draws.linear_combination({2, 0}).mean(), 2 * draws.consensus().estimate()[0]));

    const auto counts = draws.rank_histogram("mu[1]", 10);
    CHECK(counts.size() == 20 && std::accumulate(counts.begin(), counts.begin() + 10, std::size_t{0}) == 2000);
    const auto [x, y] = draws.density("tau[1]", 100);
    double area = 0;
    for (std::size_t i = 1; i < x.size(); ++i) area += (x[i] - x[i - 1]) * (y[i] + y[i - 1]) / 2;
    CHECK(y.size() == 100 && near(area, 1, 0.01));
}

static void comparisons(const Draws &draws) {
    const JointSummary result = draws.consensus();
    const Numbers centre = result.estimate();
    const double u1 = *result.standard_uncertainty()[0], u2 = *result.standard_uncertainty()[1];
    CHECK(near(result.covariance()[1], result.correlation()[1] * u1 * u2) && result.scatter() == result.covariance());
    CHECK(result.mcse_estimate()[1] == result.outcome(1).mcse_mean() && result.warnings().empty());
    CHECK(result.mcse_standard_uncertainty()[1] == result.outcome(1).mcse_sd() && result.mcse_correlation()[1] > 0);
    CHECK(result.marginal({1}).estimate() == Numbers{centre[1]});
    const double k = result.coverage_factor(RegionShape::rectangle);
    CHECK(result.region_contains(RegionShape::rectangle, 0.95, {centre[0] + 0.99 * k * u1, centre[1]}));
    CHECK(!result.region_contains(RegionShape::rectangle, 0.95, {centre[0] + 1.01 * k * u1, centre[1]}));
    CHECK(result.coverage_factor(RegionShape::ellipsoid) > k && result.mcse_coverage_factor(RegionShape::ellipsoid) < 0.5);
    CHECK(*draws.prediction().standard_uncertainty()[0] > u1 && near(draws.true_value(4).estimate()[0], -8.70, 0.05));

    const Equivalence with = draws.equivalence(8), without = draws.equivalence(8, DarkUncertainty::without);
    const double u = *with.standard_uncertainty()[0];
    CHECK(near(with.estimate()[0], -6.55 - centre[0]) && near(with.covariance()[0], u * u) && with.warnings().empty());
    CHECK(near(with.expanded_uncertainty()[0], 2 * u, 0.2 * u) && *without.p_value() < *with.p_value());
    CHECK(with.mcse_estimate()[0] == result.mcse_estimate()[0] && *with.mcse_p_value() < 0.05);
    CHECK(0 < with.mcse_standard_uncertainty()[0] && with.mcse_expanded_uncertainty()[0] < 0.1 * u);
    CHECK(near(draws.bilateral_equivalence(0, 9).estimate()[1], -2.99 - -3.49));

    const Model model = draws.model();
    CHECK(!model.sample_leave_one_out(short_run(), 8).model().spec().is_included(8));
    const Draws stable = model.sample_until_stable(short_run(), 1, 0.95, 100000);
    CHECK(stable.is_stable(1) && !stable.is_stable(5));
}

static void options_and_chains(const Model &model) {
    const auto mu = [&](const Options &options) { return model.sample(options).copy("mu[1]"); };
    const Numbers expected = mu(short_run());
    CHECK(mu(short_run().set_threads(2).set_simd(Simd::baseline).set_fixed_size(false)) == expected);
    CHECK(mu(short_run().set_seed(2)) != expected && mu(short_run().set_thin(2))[0] == expected[1]);
    CHECK(mu(short_run().set_start({-9, -4, 5, 1, 2}).set_warmup(0)) != expected);
    CHECK(mu(short_run().set_sampler(Sampler::gibbs).set_warmup(10).set_cross_check(false)) != expected);

    // The chain outlives the model, and the options that held its callback.
    int calls = 0;
    Chain chain(Model(hypertension()), short_run().set_progress([&](double) { return ++calls > 0; }), 1);
    calls = 0;
    const Numbers rows = chain.step(500);
    CHECK(calls > 0 && rows.size() == 500 * chain.row_len() && *chain.acceptance_rate() > 0);
    const Draws handed_back = Draws::from_rows(model, Options(), 1, rows);
    CHECK(handed_back.copy("mu[1]") == Numbers(expected.begin() + 500, expected.end()) && !handed_back.acceptance_rate());
    CHECK(status_of([&] { chain.step(SIZE_MAX); }) == Status::limit_exceeded);
}

static void refusals(const Model &model) {
    const Error singular = thrown_by<Error>([] { Model(hypertension().add_study("NMIJ", {0, 0}, {1, 1, 1, 1})); });
    CHECK(singular.status() == Status::no_posterior && std::string(singular.what()).find("NMIJ") != std::string::npos);
    CHECK(status_of([] { Spec(1).add_study(std::string("a\0b", 3), {0}, {1}); }) == Status::invalid_argument);
    CHECK(status_of([] { Spec(1).set_generator({}); }) == Status::invalid_argument);

    Options first, second = std::move(first);
    CHECK(status_of([&] { model.sample(first); }) == Status::invalid_argument);

    const Draws few = Model(hypertension(3)).sample(short_run());
    CHECK(!few.summary("mu[1]").mean() && !few.consensus().standard_uncertainty()[0]);
    CHECK(has(few.warnings(), WarningKind::missing_moments));
    CHECK(status_of([&] { few.consensus().covariance(); }) == Status::undefined);
}

static void exceptions_from_callbacks(const Model &model) {
    CHECK(status_of([&] { model.sample(short_run().set_progress([](double) { return false; })); }) == Status::cancelled);
    CHECK(thrown_by<int>([] { Model(hypertension().set_generator([](double, std::size_t) -> double { throw 7; })); }) == 7);

    // Threads that share options each get back what their own call threw, whatever the callback did before.
    Options options = short_run();
    options.set_threads(2).set_progress([&](double) -> bool {
        CHECK(status_of([&] { model.log_posterior({}); }) == Status::invalid_argument);
        throw std::this_thread::get_id();
    });
    const auto run = [&] { CHECK(thrown_by<std::thread::id>([&] { model.sample(options); }) == std::this_thread::get_id()); };
    std::thread other(run);
    run();
    other.join();

    const Draws draws = model.sample(short_run().set_draws(10000));
    const auto warnings = [&] { return draws.warnings(); };
    CHECK(status_of([&] { with_progress([](double) { return false; }, warnings); }) == Status::cancelled);
    CHECK(thrown_by<int>([&] { with_progress([](double) -> bool { throw 8; }, warnings); }) == 8);
    int reports = 0;
    const std::size_t count = with_progress([&](double) { return ++reports > 0; }, warnings).size();
    CHECK(reports > 0 && count == warnings().size());

    const Numbers captured(100, 1.0);
    options.set_progress([&options, captured](double) { return options.set_progress({}), captured.back() > 0; });
    CHECK(model.sample(options).chains() == 2);
}

static void analyses(const Draws &draws) {
    std::string table = "lab,x1,x2,u1,u2,r12\n";
    for (int i = 0; i < TRIALS; ++i) {
        table += "Lab" + std::to_string(i + 1);
        for (const double number : trials[i]) table += "," + std::to_string(number);
        table += "\n";
    }
    Settings settings{{"chains", "2"}, {"draws", "2000"}};
    const Analysis analysis = Analysis::from_table(table, settings);
    CHECK(analysis.draws().copy("mu[1]") == draws.copy("mu[1]") && analysis.warnings().empty());
    CHECK(Analysis::from_spec(hypertension(), settings).draws().copy("tau[2]") == draws.copy("tau[2]"));
    CHECK(analysis.render().rfind("Consensus", 0) == 0 && analysis.formats().at(1) == "json");
    CHECK(analysis.spec().study_covariance(0) == covariance({0.72, 0.27}, {0.78}));
    CHECK(covariance({2, 3}, {1, 0.5, 0.5, 1}) == Numbers({4, 3, 3, 9}) && covariance({2}) == Numbers{4});
    std::string record = analysis.render("json");
    CHECK(Audit::verify(record).passed());
    const Audit altered = Audit::verify(record.replace(record.find("-6.66"), 5, "-6.67"));
    CHECK(!altered.passed() && altered.render().find("DIFFERS") != std::string::npos);
    CHECK(status_of([] { Audit::validate(Settings().set_progress([](double) { return false; })); }) == Status::cancelled);
    const JointSummary consensus = draws.consensus();
    CHECK(near(consensus.expanded_uncertainty(0), 2.0, 0.2) && consensus.mcse_expanded_uncertainty(0) < 0.2);

    const std::string gap = "lab,x1,x2,u1,u2\nA,1,2,1,2\nB,NA,NA,NA,NA\n";
    settings.set("family", "t").set("dof", "4").set("prior", "jeffreys").set_table("correlation-table", "lab,r\nA,0.25\n");
    const auto [spec, warnings] = Spec::read(gap, settings);
    CHECK(spec.study_covariance(0)[1] == 0.5 && warnings.size() == 1 && std::isinf(spec.study_dof(0)));
    CHECK(spec.prior() == Prior::jeffreys && spec.family() == Family::student_t && spec.dof() == 4 && !spec.shape());
    CHECK(spec.scale_convention() == ScaleConvention::covariance);
    const Error refusal = thrown_by<Error>([&] { Analysis::from_table(gap, settings); });
    CHECK(refusal.status() == Status::no_posterior && refusal.warnings().at(0).message == warnings[0].message);

    const auto all = Settings::list();
    const auto prior = std::find_if(all.begin(), all.end(), [](const Setting &row) { return row.name == "prior"; });
    CHECK(prior != all.end() && prior->kind == "choice" && prior->choices.at(1) == "jeffreys" && !prior->is_list);
    CHECK(Settings::list_as_json().find(prior->help) != std::string::npos);
    CHECK(thrown_by<int>([&] { Analysis::from_table(table, Settings().set_progress([](double) -> bool { throw 7; })); }) == 7);
}

static void columns_and_tables() {
    Columns table;
    table.add_texts("lab", {"007", "+B", "NA"}).add_numbers("x", {1, 6, 0.1 + 0.2}).add_numbers("u", {3, 4, 1});
    const Analysis analysis = Analysis::from_table(table.pack(), {{"estimator", "common-effect"}, {"exclude", "NA"}});
    CHECK(analysis.rows("equivalence") == 3 && near(analysis.numbers("reference-value", "value").at(0), 2.8));
    CHECK(analysis.texts("equivalence", "laboratory") == std::vector<std::string>({"007", "+B", "NA"}));
    CHECK(analysis.numbers("equivalence", "x").at(2) == 0.1 + 0.2 && analysis.text("equivalence", "included", 2) == "no");
    CHECK(status_of([&] { table.add_numbers("dof", {1}); }) == Status::invalid_argument);

    // No part of a packed table is taken for a shorter one, unless it ends with a row.
    const std::string packed = table.pack();
    int read = 0;
    for (std::size_t len = 0; len < packed.size(); ++len) try {
            Spec::read(std::string_view(packed).substr(0, len));
            ++read;
        } catch (const Error &error) {
            CHECK(error.status() == Status::invalid_data);
        }
    CHECK(read == 2);

    const auto refusal = [&](const Settings &settings) {
        return std::string(thrown_by<Error>([&] { Analysis::from_table(table.pack(), settings); }).what());
    };
    CHECK(refusal({{"effects-dof", "4"}}).rfind("`effects-dof` belongs to `effects=\"student\"`. ", 0) == 0);
    CHECK(refusal({{"spelling", "keywords"}, {"effects-dof", "4"}}).rfind("`effects_dof` belongs", 0) == 0);
    CHECK(refusal({{"exclude", "a \" --prior b"}}).find("\"a \\\" --prior b\"") != std::string::npos);
    const Error untold = thrown_by<Error>([] { Model(hypertension(1)); });
    CHECK(std::string(untold.what()).find("`prior=\"half-") != std::string::npos);

    Spec far(1);
    for (const double x : {0.1, -0.8, 1.2, 0.4, -0.5, -1.1, 0.7, 60.0}) far.add_study("", {x}, {1});
    CHECK(has(Model(far).sample(short_run()).warnings(), WarningKind::outlier));
}

static void a_cancelled_step_says_what_it_wrote(const Model &model) {
    Chain chain(model, Options().set_progress([](double done) { return done <= 0; }), 0);
    Numbers rows(100000 * ROW);
    CHECK(status_of([&] { chain.step(100000, rows.data(), rows.size()); }) == Status::cancelled);
    const std::size_t written = chain.rows_written();
    CHECK(written > 0 && written < 100000 && std::isnan(rows[written * ROW]) && !std::isnan(rows[written * ROW - 1]));
}

static void the_parts_of_a_spec_come_back() {
    Spec spec = hypertension(4);
    CHECK(!spec.effects_dof() && spec.equivalence_law() == EquivalenceLaw::predictive && spec.preset() == Preset::none);
    spec.set_structure(Structure::exponential).set_tau_scale({3}).set_lkj(2).set_positions({10, 40}).set_use_dof(true);
    CHECK(spec.structure() == Structure::exponential && spec.prior() == Prior::half_cauchy && spec.use_dof());
    CHECK(spec.tau_scale() == Numbers{3, 3} && near(spec.lkj(), 2) && spec.positions() == Numbers{10, 40});
    CHECK(near(*spec.set_effects(Effects::student).effects_dof(), 3) && near(*spec.set_student_effects(2).effects_dof(), 2));
    CHECK(spec.set_effects(Effects::laplace).effects() == Effects::laplace);
    CHECK(spec.set_preset(Preset::consensus_builder).preset() == Preset::consensus_builder);
    CHECK(spec.set_repeats(Repeats::same_laboratory).repeats() == Repeats::same_laboratory);
    CHECK(spec.equivalence_law() == EquivalenceLaw::residual);
    CHECK(spec.set_equivalence_law(EquivalenceLaw::predictive).equivalence_law() == EquivalenceLaw::predictive);
    spec.add_covariate("year", {1, 2, 3, 6}).set_correlation_between(0, 1, 2, 0, 0.25).add_shared_source(1, 0, "cuff", 0.5);
    CHECK(spec.covariates() == 1 && spec.covariate_name(0) == "year" && spec.covariate_values(0) == Numbers{1, 2, 3, 6});
    CHECK(near(spec.reference_point(0), 3) && near(spec.set_reference_point(0, 5).reference_point(0), 5));
    CHECK(near(spec.correlation_between(2, 0, 0, 1), 0.25) && near(spec.shared_source(1, 0, "cuff"), 0.5));
    const Spec first = spec.outcome_alone(0);
    CHECK(first.outcomes() == 1 && first.study_values(1) == Numbers{-14.17} && near(first.shared_source(1, 0, "cuff"), 0.5));
    CHECK(status_of([&] { Model{spec}; }) == Status::unsupported);
}

static void a_weighted_mean_of_two() {
    Spec spec(1);
    spec.add_study("A", {1}, {9}).add_study("B", {6}, {16});
    const Estimate mean = spec.estimate(Estimator::common_effect);
    CHECK(near(mean.consensus().estimate()[0], 2.8) && near(*mean.standard_error("mu[1]"), 2.4) && !mean.standard_error("tau[1]"));
    CHECK(near(*mean.equivalence(0).standard_uncertainty()[0], 1.8) && near(mean.equivalence(0).en()[0], -1 / 1.959964, 1e-6));
    CHECK(near(*mean.bilateral_equivalence(0, 1).standard_uncertainty()[0], 5));
    CHECK(mean.coefficients() == 1 && near(mean.coefficient_covariance().at(0), 2.4 * 2.4));
    const Consistency test = spec.consistency().value();
    CHECK(near(test.chi_squared, 1) && test.dof == 1 && near(*test.p_value, 0.3173105, 1e-6) && near(*test.birge_ratio, 1));
    CHECK(!spec.add_study("exact", {2}, {0}).consistency());
}

static void quadrature_and_latent_scales(const Model &model) {
    const Draws both = model.fit(short_run()), alone = model.integrate();
    CHECK(model.can_integrate() && both.method() == Method::quadrature && both.per_chain() == 500 && alone.per_chain() == 0);
    CHECK(near(both.consensus().estimate()[0], alone.consensus().estimate()[0], 1e-4));
    CHECK(model.fit_until_stable(short_run(), Method::quadrature, 3, 0.95, 1000).is_stable(3));
    CHECK(both.level_warnings(0.95).empty() && !model.fit(short_run(), Method::sampling).level_warnings(0.99999).empty());
    CHECK(!model.leave_one_out(3).spec().is_included(3));

    const Model robust(hypertension().set_effects(Effects::student));
    CHECK(!robust.can_integrate() && robust.row_variables().back() == "v[10]" && Chain(robust, Options(), 0).warnings().empty());
    const Weights weights = robust.fit(short_run()).weights();
    CHECK(weights.share.size() == 2 * TRIALS && weights.share != weights.share_without_scales);
    CHECK(near(std::accumulate(weights.share.begin(), weights.share.end(), 0.0), 2, 1e-6));
}

int main() {
    const Model model(hypertension());
    const Draws draws = model.sample(short_run().set_draws(2000));
    specs_and_models();
    estimates();
    the_parts_of_a_spec_come_back();
    a_weighted_mean_of_two();
    quadrature_and_latent_scales(model);
    summaries(draws);
    comparisons(draws);
    options_and_chains(model);
    refusals(model);
    exceptions_from_callbacks(model);
    analyses(draws);
    columns_and_tables();
    a_cancelled_step_says_what_it_wrote(model);
}
