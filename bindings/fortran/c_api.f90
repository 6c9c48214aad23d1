! The C API as Fortran sees it. Programs use the module `relayout` instead.
module relayout_c_api
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none

  integer, parameter :: max_axes = 8

  ! What a layout needs of a context.
  type, abstract :: relayout_ranks
    integer :: rank = -1, size = 0
    type(c_ptr) :: handle = c_null_ptr
  end type

  ! One block of a matrix. In Fortran, its place and its first element count from 1.
  type, bind(c) :: relayout_block
    integer(c_int64_t) :: row, col, first_row, first_col, rows, cols
  end type

  ! One of a rank's numbered boxes. Its number and its first and last indices count from 1. `shape` is that of its
  ! array, with the rim. Each list has as many entries as there are axes.
  type :: relayout_local_box
    integer :: number = 0
    integer(c_int64_t), allocatable :: first(:), last(:), shape(:)
  end type

  type, bind(c) :: c_local_box
    integer(c_int64_t) :: number, start(max_axes), stop(max_axes), shape(max_axes)
  end type

  ! All that is known of a plan. "Before" is without relabeling. There are times with a topology, and for
  ! relayout_relabel_fastest. `label` and `bytes_to_send` are this rank's.
  type, bind(c) :: relayout_summary
    integer(c_int64_t) :: total_bytes, remote_bytes_before, remote_bytes_after
    real(c_double) :: cost_before, cost_after
    integer(c_int) :: from_daemon, cached
    real(c_double) :: time_before_s = 0, time_after_s = 0, time_bound_s = 0
    integer(c_int) :: has_times = 0, label = 0
    integer(c_int64_t) :: bytes_to_send = 0
    ! 1 if the budget ended the search, so that another job may get another plan.
    integer(c_int) :: cut_short = 0
  end type

  ! Of this rank, since the context was made.
  type, bind(c) :: relayout_statistics
    integer(c_int64_t) :: planner_calls, plans_made, executions, messages_sent, bytes_sent, bytes_sent_shared
    integer(c_int64_t) :: workspace_bytes, workspace_limit, threads
  end type

  ! All that one rank sends to one label of the target.
  type, bind(c) :: relayout_package
    integer(c_size_t), private :: size
    integer(c_int64_t) :: bytes, transposed_bytes, conjugated_bytes, runs
  end type

  type, bind(c) :: c_cyclic_options
    integer(c_size_t) :: size = 0
    integer(c_int) :: fills_first_axis = 0
    type(c_ptr) :: ranks = c_null_ptr, first_owner = c_null_ptr, first_block = c_null_ptr
  end type

  type, bind(c) :: c_context_options
    integer(c_size_t) :: size = 0
    type(c_ptr) :: planner = c_null_ptr, host = c_null_ptr
    integer(c_int64_t) :: workspace_bytes = 0, chunk_bytes = 0, stream_bytes = 0, plan_cache_bytes = 0
    integer(c_int) :: threads = 0, strict = 0, shared_memory = 0, copy_overlapping_source = 0
  end type

  type, bind(c) :: c_statistics
    integer(c_size_t) :: size
    type(relayout_statistics) :: counts
  end type

  type, bind(c) :: c_own_part
    integer(c_size_t) :: size = 0
    type(c_ptr) :: start = c_null_ptr, stop = c_null_ptr, indices = c_null_ptr
    integer(c_int64_t) :: index_count = 0
    integer(c_int) :: axis = 0, listed = 0
  end type

  type, bind(c) :: c_transform
    integer(c_size_t) :: size = 0
    type(c_ptr) :: source = c_null_ptr, target = c_null_ptr, axes = c_null_ptr
    integer(c_int) :: axis_count = 0, op = 0, conjugate = 0, triangle = 0
    integer(c_int64_t) :: diagonal = 0
    integer(c_int) :: combine = 0, missing = 0
    integer(c_int64_t) :: depth = 0
    integer(c_int) :: corners = 0
    integer(c_int64_t) :: type = 0
  end type

  type, bind(c) :: c_file_options
    integer(c_size_t) :: size = 0
    type(c_ptr) :: start = c_null_ptr, descr = c_null_ptr
    integer(c_int64_t) :: sync = 0
    integer(c_int) :: raw = 0, order = 0
    integer(c_int64_t) :: offset = 0
    type(c_ptr) :: shape = c_null_ptr
    integer(c_int64_t) :: missing = 0
    type(c_ptr) :: name = c_null_ptr
    integer(c_int) :: reversed = 0, byte_order = 0
  end type

  type, bind(c) :: c_file_header
    integer(c_size_t) :: size = 0
    integer(c_int) :: axes = 0, order = 0
    integer(c_int64_t) :: shape(max_axes) = 0, type = 0, offset = 0
    type(c_ptr) :: descr = c_null_ptr
  end type

  type, bind(c) :: c_plan_options
    integer(c_size_t) :: size = 0
    integer(c_int) :: relabel = 0, unchecked = 0
    type(c_ptr) :: topology = c_null_ptr, profile = c_null_ptr, hosts = c_null_ptr
    type(c_funptr) :: cost = c_null_funptr
    type(c_ptr) :: cost_data = c_null_ptr
    real(c_double) :: budget = 0
  end type

  type, bind(c) :: c_summary
    integer(c_size_t) :: size
    type(c_ptr) :: relabeling, profile
    type(relayout_summary) :: summary
  end type

  interface
    type(c_ptr) function c_error_message() bind(c, name='relayout_error_message')
      import
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function

    type(c_ptr) function c_split(axes, shape, grid, ranks) bind(c, name='relayout_fortran_split')
      import
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: shape(*)
      integer(c_int), intent(in) :: grid(*)
      integer(c_int), intent(in), optional :: ranks(*)
    end function

    type(c_ptr) function c_block_cyclic(axes, shape, block, grid, options) &
        bind(c, name='relayout_fortran_block_cyclic')
      import
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: shape(*), block(*)
      integer(c_int), intent(in) :: grid(*)
      type(c_cyclic_options), intent(in) :: options
    end function

    type(c_ptr) function c_tiled(axes, blocks, splits, owners) bind(c, name='relayout_fortran_tiled')
      import
      integer(c_int), value :: axes
      integer(c_int), intent(in) :: blocks(*), owners(*)
      integer(c_int64_t), intent(in) :: splits(*)
    end function

    type(c_ptr) function c_boxes(axes, shape, count, corners, owners) bind(c, name='relayout_fortran_boxes')
      import
      integer(c_int), value :: axes, count
      integer(c_int64_t), intent(in) :: shape(*), corners(*)
      integer(c_int), intent(in), optional :: owners(*)
    end function

    type(c_ptr) function c_window(whole, axes, start, shape) bind(c, name='relayout_fortran_window')
      import
      type(c_ptr), value :: whole
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: start(*), shape(*)
    end function

    type(c_ptr) function c_replicated(single, count, originals) bind(c, name='relayout_replicated')
      import
      type(c_ptr), value :: single
      integer(c_int), value :: count
      integer(c_int), intent(in) :: originals(*)
    end function

    type(c_ptr) function c_with_rim(layout, count, low, high, periodic) bind(c, name='relayout_fortran_with_rim')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: count
      integer(c_int64_t), intent(in) :: low(*), high(*)
      integer(c_int), intent(in) :: periodic(*)
    end function

    type(c_ptr) function c_relabeled(layout, count, relabeling) bind(c, name='relayout_relabeled')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: count
      integer(c_int), intent(in) :: relabeling(*)
    end function

    type(c_ptr) function c_invalid(why) bind(c, name='relayout_invalid')
      import
      character(kind=c_char), intent(in) :: why(*)
    end function

    subroutine c_layout_free(layout) bind(c, name='relayout_layout_free')
      import
      type(c_ptr), value :: layout
    end subroutine

    integer(c_int) function c_validate(layout) bind(c, name='relayout_validate')
      import
      type(c_ptr), value :: layout
    end function

    integer(c_int) function c_shape(layout, axes, shape) bind(c, name='relayout_shape')
      import
      type(c_ptr), value :: layout
      integer(c_int), intent(out) :: axes
      integer(c_int64_t), intent(out) :: shape(*)
    end function

    integer(c_int) function c_owner(layout, index, owner) bind(c, name='relayout_fortran_owner')
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), intent(in) :: index(*)
      integer(c_int), intent(out) :: owner
    end function

    integer(c_int) function c_local_shape(layout, rank, shape) bind(c, name='relayout_local_shape')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: shape(*)
    end function

    integer(c_int) function c_box(layout, rank, start, stop) bind(c, name='relayout_box')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: start(*), stop(*)
    end function

    integer(c_int) function c_local_indices(layout, rank, axis, indices) &
        bind(c, name='relayout_fortran_local_indices')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank, axis
      integer(c_int64_t), intent(out) :: indices(*)
    end function

    integer(c_int) function c_blocks(layout, rank, capacity, blocks, count) &
        bind(c, name='relayout_blocks')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), value :: capacity
      type(relayout_block), intent(out), optional :: blocks(*)
      integer(c_int64_t), intent(out) :: count
    end function

    integer(c_int) function c_local_boxes(layout, rank, capacity, boxes, count) bind(c, name='relayout_local_boxes')
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: rank
      integer(c_int64_t), value :: capacity
      type(c_local_box), intent(out), optional :: boxes(*)
      integer(c_int64_t), intent(out) :: count
    end function

    integer(c_int) function c_describe(layout, text) bind(c, name='relayout_describe')
      import
      type(c_ptr), value :: layout
      type(c_ptr), intent(out) :: text
    end function

    integer(c_int) function c_make_context(communicator, options, context) bind(c, name='relayout_make_context_f')
      import
      integer(c_int), value :: communicator
      type(c_context_options), intent(in) :: options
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

    integer(c_int) function c_get_statistics(context, statistics) bind(c, name='relayout_get_statistics')
      import
      type(c_ptr), value :: context
      type(c_statistics), intent(inout) :: statistics
    end function

    integer(c_int) function c_release_workspace(context) bind(c, name='relayout_release_workspace')
      import
      type(c_ptr), value :: context
    end function

    integer(c_int) function c_make_layout(context, axes, shape, own, layout) &
        bind(c, name='relayout_fortran_make_layout')
      import
      type(c_ptr), value :: context
      integer(c_int), value :: axes
      integer(c_int64_t), intent(in) :: shape(*)
      type(c_own_part), intent(in) :: own
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_from_descriptor(descriptor, context, layout) bind(c, name='relayout_from_descriptor')
      import
      integer(c_int), intent(in) :: descriptor(*)
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: layout
    end function

    integer(c_int) function c_refuse(context, status, message) bind(c, name='relayout_refuse')
      import
      type(c_ptr), value :: context
      integer(c_int), value :: status
      character(kind=c_char), intent(in) :: message(*)
    end function

    integer(c_int) function c_topology_read(path, topology) bind(c, name='relayout_topology_read')
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: topology
    end function

    integer(c_int) function c_topology_parse(text, topology) bind(c, name='relayout_topology_parse')
      import
      character(kind=c_char), intent(in) :: text(*)
      type(c_ptr), intent(out) :: topology
    end function

    subroutine c_topology_free(topology) bind(c, name='relayout_topology_free')
      import
      type(c_ptr), value :: topology
    end subroutine

    integer(c_int) function c_make_plan(context, element_type, count, batch, options, plan) &
        bind(c, name='relayout_fortran_make_plan')
      import
      type(c_ptr), value :: context
      integer(c_int64_t), value :: element_type
      integer(c_int), value :: count
      type(c_transform), intent(in) :: batch(*)
      type(c_plan_options), intent(in) :: options
      type(c_ptr), intent(out) :: plan
    end function

    subroutine c_plan_free(plan) bind(c, name='relayout_plan_free')
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int) function c_get_summary(plan, summary) bind(c, name='relayout_get_summary')
      import
      type(c_ptr), value :: plan
      type(c_summary), intent(inout) :: summary
    end function

    integer(c_int) function c_find_summary(ranks, element_type, count, batch, options, summary) &
        bind(c, name='relayout_fortran_find_summary')
      import
      integer(c_int), value :: ranks, count
      integer(c_int64_t), value :: element_type
      type(c_transform), intent(in) :: batch(*)
      type(c_plan_options), intent(in) :: options
      type(c_summary), intent(inout) :: summary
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
  end interface

contains

  ! Why the last failed call failed.
  function relayout_error_message() result(message)
    character(:), allocatable :: message
    message = text_at(c_error_message())
  end function

  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [c_strlen(address)])
    allocate (character(size(letters)) :: text)
    text = transfer(letters, text)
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
