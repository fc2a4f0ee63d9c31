// The effect of a treatment on systolic and diastolic blood pressure, from ten trials. The program steps the
// chains itself, and hands the draws back for their summaries. `model.sample()` would give the same.
//
//     c++ -std=c++17 hypertension.cpp $(pkg-config --cflags --libs mvrem)

#include <cstdio>
#include <mvrem.hpp>

struct Trial {
    double x1, x2, u1, u2, r;
};

constexpr Trial trials[] = {
    {-6.66, -2.99, 0.72, 0.27, 0.78},  {-14.17, -7.87, 4.73, 1.44, 0.45}, {-12.88, -6.01, 10.31, 1.77, 0.59},
    {-8.71, -5.11, 0.30, 0.10, 0.77},  {-8.70, -4.64, 0.14, 0.05, 0.66},  {-10.60, -5.56, 0.58, 0.18, 0.49},
    {-11.36, -3.98, 0.30, 0.27, 0.50}, {-17.93, -6.54, 5.82, 1.31, 0.61}, {-6.55, -2.08, 0.41, 0.11, 0.45},
    {-10.26, -3.49, 0.20, 0.04, 0.51},
};

int main() try {
    mvrem::Spec spec(2);
    for (const auto &[x1, x2, u1, u2, r] : trials)
        spec.add_study("", {x1, x2}, {u1 * u1, u1 * u2 * r, u1 * u2 * r, u2 * u2});
    const mvrem::Model model(spec);

    const mvrem::Options options;
    const std::size_t chains = 4;
    std::vector<double> rows;
    for (std::size_t index = 0; index < chains; ++index) {
        mvrem::Chain chain(model, options, index);
        for (int batch = 0; batch < 10; ++batch) {
            const std::vector<double> more = chain.step(1000); // A host can do its own work between steps.
            rows.insert(rows.end(), more.begin(), more.end());
        }
    }
    const mvrem::Draws draws = mvrem::Draws::from_rows(model, options, chains, rows);

    for (const mvrem::Warning &warning : draws.warnings())
        std::fprintf(stderr, "warning: %s\n", warning.message.c_str());
    for (const char *variable : {"mu[1]", "mu[2]"}) {
        const mvrem::Summary summary = draws.summary(variable);
        const auto [lower, upper] = summary.interval(0.95);
        std::printf("%s: median %.2f, 95 %% in [%.2f, %.2f]\n", variable, summary.median(), lower, upper);
    }
} catch (const mvrem::Error &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
