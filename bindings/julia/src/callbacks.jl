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
        return convert(T, reenable_sigint(() -> body(callback.f)))::T
    catch thrown
        task_local_storage(Callback, thrown)
        return give_up
    end
end

call_progress(done::Cdouble, data::Ptr{Cvoid}) = shielded(f -> f(done) === false, data, Int32(1))
call_generator(u::Cdouble, n::Csize_t, data::Ptr{Cvoid}) = shielded(f -> f(u, Int(n)), data, NaN)

progress_pointer() = @cfunction(call_progress, Int32, (Cdouble, Ptr{Cvoid}))
generator_pointer() = @cfunction(call_generator, Cdouble, (Cdouble, Csize_t, Ptr{Cvoid}))

"Runs `body`, in which the library may call `callback`, and then throws what that threw."
function calling_back(body, callback)
    task = current_task()
    # A callback that yields must come back on the thread where the library left it.
    was_sticky, task.sticky = task.sticky, true
    try
        return GC.@preserve callback disable_sigint(body)
    finally
        task.sticky = was_sticky
        haskey(task_local_storage(), Callback) && throw(pop!(task_local_storage(), Callback))
    end
end
