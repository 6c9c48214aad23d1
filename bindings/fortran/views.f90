! Fortran's arrays of any rank and strides as the C API takes them. Programs use the module `relayout`.
module relayout_views
  use relayout_c_api
  implicit none
  private
  public :: relayout_view_of, check_view, element_bytes

  integer, parameter, public :: relayout_f32 = 0, relayout_f64 = 1, relayout_c64 = 2, &
                                relayout_c128 = 3, relayout_i32 = 4, relayout_i64 = 5
  ! gfortran does not tell the type of a polymorphic array.
  integer, parameter, public :: hidden_type = -2
  integer, parameter :: element_bytes(0:5) = [4, 8, 8, 16, 4, 8]

  ! Points to a rank's local array, which may be any section. It needs the TARGET attribute.
  type, public, bind(c) :: relayout_view
    type(c_ptr) :: data = c_null_ptr
    integer(c_int) :: axes = 0, element_type = -1
    integer(c_int64_t) :: extents(max_axes) = 0, strides(max_axes) = 0
  end type

  interface
    type(relayout_view) function relayout_view_of(array) bind(c)
      import
      type(*), intent(in), target :: array(..)
    end function
  end interface

contains

  ! Sets `fault` unless the view can hold an array of the `needed` shape. It may be larger.
  subroutine check_view(view, needed, element_type, fault)
    type(relayout_view), intent(in) :: view
    integer(c_int64_t), intent(in) :: needed(:)
    integer, intent(in) :: element_type
    character(*), intent(inout) :: fault
    integer :: axis
    if (any(needed == 0)) return
    if (view%axes /= size(needed)) then
      write (fault, '(2(a,i0))') 'an array has ', view%axes, ' axes; it needs ', size(needed)
    else if (view%axes == 2 .and. any(view%extents(:view%axes) < needed)) then
      write (fault, '(4(a,i0))') 'an array is ', view%extents(1), 'x', view%extents(2), &
        '; it must be at least ', needed(1), 'x', needed(2)
    else if (any(view%extents(:view%axes) < needed)) then
      axis = findloc(view%extents(:view%axes) < needed, .true., 1)
      write (fault, '(3(a,i0))') 'axis ', axis, ' of an array has ', view%extents(axis), &
        ' elements; it needs at least ', needed(axis)
    else if (view%element_type == hidden_type) then
      if (abs(view%strides(1)) < element_bytes(element_type)) fault = "an array's type is not the plan's"
    else if (view%element_type /= element_type) then
      fault = "an array's type is not the plan's"
    end if
  end subroutine

end module
