#include "passing.fh"
! The bodies of the procedures that save and load, as in entries.F90.

module relayout_file_entries
  use relayout_entries
  use relayout_layouts, only: relayout_layout
  implicit none

  ! The arguments of a save or a load. A view of one that is absent has no axes.
  type :: file_call
    logical :: saves
    type(c_ptr) :: context = c_null_ptr, file = c_null_ptr
    type(relayout_view) :: path = relayout_view(), local, name, offset, first, shape, reversed, sync = relayout_view()
    integer :: file_type, order, byte_order, missing = 0
  end type

  interface
    integer(c_int) function c_transfer(saves, context, file, path, name, layout, local, file_type, options, fault) &
        bind(c, name='relayout_fortran_transfer')
      import
      integer(c_int), value :: saves, file_type
      type(c_ptr), value :: context, file, layout
      type(relayout_view), intent(in) :: path, name, local
      type(c_file_options), intent(in) :: options
      character(kind=c_char), intent(in) :: fault(*)
    end function
  end interface

contains

  ! A BIND(C) interface takes no default LOGICAL.
  logical function truth_of(scalar, otherwise)
    type(relayout_view), intent(in) :: scalar
    logical, intent(in) :: otherwise
    integer(c_int8_t), pointer :: bytes(:)
    truth_of = otherwise
    if (scalar%axes < 0) return
    call c_f_pointer(scalar%data, bytes, scalar%strides(1:1))
    truth_of = any(bytes /= 0)
  end function

  subroutine transfer_array(given, layout, stat)
    type(file_call), intent(in) :: given
    type(relayout_layout), intent(in) :: layout
    integer, intent(out), optional :: stat
    integer(c_int64_t), allocatable, target :: start(:), whole(:), offset(:)
    integer(c_int64_t) :: room(max_axes)
    integer(c_int) :: axes
    character(:), allocatable :: fault
    type(c_file_options) :: options
    options = c_file_options(size=c_sizeof(options), order=given%order, missing=given%missing, &
                             byte_order=given%byte_order, sync=merge(1, 0, truth_of(given%sync, .false.)), &
                             reversed=merge(1, 0, truth_of(given%reversed, given%name%axes >= 0)))
    allocate (offset, source=integers(given%offset))
    allocate (start, source=integers(given%first) - 1)
    allocate (whole, source=integers(given%shape))
    if (given%offset%axes >= 0) then
      options%raw = 1
      ! An offset that is no integer becomes one that is refused.
      options%offset = -1
      if (size(offset) == 1) options%offset = offset(1)
    end if
    fault = ''
    ! The call says what is wrong with a layout.
    if (c_shape(layout%handle, axes, room) == 0) then
      if ((given%first%axes >= 0 .and. size(start) /= axes) .or. (given%shape%axes >= 0 .and. size(whole) /= axes)) &
        fault = 'first and shape need an integer for each axis'
      if (size(start) > 0) options%start = c_loc(start)
      if (size(whole) > 0) options%shape = c_loc(whole)
    end if
    call check(c_transfer(merge(1, 0, given%saves), given%context, given%file, given%path, given%name, layout%handle, &
                          given%local, given%file_type, options, fault//c_null_char), stat)
  end subroutine

end module

subroutine BODY(relayout_do_save)(context, path, local, layout, stat, file_type, sync, offset, order, missing, name, &
                                  first, shape, reversed, byte_order)
  use relayout_file_entries
  use relayout_contexts, only: relayout_context
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), target :: path OF_ANY_RANK, local OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  integer, intent(out), optional :: stat
  integer, intent(in), optional :: file_type, order, missing, byte_order
  type(*), intent(in), optional, target :: sync OF_ANY_RANK, offset OF_ANY_RANK, name OF_ANY_RANK, first OF_ANY_RANK, &
                                           shape OF_ANY_RANK, reversed OF_ANY_RANK
  call transfer_array(file_call(.true., context%handle, c_null_ptr, view_of(path), view_of(local), view_of(name), &
                                view_of(offset), view_of(first), view_of(shape), view_of(reversed), view_of(sync), &
                                value_or(file_type, hidden_type), value_or(order, 0), value_or(byte_order, 0), &
                                value_or(missing, 0)), layout, stat)
end subroutine

subroutine BODY(relayout_do_load)(context, path, layout, local, stat, first, offset, order, shape, file_type, name, &
                                  reversed, byte_order)
  use relayout_file_entries
  use relayout_contexts, only: relayout_context
  implicit none
  class(relayout_context), intent(in) :: context
  type(*), intent(in), target :: path OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  type(*), intent(inout), target :: local OF_ANY_RANK
  integer, intent(out), optional :: stat
  type(*), intent(in), optional, target :: first OF_ANY_RANK, offset OF_ANY_RANK, shape OF_ANY_RANK, name OF_ANY_RANK, &
                                           reversed OF_ANY_RANK
  integer, intent(in), optional :: order, file_type, byte_order
  call transfer_array(file_call(.false., context%handle, c_null_ptr, view_of(path), view_of(local), view_of(name), &
                                view_of(offset), view_of(first), view_of(shape), view_of(reversed), relayout_view(), &
                                value_or(file_type, hidden_type), value_or(order, 0), value_or(byte_order, 0)), &
                      layout, stat)
end subroutine

subroutine BODY(relayout_do_file_save)(file, local, layout, name, stat, file_type, sync, offset, order, missing, first, &
                                       shape, reversed, byte_order)
  use relayout_file_entries
  use relayout_files, only: relayout_file
  implicit none
  class(relayout_file), intent(in) :: file
  type(*), intent(in), target :: local OF_ANY_RANK
  type(relayout_layout), intent(in) :: layout
  integer, intent(out), optional :: stat
  integer, intent(in), optional :: file_type, order, missing, byte_order
  type(*), intent(in), optional, target :: sync OF_ANY_RANK, offset OF_ANY_RANK, name OF_ANY_RANK, first OF_ANY_RANK, &
                                           shape OF_ANY_RANK, reversed OF_ANY_RANK
  call transfer_array(file_call(.true., c_null_ptr, file%handle, relayout_view(), view_of(local), view_of(name), &
                                view_of(offset), view_of(first), view_of(shape), view_of(reversed), view_of(sync), &
                                value_or(file_type, hidden_type), value_or(order, 0), value_or(byte_order, 0), &
                                value_or(missing, 0)), layout, stat)
end subroutine

subroutine BODY(relayout_do_file_load)(file, layout, local, name, stat, first, offset, order, shape, file_type, &
                                       reversed, byte_order)
  use relayout_file_entries
  use relayout_files, only: relayout_file
  implicit none
  class(relayout_file), intent(in) :: file
  type(relayout_layout), intent(in) :: layout
  type(*), intent(inout), target :: local OF_ANY_RANK
  integer, intent(out), optional :: stat
  type(*), intent(in), optional, target :: first OF_ANY_RANK, offset OF_ANY_RANK, shape OF_ANY_RANK, name OF_ANY_RANK, &
                                           reversed OF_ANY_RANK
  integer, intent(in), optional :: order, file_type, byte_order
  call transfer_array(file_call(.false., c_null_ptr, file%handle, relayout_view(), view_of(local), view_of(name), &
                                view_of(offset), view_of(first), view_of(shape), view_of(reversed), relayout_view(), &
                                value_or(file_type, hidden_type), value_or(order, 0), value_or(byte_order, 0)), &
                      layout, stat)
end subroutine
