! heat.py in Fortran. Each of the four programs goes on from the file of any other. Fortran sees a dataset's axes in
! reverse, so the grid is 70 x 90 here.
!
!   mpirun -np 4 ./heat state.h5 30
program heat
  use mpi_f08
  use relayout
  implicit none
  integer, parameter :: nx = 70, ny = 90
  type(relayout_context) :: context
  type(relayout_layout) :: boxes, halo, one, counter
  type(relayout_plan) :: fill
  type(relayout_file) :: file
  real(8), allocatable :: u(:, :)
  real(8) :: whole(nx, ny), serial(nx, ny)
  integer(8), allocatable :: first(:), last(:)
  integer(8) :: done(1)
  integer :: grid(2), steps, i, j, n
  logical :: is_restart
  character(200) :: path, argument

  call MPI_Init()
  call get_command_argument(1, path)
  call get_command_argument(2, argument)
  read (argument, *) steps
  call context%create(MPI_COMM_WORLD)
  inquire (file=path, exist=is_restart)
  call MPI_Bcast(is_restart, 1, MPI_LOGICAL, 0, MPI_COMM_WORLD)
  serial = reshape([((mod(j*37 + i*11, 101)/7d0, i=0, nx - 1), j=0, ny - 1)], [nx, ny])

  grid = 0
  call MPI_Dims_create(context%size, 2, grid)
  call boxes%split([nx, ny], grid)
  halo = boxes%with_halo(1, periodic=.true.)
  call fill%create(context, relayout_f64, relayout_transform(halo, halo), checked=.false.)
  call halo%box(context%rank, first, last)
  allocate (u(first(1) - 1:last(1) + 1, first(2) - 1:last(2) + 1))

  call one%split([1], [1])
  counter = one%replicated(spread(0, 1, context%size))
  done = 0
  if (is_restart) then
    call context%open(path, 'r', file)
    call file%load(halo, u, name='temperature')
    call file%load(counter, done, name='step')
    call file%close()
  else
    call context%scatter(serial, halo, u)
  end if

  do n = 1, steps
    call fill%execute(u, u)
    u(first(1):last(1), first(2):last(2)) = stepped(u)
    done = done + 1
  end do

  call context%open(path, 'w', file)
  call file%save(u, halo, name='temperature')
  call file%save(done, counter, name='step')
  call file%close()

  call context%gather(u, halo, whole)
  if (context%rank == 0) then
    do n = 1, int(done(1))
      serial = stepped(serial([nx, (i, i=1, nx), 1], [ny, (j, j=1, ny), 1]))
    end do
    if (any(whole /= serial)) error stop 'other bits than on one rank'
    print '(a,i0,a)', 'after ', done, ' steps, the same bits as on one rank: yes'
  end if

  call fill%free()
  call counter%free()
  call one%free()
  call halo%free()
  call boxes%free()
  call context%free()
  call MPI_Finalize()

contains

  function stepped(v) result(inner)
    real(8), intent(in) :: v(0:, 0:)
    real(8) :: inner(size(v, 1) - 2, size(v, 2) - 2)
    associate (m => size(inner, 1), k => size(inner, 2))
      inner = v(1:m, 1:k)/2 + ((v(1:m, 0:k - 1) + v(1:m, 2:k + 1)) + (v(0:m - 1, 1:k) + v(2:m + 1, 1:k)))/8
    end associate
  end function

end program
