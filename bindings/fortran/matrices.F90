#include "passing.fh"
! A matrix as one array or a list of blocks. Programs use the module `relayout` instead.
module relayout_matrices
  use relayout_c_api
  use relayout_layouts
  use relayout_arrays
  use relayout_views
  implicit none
  private
  public :: relayout_block_list, matrix_of, set_view, to_storage

  type :: matrix_parts
    logical :: is_set = .false., by_block = .false.
    integer :: stray = 0, strays = 0  ! A block number that the list does not have.
    type(relayout_view) :: whole
    type(relayout_view), allocatable :: blocks(:)
    type(c_block_storage), allocatable :: list(:)
  end type

  ! Points to a rank's memory for one matrix. The arrays need the TARGET attribute. array_function.f90 counts on
  ! its one component.
  type, public :: relayout_matrix
    type(matrix_parts), private :: parts
  contains
    procedure, non_overridable :: set_block => relayout_set_block
  end type

  interface
    ! The array of the n-th of a layout's `blocks(rank)`.
    subroutine relayout_set_block(self, n, array) ENTRY_NAME('relayout_set_block_body_')
      import
      implicit class(relayout_matrix) (s)
      intent(inout) :: self
      integer(c_int), intent(in) :: n
      type(*), intent(in), target :: array(:, :)
    end subroutine
  end interface

contains

  elemental type(relayout_matrix) function matrix_of(view) result(matrix)
    type(relayout_view), intent(in) :: view
    matrix%parts%whole = view
    matrix%parts%is_set = .true.
  end function

  ! Room for one array for each of a layout's `blocks(rank)`.
  type(relayout_matrix) function relayout_block_list(count) result(matrix)
    integer, intent(in) :: count
    matrix%parts%by_block = .true.
    allocate (matrix%parts%blocks(count), source=relayout_view(axes=2))
  end function

  subroutine set_view(matrix, n, view)
    type(relayout_matrix), intent(inout) :: matrix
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

  ! The results point into `matrix`.
  subroutine to_storage(matrix, layout, rank, element_type, storage, strides, fault)
    type(relayout_matrix), intent(inout), target :: matrix
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank, element_type
    type(c_storage), intent(out) :: storage
    type(c_ptr), intent(out) :: strides
    character(*), intent(inout) :: fault
    ! Such a block takes two entries, with a stride in each.
    integer, parameter :: strided_block = int(z'5354')
    type(relayout_block), allocatable :: wanted(:)
    integer :: n
    strides = c_null_ptr
    if (matrix%parts%strays > 0) then
      write (fault, '(a,i0,a)') 'set_block got the number ', matrix%parts%stray, ', which is not in its list'
    end if
    if (.not. matrix%parts%by_block) then
      ! A rank that has nothing in a window may leave the matrix unset.
      if (.not. matrix%parts%is_set) return
      call check_view(matrix%parts%whole, relayout_local_shape(layout, rank), element_type, fault)
      storage%data = matrix%parts%whole%data
      strides = c_loc(matrix%parts%whole%strides)
      return
    end if
    allocate (wanted, source=layout%blocks(rank))
    if (size(wanted) /= size(matrix%parts%blocks)) then
      write (fault, '(2(a,i0))') 'a list has ', size(matrix%parts%blocks), ' blocks; it needs ', size(wanted)
      return
    end if
    if (allocated(matrix%parts%list)) deallocate (matrix%parts%list)
    allocate (matrix%parts%list(2*size(wanted)))
    do n = 1, size(wanted)
      call check_view(matrix%parts%blocks(n), [wanted(n)%rows, wanted(n)%cols], element_type, fault)
      matrix%parts%list(2*n - 1) = c_block_storage(wanted(n)%row - 1, wanted(n)%col - 1, &
                                                   matrix%parts%blocks(n)%data, matrix%parts%blocks(n)%strides(1), &
                                                   strided_block)
      matrix%parts%list(2*n)%leading_dimension = matrix%parts%blocks(n)%strides(2)
    end do
    if (size(wanted) > 0) storage%blocks = c_loc(matrix%parts%list)
    storage%block_count = size(matrix%parts%list)
  end subroutine

end module
