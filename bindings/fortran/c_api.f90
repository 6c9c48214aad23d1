! The C API as Fortran sees it. Programs use the module `relayout` instead.
module relayout_c_api
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none

  integer, parameter :: max_axes = 8

  type, bind(c) :: c_transform
    type(c_ptr) :: source, target
    integer(c_int) :: op, triangle
    integer(c_int64_t) :: diagonal
  end type

  type, bind(c) :: c_permutation
    type(c_transform) :: transform = c_transform(c_null_ptr, c_null_ptr, 0, 0, 0)
    integer(c_int) :: axis_count = 0, axes(max_axes) = 0
  end type

  type, bind(c) :: relayout_summary
    integer(c_int64_t) :: total_bytes, remote_bytes_before, remote_bytes_after
    real(c_double) :: cost_before, cost_after
    integer(c_int) :: from_daemon, cached
  end type

  ! `known` is 1 with a topology, and for relayout_relabel_fastest. No relabeling beats the bound.
  type, bind(c) :: relayout_prediction
    real(c_double) :: time_before_s, time_after_s, time_bound_s
    integer(c_int) :: known
  end type

  type, bind(c) :: c_options
    integer(c_int) :: relabel = 0
    type(c_ptr) :: profile = c_null_ptr, topology = c_null_ptr, hosts = c_null_ptr
  end type

  ! One block of a layout. In Fortran, its place and its first element count from 1.
  type, bind(c) :: relayout_block
    integer(c_int64_t) :: row, col, first_row, first_col, rows, cols
  end type

  type, bind(c) :: c_block_storage
    integer(c_int64_t) :: row = 0, col = 0
    type(c_ptr) :: data = c_null_ptr
    integer(c_int64_t) :: leading_dimension = 0
    integer(c_int) :: order = 0
  end type

  type, bind(c) :: c_storage
    type(c_ptr) :: data = c_null_ptr
    integer(c_int64_t) :: leading_dimension = 0
    integer(c_int) :: order = 0
    type(c_ptr) :: blocks = c_null_ptr
    integer(c_int64_t) :: block_count = 0
  end type

  type, bind(c) :: c_operands
    type(c_ptr) :: alpha = c_null_ptr
    type(c_storage) :: source
    type(c_ptr) :: beta = c_null_ptr
    type(c_storage) :: target
  end type

  type, bind(c) :: c_strided_operands
    type(c_operands) :: operands
    type(c_ptr) :: source_strides = c_null_ptr, target_strides = c_null_ptr
  end type

  interface
    type(c_ptr) function c_error_message() bind(c, name='relayout_error_message')
      import
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function

    integer(c_int) function c_block_cyclic(rows, cols, block_rows, block_cols, grid_rows, grid_cols, &
        order, ranks, first_row, first_col, layout) bind(c, name='relayout_layout_block_cyclic')
      import
      integer(c_int64_t), value :: rows, cols, block_rows, block_cols
      integer(c_int), value :: grid_rows, grid_cols, order, first_row, first_col
      integer(c_int), intent(in), optional :: ranks(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_from_descriptor(descriptor, grid_rows, grid_cols, order, ranks, layout) &
        bind(c, name='relayout_layout_from_descriptor')
      import
      integer(c_int), intent(in) :: descriptor(*)
      integer(c_int), value :: grid_rows, grid_cols, order
      integer(c_int), intent(in), optional :: ranks(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_grid(block_rows, row_splits, block_cols, col_splits, owners, layout) &
        bind(c, name='relayout_layout_grid')
      import
      integer(c_int), value :: block_rows, block_cols
      integer(c_int64_t), intent(in) :: row_splits(*), col_splits(*)
      integer(c_int), intent(in) :: owners(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_invalid(why, layout) bind(c, name='relayout_layout_invalid')
      import
      character(kind=c_char), intent(in) :: why(*)
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_submatrix(whole, row, col, rows, cols, layout) &
        bind(c, name='relayout_layout_submatrix')
      import
      type(c_ptr), value :: whole
      integer(c_int64_t), value :: row, col, rows, cols
      type(c_ptr), intent(out) :: layout
    end function

    subroutine c_layout_free(layout) bind(c, name='relayout_layout_free')
      import
      type(c_ptr), value :: layout
    end subroutine

    integer(c_int) function c_local_size(layout, rank, rows, cols) &
        bind(c, name='relayout_layout_local_size')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: rows, cols
    end function

    integer(c_int) function c_local_indices(layout, rank, rows, cols) &
        bind(c, name='relayout_layout_local_indices')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: rows(*), cols(*)
    end function

    integer(c_int) function c_blocks(layout, rank, capacity, blocks, count) &
        bind(c, name='relayout_layout_blocks')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), value :: capacity
      type(relayout_block), intent(out), optional :: blocks(*)
      integer(c_int64_t), intent(out) :: count
    end function

    integer(c_int) function c_context_create(communicator, planner, workspace_bytes, context) &
        bind(c, name='relayout_context_create_f')
      import
      integer(c_int), value :: communicator
      character(kind=c_char), intent(in), optional :: planner(*)
      integer(c_int64_t), value :: workspace_bytes
      type(c_ptr), intent(out) :: context
    end function

    subroutine c_context_free(context) bind(c, name='relayout_context_free')
      import
      type(c_ptr), value :: context
    end subroutine

    integer(c_int) function c_context_rank(context, rank, size) bind(c, name='relayout_context_rank')
      import
      type(c_ptr), value :: context
      integer(c_int), intent(out) :: rank, size
    end function

    integer(c_int) function c_plan_create(context, element_type, count, batch, options, plan) &
        bind(c, name='relayout_plan_create_permuted')
      import
      type(c_ptr), value :: context
      integer(c_int), value :: element_type, count
      type(c_permutation), intent(in) :: batch(*)
      type(c_options), intent(in) :: options
      type(c_ptr), intent(out) :: plan
    end function

    integer(c_int) function c_plan_prediction(plan, prediction) bind(c, name='relayout_plan_prediction')
      import
      type(c_ptr), value :: plan
      type(relayout_prediction), intent(out) :: prediction
    end function

    integer(c_int) function c_topology_read(path, topology) bind(c, name='relayout_topology_read')
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: topology
    end function

    subroutine c_topology_free(topology) bind(c, name='relayout_topology_free')
      import
      type(c_ptr), value :: topology
    end subroutine

    subroutine c_plan_free(plan) bind(c, name='relayout_plan_free')
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int) function c_plan_summary(plan, relabeling, summary) &
        bind(c, name='relayout_plan_summary')
      import
      type(c_ptr), value :: plan
      integer(c_int), intent(out) :: relabeling(*)
      type(relayout_summary), intent(out) :: summary
    end function

    integer(c_int) function c_plan_source(plan, member, layout) bind(c, name='relayout_plan_source')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: member
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_plan_target(plan, member, layout) bind(c, name='relayout_plan_target')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: member
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_plan_communicator(plan, communicator) &
        bind(c, name='relayout_plan_communicator_f')
      import
      type(c_ptr), value :: plan
      integer(c_int), intent(out) :: communicator
    end function

    integer(c_int) function c_plan_execute_strided(plan, count, batch) &
        bind(c, name='relayout_plan_execute_strided')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: count
      type(c_strided_operands), intent(in) :: batch(*)
    end function

    integer(c_int) function c_plan_refuse(plan, message) bind(c, name='relayout_plan_refuse')
      import
      type(c_ptr), value :: plan
      character(kind=c_char), intent(in) :: message(*)
    end function

    integer(c_int) function c_plan_start_strided(plan, count, batch, request) &
        bind(c, name='relayout_plan_start_strided')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: count
      type(c_strided_operands), intent(in) :: batch(*)
      type(c_ptr), intent(out) :: request
    end function

    integer(c_int) function c_plan_start_refusal(plan, message, request) &
        bind(c, name='relayout_plan_start_refusal')
      import
      type(c_ptr), value :: plan
      character(kind=c_char), intent(in) :: message(*)
      type(c_ptr), intent(out) :: request
    end function

    integer(c_int) function c_plan_set_checked(plan, checked) bind(c, name='relayout_plan_set_checked')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: checked
    end function
  end interface

contains

  ! Why the last failed call failed.
  function relayout_error_message() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(c_error_message(), letters, [c_strlen(c_error_message())])
    allocate (character(size(letters)) :: message)
    message = transfer(letters, message)
  end function

  ! Hands a status to a caller that asked for it, and otherwise stops on a failure.
  subroutine check(status, stat)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    if (present(stat)) then
      stat = status
    else if (status /= 0) then
      write (error_unit, '(2a)') 'relayout: ', relayout_error_message()
      error stop 1
    end if
  end subroutine

  integer function value_or(given, otherwise)
    integer, intent(in), optional :: given
    integer, intent(in) :: otherwise
    value_or = otherwise
    if (present(given)) value_or = given
  end function

end module
