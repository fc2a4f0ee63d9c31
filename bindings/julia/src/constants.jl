# The constants of mvrem.h. A test holds each table to the header.

const STATUSES = (
    invalid_argument = 1, invalid_data = 2, no_posterior = 3, unsupported = 4, undefined = 5, limit_exceeded = 6,
    out_of_memory = 7, cancelled = 8, numerical = 9, internal = 10,
)
const WARNING_KINDS = (
    input_not_used = 1, may_be_improper = 2, missing_moments = 3, convergence = 4, sampler_disagrees = 5,
    boundary = 6, precision = 7, not_unique = 8, result_refused = 9, ambiguous = 10, far_tail = 11, outlier = 12,
    two_groups = 13,
)
const PRIORS = (reference = 0, jeffreys = 1, half_normal = 2, half_cauchy = 3)
const FAMILIES = (normal = 0, student_t = 1, power_exponential = 2, custom = 3)
const SCALES = (covariance = 0, dispersion = 1)
const STRUCTURES = (unstructured = 0, diagonal = 1, exchangeable = 2, exponential = 3)
const EFFECTS = (normal = 0, student = 1, laplace = 2)
const PRESETS = (none = 0, consensus_builder = 1)
const LAWS = (predictive = 0, residual = 1)
const REPEATS = (refused = 0, independent = 1, same_laboratory = 2)
const METHODS = (auto = 0, sampling = 1, quadrature = 2)
const SAMPLERS = (collapsed = 0, gibbs = 1, metropolis_a = 2, metropolis_b = 3)
const SIMDS = (auto = 0, baseline = 1, avx2 = 2, avx512 = 3)
const INTERVALS = (equal_tailed = 0, shortest = 1)
const REGIONS = (ellipsoid = 0, rectangle = 1)
const DARK = (with = 0, without = 1)
const ESTIMATORS = (ml = 0, reml = 1, moments = 2, common_effect = 3)

const SUMMARY = (
    mean = 100, sd = 101, median = 102, mcse_mean = 103, rhat = 104, ess_bulk = 105, ess_tail = 106, mcse_sd = 107,
)
const ESTIMATE = (
    mu = 200, standard_errors = 201, mu_covariance = 202, psi = 203, cochran_q = 204, q_dof = 205, q_p_value = 206,
    i_squared = 207, log_likelihood = 208, converged = 209, coefficient_covariance = 210,
)
const JOINT = (
    estimate = 300, standard_uncertainty = 301, covariance = 302, correlation = 303, scatter = 304,
    mcse_estimate = 305, mcse_standard_uncertainty = 306, mcse_correlation = 307,
)
const EQUIVALENCE = (
    estimate = 400, standard_uncertainty = 401, expanded_uncertainty = 402, covariance = 403, p_value = 404,
    mcse_estimate = 405, mcse_standard_uncertainty = 406, mcse_expanded_uncertainty = 407, mcse_p_value = 408,
    en = 409,
)
const SETTING = (
    name = 500, topic = 501, kind = 502, list = 503, repeatable = 504, default = 505, choices = 506, value_name = 507,
    help = 508,
)
const CONSISTENCY = (chi_squared = 600, dof = 601, p_value = 602, birge_ratio = 603)
const WEIGHT = (share = 700, share_without_scales = 701)

"The largest requests that the library takes, as the `MVREM_MAX_` constants of `mvrem.h` describe them."
const LIMITS = (
    outcomes = 32, studies = 100_000, covariance_entries = 4_000_000, covariates = 32, linked_values = 256,
    label_bytes = 1_000, file_bytes = 32 << 20, chains = 1_024, threads = 1_024, stored_values = 1_000_000_000,
    warmup = 100_000_000, thin = 100_000, plot_points = 10_000, shape = 100.0, record_bytes = 512 << 20,
    separate_outcomes = 10_000,
)

function constant(table::NamedTuple, name::Symbol)
    haskey(table, name) || throw(ArgumentError(":$name is not known. Give one of $(join(repr.(keys(table)), ", "))."))
    return Int32(table[name])
end

# A newer library may have values that this package does not.
name_of(table::NamedTuple, value) = something(findfirst(==(value), table), :other)
