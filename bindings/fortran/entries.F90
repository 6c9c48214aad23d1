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
  end interface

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
