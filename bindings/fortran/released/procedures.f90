! Released procedures. docs/released.md has the replacements.
module relayout_released
  use relayout_c_api
  use relayout_contexts
  use relayout_layouts
  use relayout_plans
  use relayout_questions
  implicit none
  private
  public :: relayout_block_cyclic, relayout_from_descriptor, relayout_grid, relayout_cyclic, relayout_tiled, &
            relayout_split, relayout_boxes, relayout_subarray, relayout_replicated, relayout_local_shape, &
            relayout_local_indices, relayout_create_plan, relayout_create_permutation, relayout_predict, &
            relayout_set_checked

  type, public, bind(c) :: relayout_prediction
    real(c_double) :: time_before_s, time_after_s, time_bound_s
    integer(c_int) :: known
  end type

  interface
    integer(c_int) function c_with_grid(descriptor, grid_rows, grid_cols, order, ranks, layout) &
        bind(c, name='relayout_layout_from_descriptor')
      import
      integer(c_int), intent(in) :: descriptor(*)
      integer(c_int), value :: grid_rows, grid_cols, order
      integer(c_int), intent(in), optional :: ranks(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_plan_set_checked(plan, checked) bind(c, name='relayout_plan_set_checked')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: checked
    end function
  end interface

contains

  type(relayout_layout) function relayout_block_cyclic(size, block, grid, order, map, first_owner) result(layout)
    integer, intent(in) :: size(2), block(2), grid(2)
    integer, intent(in), optional :: order, map(grid(1), grid(2)), first_owner(2)
    integer :: first(2)
    first = 0
    if (present(first_owner)) first = first_owner
    if (present(map)) then
      call layout%block_cyclic(size, block, grid, relayout_column_major, [map], first)
    else
      call layout%block_cyclic(size, block, grid, order, first_owner=first)
    end if
  end function

  ! On the grid of the descriptor's BLACS context. `grid` alone is for a program with no BLACS. With `order` or `map`
  ! too, BLACS is not asked.
  type(relayout_layout) function relayout_from_descriptor(descriptor, grid, order, map) result(layout)
    integer, intent(in) :: descriptor(*)
    integer, intent(in), optional :: grid(2), order, map(*)
    integer, parameter :: from_blacs = 2
    integer :: sides(2), filling
    sides = 0
    if (present(grid)) sides = grid
    filling = merge(relayout_column_major, value_or(order, from_blacs), present(map))
    call check(c_with_grid(descriptor, sides(1), sides(2), filling, map, layout%handle))
  end function

  type(relayout_layout) function relayout_grid(row_splits, col_splits, owners) result(layout)
    integer, intent(in) :: row_splits(:), col_splits(:), owners(:, :)
    if (any(shape(owners) /= [size(row_splits), size(col_splits)] - 1)) then
      layout%handle = invalid('owners needs one row and one column fewer than there are splits')
    else
      call layout%tiled([row_splits, col_splits], owners)
    end if
  end function

  type(relayout_layout) function relayout_cyclic(shape, block, grid, ranks, first_owner) result(layout)
    integer, intent(in) :: shape(:), block(:), grid(:)
    integer, intent(in), optional :: ranks(:), first_owner(:)
    call layout%block_cyclic(shape, block, grid, ranks=ranks, first_owner=first_owner)
  end function

  type(relayout_layout) function relayout_tiled(blocks, splits, owners) result(layout)
    integer, intent(in) :: blocks(:), splits(:), owners(:)
    if (all(blocks >= 0) .and. size(splits) == sum(blocks + 1_c_int64_t) .and. &
        size(owners) == product(int(blocks, c_int64_t))) then
      layout%handle = c_tiled(size(blocks), blocks, int(splits, c_int64_t), owners)
    else
      layout%handle = invalid('the numbers of splits and owners do not fit those of the blocks')
    end if
  end function

  type(relayout_layout) function relayout_split(shape, grid) result(layout)
    integer, intent(in) :: shape(:), grid(:)
    call layout%split(shape, grid)
  end function

  type(relayout_layout) function relayout_boxes(shape, first, last) result(layout)
    integer, intent(in) :: shape(:), first(:, :), last(:, :)
    call layout%boxes(shape, first, last)
  end function

  type(relayout_layout) function relayout_subarray(whole, first, shape) result(layout)
    type(relayout_layout), intent(in) :: whole
    integer, intent(in) :: first(:), shape(:)
    layout = whole%window(first, shape)
  end function

  type(relayout_layout) function relayout_replicated(single, originals) result(layout)
    type(relayout_layout), intent(in) :: single
    integer, intent(in) :: originals(:)
    layout = single%replicated(originals)
  end function

  function relayout_local_shape(layout, rank) result(extents)
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank
    integer(c_int64_t), allocatable :: extents(:)
    allocate (extents, source=layout%local_shape(rank))
  end function

  function relayout_local_indices(layout, rank, axis) result(indices)
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank, axis
    integer(c_int64_t), allocatable :: indices(:)
    call layout%local_indices(rank, axis, indices)
  end function

  subroutine relayout_create_plan(self, context, element_type, batch, relabel, profile, topology, hosts, stat)
    class(relayout_plan), intent(inout) :: self
    type(relayout_context), intent(in) :: context
    integer, intent(in) :: element_type
    type(relayout_transform), intent(in) :: batch(:)
    integer, intent(in), optional :: relabel
    character(*), intent(in), optional :: profile, hosts
    type(relayout_topology), intent(in), optional :: topology
    integer, intent(out), optional :: stat
    call self%create(context, element_type, batch, relabel, profile, stat, topology=topology, hosts=hosts)
  end subroutine

  ! Zeros fill the column of `axes` for a member with fewer axes, or with no permutation.
  subroutine relayout_create_permutation(self, context, element_type, batch, axes, relabel, profile, topology, &
                                         hosts, stat)
    class(relayout_plan), intent(inout) :: self
    type(relayout_context), intent(in) :: context
    integer, intent(in) :: element_type, axes(:, :)
    type(relayout_transform), intent(in) :: batch(:)
    integer, intent(in), optional :: relabel
    character(*), intent(in), optional :: profile, hosts
    type(relayout_topology), intent(in), optional :: topology
    integer, intent(out), optional :: stat
    type(relayout_transform) :: members(size(batch))
    integer :: n
    if (size(axes, 2) /= size(batch)) then
      call self%free()
      call check(c_refuse(context%handle, 1, 'axes needs a column for each member'//c_null_char), stat)
      return
    end if
    members = batch
    do n = 1, size(batch)
      members(n)%axes = axes(:count(axes(:, n) /= 0), n)
    end do
    call relayout_create_plan(self, context, element_type, members, relabel, profile, topology, hosts, stat)
  end subroutine

  type(relayout_prediction) function relayout_predict(plan) result(prediction)
    type(relayout_plan), intent(in) :: plan
    prediction = relayout_prediction(plan%summary%time_before_s, plan%summary%time_after_s, &
                                     plan%summary%time_bound_s, plan%summary%has_times)
  end function

  subroutine relayout_set_checked(plan, checked, stat)
    type(relayout_plan), intent(in) :: plan
    logical, intent(in) :: checked
    integer, intent(out), optional :: stat
    call check(c_plan_set_checked(plan_handle(plan), merge(1, 0, checked)), stat)
  end subroutine

end module
