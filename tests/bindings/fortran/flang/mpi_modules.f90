! Debian's Open MPI has modules that only gfortran can read. These give Flang the few names that Relayout and its
! tests use, on Open MPI's own headers and library.
module mpi
  implicit none
  include 'mpif.h'
end module

module mpi_f08
  use, intrinsic :: iso_c_binding, only: c_int
  use mpi, only: world => MPI_COMM_WORLD
  implicit none
  private :: c_int, world

  type, bind(c) :: MPI_Comm
    integer(c_int) :: MPI_VAL
  end type
  type(MPI_Comm), parameter :: MPI_COMM_WORLD = MPI_Comm(world)

  ! The routines behind Open MPI's own mpi_f08.
  interface
    subroutine MPI_Init(ierror) bind(c, name='mpi_init_f08_')
      import
      integer(c_int), optional, intent(out) :: ierror
    end subroutine

    subroutine MPI_Finalize(ierror) bind(c, name='mpi_finalize_f08_')
      import
      integer(c_int), optional, intent(out) :: ierror
    end subroutine

    subroutine MPI_Abort(comm, errorcode, ierror) bind(c, name='mpi_abort_f08_')
      import
      type(MPI_Comm), intent(in) :: comm
      integer(c_int), intent(in) :: errorcode
      integer(c_int), optional, intent(out) :: ierror
    end subroutine

    subroutine MPI_Comm_rank(comm, rank, ierror) bind(c, name='mpi_comm_rank_f08_')
      import
      type(MPI_Comm), intent(in) :: comm
      integer(c_int), intent(out) :: rank
      integer(c_int), optional, intent(out) :: ierror
    end subroutine
  end interface
end module
