#include "passing.fh"
! Contexts, their calls that need no plan, and topologies. Programs use the module `relayout` instead.
module relayout_contexts
  use mpi_f08, only: MPI_Comm
  use relayout_c_api
  use relayout_files, only: relayout_file, open_file, shape_in_file
  use relayout_layouts
  use relayout_views
  implicit none
  private
  public :: topology_handle

  ! Plans and executes on the ranks of one communicator. All is collective but `statistics` and `release_workspace`. The
  ! arrays of its calls may be any sections, and those of one call may differ in type.
  type, public, extends(relayout_ranks) :: relayout_context
  contains
    procedure, private :: create_from_handle, create_from_f08
    generic :: create => create_from_handle, create_from_f08
    procedure :: layout, statistics, release_workspace
    procedure, non_overridable :: reshard => relayout_do_reshard
    procedure, non_overridable :: scatter => relayout_do_scatter
    procedure, non_overridable :: gather => relayout_do_gather
    procedure :: free => free_context
    procedure, non_overridable :: save => relayout_do_save
    procedure, non_overridable :: load => relayout_do_load
    procedure :: open => open_on_context
    procedure :: file_shape
  end type

  ! The costs of a cluster's network.
  type, public :: relayout_topology
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: read => read_topology
    procedure :: parse => parse_topology
    procedure :: free => free_topology
  end type

  interface
    ! Plans, or finds the plan, and executes it. Axis d of `out` is axis axes(d) of `local`. The two may overlap.
    subroutine relayout_do_reshard(context, local, source, target, out, axes, stat, combine, missing) &
        ENTRY_NAME('relayout_do_reshard_body_')
      import
      implicit class(relayout_context) (c), type(relayout_layout) (s - t)
      intent(in) :: context, source, target
      type(*), intent(in), target :: local(..)
      type(*), intent(inout), target :: out(..)
      type(*), intent(in), optional, target :: axes(..)
      integer(c_int), intent(out), optional :: stat
      integer(c_int), intent(in), optional :: combine, missing
    end subroutine

    ! Gives each rank its part of an array that the root has whole. `root` is 0 unless given, and only there is `whole`
    ! looked at.
    subroutine relayout_do_scatter(context, whole, layout, local, root, stat) ENTRY_NAME('relayout_do_scatter_body_')
      import
      implicit class(relayout_context) (c), type(relayout_layout) (l)
      intent(in) :: context, layout
      type(*), intent(in), optional, target :: whole(..)
      type(*), intent(inout), target :: local(..)
      integer(c_int), intent(in), optional :: root
      integer(c_int), intent(out), optional :: stat
    end subroutine

    ! Puts the ranks' parts together on the root. `missing` is that of a transform, for a layout that leaves gaps.
    subroutine relayout_do_gather(context, local, layout, whole, root, stat, missing) ENTRY_NAME('relayout_do_gather_body_')
      import
      implicit class(relayout_context) (c), type(relayout_layout) (l)
      intent(in) :: context, layout
      type(*), intent(in), target :: local(..)
      type(*), intent(inout), optional, target :: whole(..)
      integer(c_int), intent(in), optional :: root, missing
      integer(c_int), intent(out), optional :: stat
    end subroutine

    ! To a .npy file, which appears whole or not at all. `file_type` converts, and a true `sync` waits for the disk.
    ! With a `name` it writes a dataset of an HDF5 file, and with an `offset` raw elements from that byte on, counted
    ! from 0. With `first` it writes a window of a larger array, whose `shape` is needed unless the file tells it. All
    ! three keep what else the file has, by copying it.
    subroutine relayout_do_save(context, path, local, layout, stat, file_type, sync, offset, order, missing, name, &
                                first, shape, reversed, byte_order) ENTRY_NAME('relayout_do_save_body_')
      import
      implicit class(relayout_context) (c), type(relayout_layout) (l)
      intent(in) :: context, layout
      type(*), intent(in), target :: path(..), local(..)
      integer(c_int), intent(out), optional :: stat
      integer(c_int), intent(in), optional :: file_type, order, missing, byte_order
      type(*), intent(in), optional, target :: sync(..), offset(..), name(..), first(..), shape(..), reversed(..)
    end subroutine

    ! It converts from the file's type. `first` is where the layout lies in a larger array. With a `name` it reads a
    ! dataset of an HDF5 or NetCDF-4 file. With an `offset`, the file has raw elements, of this `shape`, `file_type`
    ! and `byte_order` unless they are those of the layout and of `local`.
    subroutine relayout_do_load(context, path, layout, local, stat, first, offset, order, shape, file_type, name, &
                                reversed, byte_order) ENTRY_NAME('relayout_do_load_body_')
      import
      implicit class(relayout_context) (c), type(relayout_layout) (l)
      intent(in) :: context, layout
      type(*), intent(in), target :: path(..)
      type(*), intent(inout), target :: local(..)
      integer(c_int), intent(out), optional :: stat
      type(*), intent(in), optional, target :: first(..), offset(..), shape(..), name(..), reversed(..)
      integer(c_int), intent(in), optional :: order, file_type, byte_order
    end subroutine
  end interface

contains

  ! `planner` is the daemon's address, or '' for none. An option that is not given comes from the environment.
  subroutine create_from_handle(self, communicator, planner, workspace_bytes, stat, strict, chunk_bytes, &
        stream_bytes, threads, shared_memory, host, copy_overlapping_source, plan_cache_bytes)
    class(relayout_context), intent(inout) :: self
    integer, intent(in) :: communicator
    character(*), intent(in), optional :: planner, host
    integer(c_int64_t), intent(in), optional :: workspace_bytes, chunk_bytes, stream_bytes, plan_cache_bytes
    integer, intent(out), optional :: stat
    integer, intent(in), optional :: threads
    logical, intent(in), optional :: strict, shared_memory, copy_overlapping_source
    type(c_context_options) :: options
    character(:, c_char), allocatable, target :: address, name
    integer(c_int) :: status
    call self%free()
    options%size = c_sizeof(options)
    address = c_null_char
    name = c_null_char
    if (present(planner)) address = trim(planner)//c_null_char
    if (present(planner)) options%planner = c_loc(address)
    if (present(host)) name = trim(host)//c_null_char
    if (present(host)) options%host = c_loc(name)
    if (present(workspace_bytes)) options%workspace_bytes = workspace_bytes
    if (present(chunk_bytes)) options%chunk_bytes = chunk_bytes
    if (present(stream_bytes)) options%stream_bytes = stream_bytes
    if (present(plan_cache_bytes)) options%plan_cache_bytes = plan_cache_bytes
    if (present(threads)) options%threads = threads
    if (present(strict)) options%strict = merge(1, -1, strict)
    if (present(shared_memory)) options%shared_memory = merge(1, -1, shared_memory)
    if (present(copy_overlapping_source)) options%copy_overlapping_source = merge(1, -1, copy_overlapping_source)
    status = c_make_context(communicator, options, self%handle)
    if (status == 0) status = c_context_rank(self%handle, self%rank, self%size)
    call check(status, stat)
  end subroutine

  subroutine create_from_f08(self, communicator, planner, workspace_bytes, stat, strict, chunk_bytes, &
        stream_bytes, threads, shared_memory, host, copy_overlapping_source, plan_cache_bytes)
    class(relayout_context), intent(inout) :: self
    type(MPI_Comm), intent(in) :: communicator
    character(*), intent(in), optional :: planner, host
    integer(c_int64_t), intent(in), optional :: workspace_bytes, chunk_bytes, stream_bytes, plan_cache_bytes
    integer, intent(out), optional :: stat
    integer, intent(in), optional :: threads
    logical, intent(in), optional :: strict, shared_memory, copy_overlapping_source
    call create_from_handle(self, communicator%MPI_VAL, planner, workspace_bytes, stat, strict, chunk_bytes, &
        stream_bytes, threads, shared_memory, host, copy_overlapping_source, plan_cache_bytes)
  end subroutine

  ! The layout in which each rank holds the elements from its `first` to its `last`, or without those nothing.
  ! With `indices`, it holds those of `axis`, which is 1 unless given, in that order. They may repeat. Of the other
  ! axes it then holds all, or from `first` to `last`.
  type(relayout_layout) function layout(self, shape, first, last, stat, indices, axis)
    class(relayout_context), intent(in) :: self
    type(*), intent(in), target :: shape(NUMBERS)
    type(*), intent(in), optional, target :: first(NUMBERS), last(NUMBERS), indices(NUMBERS)
    integer, intent(out), optional :: stat
    integer, intent(in), optional :: axis
    integer(c_int64_t), allocatable, target :: whole(:), start(:), stop(:), listed(:)
    character(:), allocatable :: fault
    type(c_own_part) :: own
    allocate (whole, source=integers(relayout_view_of(shape)))
    allocate (start(size(whole)), stop(size(whole)), source=0_c_int64_t)
    if (present(indices)) stop = whole
    if (present(first)) start = integers(relayout_view_of(first)) - 1
    if (present(last)) stop = integers(relayout_view_of(last))
    fault = ''
    if (present(indices)) then
      allocate (listed, source=integers(relayout_view_of(indices)))
      fault = fault_of_list(listed, size(indices, kind=c_int64_t), whole, value_or(axis, 1), self%rank)
      listed(:) = listed - 1
      own = c_own_part(index_count=size(listed, kind=c_int64_t), axis=value_or(axis, 1) - 1, listed=1)
      if (own%index_count > 0) own%indices = c_loc(listed)
    end if
    if (any([size(start), size(stop)] /= size(whole)) .or. (present(first) .neqv. present(last))) &
      fault = 'first and last need an integer for each axis'
    if (fault /= '') then
      call check(c_refuse(self%handle, 1, fault//c_null_char), stat)
      return
    end if
    stop(:) = max(start, stop)
    own = c_own_part(c_sizeof(own), c_loc(start), c_loc(stop), own%indices, own%index_count, own%axis, own%listed)
    call check(c_make_layout(self%handle, size(whole), whole, own, layout%handle), stat)
  end function

  ! In Fortran's numbers, or ''. `count` is that of the caller's array, which may have had no integers.
  function fault_of_list(indices, count, shape, axis, rank) result(fault)
    integer(c_int64_t), intent(in) :: indices(:), count, shape(:)
    integer, intent(in) :: axis, rank
    character(:), allocatable :: fault
    character(200) :: text
    integer(c_int64_t) :: n
    text = ''
    if (size(indices, kind=c_int64_t) /= count) then
      text = 'the indices must be a list of integers'
    else if (axis < 1 .or. axis > size(shape)) then
      write (text, '(*(g0))') 'the index list is of axis ', axis, '; the array has ', size(shape), ' axes'
    else
      do n = 1, count
        if (indices(n) >= 1 .and. indices(n) <= shape(axis)) cycle
        write (text, '(*(g0))') 'the index list of rank ', rank, ' has ', indices(n), ' at position ', n, '; axis ', &
          axis, ' goes from 1 to ', shape(axis)
        exit
      end do
    end if
    fault = trim(text)
  end function

  ! Opens a file for several arrays. The mode 'w' makes a new one, which takes the place of the old when it is closed.
  ! 'r' reads one version throughout, and 'r+' also writes, in place.
  subroutine open_on_context(self, path, mode, file, stat)
    class(relayout_context), intent(in) :: self
    character(*), intent(in) :: path, mode
    type(relayout_file), intent(inout) :: file
    integer, intent(out), optional :: stat
    call open_file(self%handle, path, mode, file, stat)
  end subroutine

  ! The shape of the array in a .npy file, or of a dataset.
  function file_shape(self, path, stat, name, reversed) result(extents)
    class(relayout_context), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(in), optional :: name
    logical, intent(in), optional :: reversed
    integer(c_int64_t), allocatable :: extents(:)
    extents = shape_in_file(self%handle, path, name, stat, reversed)
  end function

  ! This rank's counts.
  type(relayout_statistics) function statistics(self)
    class(relayout_context), intent(in) :: self
    type(c_statistics) :: sized
    sized%size = c_sizeof(sized)
    call check(c_get_statistics(self%handle, sized))
    statistics = sized%counts
  end function

  ! Frees this rank's buffers until they are needed again.
  subroutine release_workspace(self)
    class(relayout_context), intent(in) :: self
    call check(c_release_workspace(self%handle))
  end subroutine

  ! All ranks call it, as it frees a communicator. Its plans stay usable.
  subroutine free_context(self)
    class(relayout_context), intent(inout) :: self
    call c_context_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! Not collective. The file is JSON, or one of Slurm's forms.
  subroutine read_topology(self, path, stat)
    class(relayout_topology), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call self%free()
    call check(c_topology_read(trim(path)//c_null_char, self%handle), stat)
  end subroutine

  ! The same, from such a file's text.
  subroutine parse_topology(self, text, stat)
    class(relayout_topology), intent(inout) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    call self%free()
    call check(c_topology_parse(text//c_null_char, self%handle), stat)
  end subroutine

  ! Plans do not need the topology that they were made with.
  subroutine free_topology(self)
    class(relayout_topology), intent(inout) :: self
    call c_topology_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  type(c_ptr) function topology_handle(topology)
    type(relayout_topology), intent(in) :: topology
    topology_handle = topology%handle
  end function

end module
