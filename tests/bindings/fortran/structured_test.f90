! Halos, sums, conversions and files, on 4 ranks. Expected values come from the intrinsics, on the whole array.
program structured_test
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: squares, halo, copies
  type(relayout_plan) :: plan
  integer(8), allocatable :: first(:), last(:)
  integer :: n, stat, unit, rows(0:4), cols(0:3)
  real(8) :: whole(6, 4), u(0:4, 0:3), sums(6, 4)
  real(4) :: single(3, 2), corner(2, 2)
  integer(2) :: small(3, 2)
  integer(8) :: wide(3, 2)
  character(40) :: path = 'fortran_structured_test.npy'

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  whole = reshape([(n + 0.1d0, n=1, 24)], [6, 4])
  call squares%split([6, 4], [2, 2])
  call squares%box(context%rank, first, last)
  rows = modulo([(int(first(1)) + n - 2, n=0, 4)], 6) + 1
  cols = modulo([(int(first(2)) + n - 2, n=0, 3)], 4) + 1

  halo = squares%with_halo(1, periodic=[.true., .false.])
  u = -1
  u(1:3, 1:2) = whole(rows(1:3), cols(1:2))
  call plan%create(context, relayout_f64, relayout_transform(halo, halo), checked=.false.)
  call plan%execute(u, u)
  n = merge(0, 3, first(2) == 1)
  call require(all(u(:, n) < 0), 'outside the array')
  u(:, n) = whole(rows, cols(n))
  call require(same(u, whole(rows, cols)), 'a halo')

  halo = squares%with_halo([1, 1], .true.)
  call copies%boxes([6, 4], spread([1, 1], 2, 4), spread([6, 4], 2, 4))
  u = 1
  call context%reshard(u, halo, copies, sums, combine=relayout_sum)
  call require(same(sums, 2d0*spread([2, 1, 2, 2, 1, 2], 2, 4)), 'a sum')

  u = whole(rows, cols)
  call context%reshard(u, halo, squares, single)
  call require(same(real(single, 8), real(real(u(1:3, 1:2), 4), 8)), 'doubles to floats')
  small = -int(single, 2)
  call plan%create(context, relayout_convert(relayout_type_of(small), relayout_i64), &
                   relayout_transform(squares, squares, combine=relayout_sum))
  call plan%execute(small, wide, alpha=3)
  call require(all(wide == 3*small), 'short integers to long ones')
  call context%reshard(single, squares, squares, wide, stat=stat)
  call require(stat == 1 .and. index(relayout_error_message(), 'cannot be converted') > 0, 'floats to integers')

  call context%save(path, u, halo, sync=.true.)
  call require(all(context%file_shape(path) == [6, 4]), 'the shape of a file')
  open (newunit=unit, file=path, access='stream', action='read')
  read (unit, pos=129) sums
  close (unit)
  call require(same(sums, whole), 'what was saved')
  u = 0
  call context%load(path, halo, u)
  call require(same(u, whole(rows, cols)), 'what was loaded')
  call context%save(path, u, halo, file_type=relayout_f32, offset=2_8)
  call copies%boxes([2, 2], spread([1, 1], 2, 4), spread([2, 2], 2, 4))
  call context%load(path, copies, corner, first=[4, 2], offset=2, shape=[6, 4])
  call require(same(real(corner, 8), real(real(whole(4:5, 2:3), 4), 8)), 'a window of raw elements')
  call context%load(path, halo, u, stat)
  call require(stat == 1 .and. index(relayout_error_message(), 'no .npy file') > 0, 'a foreign file')
  if (context%rank == 0) then
    open (newunit=unit, file=path)
    close (unit, status='delete')
  end if
  call MPI_Finalize()

contains

  logical function same(a, b)
    real(8), intent(in) :: a(:, :), b(:, :)
    same = all(abs(a - b) <= 0)
  end function

  include 'require.fh'

end program
