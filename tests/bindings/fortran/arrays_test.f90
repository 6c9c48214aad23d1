! Arrays through the Fortran module, on 4 ranks.
program arrays_test
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: from, to
  type(relayout_plan) :: plan
  real(8), target :: b(6, 2, 5), room(9, 5, 4), whole(6, 8, 5), expected(5, 3, 4)
  integer :: rank, i, j, k, stat

  call MPI_Init()
  call context%create(MPI_COMM_WORLD, planner='')
  rank = context%rank
  do concurrent(i=1:6, j=1:8, k=1:5)
    whole(i, j, k) = 100*i + 10*j + k
  end do
  b = whole(:, [rank + 1, rank + 5], :)
  do concurrent(i=1:3, j=1:4, k=1:5)
    expected(k, i, j) = whole(rank/2*3 + i, mod(rank, 2)*4 + j, k)
  end do
  call a_permutation_into_a_section()
  call requests()
  call dropped_and_copied_requests()
  call a_batch_with_copies()
  call MPI_Finalize()

contains

  include 'require.fh'

  subroutine a_permutation_into_a_section()
    from = relayout_cyclic([6, 8, 5], block=[6, 1, 5], grid=[1, 4, 1])
    to = relayout_split([5, 6, 8], grid=[1, 2, 2])
    call relayout_create_permutation(plan, context, relayout_f64, [relayout_transform(from, to)], &
                                     axes=reshape([3, 1, 2], [3, 1]))
    room = -1
    call relayout_execute(plan, b, room(9:1:-2, 2:4, :), alpha=2)
    call require(all(room(9:1:-2, 2:4, :) == 2*expected), 'the values')
    call require(count(room /= -1) == size(expected), 'the rest')
    call require(all(relayout_local_indices(from, rank, 2) == [rank + 1, rank + 5]), 'indices')
    call require(all(relayout_local_shape(to, rank) == [5, 3, 4]), 'shape')
    call relayout_execute(plan, b, room(:, :merge(2, 3, rank == 1), :), stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'is 9x2x4; it must be at least 5x3x4') > 0, 'too small')
    call require(all(room(9:1:-2, 2:4, :) == 2*expected), 'untouched')
  end subroutine

  subroutine requests()
    type(relayout_request) :: request, second, bad
    type(relayout_plan) :: rows
    real(8), target, asynchronous :: a(5, 3, 4), row(1, 4), column(4, 1)
    logical :: over
    call plan%start(b, a, request)
    call plan%start_batch([relayout_view_of(b)], [relayout_view_of(a)], second, alpha=[2], beta=[1])
    call plan%start(b, a(:merge(4, 5, rank == 3), :, :), bad)
    over = .false.
    do while (.not. over)
      call second%test(over)
    end do
    call request%wait()
    call bad%wait(stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'rank 3: target: an array is 4x3x4') > 0, 'a bad request')
    call require(all(a == 3*expected), 'two requests')

    call rows%create(context, relayout_f64, [relayout_transform(relayout_split([4, 4], [4, 1]), &
                                                                relayout_split([4, 4], [1, 4]))])
    row(1, :) = [(10*rank + i, i=0, 3)]
    call rows%start_batch([relayout_array(row)], [relayout_array(column)], request)
    call request%wait()
    call require(all(column(:, 1) == [(10*i + rank, i=0, 3)]), 'a request for matrices')
  end subroutine

  subroutine dropped_and_copied_requests()
    type(relayout_request), allocatable :: several(:)
    type(relayout_request) :: copy
    real(8), target, asynchronous :: a(5, 3, 4)
    ! No request is over at its start unless all other ranks have started it.
    a = 0
    block
      type(relayout_request) :: request
      call plan%start(b, a, request)
    end block
    call require(all(a == expected), 'a request that went out of scope')

    allocate (several(2))
    call plan%start(b, a, several(1), alpha=2)
    call plan%start(b, a, several(2), beta=1)
    copy = several(2)
    deallocate (several)
    call require(all(a == 3*expected), 'requests that were deallocated')
    call copy%wait(stat)
    call require(stat == 0, 'a copy that outlived its request')

    block
      type(relayout_request) :: request
      call plan%start(b, a(:4, :, :), request)
      copy = request
      call copy%wait(stat)
    end block
    call require(stat == 1 .and. all(a == 3*expected), 'a fault that a copy reported')
  end subroutine

  subroutine a_batch_with_copies()
    type(relayout_layout) :: everywhere, line, pairs
    real(8), target :: gathered(6, 8, 5), part(3), pair(2)
    everywhere = relayout_replicated(relayout_tiled([1, 1, 1], [0, 6, 0, 8, 0, 5], [2]), [2, 2, 2, 2])
    line = relayout_subarray(relayout_split([12], [4]), first=[3], shape=[5])
    pairs = relayout_boxes([5], first=reshape([1, 2, 3, 4], [1, 4]), last=reshape([2, 3, 4, 5], [1, 4]))
    call plan%create(context, relayout_f64, [relayout_transform(from, everywhere), relayout_transform(line, pairs)])
    part = [(3*rank + i, i=1, 3)]
    call relayout_execute_batch(plan, [relayout_view_of(b), relayout_view_of(part)], &
                                [relayout_view_of(gathered), relayout_view_of(pair)])
    call require(all(gathered == whole), 'gathered')
    call require(all(pair == [rank + 3, rank + 4]), 'overlapping boxes')
  end subroutine

end program
