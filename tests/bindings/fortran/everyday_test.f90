! The current Fortran API, on 4 ranks. Expected values come from the intrinsics, on the whole array.
module everyday_costs
  use relayout
  implicit none
contains
  real(8) function to_the_next(sender, receiver, package)
    integer, intent(in) :: sender, receiver
    type(relayout_package), intent(in) :: package
    to_the_next = merge(0_8, package%bytes, receiver == mod(sender + 1, 4))
  end function
end module

program everyday_test
  use everyday_costs
  use mpi_f08
  implicit none
  type :: cell
    integer(2) :: mark
    character(3) :: name
  end type
  type(relayout_context) :: context
  type(relayout_layout) :: slabs
  type(relayout_statistics) :: counts
  integer :: rank, stat, n, whole(4, 3, 8)

  call MPI_Init()
  call context%create(MPI_COMM_WORLD, planner='', threads=2, shared_memory=.false., host='here')
  rank = context%rank
  whole = reshape([(n, n=1, size(whole))], shape(whole))
  call slabs%split(shape(whole, 8), [1, 1, 4], ranks=[3, 2, 1, 0])
  call layouts()
  call one_call()
  call any_type()
  call batches()
  counts = context%statistics()
  call require(counts%threads == 2 .and. counts%bytes_sent > 0 .and. counts%bytes_sent_shared == 0, 'statistics')
  call context%release_workspace()
  call MPI_Finalize()

contains

  include 'require.fh'

  subroutine refused(text)
    character(*), intent(in) :: text
    call require(stat == 1 .and. index(relayout_error_message(), text) > 0, text)
  end subroutine

  subroutine layouts()
    type(relayout_layout) :: layout, part
    integer(8), parameter :: long = 2_8**35
    integer(8), allocatable :: first(:), last(:), indices(:)
    call layout%block_cyclic([long], [long/8], [4], first_owner=[1], first_block=[5])
    call require(all(layout%shape() == long), 'a 64-bit size')
    call require(all([layout%owner([5]), layout%owner([6]), layout%owner([long])] == [1, 2, 1]), 'owners')
    call layout%tiled([0, 1, 3, 0, 2, 3, 7], reshape([0, 1, 2, 3, 1, 0], [2, 3]))
    call require(all([layout%owner([2, 1]), layout%owner([1, 3]), layout%owner([3, 7])] == [1, 2, 0]), 'tiles')
    call layout%local_indices(3, 1, indices)
    call require(all(indices == [2, 3]), 'local indices')
    part = layout%window([2, 3], [2_8, 5_8])
    part = part%relabeled([3, 2, 1, 0])
    call require(part%owner([1, 1]) == 0, 'a relabeled window')
    call layout%boxes([9, 5], reshape([1, 1, 4, 2, 1, 1], [2, 3]), reshape([3_8, 5_8, 9_8, 4_8, 0_8, 0_8], [2, 3]))
    call layout%box(1, first, last)
    call require(all([first, last] == [4, 2, 9, 4]), 'boxes')
    layout = context%layout(shape(whole), [1, 1, 7 - 2*rank], [4, 3, 8 - 2*rank])
    call require(layout%describe() == slabs%describe(), "the ranks' own boxes")
    if (rank == 2) layout = context%layout([4, 4], [1], [2], stat)
    if (rank /= 2) layout = context%layout([4, 4], stat=stat)
    call refused('rank 2: first and last need')
    call layout%split([4.0, 4.0], [2, 2])
    call layout%validate(stat)
    call refused('needs an integer')
  end subroutine

  subroutine one_call()
    type(relayout_layout) :: turned
    integer, target :: memory(24)
    integer, pointer :: mine(:, :, :), other(:, :, :)
    integer, allocatable :: back(:, :, :)
    real :: floats(4, 3, 2)
    mine(1:4, 1:3, 1:2) => memory
    other(1:8, 1:1, 1:3) => memory
    if (rank == 2) call context%scatter(whole, slabs, mine, root=2)
    if (rank /= 2) call context%scatter(layout=slabs, local=mine, root=2)
    call require(all(mine == whole(:, :, 7 - 2*rank:8 - 2*rank)), 'scatter')
    call turned%split([8, 4, 3], [1, 4, 1])
    call context%reshard(mine, slabs, turned, other, axes=[3, 1, 2])
    call require(all(other(:, 1, :) == transpose(whole(rank + 1, :, :))), 'reshard in place')
    if (rank == 0) allocate (back(8, 4, 3))
    call context%gather(other, turned, back)
    if (rank == 0) call require(all(back == reshape(whole, [8, 4, 3], order=[2, 3, 1])), 'gather')
    call context%scatter(whole, slabs, floats)
    call require(all(nint(floats) == whole(:, :, 7 - 2*rank:8 - 2*rank)), 'a scatter that converts')
    call context%scatter(whole(:, :2, :), slabs, mine, stat=stat)
    call refused('rank 0: source: an array is 4x2x8; it must be at least 4x3x8')
  end subroutine

  subroutine any_type()
    type(relayout_layout) :: spread, dealt
    type(relayout_plan) :: plan
    type(cell) :: cells(8), mine(2), other(2)
    logical(1) :: flags(2)
    cells = [(cell(int(n, 2), achar(64 + n)), n=1, 8)]
    call spread%split([8], [4])
    call dealt%block_cyclic([8], [1], [4])
    call context%scatter(cells, spread, mine)
    call context%scatter(cells%mark > 3, dealt, flags, stat=stat)
    call refused("only numbers can be converted")
    call context%scatter(logical(cells%mark > 3, 1), dealt, flags)
    call require(logical(all(flags .eqv. [rank == 3, .true.])), 'logicals')
    call plan%create(context, relayout_type_of(mine), relayout_transform(spread, dealt))
    call plan%execute(mine, other)
    call require(all(other%mark == [1, 5] + rank) .and. other(2)%name == achar(69 + rank), 'records')
    call plan%execute(mine, other, alpha=2, stat=stat)
    call refused('need a number type')
    other%name = ''
    call context%reshard(mine%name, spread, dealt, other%name)
    call require(all(other%name == achar([65, 69] + rank)), 'a component of characters')
  end subroutine

  subroutine batches()
    type(relayout_layout) :: rows, cols
    type(relayout_plan) :: plan
    type(relayout_request) :: request
    type(relayout_summary) :: summary
    complex(8), target :: b(2, 2), a(2, 2), top(1, 2), bottom(1, 2), all_rows(8, 2)
    type(relayout_view), target :: blocks(2)
    integer, allocatable :: relabeling(:)
    integer :: previous
    call rows%block_cyclic([8, 2], [1, 2], [4, 1])
    call cols%block_cyclic([2, 8], [2, 1], [1, 4])
    call relayout_find_relabeling(relayout_transform(rows, rows), 4, relayout_f32, relabeling, summary, cost=to_the_next)
    call require(all(relabeling == [1, 2, 3, 0]) .and. summary%remote_bytes_after == 64, 'a cost, without MPI')
    call plan%create(context, relayout_c128, &
                     [relayout_transform(rows, cols, axes=[2, 1], conjugate=.true.), relayout_transform(rows, rows)], &
                     relayout_relabel_optimal, checked=.false., cost=to_the_next)
    previous = mod(rank + 3, 4)
    call require(plan%summary%label == previous .and. plan%profile == '', 'the label')
    b = cmplx(reshape([1, 2, 3, 4], [2, 2]), rank, 8)
    blocks = [relayout_view_of(top), relayout_view_of(bottom)]
    call plan%execute([relayout_view_of(b), relayout_view_of(b)], [relayout_view_of(a), relayout_view_of(blocks)], [2, 3])
    call require(abs(a(1, 2) - 2*cmplx(2, -previous, 8)) + abs(bottom(1, 2) - 3*cmplx(4, previous, 8)) < 1e-9, 'a batch')
    call plan%start([relayout_view_of(b), relayout_view_of(b)], [relayout_view_of(a), relayout_view_of(blocks)], &
                    request, beta=1.0)
    call request%wait()
    call require(abs(top(1, 2) - 4*cmplx(3, previous, 8)) < 1e-9, 'one beta for all')
    call plan%execute(b, a, stat=stat)
    call refused('each member of the batch needs')

    ! Only rank 1 has a block.
    call cols%split([8, 2], [1, 1], ranks=[1])
    blocks(1) = relayout_view_of(all_rows)
    call context%reshard(b, rows, cols, blocks(:merge(1, 0, rank == 1)))
    if (rank == 1) call require(abs(all_rows(8, 2) - (4, 3)) < 1e-9, 'a list of no blocks')
  end subroutine

end program
