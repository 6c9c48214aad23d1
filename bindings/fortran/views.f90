! Fortran's arrays of any rank and strides as the C API takes them. Programs use the module `relayout`.
module relayout_views
  use relayout_c_api
  use relayout_layouts
  use relayout_arrays
  use relayout_matrices, only: element_address
  implicit none
  private
  public :: relayout_view_of, check_view

  ! Points to a rank's local array, which may be any section. It needs the TARGET attribute.
  type, public :: relayout_view
    type(c_ptr) :: data = c_null_ptr
    integer :: axes = 0, element_type = -1
    integer(c_int64_t) :: extents(max_axes) = 0, strides(max_axes) = 0
  end type

contains

  type(relayout_view) function relayout_view_of(array) result(view)
    class(*), intent(in), target :: array(..)
    integer(c_intptr_t) :: first
    integer :: index(max_axes), axis
    view%axes = rank(array)
    if (view%axes < 1 .or. view%axes > max_axes) return
    view%extents(:view%axes) = shape(array, c_int64_t)
    if (any(view%extents(:view%axes) == 0)) return
    index = 1
    view%data = address(array, index, view%element_type)
    first = transfer(view%data, first)
    do axis = 1, view%axes
      if (view%extents(axis) == 1) cycle
      index(axis) = 2
      view%strides(axis) = transfer(address(array, index, view%element_type), first) - first
      index(axis) = 1
    end do
  end function

  type(c_ptr) function address(array, i, element_type)
    class(*), intent(in), target :: array(..)
    integer, intent(in) :: i(max_axes)
    integer, intent(out) :: element_type
    address = c_null_ptr
    element_type = -1
    select rank (array)
    rank (1)
      address = element_address(array(i(1)), element_type)
    rank (2)
      address = element_address(array(i(1), i(2)), element_type)
    rank (3)
      address = element_address(array(i(1), i(2), i(3)), element_type)
    rank (4)
      address = element_address(array(i(1), i(2), i(3), i(4)), element_type)
    rank (5)
      address = element_address(array(i(1), i(2), i(3), i(4), i(5)), element_type)
    rank (6)
      address = element_address(array(i(1), i(2), i(3), i(4), i(5), i(6)), element_type)
    rank (7)
      address = element_address(array(i(1), i(2), i(3), i(4), i(5), i(6), i(7)), element_type)
    rank (8)
      address = element_address(array(i(1), i(2), i(3), i(4), i(5), i(6), i(7), i(8)), element_type)
    end select
  end function

  ! Sets `fault` unless the view can hold a rank's local array. It may be larger.
  subroutine check_view(view, layout, rank, element_type, fault)
    type(relayout_view), intent(in) :: view
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank, element_type
    character(*), intent(inout) :: fault
    integer :: axis
    associate (needed => relayout_local_shape(layout, rank))
      if (any(needed == 0)) return
      if (view%axes /= size(needed)) then
        write (fault, '(2(a,i0))') 'an array has ', view%axes, ' axes; it needs ', size(needed)
      else if (any(view%extents(:view%axes) < needed)) then
        axis = findloc(view%extents(:view%axes) < needed, .true., 1)
        write (fault, '(3(a,i0))') 'axis ', axis, ' of an array has ', view%extents(axis), &
          ' elements; it needs at least ', needed(axis)
      else if (view%element_type /= element_type) then
        fault = "an array's type is not the plan's"
      end if
    end associate
  end subroutine

end module
