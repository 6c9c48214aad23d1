! Layouts of 1 to 8 axes. Indices and axes count from 1, and ranks from 0. Bad arguments are reported
! by planning, on every rank. Programs use the module `relayout` instead.
module relayout_arrays
  use relayout_c_api
  use relayout_layouts
  implicit none
  private
  public :: relayout_cyclic, relayout_tiled, relayout_split, relayout_boxes, relayout_subarray, &
            relayout_replicated, relayout_local_shape, relayout_local_indices

  interface
    integer(c_int) function c_cyclic(axes, shape, block, grid, ranks, first_owner, layout) &
        bind(c, name='relayout_layout_cyclic')
      import
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: shape(*), block(*), first_owner(*)
      integer(c_int), intent(in) :: grid(*)
      integer(c_int), intent(in), optional :: ranks(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_tiled(axes, blocks, splits, owners, layout) bind(c, name='relayout_layout_tiled')
      import
      integer(c_int), value :: axes
      integer(c_int), intent(in) :: blocks(*), owners(*)
      integer(c_int64_t), intent(in) :: splits(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_split(axes, shape, grid, layout) bind(c, name='relayout_layout_split')
      import
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: shape(*)
      integer(c_int), intent(in) :: grid(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_boxes(axes, shape, count, corners, layout) bind(c, name='relayout_layout_boxes')
      import
      integer(c_int), value :: axes, count
      integer(c_int64_t), intent(in) :: shape(*), corners(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_subarray(whole, axes, start, shape, layout) &
        bind(c, name='relayout_layout_subarray')
      import
      type(c_ptr), value :: whole
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: start(*), shape(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_replicated(single, count, originals, layout) &
        bind(c, name='relayout_layout_replicated')
      import
      type(c_ptr), value :: single
      integer(c_int), value :: count
      integer(c_int), intent(in) :: originals(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_shape(layout, axes, shape) bind(c, name='relayout_layout_shape')
      import
      type(c_ptr), value :: layout
      integer(c_int), intent(out) :: axes
      integer(c_int64_t), intent(out) :: shape(*)
    end function

    integer(c_int) function c_local_shape(layout, rank, shape) bind(c, name='relayout_layout_local_shape')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: shape(*)
    end function

    integer(c_int) function c_axis_indices(layout, rank, axis, indices) &
        bind(c, name='relayout_layout_axis_indices')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank, axis
      integer(c_int64_t), intent(out) :: indices(*)
    end function
  end interface

contains

  ! Block-cyclic. `ranks` fill the grid with its last axis fastest, as in MPI_Cart_create.
  type(relayout_layout) function relayout_cyclic(shape, block, grid, ranks, first_owner) result(layout)
    integer, intent(in) :: shape(:), block(:), grid(:)
    integer, intent(in), optional :: ranks(:), first_owner(:)
    integer, allocatable :: first(:)
    logical :: fits
    allocate (first(size(shape)), source=0)
    if (present(first_owner)) first = first_owner
    fits = all([size(block), size(grid), size(first)] == size(shape))
    if (present(ranks)) fits = fits .and. size(ranks) == product(int(grid, c_int64_t))
    if (fits) then
      call check(c_cyclic(size(shape), int(shape, c_int64_t), int(block, c_int64_t), grid, ranks, &
                          int(first, c_int64_t), layout%handle))
    else
      layout = invalid('each list needs an entry for each axis, and ranks one for each place of the grid')
    end if
  end function

  ! `splits` has the blocks(d) + 1 splits of each axis d, from 0, one list after the other. `owners` has
  ! one for each block, with the last axis fastest.
  type(relayout_layout) function relayout_tiled(blocks, splits, owners) result(layout)
    integer, intent(in) :: blocks(:), splits(:), owners(:)
    if (all(blocks >= 0) .and. size(splits) == sum(blocks + 1_c_int64_t) .and. &
        size(owners) == product(int(blocks, c_int64_t))) then
      call check(c_tiled(size(blocks), blocks, int(splits, c_int64_t), owners, layout%handle))
    else
      layout = invalid('the numbers of splits and owners do not fit those of the blocks')
    end if
  end function

  ! Even parts, of which the first may be one longer. Ranks take them with the last axis fastest.
  type(relayout_layout) function relayout_split(shape, grid) result(layout)
    integer, intent(in) :: shape(:), grid(:)
    if (size(grid) == size(shape)) then
      call check(c_split(size(shape), int(shape, c_int64_t), grid, layout%handle))
    else
      layout = invalid('the grid needs an entry for each axis')
    end if
  end function

  ! Rank r holds the elements from first(:, r + 1) to last(:, r + 1), both included.
  type(relayout_layout) function relayout_boxes(shape, first, last) result(layout)
    integer, intent(in) :: shape(:), first(:, :), last(:, :)
    integer(c_int64_t) :: corners(size(shape), 2, size(first, 2))
    if (all([size(first, 1), size(last, 1)] == size(shape)) .and. size(first, 2) == size(last, 2)) then
      corners(:, 1, :) = first - 1_c_int64_t
      corners(:, 2, :) = max(int(last, c_int64_t), corners(:, 1, :))
      call check(c_boxes(size(shape), int(shape, c_int64_t), size(first, 2), corners, layout%handle))
    else
      layout = invalid('first and last need a row for each axis, and a column for each rank')
    end if
  end function

  type(relayout_layout) function relayout_subarray(whole, first, shape) result(layout)
    type(relayout_layout), intent(in) :: whole
    integer, intent(in) :: first(:), shape(:)
    if (size(first) == size(shape)) then
      call check(c_subarray(whole%handle, size(shape), first - 1_c_int64_t, int(shape, c_int64_t), layout%handle))
    else
      layout = invalid('a subarray needs a first index for each axis')
    end if
  end function

  ! With copies: rank r holds what rank originals(r + 1) holds in `single`.
  type(relayout_layout) function relayout_replicated(single, originals) result(layout)
    type(relayout_layout), intent(in) :: single
    integer, intent(in) :: originals(:)
    call check(c_replicated(single%handle, size(originals), originals, layout%handle))
  end function

  function relayout_local_shape(layout, rank) result(extents)
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank
    integer(c_int64_t), allocatable :: extents(:)
    integer(c_int64_t) :: whole(max_axes)
    integer(c_int) :: axes
    call check(c_shape(layout%handle, axes, whole))
    allocate (extents(axes))
    call check(c_local_shape(layout%handle, rank, extents))
  end function

  ! The index in the whole array of each of a local array's on one axis.
  function relayout_local_indices(layout, rank, axis) result(indices)
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank, axis
    integer(c_int64_t), allocatable :: indices(:)
    associate (extents => relayout_local_shape(layout, rank))
      allocate (indices(extents(min(max(axis, 1), size(extents)))))
    end associate
    call check(c_axis_indices(layout%handle, rank, axis - 1, indices))
    indices = indices + 1
  end function

  type(relayout_layout) function invalid(why) result(layout)
    character(*), intent(in) :: why
    call check(c_invalid(why//c_null_char, layout%handle))
  end function

end module
