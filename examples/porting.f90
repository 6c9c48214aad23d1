! The program of docs/porting.md: a transpose and a halo exchange, each by hand and by Relayout. It runs on up to 7 ranks.
program porting
  use mpi_f08
  use relayout
  implicit none
  integer, parameter :: nx = 10, ny = 7
  real(8), allocatable :: a(:, :), b(:, :, :), u(:, :, :)
  integer :: rank, ranks, x, y

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  a = reshape([((100*x + y, y=1, ny), x=edge(nx, rank) + 1, edge(nx, rank + 1))], [ny, share(nx, rank)])
  allocate (b(nx, share(ny, rank), 2), u(ny, 0:size(a, 2) + 1, 2), source=0d0)
  u(:, 1:size(a, 2), :) = spread(a, 3, 2)
  call transpose_by_hand(a, b(:, :, 1))
  call halo_by_hand(u(:, :, 1), size(a, 2))
  call by_relayout(a, b(:, :, 2), u(:, :, 2))
  if (any(b(:, :, 1) /= b(:, :, 2)) .or. any(u(:, :, 1) /= u(:, :, 2))) error stop 'other bits than by hand'
  call MPI_Barrier(MPI_COMM_WORLD)
  if (rank == 0) print '(a)', 'the same bits as by hand: yes'
  call MPI_Finalize()

contains

  ! How many of so many come before a rank's part.
  pure integer function edge(length, part)
    integer, intent(in) :: length, part
    edge = length*part/ranks
  end function

  pure integer function share(length, part)
    integer, intent(in) :: length, part
    share = edge(length, part + 1) - edge(length, part)
  end function

  ! From a(ny, my x) to b(nx, my y).
  subroutine transpose_by_hand(a, b)
    real(8), intent(in) :: a(:, :)
    real(8), intent(out) :: b(:, :)
    real(8) :: out(size(a)), in(size(b))
    integer, dimension(0:ranks - 1) :: sent, from, got, to
    integer :: peer
    do peer = 0, ranks - 1
      from(peer) = edge(ny, peer)*size(a, 2)
      sent(peer) = share(ny, peer)*size(a, 2)
      to(peer) = edge(nx, peer)*size(b, 2)
      got(peer) = share(nx, peer)*size(b, 2)
      out(from(peer) + 1:from(peer) + sent(peer)) = [transpose(a(edge(ny, peer) + 1:edge(ny, peer + 1), :))]
    end do
    call MPI_Alltoallv(out, sent, from, MPI_DOUBLE_PRECISION, in, got, to, MPI_DOUBLE_PRECISION, MPI_COMM_WORLD)
    do peer = 0, ranks - 1
      b(edge(nx, peer) + 1:edge(nx, peer + 1), :) = reshape(in(to(peer) + 1:), [share(nx, peer), size(b, 2)])
    end do
  end subroutine

  subroutine halo_by_hand(u, mine)
    real(8), intent(inout), contiguous :: u(:, 0:)
    integer, intent(in) :: mine
    integer :: below, above
    below = modulo(rank - 1, ranks)
    above = modulo(rank + 1, ranks)
    call MPI_Sendrecv(u(:, 1), ny, MPI_DOUBLE_PRECISION, below, 0, u(:, mine + 1), ny, MPI_DOUBLE_PRECISION, above, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    call MPI_Sendrecv(u(:, mine), ny, MPI_DOUBLE_PRECISION, above, 0, u(:, 0), ny, MPI_DOUBLE_PRECISION, below, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE)
  end subroutine

  subroutine by_relayout(a, b, u)
    real(8), intent(in) :: a(:, :)
    real(8), intent(inout) :: b(:, :), u(:, 0:)
    type(relayout_context) :: context
    type(relayout_layout) :: by_x, by_y, halo
    type(relayout_plan) :: turn, fill

    call context%create(MPI_COMM_WORLD)
    by_x = context%layout([ny, nx], first=[1, edge(nx, rank) + 1], last=[ny, edge(nx, rank + 1)])
    by_y = context%layout([nx, ny], first=[1, edge(ny, rank) + 1], last=[nx, edge(ny, rank + 1)])

    call turn%create(context, relayout_f64, relayout_transform(by_x, by_y, relayout_transpose))

    call turn%execute(a, b)

    halo = by_x%with_halo([0, 1], periodic=[.false., .true.])
    call fill%create(context, relayout_f64, relayout_transform(halo, halo))
    call fill%execute(u, u)

    call fill%free()
    call turn%free()
    call halo%free()
    call by_y%free()
    call by_x%free()
    call context%free()
  end subroutine

end program
