// From a spreadsheet's export to what `mvrem fit` writes:  analyse ringversuch.csv text|json|html [NAME VALUE]...
#include <fstream>
#include <iostream>
#include <iterator>
#include <mvrem.hpp>

static void show(const std::vector<mvrem::Warning> &warnings) {
    for (const auto &warning : warnings) std::cerr << "warning: " << warning.message << '\n';
}

int main(int argc, char **argv) try {
    std::ifstream file(argc > 2 && argc % 2 ? argv[1] : "", std::ios::binary);
    if (!file) return std::cerr << "usage: analyse FILE FORMAT [NAME VALUE]...\n", 2;
    const std::string table(std::istreambuf_iterator<char>(file), {});

    mvrem::Settings settings;
    settings.set("input-name", argv[1]);
    for (int i = 3; i < argc; i += 2) settings.set(argv[i], argv[i + 1]);
    const auto analysis = mvrem::Analysis::from_table(table, settings);
    std::cout << analysis.render(argv[2]);
    show(analysis.warnings());
} catch (const mvrem::Error &error) {
    std::cerr << "error: " << error.what() << '\n';
    show(error.warnings());
    return 1;
}
