! Fortran's arrays of any type, rank and strides. Programs use the module `relayout` instead.
! relayout_view must match the structure in view.hpp.
module relayout_views
  use relayout_c_api
  implicit none
  private
  public :: relayout_view_of, relayout_type_of, relayout_convert, integers, view_of_number

  ! Element types: real and complex of 4-byte and 8-byte parts, and integers of 4 and 8 bytes. Any other type is only
  ! moved, and comes from relayout_type_of.
  integer, parameter, public :: relayout_f32 = 0, relayout_f64 = 1, relayout_c64 = 2, &
                                relayout_c128 = 3, relayout_i32 = 4, relayout_i64 = 5
  ! These take no alpha or beta. An array of the first two is one of 16-bit integers.
  integer, parameter, public :: relayout_f16 = 18, relayout_bf16 = 19, relayout_i8 = 20, relayout_i16 = 21
  ! In the place of a plan's type: each transform has its own.
  integer, parameter, public :: relayout_own_types = 254
  ! gfortran does not tell the type of what is polymorphic.
  integer, parameter, public :: hidden_type = -huge(0)

  ! Points to a rank's local array, which may be any section and needs the TARGET attribute. A list of views is a
  ! batch, and the view of such a list is a matrix's blocks or a rank's numbered boxes.
  type, public, bind(c) :: relayout_view
    ! Its components are for the library's own use.
    type(c_ptr) :: data = c_null_ptr
    integer(c_int) :: axes = -1, element_type = hidden_type
    integer(c_int64_t) :: extents(max_axes) = 0, strides(max_axes) = 0
    integer(c_int64_t) :: mark = int(z'52C1A7E6B03F94D5', c_int64_t)
  end type

  interface
    ! A view of an array, for a batch. Of a list of views, it stands for a list of blocks or of numbered boxes.
    type(relayout_view) function relayout_view_of(array) bind(c)
      import
      type(*), intent(in), target :: array(..)
    end function

    ! The element type of any variable, for a plan.
    integer(c_int) function relayout_type_of(variable) bind(c)
      import
      type(*), intent(in) :: variable(..)
    end function

    integer(c_int64_t) function list_integers(view, list) bind(c, name='relayout_fortran_integers')
      import
      type(relayout_view), intent(in) :: view
      integer(c_int64_t), intent(out), optional :: list(*)
    end function
  end interface

contains

  ! In the place of a plan's type: from the source's number type to the target's.
  pure integer function relayout_convert(from, to)
    integer, intent(in) :: from, to
    relayout_convert = merge(from + 256*(to + 1), 255, min(from, to) >= 0)
    if (from == to) relayout_convert = from
  end function

  ! Those of an array of any kind, with its last axis fastest. There are none if it holds something else.
  function integers(view) result(list)
    type(relayout_view), intent(in) :: view
    integer(c_int64_t), allocatable :: list(:)
    integer(c_int64_t) :: count
    count = list_integers(view)
    allocate (list(count))
    count = list_integers(view, list)
  end function

  type(relayout_view) function view_of_number(number) result(view)
    class(*), intent(in), target :: number
    view = relayout_view(axes=0)
    select type (number)
    type is (real(c_float))
      view = relayout_view(c_loc(number), 0, relayout_f32)
    type is (real(c_double))
      view = relayout_view(c_loc(number), 0, relayout_f64)
    type is (complex(c_float))
      view = relayout_view(c_loc(number), 0, relayout_c64)
    type is (complex(c_double))
      view = relayout_view(c_loc(number), 0, relayout_c128)
    type is (integer(c_int32_t))
      view = relayout_view(c_loc(number), 0, relayout_i32)
    type is (integer(c_int64_t))
      view = relayout_view(c_loc(number), 0, relayout_i64)
    end select
  end function

end module
