# From a spreadsheet's export to what `mvrem fit` writes:
#   julia --project=bindings/julia examples/analyse.jl examples/ringversuch.csv FOLDER

using Mvrem

file, folder = ARGS
analysis = Mvrem.analyze(file; prior = :jeffreys, exclude = "Prüfstelle Süd", combination = [1, -1])
for format in Mvrem.formats(analysis)
    write(joinpath(mkpath(folder), format), Mvrem.render(analysis, format))
end
