#include "passing.fh"
! Layouts of 1 to 8 axes. Indices, axes and blocks count from 1, and ranks from 0. Sizes and indices may be integers of
! 32 or 64 bits. Bad arguments are reported by planning, on every rank. Programs use the module `relayout` instead.
module relayout_layouts
  use relayout_c_api
  use relayout_views
  implicit none
  private
  public :: invalid

  ! The order in which ranks fill a grid, or in which raw elements lie in a file.
  integer, parameter, public :: relayout_column_major = 0, relayout_row_major = 1
  character(*), parameter :: uneven = 'each list needs an integer for each axis, and ranks one for each place of the grid'

  ! Says which ranks hold each element of an array of 1 to 8 axes. Bad arguments are reported by planning, on every
  ! rank. A copy stands for the same layout, so `free` only one of them.
  type, public :: relayout_layout
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: split, block_cyclic, tiled, boxes, from_descriptor
    procedure :: window, replicated, relabeled
    procedure :: validate, owner, local_shape, box, blocks, describe, free
    procedure :: shape => shape_of
    procedure, private :: axis_indices
    generic :: local_indices => axis_indices
#include "released/layout_bindings.fh"
    procedure :: with_halo, local_boxes
  end type

contains

  ! Even parts, of which the first may be one longer. `ranks`, or 0, 1, 2, ..., take them with the last axis
  ! fastest, as in MPI_Cart_create.
  subroutine split(self, shape, grid, ranks)
    class(relayout_layout), intent(out) :: self
    type(*), intent(in), target :: shape(NUMBERS)
    integer, intent(in) :: grid(:)
    integer, intent(in), optional :: ranks(:)
    integer(c_int64_t), allocatable :: whole(:)
    allocate (whole, source=integers(relayout_view_of(shape)))
    if (size(whole) == size(grid) .and. fills(grid, ranks)) then
      self%handle = c_split(size(grid), whole, grid, ranks)
    else
      self%handle = invalid(uneven)
    end if
  end subroutine

  ! Deals blocks round-robin to a grid of ranks. With relayout_column_major as `order`, those fill its first axis
  ! fastest. `first_owner` is the place in the grid that gets the first block, from 0 as RSRC is.
  subroutine block_cyclic(self, shape, block, grid, order, ranks, first_owner, first_block)
    class(relayout_layout), intent(out) :: self
    type(*), intent(in), target :: shape(NUMBERS), block(NUMBERS)
    integer, intent(in) :: grid(:)
    integer, intent(in), optional :: order, ranks(:), first_owner(:)
    type(*), intent(in), optional, target :: first_block(NUMBERS)
    integer(c_int64_t), allocatable, target :: whole(:), each(:), start(:), first(:)
    integer(c_int), allocatable, target :: listed(:)
    type(c_cyclic_options) :: options
    allocate (whole, source=integers(relayout_view_of(shape)))
    allocate (each, source=integers(relayout_view_of(block)))
    allocate (start(size(grid)), first(size(grid)), source=0_c_int64_t)
    if (present(first_owner)) start = first_owner
    if (present(first_block)) first = integers(relayout_view_of(first_block))
    if (any([size(whole), size(each), size(start), size(first)] /= size(grid)) .or. .not. fills(grid, ranks)) then
      self%handle = invalid(uneven)
      return
    end if
    options = c_cyclic_options(c_sizeof(options), merge(0, 1, value_or(order, relayout_row_major) == relayout_row_major), &
                               c_null_ptr, c_loc(start), c_loc(first))
    if (present(ranks)) then
      allocate (listed, source=ranks)
      options%ranks = c_loc(listed)
    end if
    self%handle = c_block_cyclic(size(grid), whole, each, grid, options)
  end subroutine

  ! Block (i, j, ...) belongs to owners(i, j, ...). `splits` has one list after the other for each axis: 0, and then
  ! the last index of each block.
  subroutine tiled(self, splits, owners)
    class(relayout_layout), intent(out) :: self
    type(*), intent(in), target :: splits(NUMBERS)
    integer, intent(in), target :: owners(..)
    integer(c_int64_t), allocatable :: edges(:)
    allocate (edges, source=integers(relayout_view_of(splits)))
    if (size(edges) == sum(shape(owners) + 1)) then
      self%handle = c_tiled(rank(owners), shape(owners), edges, int(integers(relayout_view_of(owners))))
    else
      self%handle = invalid('each axis needs one split more than owners has blocks on it')
    end if
  end subroutine

  ! Rank r holds the elements from first(:, r + 1) to last(:, r + 1), both included. With `owners`, those are
  ! numbered boxes, and rank owners(n) holds box n. A box may pass an end of an axis that with_halo then makes periodic.
  subroutine boxes(self, shape, first, last, owners)
    class(relayout_layout), intent(out) :: self
    type(*), intent(in), target :: shape(NUMBERS), first(TABLE), last(TABLE)
    integer, intent(in), optional :: owners(:)
    integer(c_int64_t), allocatable :: whole(:), starts(:), stops(:), corners(:, :, :)
    allocate (whole, source=integers(relayout_view_of(shape)))
    allocate (starts, source=integers(relayout_view_of(first)))
    allocate (stops, source=integers(relayout_view_of(last)))
    allocate (corners(size(whole), 2, size(first, 2)))
    if (any([size(first, 1), size(last, 1)] /= size(whole)) .or. any(2*[size(starts), size(stops)] /= size(corners))) then
      self%handle = invalid('first and last need a row of integers for each axis, and a column for each rank')
      return
    end if
    corners(:, 1, :) = reshape(starts - 1, [size(whole), size(first, 2)], order=[2, 1])
    corners(:, 2, :) = reshape(max(stops, starts - 1), [size(whole), size(first, 2)], order=[2, 1])
    if (.not. present(owners)) then
      self%handle = c_boxes(size(whole), whole, size(first, 2), corners)
    else if (size(owners) == size(first, 2)) then
      ! An empty list might have no address.
      self%handle = c_boxes(size(whole), whole, size(first, 2), corners, [owners, 0])
    else
      self%handle = invalid('owners needs a rank for each box')
    end if
  end subroutine

  ! Collective. The matrix of a ScaLAPACK descriptor, on the grid of its BLACS context. A process outside that grid
  ! has -1 there.
  subroutine from_descriptor(self, descriptor, context, stat)
    class(relayout_layout), intent(out) :: self
    integer, intent(in) :: descriptor(*)
    class(relayout_ranks), intent(in) :: context
    integer, intent(out), optional :: stat
    call check(c_from_descriptor(descriptor, context%handle, self%handle), stat)
  end subroutine

  ! Only this part is read or written. A local array still has the rank's part of the whole.
  type(relayout_layout) function window(self, first, shape) result(layout)
    class(relayout_layout), intent(in) :: self
    type(*), intent(in), target :: first(NUMBERS), shape(NUMBERS)
    integer(c_int64_t), allocatable :: corner(:), extents(:)
    allocate (corner, source=integers(relayout_view_of(first)))
    allocate (extents, source=integers(relayout_view_of(shape)))
    if (size(corner) == size(extents)) then
      layout%handle = c_window(self%handle, size(corner), corner - 1, extents)
    else
      layout%handle = invalid('a window needs a first index and a length for each axis')
    end if
  end function

  ! With copies: rank r holds what rank originals(r + 1) holds here.
  type(relayout_layout) function replicated(self, originals) result(layout)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: originals(:)
    layout%handle = c_replicated(self%handle, size(originals), originals)
  end function

  ! For boxes: each one's array has `width` more elements on both sides, as u(0:n + 1, 0:m + 1) has for 1. With
  ! `high`, it has `width` below and `high` above. They wrap around on the axes that are `periodic`. Each of the three
  ! is one value, or one for each axis.
  type(relayout_layout) function with_halo(self, width, periodic, high) result(layout)
    class(relayout_layout), intent(in) :: self
    integer, intent(in), target :: width(..)
    logical, intent(in), optional :: periodic(..)
    integer, intent(in), optional, target :: high(..)
    integer(c_int64_t), allocatable :: below(:), above(:)
    integer(c_int), allocatable :: wraps(:)
    integer(c_int64_t) :: room(max_axes)
    integer(c_int) :: axes
    allocate (below, source=integers(relayout_view_of(width)))
    allocate (above, source=below)
    if (present(high)) above = integers(relayout_view_of(high))
    allocate (wraps(1), source=0_c_int)
    if (present(periodic)) then
      select rank (periodic)
      rank (0)
        wraps = [merge(1, 0, periodic)]
      rank (1)
        wraps = merge(1, 0, periodic)
      rank default
        wraps = [integer(c_int) ::]
      end select
    end if
    ! A layout with a box that passes an end has no shape yet.
    if (c_shape(self%handle, axes, room) /= 0) axes = max(size(below), size(above), size(wraps))
    if (size(below) == 1) below = spread(below(1), 1, axes)
    if (size(above) == 1) above = spread(above(1), 1, axes)
    if (size(wraps) == 1) wraps = spread(wraps(1), 1, axes)
    if (all([size(below), size(above), size(wraps)] == axes)) then
      layout%handle = c_with_rim(self%handle, axes, below, above, wraps)
    else
      layout%handle = invalid('width and periodic need one value, or one for each axis')
    end if
  end function

  ! With the ranks of a plan's `relabeling` in the places of 0, 1, 2, ...
  type(relayout_layout) function relabeled(self, relabeling) result(layout)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: relabeling(:)
    layout%handle = c_relabeled(self%handle, size(relabeling), relabeling)
  end function

  ! Fails if the layout was made from bad arguments.
  subroutine validate(self, stat)
    class(relayout_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    call check(c_validate(self%handle), stat)
  end subroutine

  ! Of the window, which is the whole array unless `window` was used.
  function shape_of(self) result(extents)
    class(relayout_layout), intent(in) :: self
    integer(c_int64_t), allocatable :: extents(:)
    integer(c_int64_t) :: room(max_axes)
    integer(c_int) :: axes
    call check(c_shape(self%handle, axes, room))
    extents = room(:axes)
  end function

  ! The lowest rank that holds an element, or -1.
  integer function owner(self, index)
    class(relayout_layout), intent(in) :: self
    type(*), intent(in), target :: index(NUMBERS)
    ! What is missing counts as 0, which is no index.
    call check(c_owner(self%handle, [integers(relayout_view_of(index)), spread(0_c_int64_t, 1, max_axes)] - 1, owner))
  end function

  ! The shape of a rank's local array, with its rim.
  function local_shape(self, rank) result(extents)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank
    integer(c_int64_t), allocatable :: extents(:)
    allocate (extents, source=self%shape())
    call check(c_local_shape(self%handle, rank, extents))
  end function

  ! The first and the last index of a rank's local array on each axis, without a halo.
  subroutine box(self, rank, first, last)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank
    integer(c_int64_t), allocatable, intent(out) :: first(:), last(:)
    allocate (first, source=self%shape())
    allocate (last, source=first)
    call check(c_box(self%handle, rank, first, last))
    first = first + 1
  end subroutine

  ! The index in the whole array of each of a local array's on one axis.
  subroutine axis_indices(self, rank, axis, indices)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank, axis
    integer(c_int64_t), allocatable, intent(out) :: indices(:)
    integer(c_int64_t), allocatable :: extents(:)
    allocate (extents, source=self%local_shape(rank))
    ! A vector is one column.
    if (size(extents) == 1) extents = [extents, min(extents, 1_c_int64_t)]
    allocate (indices(extents(min(max(axis, 1), size(extents))) + 1), source=-1_c_int64_t)
    call check(c_local_indices(self%handle, rank, axis - 1, indices))
    indices = indices(:size(indices) - 1) + 1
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

  ! A rank's numbered boxes, by rising number.
  function local_boxes(self, rank) result(list)
    class(relayout_layout), intent(in) :: self
    integer, intent(in) :: rank
    type(relayout_local_box), allocatable :: list(:)
    type(c_local_box), allocatable :: found(:)
    integer(c_int64_t) :: count
    integer :: axes, n
    call check(c_local_boxes(self%handle, rank, 0_c_int64_t, count=count))
    allocate (found(count), list(count))
    call check(c_local_boxes(self%handle, rank, size(found, kind=c_int64_t), found, count))
    axes = size(self%shape())
    do n = 1, size(list)
      list(n)%number = int(found(n)%number) + 1
      list(n)%first = found(n)%start(:axes) + 1
      list(n)%last = found(n)%stop(:axes)
      list(n)%shape = found(n)%shape(:axes)
    end do
  end function

  ! As JSON, in the form that commands and files take.
  function describe(self) result(text)
    class(relayout_layout), intent(in) :: self
    character(:), allocatable :: text
    type(c_ptr) :: address
    call check(c_describe(self%handle, address))
    text = text_at(address)
  end function

  ! Plans, and layouts that were made from it, do not need it.
  subroutine free(self)
    class(relayout_layout), intent(inout) :: self
    call c_layout_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  logical function fills(grid, ranks)
    integer, intent(in) :: grid(:)
    integer, intent(in), optional :: ranks(:)
    fills = .true.
    if (present(ranks)) fills = size(ranks) == product(int(grid, c_int64_t))
  end function

  type(c_ptr) function invalid(why)
    character(*), intent(in) :: why
    invalid = c_invalid(why//c_null_char)
  end function

#include "released/layout_procedures.fh"

end module
