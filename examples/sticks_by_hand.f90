! What plane_waves.f90 would need without Relayout: packing, MPI_Alltoallv and unpacking.
module sticks_by_hand
  use mpi_f08
  implicit none
  private
  public :: prepare_by_hand, to_planes_by_hand, to_sticks_by_hand

  ! So many planes share the cache lines of a stick, and are written together.
  integer, parameter :: together = 4
  integer :: rank, ranks
  integer, allocatable :: columns(:), depths(:), tops(:)
  ! By rank: how much the sticks' side and the planes' side have for it, and where that begins.
  integer, allocatable :: stick_counts(:), stick_starts(:), plane_counts(:), plane_starts(:)
  complex(8), allocatable, target :: of_sticks(:), of_planes(:)

contains

  ! The columns are dealt out in turn, and this rank has `depth` planes.
  subroutine prepare_by_hand(side, all_columns, depth)
    integer, intent(in) :: side, all_columns(:), depth
    integer :: p
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks)
    columns = all_columns
    allocate (depths(0:ranks - 1))
    allocate (tops, stick_counts, stick_starts, plane_counts, plane_starts, mold=depths)
    call MPI_Allgather(depth, 1, MPI_INTEGER, depths, 1, MPI_INTEGER, MPI_COMM_WORLD)
    do p = 0, ranks - 1
      stick_counts(p) = size(columns(rank + 1::ranks))*depths(p)
      plane_counts(p) = size(columns(p + 1::ranks))*depth
      tops(p) = sum(depths(:p - 1))
      stick_starts(p) = sum(stick_counts(:p - 1))
      plane_starts(p) = sum(plane_counts(:p - 1))
    end do
    allocate (of_sticks(size(columns(rank + 1::ranks))*side), of_planes(size(columns)*depth))
    ! A rank's own part stays in the buffer of the sticks.
    stick_counts(rank) = 0
    plane_counts(rank) = 0
  end subroutine

  subroutine to_planes_by_hand(sticks, planes)
    complex(8), contiguous, intent(in) :: sticks(:, :)
    complex(8), contiguous, intent(out) :: planes(:, :)
    complex(8), pointer, contiguous :: part(:, :)
    integer :: p, k, z, last
    do p = 0, ranks - 1
      part(1:depths(p), 1:size(sticks, 2)) => of_sticks(stick_starts(p) + 1:)
      part = sticks(tops(p) + 1:tops(p) + depths(p), :)
    end do
    call MPI_Alltoallv(of_sticks, stick_counts, stick_starts, MPI_DOUBLE_COMPLEX, &
                       of_planes, plane_counts, plane_starts, MPI_DOUBLE_COMPLEX, MPI_COMM_WORLD)
    do z = 1, size(planes, 2), together
      last = min(z + together - 1, size(planes, 2))
      planes(:, z:last) = 0
      do p = 0, ranks - 1
        part => in_planes(p)
        do k = 1, size(part, 2)
          planes(columns(p + 1 + (k - 1)*ranks), z:last) = part(z:last, k)
        end do
      end do
    end do
  end subroutine

  subroutine to_sticks_by_hand(planes, sticks)
    complex(8), contiguous, intent(in) :: planes(:, :)
    complex(8), contiguous, intent(out) :: sticks(:, :)
    complex(8), pointer, contiguous :: part(:, :)
    integer :: p, k, z, last
    do z = 1, size(planes, 2), together
      last = min(z + together - 1, size(planes, 2))
      do p = 0, ranks - 1
        part => in_planes(p)
        do k = 1, size(part, 2)
          part(z:last, k) = planes(columns(p + 1 + (k - 1)*ranks), z:last)
        end do
      end do
    end do
    call MPI_Alltoallv(of_planes, plane_counts, plane_starts, MPI_DOUBLE_COMPLEX, &
                       of_sticks, stick_counts, stick_starts, MPI_DOUBLE_COMPLEX, MPI_COMM_WORLD)
    do p = 0, ranks - 1
      part(1:depths(p), 1:size(sticks, 2)) => of_sticks(stick_starts(p) + 1:)
      sticks(tops(p) + 1:tops(p) + depths(p), :) = part
    end do
  end subroutine

  ! What this rank's planes have of the sticks of rank p.
  function in_planes(p) result(part)
    integer, intent(in) :: p
    complex(8), pointer, contiguous :: part(:, :)
    if (p == rank) then
      part(1:depths(rank), 1:size(columns(p + 1::ranks))) => of_sticks(stick_starts(p) + 1:)
    else
      part(1:depths(rank), 1:size(columns(p + 1::ranks))) => of_planes(plane_starts(p) + 1:)
    end if
  end function

end module
