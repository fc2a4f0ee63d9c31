# The parts that widen the plain model, and the consistency test.

function set_parts(
    spec::Spec; tau_scale = nothing, lkj = nothing, structure = nothing, positions = nothing, effects = nothing,
    effects_dof = nothing, use_dof = nothing, preset = nothing, equivalence = nothing,
)
    effects_dof === nothing || effects === :student || throw(ArgumentError("`effects_dof` goes with `effects = :student`."))
    set(translate, name, value) = value === nothing || call(name, spec.handle, translate(value))
    set(entries, :mvrem_spec_set_tau_scale, tau_scale)
    set(Float64, :mvrem_spec_set_lkj, lkj)
    set(name -> constant(STRUCTURES, name), :mvrem_spec_set_structure, structure)
    set(entries, :mvrem_spec_set_positions, positions)
    set(name -> constant(EFFECTS, name), :mvrem_spec_set_effects, effects)
    set(Float64, :mvrem_spec_set_student_effects, effects_dof)
    set(Int32 ∘ Bool, :mvrem_spec_set_use_dof, use_dof)
    set(name -> constant(PRESETS, name), :mvrem_spec_set_preset, preset)
    set(name -> constant(LAWS, name), :mvrem_spec_set_equivalence_law, equivalence)
end

"A pair, several of them, a named tuple or a dictionary, as pairs whose names are strings."
named(items) = [string(name) => value for (name, value) in (items isa NamedTuple ? pairs(items) : items)]
named(item::Pair) = named([item])

function add_covariates(spec::Spec, covariates, at)
    covariates = named(covariates)
    for (name, values) in covariates
        call(:mvrem_spec_add_covariate, spec.handle, name, entries(values))
    end
    for (name, value) in named(at)
        k = findfirst(==(name) ∘ first, covariates)
        k === nothing && throw(ArgumentError("`at` names $(repr(name)), which is not among the `covariates`."))
        call(:mvrem_spec_set_reference_point, spec.handle, k - 1, Float64(value))
    end
end

cell(spec::Spec, study, outcome) = (study_index(spec, study), from_zero(outcome, outcomes(spec), "outcome"))

correlate(spec::Spec, study, outcome, other, other_outcome, r) = call(
    :mvrem_spec_set_correlation_between, spec.handle, cell(spec, study, outcome)..., cell(spec, other, other_outcome)...,
    Float64(r),
)

function correlate(spec::Spec, study, other, r)
    values(study) = numbers((outcomes(spec),), :mvrem_spec_study_values, spec.handle, study_index(spec, study))
    common = findall(!isnan, values(study) + values(other))
    isempty(common) && throw(ArgumentError("$(repr(study)) and $(repr(other)) report no outcome in common."))
    foreach(j -> correlate(spec, study, j, other, j, r), common)
end

share(spec::Spec, study, outcome, source, u) =
    call(:mvrem_spec_add_shared_source, spec.handle, cell(spec, study, outcome)..., string(source), Float64(u))

function share(spec::Spec, study, source, u)
    outcomes(spec) == 1 || throw(ArgumentError("with several outcomes, give `(study, outcome, source, u)` in `shared`."))
    share(spec, study, 1, source, u)
end

"""
    parts(spec) -> (; tau_scale, lkj, structure, positions, effects, effects_dof, use_dof, preset, equivalence, repeats,
                      covariates, at)

Those keywords of [`Spec`](@ref), with the values that are in force.
"""
function parts(spec::Spec)
    handle, p = spec.handle, outcomes(spec)
    each(read) = [text(:mvrem_spec_covariate_name, handle, k) => read(k) for k in 0:size_of(:mvrem_spec_covariates, handle)-1]
    return (
        tau_scale = numbers((p,), :mvrem_spec_tau_scale, handle),
        lkj = number(:mvrem_spec_lkj, handle),
        structure = choice(spec, STRUCTURES, :mvrem_spec_structure),
        positions = numbers((p,), :mvrem_spec_positions, handle),
        effects = choice(spec, EFFECTS, :mvrem_spec_effects),
        effects_dof = parameter(spec, :mvrem_spec_effects_dof),
        use_dof = truth(:mvrem_spec_use_dof, handle),
        preset = choice(spec, PRESETS, :mvrem_spec_preset),
        equivalence = choice(spec, LAWS, :mvrem_spec_equivalence_law),
        repeats = choice(spec, REPEATS, :mvrem_spec_repeats),
        covariates = each(k -> numbers((studies(spec),), :mvrem_spec_covariate_values, handle, k)),
        at = each(k -> number(:mvrem_spec_reference_point, handle, k)),
    )
end

"The correlation that `between` gave two values, or 0."
correlation_between(spec::Spec, study, outcome, other, other_outcome) =
    number(:mvrem_spec_correlation_between, spec.handle, cell(spec, study, outcome)..., cell(spec, other, other_outcome)...)

"The part of a standard uncertainty that `shared` gave to a source, or 0."
shared_source(spec::Spec, study, outcome, source) =
    number(:mvrem_spec_shared_source, spec.handle, cell(spec, study, outcome)..., string(source))

"The spec of one outcome as a problem of its own, with the same choices and the studies that report it."
outcome_alone(spec::Spec, outcome::Integer) =
    Spec(create(:spec, :mvrem_spec_outcome_alone, spec.handle, from_zero(outcome, outcomes(spec), "outcome")), spec.generator)

"""
    consistency(spec) -> (; chi_squared, dof, p_value, birge_ratio)

The test of whether the studies agree without dark uncertainty. All are `missing` if a covariance is singular.
"""
function consistency(spec::Spec)
    test = map(code -> if_defined(() -> number(:mvrem_spec_consistency, spec.handle, Int32(code))), CONSISTENCY)
    return (; test..., dof = ismissing(test.dof) ? missing : Int(test.dof))
end
