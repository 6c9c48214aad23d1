! The program of docs/tutorial.md, for 4 ranks.
program tutorial
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: rows, squares
  type(relayout_plan) :: plan
  real(8) :: whole(8, 8), mine(2, 8), square(4, 4), doubled(8, 8)
  integer(8), allocatable :: first(:), last(:)
  integer :: n

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  whole = reshape([(n, n=0, 63)], [8, 8], order=[2, 1])

  call rows%split([8, 8], grid=[4, 1])
  call context%scatter(whole, rows, mine)

  call squares%split([8, 8], grid=[2, 2], ranks=[0, 2, 1, 3])
  call context%reshard(mine, rows, squares, square)
  call squares%box(context%rank, first, last)
  if (any(nint(square - whole(first(1):last(1), first(2):last(2))) /= 0)) error stop 'wrong square'

  call plan%create(context, relayout_f64, relayout_transform(rows, squares), relabel=relayout_relabel_optimal)
  call plan%execute(mine, square, alpha=2)

  call context%gather(square, plan%target, doubled)
  if (context%rank == 0) then
    if (any(nint(doubled - 2*whole) /= 0)) error stop 'wrong whole'
    print '(2(a,i0))', 'bytes: ', plan%summary%remote_bytes_before, ' -> ', plan%summary%remote_bytes_after
    print '(2(a,i0))', 'from the daemon: ', plan%summary%from_daemon, ' cached: ', plan%summary%cached
  end if

  call plan%free()
  call squares%free()
  call rows%free()
  call context%free()
  call MPI_Finalize()
end program
