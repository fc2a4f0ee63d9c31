// mvrem for C++17: move-only handles, exceptions and standard containers over the C interface.
// Copyright the mvrem developers. SPDX-License-Identifier: MIT OR Apache-2.0
//
// Each method is the C function of the same name, whose comment in mvrem.h is its reference. Indices count
// from 0, and a p x p matrix is a vector of p * p numbers. Threads may share an object through its const
// methods. A failure throws mvrem::Error; a statistic that may not exist is a std::optional.

#ifndef MVREM_HPP
#define MVREM_HPP

#if __cplusplus < 201703L && !(defined(_MSVC_LANG) && _MSVC_LANG >= 201703L)
#error "mvrem.hpp needs C++17. Compile with -std=c++17 or /std:c++17, or include mvrem.h."
#endif

#include <mvrem.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <initializer_list>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace mvrem {

enum class Status : std::int32_t {
    invalid_argument = MVREM_ERROR_INVALID_ARGUMENT,
    invalid_data = MVREM_ERROR_INVALID_DATA,
    no_posterior = MVREM_ERROR_NO_POSTERIOR,
    unsupported = MVREM_ERROR_UNSUPPORTED,
    undefined = MVREM_ERROR_UNDEFINED,
    limit_exceeded = MVREM_ERROR_LIMIT_EXCEEDED,
    out_of_memory = MVREM_ERROR_OUT_OF_MEMORY,
    cancelled = MVREM_ERROR_CANCELLED,
    numerical = MVREM_ERROR_NUMERICAL,
    internal = MVREM_ERROR_INTERNAL,
};

enum class WarningKind : std::int32_t {
    input_not_used = MVREM_WARNING_INPUT_NOT_USED,
    may_be_improper = MVREM_WARNING_MAY_BE_IMPROPER,
    missing_moments = MVREM_WARNING_MISSING_MOMENTS,
    convergence = MVREM_WARNING_CONVERGENCE,
    sampler_disagrees = MVREM_WARNING_SAMPLER_DISAGREES,
    boundary = MVREM_WARNING_BOUNDARY,
    precision = MVREM_WARNING_PRECISION,
    not_unique = MVREM_WARNING_NOT_UNIQUE,
    result_refused = MVREM_WARNING_RESULT_REFUSED,
    ambiguous = MVREM_WARNING_AMBIGUOUS,
    far_tail = MVREM_WARNING_FAR_TAIL,
    outlier = MVREM_WARNING_OUTLIER,
    two_groups = MVREM_WARNING_TWO_GROUPS,
};

enum class Prior : std::int32_t {
    reference = MVREM_PRIOR_REFERENCE,
    jeffreys = MVREM_PRIOR_JEFFREYS,
    half_normal = MVREM_PRIOR_HALF_NORMAL,
    half_cauchy = MVREM_PRIOR_HALF_CAUCHY,
};

enum class Family : std::int32_t {
    normal = MVREM_FAMILY_NORMAL,
    student_t = MVREM_FAMILY_STUDENT_T,
    power_exponential = MVREM_FAMILY_POWER_EXPONENTIAL,
    custom = MVREM_FAMILY_CUSTOM,
};

enum class ScaleConvention : std::int32_t {
    covariance = MVREM_SCALE_COVARIANCE,
    dispersion = MVREM_SCALE_DISPERSION,
};

enum class Structure : std::int32_t {
    unstructured = MVREM_STRUCTURE_UNSTRUCTURED,
    diagonal = MVREM_STRUCTURE_DIAGONAL,
    exchangeable = MVREM_STRUCTURE_EXCHANGEABLE,
    exponential = MVREM_STRUCTURE_EXPONENTIAL,
};

enum class Effects : std::int32_t {
    normal = MVREM_EFFECTS_NORMAL,
    student = MVREM_EFFECTS_STUDENT,
    laplace = MVREM_EFFECTS_LAPLACE,
};

enum class Repeats : std::int32_t {
    refused = MVREM_REPEATS_REFUSED,
    independent = MVREM_REPEATS_INDEPENDENT,
    same_laboratory = MVREM_REPEATS_SAME_LABORATORY,
};

enum class Preset : std::int32_t {
    none = MVREM_PRESET_NONE,
    consensus_builder = MVREM_PRESET_CONSENSUS_BUILDER,
};

enum class EquivalenceLaw : std::int32_t {
    predictive = MVREM_LAW_PREDICTIVE,
    residual = MVREM_LAW_RESIDUAL,
};

enum class Method : std::int32_t {
    automatic = MVREM_METHOD_AUTO,
    sampling = MVREM_METHOD_SAMPLING,
    quadrature = MVREM_METHOD_QUADRATURE,
};

enum class Sampler : std::int32_t {
    collapsed = MVREM_SAMPLER_COLLAPSED,
    gibbs = MVREM_SAMPLER_GIBBS,
    metropolis_a = MVREM_SAMPLER_METROPOLIS_A,
    metropolis_b = MVREM_SAMPLER_METROPOLIS_B,
};

enum class Simd : std::int32_t {
    automatic = MVREM_SIMD_AUTO,
    baseline = MVREM_SIMD_BASELINE,
    avx2 = MVREM_SIMD_AVX2,
    avx512 = MVREM_SIMD_AVX512,
};

enum class IntervalKind : std::int32_t {
    equal_tailed = MVREM_INTERVAL_EQUAL_TAILED,
    shortest = MVREM_INTERVAL_SHORTEST,
};

enum class RegionShape : std::int32_t {
    ellipsoid = MVREM_REGION_ELLIPSOID,
    rectangle = MVREM_REGION_RECTANGLE,
};

enum class DarkUncertainty : std::int32_t { with = MVREM_DARK_WITH, without = MVREM_DARK_WITHOUT };

enum class Estimator : std::int32_t {
    ml = MVREM_ESTIMATOR_ML,
    reml = MVREM_ESTIMATOR_REML,
    moments = MVREM_ESTIMATOR_MOMENTS,
    common_effect = MVREM_ESTIMATOR_COMMON_EFFECT,
};

struct Warning {
    WarningKind kind;
    std::string message;
};

/// A refusal. what() names the study, the cause and the remedy.
class Error : public std::runtime_error {
public:
    Error(Status status, const std::string &message, std::vector<Warning> warnings = {})
        : std::runtime_error(message), status_(status), warnings_(std::make_shared<List>(std::move(warnings))) {}
    Status status() const noexcept { return status_; }
    /// What the reading of a table or an analysis had gathered before it was refused.
    std::vector<Warning> warnings() const { return warnings_ ? *warnings_ : List(); }

private:
    using List = std::vector<Warning>;
    Status status_;
    std::shared_ptr<List> warnings_; // Copying an exception must not throw.
};

struct Interval {
    double lower, upper;
};

/// The test of whether the studies agree without dark uncertainty.
struct Consistency {
    double chi_squared;
    std::size_t dof;
    std::optional<double> p_value, birge_ratio;
};

/// For the p outcomes of one study after the other.
struct Weights {
    std::vector<double> share, share_without_scales;
};

/// A density curve: points to be joined by lines.
struct Density {
    std::vector<double> x, y;
};

/// The version of the library that is running.
inline std::string version() { return mvrem_version(); }

namespace detail {

/// Owns one handle of the C interface.
template <class T, void (*Free)(T *)> class Handle {
public:
    /// Takes over a handle that the C interface made.
    explicit Handle(T *handle) noexcept : handle_(handle) {}
    /// The handle, for the C interface; null after a move.
    T *get() noexcept { return handle_.get(); }
    const T *get() const noexcept { return handle_.get(); }

private:
    struct Deleter {
        void operator()(T *handle) const noexcept { Free(handle); }
    };
    std::unique_ptr<T, Deleter> handle_;
};

/// Where the innermost call on this thread receives an exception from a callback.
inline std::exception_ptr *&pending() noexcept {
    static thread_local std::exception_ptr *slot = nullptr;
    return slot;
}

using Progress = std::function<bool(double done)>;

/// The callback of the innermost with_progress on this thread.
inline Progress *&listener() noexcept {
    static thread_local Progress *current = nullptr;
    return current;
}

/// Sets that for its lifetime.
class Listening {
public:
    explicit Listening(Progress *progress) noexcept : outer_(std::exchange(listener(), progress)) {}
    Listening(const Listening &) = delete;
    Listening &operator=(const Listening &) = delete;
    ~Listening() { listener() = outer_; }

private:
    Progress *outer_;
};

inline std::int32_t call_progress(double done, void *data) noexcept;
inline std::vector<Warning> warnings_in(const mvrem_error *error);

/// Calls a C function, and throws what a callback threw or else what the status says.
template <class F, class... Args> void call(F function, Args... args) {
    Handle<mvrem_error, mvrem_error_free> error(mvrem_error_new());
    Progress *progress = listener();
    const Listening not_in_callbacks(nullptr);
    if (progress && *progress) mvrem_error_set_progress(error.get(), &call_progress, progress, nullptr);
    std::exception_ptr thrown;
    std::exception_ptr *outer = std::exchange(pending(), &thrown);
    const std::int32_t status = function(args..., error.get());
    pending() = outer;
    if (thrown) std::rethrow_exception(thrown);
    if (status == MVREM_OK) return;
    throw Error(static_cast<Status>(status), mvrem_error_message(error.get()), warnings_in(error.get()));
}

/// Runs a callback so that no exception crosses the library; `give_up` makes the library's call fail.
template <class T, class F> T shielded(T give_up, F callback) noexcept {
    std::exception_ptr *slot = pending();
    if (slot && *slot) return give_up;
    try {
        return callback();
    } catch (...) {
        if (slot) *slot = std::current_exception();
        return give_up;
    }
}

inline std::int32_t call_progress(double done, void *data) noexcept {
    return shielded(true, [&] { return !(*static_cast<Progress *>(data))(done); });
}

template <class T, class F, class... Args> T get(F function, Args... args) {
    T out{};
    call(function, args..., &out);
    return out;
}

template <class T = double, class F, class... Args> std::vector<T> fill(std::size_t len, F function, Args... args) {
    std::vector<T> out(len);
    call(function, args..., out.data(), out.size());
    return out;
}

template <class F, class... Args> std::string text(F function, Args... args) {
    std::string out(get<std::size_t>(function, args..., nullptr, std::size_t{0}), '\0');
    call(function, args..., out.data(), out.size(), nullptr);
    out.pop_back();
    return out;
}

template <class F, class... Args> Interval interval(F function, Args... args) {
    Interval out{};
    call(function, args..., &out.lower, &out.upper);
    return out;
}

inline std::vector<Warning> take(mvrem_warnings *handle) {
    const Handle<mvrem_warnings, mvrem_warnings_free> list(handle);
    std::vector<Warning> out(get<std::size_t>(mvrem_warnings_count, list.get()));
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i].kind = static_cast<WarningKind>(get<std::int32_t>(mvrem_warnings_kind, list.get(), i));
        out[i].message = text(mvrem_warnings_message, list.get(), i);
    }
    return out;
}

template <class F, class T> std::vector<Warning> warnings(F function, const T *handle) {
    return take(get<mvrem_warnings *>(function, handle));
}

inline std::vector<Warning> warnings_in(const mvrem_error *error) {
    mvrem_warnings *list = nullptr;
    return mvrem_error_warnings(error, &list, nullptr) == MVREM_OK ? take(list) : std::vector<Warning>();
}

inline const std::uint8_t *bytes(std::string_view text) noexcept {
    return reinterpret_cast<const std::uint8_t *>(text.data());
}

/// The pieces of a text between a separator.
inline std::vector<std::string> split(const std::string &text, char separator) {
    std::vector<std::string> pieces;
    for (std::size_t from = 0, to = 0; from < text.size(); from = to + 1) {
        to = std::min(text.find(separator, from), text.size());
        pieces.push_back(text.substr(from, to - from));
    }
    return pieces;
}

/// Gets one number, or nothing if it does not exist.
template <class F, class... Args> std::optional<double> maybe(F function, Args... args) {
    bool exists = true;
    double out = 0;
    call([&](mvrem_error *error) {
        const std::int32_t status = function(args..., &out, error);
        exists = status != MVREM_ERROR_UNDEFINED;
        return exists ? status : MVREM_OK;
    });
    return exists ? std::optional<double>(out) : std::nullopt;
}

/// The same for a statistic that is written to a buffer.
template <class F, class T> std::optional<double> maybe_one(F function, const T *handle, std::int32_t statistic) {
    return maybe([=](double *out, mvrem_error *error) { return function(handle, statistic, out, 1, error); });
}

inline std::vector<std::optional<double>> unless_nan(const std::vector<double> &values) {
    std::vector<std::optional<double>> out(values.size());
    for (std::size_t j = 0; j < out.size(); ++j)
        if (!std::isnan(values[j])) out[j] = values[j];
    return out;
}

/// The length of a buffer of `count` groups, refused if no vector could hold it.
inline std::size_t room(std::size_t count, std::size_t each) {
    if (count > std::vector<double>().max_size() / each)
        throw Error(Status::limit_exceeded, std::to_string(count) + " is more than can be stored. Ask for fewer.");
    return count * each;
}

/// C would read only as far as a NUL.
inline const char *c_text(const std::string &text) {
    if (text.find('\0') != std::string::npos)
        throw Error(Status::invalid_argument, "a label or name holds a NUL character. Remove it.");
    return text.c_str();
}

template <class E> constexpr std::int32_t constant(E value) noexcept { return static_cast<std::int32_t>(value); }

} // namespace detail

/// Returns calls(). Every long call that it makes on this thread reports to `progress`, which cancels it by returning
/// false or by throwing. See mvrem_error_set_progress.
template <class F> decltype(auto) with_progress(std::function<bool(double done)> progress, F calls) {
    const detail::Listening listening(&progress);
    return calls();
}

/// The p x p covariance for standard uncertainties and their correlations: a p x p matrix, or r12, r13, ..., r23, ...
inline std::vector<double> covariance(const std::vector<double> &u, const std::vector<double> &r = {}) {
    const std::size_t p = std::min<std::size_t>(u.size(), MVREM_MAX_OUTCOMES);
    return detail::fill(p * p, mvrem_covariance, u.data(), u.size(), r.data(), r.size());
}

/// Named columns of one length. What pack() gives serves wherever the contents of a file do.
class Columns {
public:
    /// NaN is an empty cell.
    Columns &add_numbers(const std::string &name, const std::vector<double> &values) {
        return add(name, values, std::vector<std::optional<std::string>>(values.size()));
    }
    Columns &add_texts(const std::string &name, const std::vector<std::string> &values) {
        return add(name, std::vector<double>(values.size()), {values.begin(), values.end()});
    }
    std::string pack() const {
        std::vector<const char *> names, texts;
        for (const auto &name : names_) names.push_back(detail::c_text(name));
        for (const auto &cell : texts_) texts.push_back(cell ? detail::c_text(*cell) : nullptr);
        return detail::text(mvrem_pack_columns, names.data(), names.size(), numbers_.data(), numbers_.size(), texts.data(),
                            texts.size());
    }

private:
    Columns &add(const std::string &name, const std::vector<double> &numbers,
                 const std::vector<std::optional<std::string>> &texts) {
        if (numbers.size() * names_.size() != numbers_.size())
            throw Error(Status::invalid_argument, "the column \"" + name + "\" is not as long as the others.");
        names_.push_back(name);
        numbers_.insert(numbers_.end(), numbers.begin(), numbers.end());
        texts_.insert(texts_.end(), texts.begin(), texts.end());
        return *this;
    }
    std::vector<std::string> names_;
    std::vector<double> numbers_;
    std::vector<std::optional<std::string>> texts_;
};

/// The description of one setting. The comments of the MVREM_SETTING_ constants say what each field holds.
struct Setting {
    std::string name, topic, kind, default_value, value_name, help;
    std::vector<std::string> choices;
    bool is_list, is_repeatable;
};

/// How a table is read, which model is fitted and which results are given: the flags of `mvrem fit`.
class Settings : public detail::Handle<mvrem_settings, mvrem_settings_free> {
public:
    /// As that of Options, for the whole analysis.
    using Progress = detail::Progress;

    Settings() : Handle(detail::get<mvrem_settings *>(mvrem_settings_new)) {}
    /// As in Settings{{"prior", "jeffreys"}, {"leave-one-out", "true"}}.
    Settings(std::initializer_list<std::pair<std::string, std::string>> values) : Settings() {
        for (const auto &[name, value] : values) set(name, value);
    }

    static std::vector<Setting> list() {
        std::vector<Setting> all;
        for (std::size_t i = 0, count = detail::get<std::size_t>(mvrem_settings_count); i < count; ++i) {
            const auto of = [i](std::int32_t property) { return detail::text(mvrem_settings_describe, i, property); };
            all.push_back({of(MVREM_SETTING_NAME), of(MVREM_SETTING_TOPIC), of(MVREM_SETTING_KIND),
                           of(MVREM_SETTING_DEFAULT), of(MVREM_SETTING_VALUE_NAME), of(MVREM_SETTING_HELP),
                           detail::split(of(MVREM_SETTING_CHOICES), ','), of(MVREM_SETTING_LIST) == "true",
                           of(MVREM_SETTING_REPEATABLE) == "true"});
        }
        return all;
    }
    static std::string list_as_json() { return detail::text(mvrem_settings_list); }

    Settings &set(const std::string &name, const std::string &value) {
        detail::call(mvrem_settings_set, get(), detail::c_text(name), detail::c_text(value));
        return *this;
    }
    Settings &set_table(const std::string &name, std::string_view contents) {
        detail::call(mvrem_settings_set_table, get(), detail::c_text(name), detail::bytes(contents), contents.size());
        return *this;
    }
    /// An empty function removes the callback.
    Settings &set_progress(Progress progress) {
        auto stored = std::make_shared<Progress>(std::move(progress));
        detail::call(mvrem_settings_set_progress, get(), *stored ? &detail::call_progress : nullptr, stored.get());
        progress_ = std::move(stored);
        return *this;
    }

private:
    friend class Spec;
    friend class Analysis;
    friend class Audit;

    /// The C interface would take the null of moved-from settings for the defaults.
    const mvrem_settings *valid() const {
        if (!get()) throw Error(Status::invalid_argument, "the settings were moved from. Use their new owner.");
        return get();
    }
    std::shared_ptr<Progress> progress_;
};

class JointSummary;
class Equivalence;

/// A frequentist estimate of Psi, and the weighted mean that it gives.
class Estimate : public detail::Handle<mvrem_estimate, mvrem_estimate_free> {
public:
    using Handle::Handle;
    std::size_t outcomes() const { return detail::get<std::size_t>(mvrem_estimate_outcomes, get()); }
    std::vector<double> mu() const { return vector(MVREM_ESTIMATE_MU); }
    std::vector<double> standard_errors() const { return vector(MVREM_ESTIMATE_STANDARD_ERRORS); }
    std::vector<double> mu_covariance() const { return vector(MVREM_ESTIMATE_MU_COVARIANCE, outcomes()); }
    std::size_t coefficients() const { return detail::get<std::size_t>(mvrem_estimate_coefficients, get()); }
    std::vector<double> coefficient_covariance() const {
        return detail::fill(coefficients() * coefficients(), mvrem_estimate_get, get(), MVREM_ESTIMATE_COEFFICIENT_COVARIANCE);
    }
    std::vector<double> psi() const { return vector(MVREM_ESTIMATE_PSI, outcomes()); }
    std::optional<double> cochran_q() const { return one(MVREM_ESTIMATE_COCHRAN_Q); }
    std::size_t q_dof() const { return static_cast<std::size_t>(one(MVREM_ESTIMATE_Q_DOF).value()); }
    std::optional<double> q_p_value() const { return one(MVREM_ESTIMATE_Q_P_VALUE); }
    std::optional<double> i_squared() const { return one(MVREM_ESTIMATE_I_SQUARED); }
    std::optional<double> log_likelihood() const { return one(MVREM_ESTIMATE_LOG_LIKELIHOOD); }
    bool converged() const { return one(MVREM_ESTIMATE_CONVERGED).value() > 0; }
    std::optional<double> value(const std::string &variable) const {
        return detail::maybe(mvrem_estimate_value, get(), detail::c_text(variable));
    }
    Interval interval(std::size_t outcome, double level = 0.95) const {
        return detail::interval(mvrem_estimate_interval, get(), outcome, level);
    }
    std::optional<double> standard_error(const std::string &variable) const {
        return detail::maybe(mvrem_estimate_standard_error, get(), detail::c_text(variable));
    }
    std::vector<Warning> warnings() const { return detail::warnings(mvrem_estimate_warnings, get()); }

    JointSummary consensus() const;
    Equivalence equivalence(std::size_t study, DarkUncertainty dark = DarkUncertainty::with, double level = 0.95) const;
    Equivalence bilateral_equivalence(std::size_t study, std::size_t other, DarkUncertainty dark = DarkUncertainty::with,
                                      double level = 0.95) const;

private:
    std::vector<double> vector(std::int32_t statistic, std::size_t columns = 1) const {
        return detail::fill(outcomes() * columns, mvrem_estimate_get, get(), statistic);
    }
    std::optional<double> one(std::int32_t statistic) const {
        return detail::maybe_one(mvrem_estimate_get, get(), statistic);
    }
};

/// The studies and the choice of model.
class Spec : public detail::Handle<mvrem_spec, mvrem_spec_free> {
public:
    /// log f(u) for `n_values` values. What it throws comes out of the constructor of Model.
    using Generator = std::function<double(double u, std::size_t n_values)>;

    explicit Spec(std::size_t outcomes) : Handle(detail::get<mvrem_spec *>(mvrem_spec_new, outcomes)) {}

    /// Reads the contents of a file. Show the warnings with the result.
    static std::pair<Spec, std::vector<Warning>> read(std::string_view table, const Settings &settings = Settings()) {
        detail::Handle<mvrem_error, mvrem_error_free> error(mvrem_error_new());
        mvrem_spec *made = nullptr;
        const std::int32_t status = mvrem_spec_read(detail::bytes(table), table.size(), settings.valid(), &made, error.get());
        Spec spec(Adopt{}, made);
        std::vector<Warning> warnings = detail::warnings_in(error.get());
        if (status != MVREM_OK) throw Error(static_cast<Status>(status), mvrem_error_message(error.get()), warnings);
        return {std::move(spec), std::move(warnings)};
    }

    /// An empty label stands for the study's position, and NaN in `x` for an outcome that was not reported.
    Spec &add_study(const std::string &label, const std::vector<double> &x, const std::vector<double> &cov) {
        return set(mvrem_spec_add_study, detail::c_text(label), x.data(), x.size(), cov.data(), cov.size());
    }
    Spec &set_included(std::size_t study, bool included) { return set(mvrem_spec_set_included, study, included); }
    Spec &set_study_dof(std::size_t study, double dof) { return set(mvrem_spec_set_study_dof, study, dof); }
    Spec &set_outcome(std::size_t outcome, const std::string &name, const std::string &unit = {}) {
        return set(mvrem_spec_set_outcome, outcome, detail::c_text(name), detail::c_text(unit));
    }
    Spec &set_prior(Prior prior) { return set(mvrem_spec_set_prior, detail::constant(prior)); }
    Spec &set_normal() { return set(mvrem_spec_set_normal); }
    Spec &set_student_t(double dof) { return set(mvrem_spec_set_student_t, dof); }
    Spec &set_power_exponential(double shape) { return set(mvrem_spec_set_power_exponential, shape); }
    Spec &set_generator(Generator log_f) {
        auto stored = std::make_shared<Generator>(std::move(log_f));
        set(mvrem_spec_set_generator, *stored ? &call_generator : nullptr, stored.get());
        generator_ = std::move(stored);
        return *this;
    }
    Spec &set_scale_convention(ScaleConvention convention) {
        return set(mvrem_spec_set_scale_convention, detail::constant(convention));
    }

    Spec &set_structure(Structure structure) { return set(mvrem_spec_set_structure, detail::constant(structure)); }
    Spec &set_tau_scale(const std::vector<double> &scales) {
        return set(mvrem_spec_set_tau_scale, scales.data(), scales.size());
    }
    Spec &set_lkj(double eta) { return set(mvrem_spec_set_lkj, eta); }
    Spec &set_positions(const std::vector<double> &positions) {
        return set(mvrem_spec_set_positions, positions.data(), positions.size());
    }
    Spec &set_effects(Effects effects) { return set(mvrem_spec_set_effects, detail::constant(effects)); }
    Spec &set_student_effects(double dof) { return set(mvrem_spec_set_student_effects, dof); }
    Spec &set_use_dof(bool use_dof) { return set(mvrem_spec_set_use_dof, use_dof); }
    Spec &set_preset(Preset preset) { return set(mvrem_spec_set_preset, detail::constant(preset)); }
    Spec &set_equivalence_law(EquivalenceLaw law) { return set(mvrem_spec_set_equivalence_law, detail::constant(law)); }
    Spec &set_repeats(Repeats repeats) { return set(mvrem_spec_set_repeats, detail::constant(repeats)); }
    Spec &add_covariate(const std::string &name, const std::vector<double> &values) {
        return set(mvrem_spec_add_covariate, detail::c_text(name), values.data(), values.size());
    }
    Spec &set_reference_point(std::size_t covariate, double value) {
        return set(mvrem_spec_set_reference_point, covariate, value);
    }
    Spec &set_correlation_between(std::size_t study, std::size_t outcome, std::size_t other, std::size_t other_outcome,
                                  double correlation) {
        return set(mvrem_spec_set_correlation_between, study, outcome, other, other_outcome, correlation);
    }
    Spec &add_shared_source(std::size_t study, std::size_t outcome, const std::string &source, double u) {
        return set(mvrem_spec_add_shared_source, study, outcome, detail::c_text(source), u);
    }

    std::size_t outcomes() const { return detail::get<std::size_t>(mvrem_spec_outcomes, get()); }
    std::string outcome_name(std::size_t outcome) const { return detail::text(mvrem_spec_outcome_name, get(), outcome); }
    std::string outcome_unit(std::size_t outcome) const { return detail::text(mvrem_spec_outcome_unit, get(), outcome); }
    std::size_t studies() const { return detail::get<std::size_t>(mvrem_spec_studies, get()); }
    std::size_t find_study(const std::string &label) const {
        return detail::get<std::size_t>(mvrem_spec_find_study, get(), detail::c_text(label));
    }
    std::string study_label(std::size_t study) const { return detail::text(mvrem_spec_study_label, get(), study); }
    std::vector<double> study_values(std::size_t study) const {
        return detail::fill(outcomes(), mvrem_spec_study_values, get(), study);
    }
    std::vector<double> study_covariance(std::size_t study) const {
        return detail::fill(outcomes() * outcomes(), mvrem_spec_study_covariance, get(), study);
    }
    bool is_included(std::size_t study) const {
        return detail::get<std::int32_t>(mvrem_spec_is_included, get(), study) != 0;
    }

    /// Infinity if it has none.
    double study_dof(std::size_t study) const { return detail::get<double>(mvrem_spec_study_dof, get(), study); }
    Prior prior() const { return choice<Prior>(mvrem_spec_prior); }
    Family family() const { return choice<Family>(mvrem_spec_family); }
    std::optional<double> dof() const { return detail::maybe(mvrem_spec_dof, get()); }
    std::optional<double> shape() const { return detail::maybe(mvrem_spec_shape, get()); }
    ScaleConvention scale_convention() const { return choice<ScaleConvention>(mvrem_spec_scale_convention); }

    Structure structure() const { return choice<Structure>(mvrem_spec_structure); }
    std::vector<double> tau_scale() const { return detail::fill(outcomes(), mvrem_spec_tau_scale, get()); }
    double lkj() const { return detail::get<double>(mvrem_spec_lkj, get()); }
    std::vector<double> positions() const { return detail::fill(outcomes(), mvrem_spec_positions, get()); }
    Effects effects() const { return choice<Effects>(mvrem_spec_effects); }
    std::optional<double> effects_dof() const { return detail::maybe(mvrem_spec_effects_dof, get()); }
    bool use_dof() const { return choice<bool>(mvrem_spec_use_dof); }
    Preset preset() const { return choice<Preset>(mvrem_spec_preset); }
    EquivalenceLaw equivalence_law() const { return choice<EquivalenceLaw>(mvrem_spec_equivalence_law); }
    Repeats repeats() const { return choice<Repeats>(mvrem_spec_repeats); }
    std::size_t covariates() const { return detail::get<std::size_t>(mvrem_spec_covariates, get()); }
    std::string covariate_name(std::size_t covariate) const {
        return detail::text(mvrem_spec_covariate_name, get(), covariate);
    }
    std::vector<double> covariate_values(std::size_t covariate) const {
        return detail::fill(studies(), mvrem_spec_covariate_values, get(), covariate);
    }
    double reference_point(std::size_t covariate) const {
        return detail::get<double>(mvrem_spec_reference_point, get(), covariate);
    }
    double correlation_between(std::size_t study, std::size_t outcome, std::size_t other, std::size_t other_outcome) const {
        return detail::get<double>(mvrem_spec_correlation_between, get(), study, outcome, other, other_outcome);
    }
    double shared_source(std::size_t study, std::size_t outcome, const std::string &source) const {
        return detail::get<double>(mvrem_spec_shared_source, get(), study, outcome, detail::c_text(source));
    }

    Spec outcome_alone(std::size_t outcome) const {
        Spec alone(Adopt{}, detail::get<mvrem_spec *>(mvrem_spec_outcome_alone, get(), outcome));
        alone.generator_ = generator_;
        return alone;
    }

    /// There is none if a covariance is singular.
    std::optional<Consistency> consistency() const {
        const auto read = [this](std::int32_t statistic) { return detail::maybe(mvrem_spec_consistency, get(), statistic); };
        const std::optional<double> chi_squared = read(MVREM_CONSISTENCY_CHI_SQUARED);
        if (!chi_squared) return std::nullopt;
        return Consistency{*chi_squared, static_cast<std::size_t>(read(MVREM_CONSISTENCY_DOF).value()),
                           read(MVREM_CONSISTENCY_P_VALUE), read(MVREM_CONSISTENCY_BIRGE_RATIO)};
    }

    Estimate estimate(Estimator estimator) const {
        return Estimate(detail::get<mvrem_estimate *>(mvrem_spec_estimate, get(), detail::constant(estimator)));
    }

private:
    friend class Model;
    friend class Analysis;
    struct Adopt {};
    Spec(Adopt, mvrem_spec *handle) noexcept : Handle(handle) {}

    template <class F, class... Args> Spec &set(F function, Args... args) {
        detail::call(function, get(), args...);
        return *this;
    }
    template <class E, class F> E choice(F function) const { return static_cast<E>(detail::get<std::int32_t>(function, get())); }
    static double call_generator(double u, std::size_t n_values, void *data) noexcept {
        return detail::shielded(std::numeric_limits<double>::quiet_NaN(),
                                [&] { return (*static_cast<Generator *>(data))(u, n_values); });
    }
    std::shared_ptr<Generator> generator_;
};

/// How to sample. The defaults are the collapsed sampler, 4 chains of 10 000 draws, seed 1 and one thread.
class Options : public detail::Handle<mvrem_options, mvrem_options_free> {
public:
    /// Is told the share that is done, and returns true to go on or false to cancel. What it throws cancels the
    /// run too, and comes out of the call that sampled.
    using Progress = detail::Progress;

    Options() : Handle(detail::get<mvrem_options *>(mvrem_options_new)) {}

    Options &set_seed(std::uint64_t seed) { return set(mvrem_options_set_seed, seed); }
    Options &set_sampler(Sampler sampler) { return set(mvrem_options_set_sampler, detail::constant(sampler)); }
    Options &set_chains(std::size_t chains) { return set(mvrem_options_set_chains, chains); }
    Options &set_draws(std::size_t per_chain) { return set(mvrem_options_set_draws, per_chain); }
    Options &set_threads(std::size_t threads) { return set(mvrem_options_set_threads, threads); }
    Options &set_warmup(std::size_t iterations) { return set(mvrem_options_set_warmup, iterations); }
    Options &set_thin(std::size_t thin) { return set(mvrem_options_set_thin, thin); }
    Options &set_start(const std::vector<double> &rows) { return set(mvrem_options_set_start, rows.data(), rows.size()); }
    Options &set_simd(Simd simd) { return set(mvrem_options_set_simd, detail::constant(simd)); }
    Options &set_fixed_size(bool allowed) { return set(mvrem_options_set_fixed_size, allowed); }
    Options &set_cross_check(bool check) { return set(mvrem_options_set_cross_check, check); }
    /// An empty function removes the callback. A chain keeps it alive for itself.
    Options &set_progress(Progress progress) {
        auto stored = std::make_shared<Progress>(std::move(progress));
        set(mvrem_options_set_progress, *stored ? &detail::call_progress : nullptr, stored.get());
        progress_ = std::move(stored);
        return *this;
    }

private:
    friend class Model;
    friend class Chain;

    template <class F, class... Args> Options &set(F function, Args... args) {
        detail::call(function, get(), args...);
        return *this;
    }
    /// The C interface would take the null of moved-from options for the defaults.
    const mvrem_options *valid() const {
        if (!get()) throw Error(Status::invalid_argument, "the options were moved from. Use their new owner.");
        return get();
    }
    std::shared_ptr<Progress> progress_;
};

class Draws;

/// A proper posterior. It never changes.
class Model : public detail::Handle<mvrem_model, mvrem_model_free> {
public:
    using Handle::Handle;
    explicit Model(const Spec &spec) : Handle(build(spec)) {}

    Spec spec() const { return Spec(Spec::Adopt{}, detail::get<mvrem_spec *>(mvrem_model_spec, get())); }
    std::size_t outcomes() const { return detail::get<std::size_t>(mvrem_model_outcomes, get()); }
    std::size_t row_len() const { return detail::get<std::size_t>(mvrem_model_row_len, get()); }
    /// The names of the numbers in a row of draws.
    std::vector<std::string> row_variables() const {
        std::vector<std::string> names(row_len());
        for (std::size_t i = 0; i < names.size(); ++i) names[i] = detail::text(mvrem_model_row_variable_name, get(), i);
        return names;
    }
    /// The names of the variables that are reported: mu, Psi, the slopes, tau and rho.
    std::vector<std::string> variables() const {
        std::vector<std::string> names(detail::get<std::size_t>(mvrem_model_variables, get()));
        for (std::size_t i = 0; i < names.size(); ++i) names[i] = detail::text(mvrem_model_variable_name, get(), i);
        return names;
    }
    bool has_mean(const std::string &variable) const {
        return detail::get<std::int32_t>(mvrem_model_has_mean, get(), detail::c_text(variable)) != 0;
    }
    bool has_sd(const std::string &variable) const {
        return detail::get<std::int32_t>(mvrem_model_has_sd, get(), detail::c_text(variable)) != 0;
    }
    double log_posterior(const std::vector<double> &psi) const {
        return detail::get<double>(mvrem_model_log_posterior, get(), psi.data(), psi.size());
    }
    Spec simulate(const std::vector<double> &mu, const std::vector<double> &psi, std::uint64_t seed) const {
        return Spec(Spec::Adopt{}, detail::get<mvrem_spec *>(mvrem_model_simulate, get(), mu.data(), mu.size(),
                                                             psi.data(), psi.size(), seed));
    }
    std::vector<Warning> warnings() const { return detail::warnings(mvrem_model_warnings, get()); }

    Model leave_one_out(std::size_t study) const {
        return Model(detail::get<mvrem_model *>(mvrem_model_leave_one_out, get(), study));
    }
    bool can_integrate() const { return detail::get<std::int32_t>(mvrem_model_can_integrate, get()) != 0; }

    Draws fit(const Options &options = Options(), Method method = Method::automatic) const;
    Draws fit_until_stable(const Options &options, Method method, std::size_t digits, double level,
                           std::size_t max_draws) const;
    Draws integrate(const Options &options = Options()) const;
    Draws sample(const Options &options = Options()) const;
    Draws sample_until_stable(const Options &options, std::size_t digits, double level, std::size_t max_draws) const;
    Draws sample_leave_one_out(const Options &options, std::size_t study) const;

private:
    friend class Draws;

    // Both hold on to the callback, which may replace itself while it runs.
    static mvrem_model *build(const Spec &spec) {
        const auto callback = spec.generator_;
        return detail::get<mvrem_model *>(mvrem_model_new, spec.get());
    }
    template <class F, class... Args> mvrem_draws *run(F function, const Options &options, Args... args) const {
        const auto callback = options.progress_;
        return detail::get<mvrem_draws *>(function, get(), options.valid(), args...);
    }
};

/// One Markov chain that the caller steps. It yields the same draws as chain `index` of Model::sample.
class Chain : public detail::Handle<mvrem_chain, mvrem_chain_free> {
public:
    Chain(const Model &model, const Options &options, std::size_t index)
        : Chain(model, options, index, options.progress_) {}

    std::size_t row_len() const noexcept { return row_len_; }
    /// The next `count` rows, whose numbers Model::row_variables names.
    std::vector<double> step(std::size_t count) {
        std::vector<double> rows(detail::room(count, row_len_));
        step(count, rows.data(), rows.size());
        return rows;
    }
    /// The same into the caller's buffer, which keeps the rows that a cancelled step had made.
    void step(std::size_t count, double *out, std::size_t out_len) {
        const auto callback = progress_;
        detail::call(mvrem_chain_step, get(), count, out, out_len);
    }
    /// How many rows the last step wrote: fewer than were asked for if it was cancelled.
    std::size_t rows_written() { return detail::get<std::size_t>(mvrem_chain_rows_written, get()); }
    std::optional<double> acceptance_rate() { return detail::maybe(mvrem_chain_acceptance_rate, get()); }
    std::vector<Warning> warnings() { return detail::take(detail::get<mvrem_warnings *>(mvrem_chain_warnings, get())); }

private:
    Chain(const Model &model, const Options &options, std::size_t index, std::shared_ptr<Options::Progress> progress)
        : Handle(detail::get<mvrem_chain *>(mvrem_chain_new, model.get(), options.valid(), index)),
          row_len_(model.row_len()), progress_(std::move(progress)) {}

    std::size_t row_len_;
    std::shared_ptr<Options::Progress> progress_;
};

/// The posterior of one scalar quantity, with its diagnostics.
class Summary : public detail::Handle<mvrem_summary, mvrem_summary_free> {
public:
    using Handle::Handle;
    std::optional<double> mean() const { return maybe(MVREM_SUMMARY_MEAN); }
    std::optional<double> sd() const { return maybe(MVREM_SUMMARY_SD); }
    std::optional<double> mcse_mean() const { return maybe(MVREM_SUMMARY_MCSE_MEAN); }
    std::optional<double> mcse_sd() const { return maybe(MVREM_SUMMARY_MCSE_SD); }
    double median() const { return one(MVREM_SUMMARY_MEDIAN); }
    double rhat() const { return one(MVREM_SUMMARY_RHAT); }
    double ess_bulk() const { return one(MVREM_SUMMARY_ESS_BULK); }
    double ess_tail() const { return one(MVREM_SUMMARY_ESS_TAIL); }
    double quantile(double probability) const { return detail::get<double>(mvrem_summary_quantile, get(), probability); }
    double mcse_quantile(double probability) const {
        return detail::get<double>(mvrem_summary_mcse_quantile, get(), probability);
    }
    Interval interval(double level = 0.95, IntervalKind kind = IntervalKind::equal_tailed) const {
        return detail::interval(mvrem_summary_interval, get(), level, detail::constant(kind));
    }
    Interval mcse_interval(double level = 0.95, IntervalKind kind = IntervalKind::equal_tailed) const {
        return detail::interval(mvrem_summary_mcse_interval, get(), level, detail::constant(kind));
    }
    Interval lower_tail_interval(double level, double beta) const {
        return detail::interval(mvrem_summary_lower_tail_interval, get(), level, beta);
    }

private:
    double one(std::int32_t statistic) const { return detail::get<double>(mvrem_summary_get, get(), statistic); }
    std::optional<double> maybe(std::int32_t statistic) const {
        return detail::maybe(mvrem_summary_get, get(), statistic);
    }
};

/// The posterior of a vector with an entry for each outcome. A matrix that does not exist throws.
class JointSummary : public detail::Handle<mvrem_joint_summary, mvrem_joint_summary_free> {
public:
    using Handle::Handle;
    std::size_t outcomes() const { return detail::get<std::size_t>(mvrem_joint_summary_outcomes, get()); }
    std::vector<double> estimate() const { return vector(MVREM_JOINT_ESTIMATE); }
    std::vector<std::optional<double>> standard_uncertainty() const {
        return detail::unless_nan(vector(MVREM_JOINT_STANDARD_UNCERTAINTY));
    }
    std::vector<double> covariance() const { return vector(MVREM_JOINT_COVARIANCE, outcomes()); }
    std::vector<double> correlation() const { return vector(MVREM_JOINT_CORRELATION, outcomes()); }
    std::vector<double> scatter() const { return vector(MVREM_JOINT_SCATTER, outcomes()); }
    std::vector<double> mcse_estimate() const { return vector(MVREM_JOINT_MCSE_ESTIMATE); }
    std::vector<double> mcse_standard_uncertainty() const { return vector(MVREM_JOINT_MCSE_STANDARD_UNCERTAINTY); }
    std::vector<double> mcse_correlation() const { return vector(MVREM_JOINT_MCSE_CORRELATION, outcomes()); }
    Summary outcome(std::size_t index) const {
        return Summary(detail::get<mvrem_summary *>(mvrem_joint_summary_outcome, get(), index));
    }
    JointSummary marginal(const std::vector<std::size_t> &indices) const {
        return JointSummary(
            detail::get<mvrem_joint_summary *>(mvrem_joint_summary_marginal, get(), indices.data(), indices.size()));
    }
    double expanded_uncertainty(std::size_t index, double level = 0.95) const {
        return detail::get<double>(mvrem_joint_summary_expanded_uncertainty, get(), index, level);
    }
    double mcse_expanded_uncertainty(std::size_t index, double level = 0.95) const {
        return detail::get<double>(mvrem_joint_summary_mcse_expanded_uncertainty, get(), index, level);
    }
    double coverage_factor(RegionShape shape, double level = 0.95) const {
        return detail::get<double>(mvrem_joint_summary_coverage_factor, get(), detail::constant(shape), level);
    }
    double mcse_coverage_factor(RegionShape shape, double level = 0.95) const {
        return detail::get<double>(mvrem_joint_summary_mcse_coverage_factor, get(), detail::constant(shape), level);
    }
    bool region_contains(RegionShape shape, double level, const std::vector<double> &point) const {
        return detail::get<std::int32_t>(mvrem_joint_summary_region_contains, get(), detail::constant(shape), level,
                                         point.data(), point.size()) != 0;
    }
    std::vector<Warning> warnings() const { return detail::warnings(mvrem_joint_summary_warnings, get()); }

private:
    std::vector<double> vector(std::int32_t statistic, std::size_t columns = 1) const {
        return detail::fill(outcomes() * columns, mvrem_joint_summary_get, get(), statistic);
    }
};

/// A degree of equivalence. An outcome that was not reported has NaN.
class Equivalence : public detail::Handle<mvrem_equivalence, mvrem_equivalence_free> {
public:
    using Handle::Handle;
    std::size_t outcomes() const { return detail::get<std::size_t>(mvrem_equivalence_outcomes, get()); }
    std::vector<double> estimate() const { return vector(MVREM_EQUIVALENCE_ESTIMATE); }
    std::vector<std::optional<double>> standard_uncertainty() const {
        return detail::unless_nan(vector(MVREM_EQUIVALENCE_STANDARD_UNCERTAINTY));
    }
    std::vector<double> expanded_uncertainty() const { return vector(MVREM_EQUIVALENCE_EXPANDED_UNCERTAINTY); }
    std::vector<double> en() const { return vector(MVREM_EQUIVALENCE_EN); }
    std::vector<double> covariance() const { return vector(MVREM_EQUIVALENCE_COVARIANCE, outcomes()); }
    std::optional<double> p_value() const { return one(MVREM_EQUIVALENCE_P_VALUE); }
    std::vector<double> mcse_estimate() const { return vector(MVREM_EQUIVALENCE_MCSE_ESTIMATE); }
    std::vector<double> mcse_standard_uncertainty() const { return vector(MVREM_EQUIVALENCE_MCSE_STANDARD_UNCERTAINTY); }
    std::vector<double> mcse_expanded_uncertainty() const { return vector(MVREM_EQUIVALENCE_MCSE_EXPANDED_UNCERTAINTY); }
    std::optional<double> mcse_p_value() const { return one(MVREM_EQUIVALENCE_MCSE_P_VALUE); }
    std::vector<Warning> warnings() const { return detail::warnings(mvrem_equivalence_warnings, get()); }

private:
    std::vector<double> vector(std::int32_t statistic, std::size_t columns = 1) const {
        return detail::fill(outcomes() * columns, mvrem_equivalence_get, get(), statistic);
    }
    std::optional<double> one(std::int32_t statistic) const {
        return detail::maybe_one(mvrem_equivalence_get, get(), statistic);
    }
};

/// Draws from the posterior: several chains of one length. Everything else is read from them.
class Draws : public detail::Handle<mvrem_draws, mvrem_draws_free> {
public:
    using Handle::Handle;
    /// Takes back the rows of `chains` stepped chains of one length, one after the other.
    static Draws from_rows(const Model &model, const Options &options, std::size_t chains,
                           const std::vector<double> &rows) {
        return Draws(model.run(mvrem_draws_from_rows, options, chains, rows.data(), rows.size()));
    }

    Model model() const { return Model(detail::get<mvrem_model *>(mvrem_draws_model, get())); }
    Method method() const { return static_cast<Method>(detail::get<std::int32_t>(mvrem_draws_method, get())); }
    std::size_t chains() const { return detail::get<std::size_t>(mvrem_draws_chains, get()); }
    std::size_t per_chain() const { return detail::get<std::size_t>(mvrem_draws_per_chain, get()); }
    /// The draws of one variable, such as "mu[1]", chain after chain.
    std::vector<double> copy(const std::string &variable) const {
        return detail::fill(chains() * per_chain(), mvrem_draws_copy, get(), detail::c_text(variable));
    }
    std::optional<double> acceptance_rate() const { return detail::maybe(mvrem_draws_acceptance_rate, get()); }
    std::vector<Warning> warnings() const { return detail::warnings(mvrem_draws_warnings, get()); }
    std::vector<Warning> level_warnings(double level, IntervalKind kind = IntervalKind::equal_tailed) const {
        return detail::take(detail::get<mvrem_warnings *>(mvrem_draws_level_warnings, get(), level, detail::constant(kind)));
    }
    bool is_stable(std::size_t digits, double level = 0.95) const {
        return detail::get<std::int32_t>(mvrem_draws_is_stable, get(), digits, level) != 0;
    }

    Summary summary(const std::string &variable) const {
        return Summary(detail::get<mvrem_summary *>(mvrem_draws_summary, get(), detail::c_text(variable)));
    }
    Summary linear_combination(const std::vector<double> &coefficients) const {
        return Summary(
            detail::get<mvrem_summary *>(mvrem_draws_linear_combination, get(), coefficients.data(), coefficients.size()));
    }
    std::vector<double> mu_covariance() const {
        const std::size_t p = model().outcomes();
        return detail::fill(p * p, mvrem_draws_mu_covariance, get());
    }
    Weights weights() const {
        const Spec spec = model().spec();
        const auto read = [&](std::int32_t statistic) {
            return detail::fill(spec.studies() * spec.outcomes(), mvrem_draws_weights, get(), statistic);
        };
        return {read(MVREM_WEIGHT_SHARE), read(MVREM_WEIGHT_SHARE_WITHOUT_SCALES)};
    }

    JointSummary consensus() const { return joint(mvrem_draws_consensus); }
    JointSummary prediction() const { return joint(mvrem_draws_prediction); }
    JointSummary true_value(std::size_t study) const { return joint(mvrem_draws_true_value, study); }
    Equivalence equivalence(std::size_t study, DarkUncertainty dark = DarkUncertainty::with, double level = 0.95) const {
        return Equivalence(
            detail::get<mvrem_equivalence *>(mvrem_draws_equivalence, get(), study, detail::constant(dark), level));
    }
    Equivalence bilateral_equivalence(std::size_t study, std::size_t other, DarkUncertainty dark = DarkUncertainty::with,
                                      double level = 0.95) const {
        return Equivalence(detail::get<mvrem_equivalence *>(mvrem_draws_bilateral_equivalence, get(), study, other,
                                                            detail::constant(dark), level));
    }

    /// `bins` counts for one chain after the other.
    std::vector<std::size_t> rank_histogram(const std::string &variable, std::size_t bins) const {
        return detail::fill<std::size_t>(detail::room(bins, chains()), mvrem_draws_rank_histogram, get(),
                                         detail::c_text(variable), bins);
    }
    Density density(const std::string &variable, std::size_t points) const {
        const auto both = detail::fill(detail::room(points, 2), mvrem_draws_density, get(), detail::c_text(variable), points);
        const auto middle = both.begin() + static_cast<std::ptrdiff_t>(points);
        return {{both.begin(), middle}, {middle, both.end()}};
    }

private:
    template <class F, class... Args> JointSummary joint(F function, Args... args) const {
        return JointSummary(detail::get<mvrem_joint_summary *>(function, get(), args...));
    }
};

/// All that `mvrem fit` computes. It never changes.
class Analysis : public detail::Handle<mvrem_analysis, mvrem_analysis_free> {
public:
    using Handle::Handle;
    /// `table` is the contents of a file.
    static Analysis from_table(std::string_view table, const Settings &settings = Settings()) {
        const auto callback = settings.progress_;
        return Analysis(detail::get<mvrem_analysis *>(mvrem_analysis_from_table, detail::bytes(table), table.size(),
                                                      settings.valid()));
    }
    static Analysis from_spec(const Spec &spec, const Settings &settings = Settings()) {
        const auto callbacks = std::make_pair(spec.generator_, settings.progress_);
        return Analysis(detail::get<mvrem_analysis *>(mvrem_analysis_from_spec, spec.get(), settings.valid()));
    }

    /// It throws Status::undefined if the outcomes were fitted separately.
    Spec spec() const { return Spec(Spec::Adopt{}, detail::get<mvrem_spec *>(mvrem_analysis_spec, get())); }
    /// It throws Status::undefined then too, and for a classical estimator.
    Draws draws() const { return Draws(detail::get<mvrem_draws *>(mvrem_analysis_draws, get())); }
    std::vector<Warning> warnings() const { return detail::warnings(mvrem_analysis_warnings, get()); }
    /// The bytes of "text", "json", "html", or another of its formats.
    std::string render(const std::string &format = "text") const {
        return detail::text(mvrem_analysis_render, get(), detail::c_text(format));
    }
    std::vector<std::string> formats() const { return detail::split(render("list"), '\n'); }

    /// The table "columns" lists the others.
    std::size_t rows(const std::string &table) const {
        return detail::get<std::size_t>(mvrem_analysis_rows, get(), detail::c_text(table));
    }
    std::vector<double> numbers(const std::string &table, const std::string &column) const {
        return detail::fill(rows(table), mvrem_analysis_numbers, get(), detail::c_text(table), detail::c_text(column));
    }
    std::string text(const std::string &table, const std::string &column, std::size_t row) const {
        return detail::text(mvrem_analysis_text, get(), detail::c_text(table), detail::c_text(column), row);
    }
    std::vector<std::string> texts(const std::string &table, const std::string &column) const {
        std::vector<std::string> cells(rows(table));
        for (std::size_t row = 0; row < cells.size(); ++row) cells[row] = text(table, column, row);
        return cells;
    }
};

/// The checks of a record or of this build. Of the settings only threads, simd and the progress callback are used.
class Audit : public detail::Handle<mvrem_audit, mvrem_audit_free> {
public:
    using Handle::Handle;
    /// `record` is the JSON of an analysis.
    static Audit verify(std::string_view record, const Settings &settings = Settings()) {
        const auto callback = settings.progress_;
        return Audit(detail::get<mvrem_audit *>(mvrem_verify, detail::bytes(record), record.size(), settings.valid()));
    }
    static Audit validate(const Settings &settings = Settings()) {
        const auto callback = settings.progress_;
        return Audit(detail::get<mvrem_audit *>(mvrem_validate, settings.valid()));
    }

    bool passed() const { return detail::get<std::int32_t>(mvrem_audit_passed, get()) != 0; }
    /// "text" or "json".
    std::string render(const std::string &format = "text") const {
        return detail::text(mvrem_audit_render, get(), detail::c_text(format));
    }
};

inline JointSummary Estimate::consensus() const {
    return JointSummary(detail::get<mvrem_joint_summary *>(mvrem_estimate_consensus, get()));
}

inline Equivalence Estimate::equivalence(std::size_t study, DarkUncertainty dark, double level) const {
    return Equivalence(
        detail::get<mvrem_equivalence *>(mvrem_estimate_equivalence, get(), study, detail::constant(dark), level));
}

inline Equivalence Estimate::bilateral_equivalence(std::size_t study, std::size_t other, DarkUncertainty dark,
                                                   double level) const {
    return Equivalence(detail::get<mvrem_equivalence *>(mvrem_estimate_bilateral_equivalence, get(), study, other,
                                                        detail::constant(dark), level));
}

inline Draws Model::fit(const Options &options, Method method) const {
    return Draws(run(mvrem_fit, options, detail::constant(method)));
}

inline Draws Model::fit_until_stable(const Options &options, Method method, std::size_t digits, double level,
                                     std::size_t max_draws) const {
    return Draws(run(mvrem_fit_until_stable, options, detail::constant(method), digits, level, max_draws));
}

inline Draws Model::integrate(const Options &options) const { return Draws(run(mvrem_integrate, options)); }

inline Draws Model::sample(const Options &options) const { return Draws(run(mvrem_sample, options)); }

inline Draws Model::sample_until_stable(const Options &options, std::size_t digits, double level,
                                        std::size_t max_draws) const {
    return Draws(run(mvrem_sample_until_stable, options, digits, level, max_draws));
}

inline Draws Model::sample_leave_one_out(const Options &options, std::size_t study) const {
    return Draws(run(mvrem_sample_leave_one_out, options, study));
}

} // namespace mvrem

#endif // MVREM_HPP
