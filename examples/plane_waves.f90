! A plane-wave FFT, from a sphere of coefficients to real space and back, on FFTW's serial transforms. It is checked
! against one serial transform, and timed beside the same with the exchange of sticks_by_hand.f90.
!
!   mpirun -np 4 plane_waves [SIDE]
program plane_waves
  use, intrinsic :: iso_c_binding
  use mpi_f08
  use relayout
  use sticks_by_hand
  implicit none
  include 'fftw3.f03'
  type(relayout_context) :: context
  type(relayout_layout) :: by_stick, by_plane
  type(relayout_plan) :: to_planes, to_sticks
  type(c_ptr) :: along_z(2), across(2)
  integer :: n, way, round, k, z
  integer, allocatable :: columns(:), mine(:), places(:)
  integer(8), allocatable :: first(:), last(:)
  complex(8), allocatable :: coefficients(:), back(:), expected(:, :)
  complex(8), allocatable, target :: sticks(:, :), planes(:, :)
  complex(8), pointer, contiguous :: in_sticks(:), in_planes(:)
  real(8) :: seconds(2, 25)
  character(20) :: argument = '30'

  call MPI_Init()
  if (command_argument_count() > 0) call get_command_argument(1, argument)
  read (argument, *) n
  call context%create(MPI_COMM_WORLD)

  ! A stick is a column (x, y) that meets the sphere. They are dealt out in turn.
  columns = pack([(k, k=1, n*n)], [(in_sphere(k, 1), k=1, n*n)])
  mine = columns(context%rank + 1::context%size)

  by_stick = context%layout([n, n*n], indices=mine, axis=2)
  call by_plane%split([n*n, n], grid=[1, context%size])
  call by_plane%box(context%rank, first, last)
  allocate (sticks(n, size(mine)), planes(n*n, first(2):last(2)))

  call to_planes%create(context, relayout_c128, &
                        relayout_transform(by_stick, by_plane, relayout_transpose, missing=relayout_missing_zero))
  call to_sticks%create(context, relayout_c128, relayout_transform(by_plane, by_stick, relayout_transpose))

  call prepare_by_hand(n, columns, size(planes, 2))
  in_sticks(1:size(sticks)) => sticks
  in_planes(1:size(planes)) => planes
  do k = 1, 2
    along_z(k) = ffts([n], in_sticks, merge(FFTW_BACKWARD, FFTW_FORWARD, k == 1), FFTW_MEASURE)
    across(k) = ffts([n, n], in_planes, merge(FFTW_BACKWARD, FFTW_FORWARD, k == 1), FFTW_MEASURE)
  end do
  places = pack([(k, k=1, size(sticks))], [((in_sphere(mine(k), z), z=1, n), k=1, size(mine))])
  coefficients = [(coefficient(mine((places(k) - 1)/n + 1), mod(places(k) - 1, n) + 1), k=1, size(places))]
  expected = serial_planes()

  do way = 1, 2
    call to_real_space(way == 1)
    if (any(abs(planes - expected) > 1d-9)) error stop 'wrong in real space'
    call to_coefficients(way == 1)
    if (any(abs(back - coefficients) > 1d-12)) error stop 'wrong on the way back'
  end do
  do round = 1, size(seconds, 2)
    do way = 1, 2
      call MPI_Barrier(MPI_COMM_WORLD)
      seconds(way, round) = -MPI_Wtime()
      call to_real_space(way == 1)
      call to_coefficients(way == 1)
      call MPI_Barrier(MPI_COMM_WORLD)
      seconds(way, round) = seconds(way, round) + MPI_Wtime()
    end do
  end do
  if (context%rank == 0) print '(2(a,f0.3))', 'there and back, ms: Relayout ', 1d3*median(seconds(1, :)), &
    ', by hand ', 1d3*median(seconds(2, :))

  call to_planes%free()
  call to_sticks%free()
  call by_stick%free()
  call by_plane%free()
  call context%free()
  call MPI_Finalize()

contains

  subroutine to_real_space(by_relayout)
    logical, intent(in) :: by_relayout
    sticks = 0
    in_sticks(places) = coefficients
    call fftw_execute_dft(along_z(1), sticks, sticks)
    if (by_relayout) then
      call to_planes%execute(sticks, planes)
    else
      call to_planes_by_hand(sticks, planes)
    end if
    call fftw_execute_dft(across(1), planes, planes)
  end subroutine

  subroutine to_coefficients(by_relayout)
    logical, intent(in) :: by_relayout
    call fftw_execute_dft(across(2), planes, planes)
    if (by_relayout) then
      call to_sticks%execute(planes, sticks)
    else
      call to_sticks_by_hand(planes, sticks)
    end if
    call fftw_execute_dft(along_z(2), sticks, sticks)
    back = in_sticks(places)/real(n, 8)**3
  end subroutine

  ! The sphere is half as wide as the grid, and its negative frequencies wrap around.
  logical function in_sphere(column, z)
    integer, intent(in) :: column, z
    integer :: at(3)
    at = [mod(column - 1, n), (column - 1)/n, z - 1]
    in_sphere = 16*sum(min(at, n - at)**2) <= n**2
  end function

  complex(8) function coefficient(column, z)
    integer, intent(in) :: column, z
    coefficient = merge(cmplx(sin(1d0*column*z), cos(1d0*column + z), 8), (0d0, 0d0), in_sphere(column, z))
  end function

  ! FFTW's plan for all the arrays of a shape that follow one another, in place.
  type(c_ptr) function ffts(shape, values, sign, effort)
    integer, intent(in) :: shape(:), sign, effort
    complex(8), pointer, contiguous, intent(in) :: values(:)
    ffts = fftw_plan_many_dft(size(shape), shape, size(values)/product(shape), values, shape, 1, product(shape), &
                              values, shape, 1, product(shape), sign, effort)
  end function

  function serial_planes() result(own)
    complex(8), allocatable :: own(:, :)
    complex(8), pointer, contiguous :: whole(:)
    allocate (whole(n**3))
    do k = 1, n**3
      whole(k) = coefficient(mod(k - 1, n*n) + 1, (k - 1)/(n*n) + 1)
    end do
    call fftw_execute_dft(ffts([n, n, n], whole, FFTW_BACKWARD, FFTW_ESTIMATE), whole, whole)
    own = reshape(whole((first(2) - 1)*n*n + 1:last(2)*n*n), shape(planes))
    deallocate (whole)
  end function

  real(8) function median(values)
    real(8), intent(in) :: values(:)
    median = minval(values, [(2*count(values <= values(k)) > size(values), k=1, size(values))])
  end function

end program
