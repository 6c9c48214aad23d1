! Messages in Fortran's terms, flat work arrays and wide rims, on 2 ranks.
program habits_test
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: lists, rows, cols, halo
  type(relayout_plan) :: plan
  real(8) :: whole(4, 6), shaped(2, 6), x(30), y(30), wide(-1:6, -1:5), u(0:5, 0:4)
  real(4) :: single(2, 6)
  integer :: n, stat

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  whole = reshape([(n, n=1, 24)], [4, 6])
  call rows%split([4, 6], [2, 1])
  call cols%split([4, 6], [1, 2])

  lists = context%layout([4, 6], indices=[1, 2, 3, 4, 6], axis=2)
  call plan%create(context, relayout_f64, relayout_transform(lists, rows), stat=stat)
  call require(stat /= 0 .and. index(relayout_error_message(), 'element (1, 5)') > 0, 'an element')
  call lists%free()
  lists = context%layout([4, 6], indices=[7], axis=2, stat=stat)
  call require(stat /= 0 .and. index(relayout_error_message(), 'axis 2') > 0, 'an axis')

  call plan%create(context, relayout_f64, relayout_transform(cols, rows))
  x(:12) = reshape(whole(:, 3*context%rank + 1:3*context%rank + 3), [12])
  y = -1
  call plan%execute(x, y)
  call require(all(y(:12) == reshape(whole(2*context%rank + 1:2*context%rank + 2, :), [12])), 'flat arrays')
  call require(all(y(13:) == -1), 'the rest of a flat array')
  y = -1
  call plan%execute(whole(:, 3*context%rank + 1:3*context%rank + 3), y)
  call plan%execute(x, shaped)
  call require(all(shaped == whole(2*context%rank + 1:2*context%rank + 2, :)), 'from a flat array')
  call require(all(y(:12) == reshape(shaped, [12])), 'to a flat array')
  call plan%execute(x(:11), y, stat=stat)
  call require(stat /= 0 .and. index(relayout_error_message(), 'has 11 elements; it needs 4x3') > 0, 'too short')
  call plan%execute(x, single, stat=stat)
  call require(stat /= 0 .and. index(relayout_error_message(), 'target: its type') > 0, 'which array')
  call require(index(relayout_error_message(), 'it is real(4), and must be real(8)') > 0, 'which types')
  call plan%free()

  ! The test's runner expects the warning for the wide array alone, and once.
  halo = cols%with_halo(1)
  call plan%create(context, relayout_f64, relayout_transform(halo, halo))
  u = 0
  wide = 0
  call plan%execute(u, u)
  call plan%execute(wide(0:5, 0:4), wide(0:5, 0:4))
  do n = 1, 2*command_argument_count()
    call plan%execute(wide, wide)
  end do

  call plan%free()
  call halo%free()
  call rows%free()
  call cols%free()
  call context%free()
  call MPI_Finalize()

contains

  include 'require.fh'

end program
