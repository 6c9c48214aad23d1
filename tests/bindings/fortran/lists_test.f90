! Index lists and missing elements, on 4 ranks. Expected values come from vector subscripts.
program lists_test
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: lists, slabs, huge_axis
  integer, allocatable :: mine(:)
  integer(8), allocatable :: told(:)
  integer :: whole(3, 8), slab(3, 2), picked(2, 3), expected(3, 8), n, stat

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  whole = reshape([(n, n=1, 24)], [3, 8])
  call slabs%split([3, 8], [1, 4])
  slab = whole(:, 2*context%rank + 1:2*context%rank + 2)

  mine = [8, context%rank + 1, 8]
  lists = context%layout([3, 8], first=[2, 1], last=[3, 8], indices=mine, axis=2)
  call context%reshard(slab, slabs, lists, picked)
  call require(all(picked == whole(2:3, mine)), 'selecting')
  call lists%local_indices(context%rank, 2, told)
  call require(all(told == mine), 'its indices')

  call context%reshard(picked, lists, slabs, slab, combine=relayout_sum, missing=relayout_missing_zero)
  expected = 0
  expected(2:3, 1:4) = whole(2:3, 1:4)
  expected(2:3, 8) = 8*whole(2:3, 8)
  call require(all(slab == expected(:, 2*context%rank + 1:2*context%rank + 2)), 'a sum with gaps')
  call lists%free()

  huge_axis = context%layout([2_8**60], indices=[(2_8**60 - n, n=1, context%rank)])
  call require(all(huge_axis%local_shape(3) == 3) .and. all(huge_axis%local_shape(0) == 0), 'an empty list')
  lists = context%layout([3, 8], indices=[1, context%rank], stat=stat)
  call require(stat /= 0 .and. index(relayout_error_message(), 'rank 0 has 0 at position 2') > 0, 'a bad index')
  lists = context%layout([3, 8], indices=[1.0], stat=stat)
  call require(stat /= 0 .and. index(relayout_error_message(), 'integers') > 0, 'no integers')

  call huge_axis%free()
  call slabs%free()
  call context%free()
  call MPI_Finalize()

contains

  include 'require.fh'

end program
