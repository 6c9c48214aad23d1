! Contexts and topologies. Programs use the module `relayout` instead.
module relayout_contexts
  use mpi_f08, only: MPI_Comm
  use relayout_c_api
  implicit none
  private
  public :: context_handle, topology_handle

  type, public :: relayout_context
    integer :: rank = -1, size = 0
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure, private :: create_from_handle, create_from_f08
    generic :: create => create_from_handle, create_from_f08
    procedure :: free => free_context
  end type

  type, public :: relayout_topology
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: read => read_topology
    procedure :: free => free_topology
  end type

contains

  ! Collective. `planner` is the daemon's address, or '' for none; the default is RELAYOUT_PLANNER.
  subroutine create_from_handle(self, communicator, planner, workspace_bytes, stat)
    class(relayout_context), intent(inout) :: self
    integer, intent(in) :: communicator
    character(*), intent(in), optional :: planner
    integer(c_int64_t), intent(in), optional :: workspace_bytes
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: workspace
    integer(c_int) :: status
    call self%free()
    workspace = 0
    if (present(workspace_bytes)) workspace = workspace_bytes
    if (present(planner)) then
      status = c_context_create(communicator, trim(planner)//c_null_char, workspace, self%handle)
    else
      status = c_context_create(communicator, workspace_bytes=workspace, context=self%handle)
    end if
    if (status == 0) status = c_context_rank(self%handle, self%rank, self%size)
    call check(status, stat)
  end subroutine

  subroutine create_from_f08(self, communicator, planner, workspace_bytes, stat)
    class(relayout_context), intent(inout) :: self
    type(MPI_Comm), intent(in) :: communicator
    character(*), intent(in), optional :: planner
    integer(c_int64_t), intent(in), optional :: workspace_bytes
    integer, intent(out), optional :: stat
    call create_from_handle(self, communicator%MPI_VAL, planner, workspace_bytes, stat)
  end subroutine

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

  subroutine free_topology(self)
    class(relayout_topology), intent(inout) :: self
    call c_topology_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  type(c_ptr) function context_handle(context)
    type(relayout_context), intent(in) :: context
    context_handle = context%handle
  end function

  type(c_ptr) function topology_handle(topology)
    type(relayout_topology), intent(in) :: topology
    topology_handle = topology%handle
  end function

end module
