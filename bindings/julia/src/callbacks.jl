# Julia functions as C callbacks. An exception must not cross the library, so it waits in the task's storage.

mutable struct Callback
    const f::Any
end

Base.deepcopy_internal(callback::Callback, ::IdDict) = callback

"Runs `body` on the callback's function. After an exception it returns `give_up`, which makes the call fail."
function shielded(body, data::Ptr{Cvoid}, give_up::T) where {T}
    haskey(task_local_storage(), Callback) && return give_up
    try
        callback = unsafe_pointer_to_objref(data)::Callback
        return convert(T, with_progress(() -> reenable_sigint(() -> body(callback.f)), nothing))::T
    catch thrown
        task_local_storage(Callback, thrown)
        return give_up
    end
end

call_progress(done::Cdouble, data::Ptr{Cvoid}) = shielded(f -> f(done) === false, data, Int32(1))
call_generator(u::Cdouble, n::Csize_t, data::Ptr{Cvoid}) = shielded(f -> f(u, Int(n)), data, NaN)

progress_pointer() = @cfunction(call_progress, Int32, (Cdouble, Ptr{Cvoid}))
generator_pointer() = @cfunction(call_generator, Cdouble, (Cdouble, Csize_t, Ptr{Cvoid}))

"""
    with_progress(calls, progress)

Returns `calls()`. Every long call that it makes on this task reports to `progress`, which cancels it by returning `false`
or by throwing: reading, estimates, summaries, warnings, derived results and rendering. Their work is not known ahead, so
the share nears 1 ever more slowly. A call that has a `progress` keyword of its own reports to that instead.

    Mvrem.with_progress(_ -> time() < deadline) do
        Mvrem.equivalence(draws, 1)
    end
"""
with_progress(calls, progress) = task_local_storage(calls, with_progress, progress)

"There is always a callback, for it is where Ctrl-C is noticed."
progress_callback(progress) = Callback(something(progress, get(task_local_storage(), with_progress, nothing), Returns(true)))

"Runs `body`, in which the library may call `callback`."
calling_back(body, callback) = GC.@preserve callback body()

"Runs one C call, whose error object is `report`, and then throws what a callback threw."
function attended(body, report::Ptr{Cvoid})
    task, callback = current_task(), progress_callback(nothing)
    status_of(symbol(:mvrem_error_set_progress), report, progress_pointer(), pointer_from_objref(callback), C_NULL)
    # A callback that yields must come back on the thread where the library left it.
    was_sticky, task.sticky = task.sticky, true
    try
        return GC.@preserve callback disable_sigint(body)
    finally
        task.sticky = was_sticky
        haskey(task_local_storage(), Callback) && throw(pop!(task_local_storage(), Callback))
    end
end
