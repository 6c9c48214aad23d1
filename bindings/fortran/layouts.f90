! Layouts. Rows, columns and blocks count from 1, and ranks from 0. Bad arguments are reported by
! planning, on every rank. Programs use the module `relayout` instead.
module relayout_layouts
  use relayout_c_api
  implicit none
  private
  public :: relayout_block_cyclic, relayout_from_descriptor, relayout_grid

  integer, parameter, public :: relayout_column_major = 0, relayout_row_major = 1

  type, public :: relayout_layout
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: submatrix, local_shape, local_indices, blocks, free
  end type

contains

  ! `order` says how ranks 0, 1, 2, ... fill the process grid: by rows unless given. `map` gives the
  ! rank at each place instead, as for blacs_gridmap. `first_owner` counts from 0, as RSRC does.
  type(relayout_layout) function relayout_block_cyclic(size, block, grid, order, map, first_owner) &
      result(layout)
    integer, intent(in) :: size(2), block(2), grid(2)
    integer, intent(in), optional :: order, map(grid(1), grid(2)), first_owner(2)
    integer :: first(2)
    first = 0
    if (present(first_owner)) first = first_owner
    call check(c_block_cyclic(wide(size(1)), wide(size(2)), wide(block(1)), wide(block(2)), grid(1), &
                              grid(2), fill_order(order, present(map)), map, first(1), first(2), &
                              layout%handle))
  end function

  ! From a ScaLAPACK descriptor, on the grid of its BLACS context. A process outside that grid has -1 there.
  ! `grid` alone is for a program with no BLACS, and is filled by rows. With `order` or `map` too, as for
  ! relayout_block_cyclic, BLACS is not asked.
  type(relayout_layout) function relayout_from_descriptor(descriptor, grid, order, map) result(layout)
    integer, intent(in) :: descriptor(*)
    integer, intent(in), optional :: grid(2), order, map(*)
    integer, parameter :: from_blacs = 2
    integer :: sides(2), filling
    sides = 0
    if (present(grid)) sides = grid
    filling = from_blacs
    if (present(order) .or. present(map)) filling = fill_order(order, present(map))
    call check(c_from_descriptor(descriptor, sides(1), sides(2), filling, map, layout%handle))
  end function

  ! Block (i, j) has the rows row_splits(i) + 1 to row_splits(i + 1), and belongs to owners(i, j).
  type(relayout_layout) function relayout_grid(row_splits, col_splits, owners) result(layout)
    integer, intent(in) :: row_splits(:), col_splits(:), owners(:, :)
    if (any(shape(owners) /= [size(row_splits), size(col_splits)] - 1)) then
      call check(c_invalid('owners needs one row and one column fewer than there are splits' &
                           //c_null_char, layout%handle))
    else
      call check(c_grid(size(owners, 1), wide(row_splits), size(owners, 2), wide(col_splits), &
                        transpose(owners), layout%handle))
    end if
  end function

  ! `first` is (IA, JA).
  type(relayout_layout) function submatrix(self, first, size) result(layout)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: first(2), size(2)
    call check(c_submatrix(self%handle, wide(first(1)) - 1, wide(first(2)) - 1, wide(size(1)), &
                           wide(size(2)), layout%handle))
  end function

  ! The shape of a rank's local array.
  function local_shape(self, rank)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank
    integer(c_int64_t) :: local_shape(2)
    call check(c_local_size(self%handle, rank, local_shape(1), local_shape(2)))
  end function

  ! The row and the column of the whole matrix that each one of a rank's local array holds.
  subroutine local_indices(self, rank, rows, cols)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank
    integer(c_int64_t), allocatable, intent(out) :: rows(:), cols(:)
    integer(c_int64_t) :: counts(2)
    counts = self%local_shape(rank)
    allocate (rows(counts(1)), cols(counts(2)))
    call check(c_local_indices(self%handle, rank, rows, cols))
    rows = rows + 1
    cols = cols + 1
  end subroutine

  ! A rank's blocks, column by column.
  function blocks(self, rank) result(list)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank
    type(relayout_block), allocatable :: list(:)
    integer(c_int64_t) :: count
    call check(c_blocks(self%handle, rank, 0_c_int64_t, count=count))
    allocate (list(count))
    call check(c_blocks(self%handle, rank, size(list, kind=c_int64_t), list, count))
    list%row = list%row + 1
    list%col = list%col + 1
    list%first_row = list%first_row + 1
    list%first_col = list%first_col + 1
  end function

  subroutine free(self)
    class(relayout_layout), intent(inout) :: self
    call c_layout_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  integer function fill_order(order, mapped)
    integer, intent(in), optional :: order
    logical, intent(in) :: mapped
    fill_order = merge(relayout_column_major, value_or(order, relayout_row_major), mapped)
  end function

  elemental integer(c_int64_t) function wide(number)
    integer, intent(in) :: number
    wide = number
  end function

end module
