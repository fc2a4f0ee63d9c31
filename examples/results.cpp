// A made-up comparison that is built in memory, and its results as numbers:  results [estimator reml] [separately true]
#include <iostream>
#include <mvrem.hpp>

int main(int argc, char **argv) try {
    const std::pair<std::string, std::vector<double>> labs[] = {{"A", {10.1, 5.2}}, {"B", {9.8, 4.9}}, {"C", {10.2, 5.0}},
                                                                {"D", {10.0, 5.3}}, {"E", {9.9, 4.8}}, {"007", {16.0, 5.1}}};
    mvrem::Spec spec(2);
    for (const auto &[label, x] : labs) spec.add_study(label, x, {0.04, 0.01, 0.01, 0.09});
    mvrem::Settings settings;
    for (int i = 2; i < argc; i += 2) settings.set(argv[i - 1], argv[i]);
    const auto analysis = mvrem::Analysis::from_spec(spec, settings);

    std::cout.precision(17);
    const auto value = analysis.numbers("reference-value", "value"), expanded = analysis.numbers("reference-value", "U");
    for (std::size_t j = 0; j < value.size(); ++j) std::cout << "consensus x" << j + 1 << ' ' << value[j] << ' ' << expanded[j] << '\n';

    const auto laboratory = analysis.texts("equivalence", "laboratory"), outcome = analysis.texts("equivalence", "outcome");
    const auto d = analysis.numbers("equivalence", "D"), U = analysis.numbers("equivalence", "U(D)");
    const auto own = analysis.numbers("equivalence", "passes own"), among = analysis.numbers("equivalence", "passes among others");
    for (std::size_t row = 0; row < d.size(); ++row)
        std::cout << laboratory[row] << ' ' << outcome[row] << ' ' << d[row] << ' ' << U[row] << ' ' << own[row] << ' ' << among[row] << '\n';
    for (const auto &message : analysis.texts("warnings", "message")) std::cout << "warning: " << message << '\n';
} catch (const mvrem::Error &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
