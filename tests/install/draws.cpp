// Prints what draws.c prints.

#include <mvrem.hpp>

#include "check.h"

int main() {
    mvrem::Spec spec(2);
    for (const auto &[x1, x2, u1, u2, r] : trials)
        spec.add_study("", {x1, x2}, {u1 * u1, u1 * u2 * r, u1 * u2 * r, u2 * u2});
    const mvrem::Model model(spec);
    const mvrem::Draws draws = model.sample(mvrem::Options().set_seed(7).set_draws(1000));
    std::vector<std::vector<double>> columns;
    for (const std::string &variable : model.variables()) columns.push_back(draws.copy(variable));
    for (std::size_t i = 0; i < columns[0].size(); ++i)
        for (const auto &column : columns) printf("%.17g%c", column[i], &column == &columns.back() ? '\n' : ',');
}
