#include "../passing.fh"
! The released relayout_matrix, one array or a list of blocks. docs/released.md has the replacements.
module relayout_matrices
  use relayout_c_api
  use relayout_views
  implicit none
  private
  public :: relayout_block_list, matrix_of, set_view, lists_matrices, list_views

  type :: matrix_parts
    type(relayout_view) :: whole
    integer :: stray = 0, strays = 0  ! A block number that the list does not have.
    type(relayout_view), allocatable :: blocks(:)
  end type

  ! A type with bound procedures may not be passed as TYPE(*), so set_block is a pointer. But gfortran passes no C
  ! descriptor through that, and allows a binding that is inherited.
  type, public :: matrix_core
    type(matrix_parts), private :: parts
#ifdef PASSES_DESCRIPTORS
  contains
    procedure, non_overridable :: set_block => relayout_set_block
#else
    procedure(relayout_set_block), pointer :: set_block => relayout_set_block
#endif
  end type

  ! array_function.f90 counts on its one component.
  type, public, extends(matrix_core) :: relayout_matrix
  end type

  interface
    subroutine relayout_set_block(self, n, array) ENTRY_NAME('relayout_set_block_body_')
      import
      implicit class(matrix_core) (s)
      intent(inout) :: self
      integer(c_int), intent(in) :: n
      type(*), intent(in), target :: array(:, :)
    end subroutine
  end interface

contains

  type(relayout_matrix) function matrix_of(view) result(matrix)
    type(relayout_view), intent(in) :: view
    matrix%parts%whole = view
  end function

  type(relayout_matrix) function relayout_block_list(count) result(matrix)
    integer, intent(in) :: count
    allocate (matrix%parts%blocks(count))
  end function

  subroutine set_view(matrix, n, view)
    class(matrix_core), intent(inout) :: matrix
    integer, intent(in) :: n
    type(relayout_view), intent(in) :: view
    if (allocated(matrix%parts%blocks)) then
      if (n >= 1 .and. n <= size(matrix%parts%blocks)) then
        matrix%parts%blocks(n) = view
        return
      end if
    end if
    matrix%parts%stray = n
    matrix%parts%strays = matrix%parts%strays + 1
  end subroutine

  logical function lists_matrices(view)
    type(relayout_view), intent(in) :: view
    type(relayout_matrix), pointer :: first
    lists_matrices = view%axes == 1 .and. view%extents(1) > 0 .and. view%element_type == -storage_size(first)/8
    if (.not. lists_matrices) return
    call c_f_pointer(view%data, first)
    lists_matrices = first%parts%whole%mark == view%mark
  end function

  subroutine list_views(matrices, views, fault)
    type(relayout_view), intent(in) :: matrices
    type(relayout_view), allocatable, intent(out) :: views(:)
    character(*), intent(inout) :: fault
    type(relayout_matrix), pointer :: matrix
    integer :: n
    allocate (views(matrices%extents(1)))
    do n = 1, size(views)
      call c_f_pointer(transfer(transfer(matrices%data, 0_c_intptr_t) + (n - 1)*matrices%strides(1), c_null_ptr), matrix)
      views(n) = matrix%parts%whole
      if (allocated(matrix%parts%blocks)) views(n) = relayout_view_of(matrix%parts%blocks)
      if (matrix%parts%strays > 0) &
        write (fault, '(a,i0,a)') 'set_block got the number ', matrix%parts%stray, ', which is not in its list'//c_null_char
    end do
  end subroutine

end module
