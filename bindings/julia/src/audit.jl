# For an auditor: whether a record can be repeated, and whether the library computes rightly.

"The checks of [`verify`](@ref) or [`validate`](@ref), and whether all `passed`. It prints as a dated table."
struct Audit
    handle::Handle
    passed::Bool
end

function audit(name::Symbol, args...; threads = nothing, simd = nothing, progress = nothing)
    given, callback = settings_of(keyword_table((; threads, simd, progress)))
    handle = calling_back(() -> create(:audit, name, args..., given), callback)
    return Audit(handle, truth(:mvrem_audit_passed, handle))
end

"""
    verify(record; threads, simd, progress) -> Audit

Repeats the analysis of a JSON record, as `mvrem verify` does. `record` is a file's name, an `IO`, or a vector of bytes.
"""
verify(record::File; keywords...) = audit(:mvrem_verify, contents(record, LIMITS.record_bytes); keywords...)

"""
    validate(; threads, simd, progress) -> Audit

Checks the library against closed forms and reference values, as `mvrem validate` does.
"""
validate(; keywords...) = audit(:mvrem_validate; keywords...)

render(audit::Audit, format = "text") = text(:mvrem_audit_render, audit.handle, String(format))
