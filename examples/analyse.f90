! From a table to what `mvrem fit` writes:  analyse FILE text|json|html [NAME VALUE]...
program analyse
    use, intrinsic :: iso_c_binding
    implicit none

    interface
        type(c_ptr) function mvrem_error_new() bind(c)
            import
        end function
        type(c_ptr) function mvrem_error_message(error) bind(c)
            import
            type(c_ptr), value :: error
        end function
        integer(c_int32_t) function mvrem_settings_new(out, error) bind(c)
            import
            type(c_ptr), intent(out) :: out
            type(c_ptr), value :: error
        end function
        integer(c_int32_t) function mvrem_settings_set(settings, name, text, error) bind(c)
            import
            type(c_ptr), value :: settings, error
            character(kind=c_char), intent(in) :: name(*), text(*)
        end function
        integer(c_int32_t) function mvrem_analysis_from_table(bytes, length, settings, out, error) bind(c)
            import
            character(kind=c_char), intent(in) :: bytes(*)
            integer(c_size_t), value :: length
            type(c_ptr), value :: settings, error
            type(c_ptr), intent(out) :: out
        end function
        integer(c_int32_t) function mvrem_analysis_render(analysis, form, out, length, needed, error) bind(c)
            import
            type(c_ptr), value :: analysis, error
            character(kind=c_char), intent(in) :: form(*)
            character(kind=c_char), intent(inout), optional :: out(*)
            integer(c_size_t), value :: length
            integer(c_size_t), intent(out), optional :: needed
        end function
        subroutine puts(text) bind(c)
            import
            type(c_ptr), value :: text
        end subroutine
    end interface

    type(c_ptr) :: error, settings, analysis
    character(:), allocatable :: table, text
    integer(c_size_t) :: length
    integer :: unit, i

    open (newunit=unit, file=argument(1), access='stream', status='old', action='read')
    inquire (unit, size=length)
    allocate (character(length) :: table)
    read (unit) table

    ! The handles last as long as this program. One that goes on passes each to its _free function.
    error = mvrem_error_new()
    call check(mvrem_settings_new(settings, error))
    call check(mvrem_settings_set(settings, 'input-name'//c_null_char, argument(1), error))
    do i = 3, command_argument_count(), 2
        call check(mvrem_settings_set(settings, argument(i), argument(i + 1), error))
    end do
    call check(mvrem_analysis_from_table(table, length, settings, analysis, error))
    call check(mvrem_analysis_render(analysis, argument(2), length=0_c_size_t, needed=length, error=error))
    allocate (character(length) :: text)
    call check(mvrem_analysis_render(analysis, argument(2), text, length, error=error))
    write (*, '(a)', advance='no') text(:length - 1)

contains

    function argument(position)
        integer, intent(in) :: position
        character(:), allocatable :: argument
        character(4096) :: padded
        call get_command_argument(position, padded)
        argument = trim(padded)//c_null_char
    end function

    subroutine check(status)
        integer(c_int32_t), intent(in) :: status
        if (status == 0) return
        call puts(mvrem_error_message(error))
        stop 1
    end subroutine
end program
