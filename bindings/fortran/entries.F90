#include "passing.fh"
! The bodies of the procedures that take local arrays. With gfortran each array here is its C descriptor.

module relayout_entries
  use relayout_c_api
  use relayout_views
  implicit none

  interface
    ! relayout_view_of, for such an array.
    type(relayout_view) function view_of(array) bind(c, name='relayout_view_of')
      import
      type(*), intent(in), optional, target :: array OF_ANY_RANK
    end function

    integer(c_int) function c_reshard(context, transform, local, out) bind(c, name='relayout_fortran_reshard')
      import
      type(c_ptr), value :: context
      type(c_transform), intent(in) :: transform
      type(relayout_view), intent(in) :: local, out
    end function

    integer(c_int) function c_scatter(context, from, layout, to, root) bind(c, name='relayout_fortran_scatter')
      import
      type(c_ptr), value :: context, layout
      type(relayout_view), intent(in) :: from, to
      integer(c_int), value :: root
    end function

    integer(c_int) function c_gather(context, from, layout, to, root, missing) bind(c, name='relayout_fortran_gather')
      import
      type(c_ptr), value :: context, layout
      type(relayout_view), intent(in) :: from, to
      integer(c_int), value :: root, missing
    end function

    integer(c_int) function c_save(context, path, layout, local, file_type, options) bind(c, name='relayout_fortran_save')
      import
      type(c_ptr), value :: context, layout
      type(relayout_view), intent(in) :: path, local
      integer(c_int), value :: file_type
      type(c_file_options), intent(in) :: options
    end function
  end interface
  procedure(c_save), bind(c, name='relayout_fortran_load') :: c_load

contains

  ! gfortran passes a CLASS(*) scalar as the three words that describe it.
  type(relayout_view) function number_in(view) result(number)
    type(relayout_view), intent(in) :: view
#ifdef PASSES_DESCRIPTORS
    interface
      subroutine unbox(words, number) bind(c, name='relayout_unbox_body_')
        import
        type(c_ptr), value :: words
        type(relayout_view), intent(inout) :: number
      end subroutine
    end interface
#endif
    number = view
#ifdef PASSES_DESCRIPTORS
    if (view%element_type == hidden_type .and. view%axes == 0 .and. view%strides(1) == 3*c_sizeof(view%data)) &
      call unbox(view%data, number)
#endif
  end function

  ! A BIND(C) interface takes no default LOGICAL.
  logical function is_true(scalar)
    type(relayout_view), intent(in) :: scalar
    integer(c_int8_t), pointer :: bytes(:)
    call c_f_pointer(scalar%data, bytes, scalar%strides(1:1))
    is_true = any(bytes /= 0)
  end function

  ! An offset that is no integer becomes one that is refused.
  type(c_file_options) function file_options(offset, order) result(options)
    type(relayout_view), intent(in) :: offset
    integer, intent(in), optional :: order
    integer(c_int64_t), allocatable :: given(:)
    options = c_file_options(size=c_sizeof(options), order=value_or(order, 0))
    if (offset%axes < 0) return
    allocate (given, source=integers(offset))
    options%raw = 1
    options%offset = -1
    if (size(given) == 1) options%offset = given(1)
  end function

  type(relayout_view) function on_root(context, root, whole)
    class(relayout_ranks), intent(in) :: context
    integer, intent(in), optional :: root
    type(relayout_view), intent(in) :: whole
    on_root = relayout_view()
    if (context%rank == value_or(root, 0)) on_root = whole
  end function

end module

subroutine relayout_unbox_body(boxed, number)
  use relayout_entries
  implicit none
  class(*), intent(in), target :: boxed
  type(relayout_view), intent(inout) :: number
  number = view_of_number(boxed)
end subroutine

subroutine BODY(relayout_execute)(plan, b, a, alpha, beta, stat)
  use relayout_entries
  use relayout_plans, only: relayout_plan, run
  implicit none
  class(relayout_plan), intent(in) :: plan
  type(*), intent(in), target :: b OF_ANY_RANK
  type(*), target :: a OF_ANY_RANK
  type(*), intent(in), optional, target :: alpha OF_ANY_RANK, beta OF_ANY_RANK
  integer, intent(out), optional :: stat
  call run(plan, view_of(b), view_of(a), number_in(view_of(alpha)), number_in(view_of(beta)), stat)
end subroutine

subroutine BODY(relayout_plan_start)(plan, b, a, request, alpha, beta)
  use relayout_entries
  use relayout_plans, only: relayout_plan, run
  use relayout_requests, only: relayout_request
  implicit none
  class(relayout_plan), intent(in) :: plan
  type(*), intent(in), target :: b OF_ANY_RANK
  type(*), target :: a OF_ANY_RANK
  type(relayout_request), intent(inout) :: request
  type(*), intent(in), optional, target :: alpha OF_ANY_RANK, beta OF_ANY_RANK
  call run(plan, view_of(b), view_of(a), number_in(view_of(alpha)), number_in(view_of(beta)), request=request)
end subroutine

subroutine BODY(relayout_do_reshard)(context, local, source, target, out, axes, stat, combine, missing)
  use relayout_entries
  use relayout_contexts, only: relayout_context
  use relayout_layouts, only: relayout_layout
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), target :: local OF_ANY_RANK
  type(relayout_layout), intent(in) :: source, target
  type(*), intent(inout), target :: out OF_ANY_RANK
  type(*), intent(in), optional, target :: axes OF_ANY_RANK
  integer, intent(out), optional :: stat
  integer, intent(in), optional :: combine, missing
  integer(c_int), allocatable, target :: order(:)
  type(c_transform) :: transform
  allocate (order, source=int(integers(view_of(axes)) - 1, c_int))
  if (present(axes) .and. size(order) == 0) then
    call check(c_refuse(context%handle, 1, 'axes needs an integer for each axis'//c_null_char), stat)
    return
  end if
  transform = c_transform(c_sizeof(transform), source%handle, target%handle, c_loc(order), size(order), &
                          combine=value_or(combine, 0), missing=value_or(missing, 0))
  call check(c_reshard(context%handle, transform, view_of(local), view_of(out)), stat)
end subroutine

subroutine BODY(relayout_do_scatter)(context, whole, layout, local, root, stat)
  use relayout_entries
  use relayout_contexts, only: relayout_context
  use relayout_layouts, only: relayout_layout
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), optional, target :: whole OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  type(*), intent(inout), target :: local OF_ANY_RANK
  integer, intent(in), optional :: root
  integer, intent(out), optional :: stat
  call check(c_scatter(context%handle, on_root(context, root, view_of(whole)), layout%handle, view_of(local), &
                       value_or(root, 0)), stat)
end subroutine

subroutine BODY(relayout_do_gather)(context, local, layout, whole, root, stat, missing)
  use relayout_entries
  use relayout_contexts, only: relayout_context
  use relayout_layouts, only: relayout_layout
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), target :: local OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  type(*), intent(inout), optional, target :: whole OF_ANY_RANK
  integer, intent(in), optional :: root, missing
  integer, intent(out), optional :: stat
  call check(c_gather(context%handle, view_of(local), layout%handle, on_root(context, root, view_of(whole)), &
                      value_or(root, 0), value_or(missing, 0)), stat)
end subroutine

subroutine BODY(relayout_do_save)(context, path, local, layout, stat, file_type, sync, offset, order, missing)
  use relayout_entries
  use relayout_contexts, only: relayout_context
  use relayout_layouts, only: relayout_layout
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), target :: path OF_ANY_RANK, local OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  integer, intent(out), optional :: stat
  integer, intent(in), optional :: file_type, order, missing
  type(*), intent(in), optional, target :: sync OF_ANY_RANK, offset OF_ANY_RANK
  type(c_file_options) :: options
  options = file_options(view_of(offset), order)
  options%missing = value_or(missing, 0)
  if (present(sync)) options%sync = merge(1, 0, is_true(view_of(sync)))
  call check(c_save(context%handle, view_of(path), layout%handle, view_of(local), value_or(file_type, hidden_type), &
                    options), stat)
end subroutine

subroutine BODY(relayout_do_load)(context, path, layout, local, stat, first, offset, order, shape, file_type)
  use relayout_entries
  use relayout_contexts, only: relayout_context
  use relayout_layouts, only: relayout_layout
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), target :: path OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  type(*), intent(inout), target :: local OF_ANY_RANK
  integer, intent(out), optional :: stat
  type(*), intent(in), optional, target :: first OF_ANY_RANK, offset OF_ANY_RANK, shape OF_ANY_RANK
  integer, intent(in), optional :: order, file_type
  integer(c_int64_t), allocatable, target :: start(:), whole(:)
  integer(c_int64_t) :: room(max_axes)
  integer(c_int) :: axes
  type(c_file_options) :: options
  options = file_options(view_of(offset), order)
  allocate (start, source=integers(view_of(first)) - 1)
  allocate (whole, source=integers(view_of(shape)))
  ! Loading says what is wrong with a layout.
  if (c_shape(layout%handle, axes, room) == 0) then
    if ((present(first) .and. size(start) /= axes) .or. (present(shape) .and. size(whole) /= axes)) then
      call check(c_refuse(context%handle, 1, 'first and shape need an integer for each axis'//c_null_char), stat)
      return
    end if
    if (present(first)) options%start = c_loc(start)
    if (present(shape)) options%shape = c_loc(whole)
  end if
  call check(c_load(context%handle, view_of(path), layout%handle, view_of(local), value_or(file_type, hidden_type), &
                    options), stat)
end subroutine
