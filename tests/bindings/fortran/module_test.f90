! The Fortran module, on 4 ranks.
program module_test
  use mpi_f08
  use relayout
  implicit none
  integer :: rank

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call descriptors_and_sections()
  call a_relabeled_batch()
  call MPI_Finalize()

contains

  include 'require.fh'

  subroutine require_failure(stat, text)
    integer, intent(in) :: stat
    character(*), intent(in) :: text
    call require(stat == 1, text)
    call require(index(relayout_error_message(), text) > 0, text)
  end subroutine

  ! With a communicator of the module `mpi`, which is an integer.
  subroutine descriptors_and_sections()
    type(relayout_context) :: context
    type(relayout_layout) :: from, to, parts(2)
    type(relayout_plan) :: plan
    complex(8) :: b(6, 5), a(2, 8)
    real :: wrong_type(2, 8)
    integer :: i, j, stat

    call context%create(MPI_COMM_WORLD%MPI_VAL, planner='')
    ! Each rank has one 4x4 block, and the map puts rank r at (mod(r, 2), r / 2).
    from = relayout_from_descriptor([1, 0, 8, 8, 4, 4, 0, 0, 6], [2, 2], map=reshape([0, 1, 2, 3], [2, 2]))
    to = relayout_block_cyclic([8, 8], [1, 8], [4, 1])
    call plan%create(context, relayout_c128, [relayout_transform(from, to, relayout_conjugate_transpose)])
    b = 0
    do concurrent(i=1:4, j=1:4)
      b(1 + i, 1 + j) = cmplx(4*mod(rank, 2) + i, 4*(rank/2) + j, 8)
    end do
    a = 1

    call plan%execute(b(2:, 2:), a(:, :merge(7, 8, rank == 2)), stat=stat)
    call require_failure(stat, 'rank 2: target: an array is 2x7; it must be at least 2x8')
    call plan%execute(b(2:, 2:), wrong_type, stat=stat)
    call require_failure(stat, "it is real(4), and must be complex(8)")

    call plan%execute(b(2:, 2:), a, alpha=(0d0, 1d0), beta=2)
    do j = 1, 8
      do i = 1, 2
        call require(abs(a(i, j) - cmplx(rank + 4*i - 3 + 2, j, 8)) < 1d-12, 'the conjugate transpose')
      end do
    end do

    call relayout_set_checked(plan, .false.)
    call plan%execute(b(2:, 2:), a(:, :merge(7, 8, rank == 2)), stat=stat)
    if (rank == 2) call require_failure(stat, 'an array is 2x7')
    if (rank /= 2) call require_failure(stat, 'rank 2 has bad operands')
    call plan%execute(b(2:, 2:), a)
    call require(abs(a(2, 3) - cmplx(3, -(rank + 5), 8)) < 1d-12, 'the unchecked transpose')

    ! Rows 5 to 8 of the first column, which rank 1 has, go to rows 1 to 4 of the last.
    parts = [from%submatrix([5, 1], [4, 1]), to%submatrix([1, 8], [4, 1])]
    call plan%create(context, relayout_c128, [relayout_transform(parts(1), parts(2))])
    a = 0
    call plan%execute(b(2:, 2:), a)
    call require(abs(a(1, 8) - cmplx(5 + rank, 1, 8)) + sum(abs(a(:, :7))) + abs(a(2, 8)) < 1d-12, &
                 'the submatrix')
    call parts(1)%free()
    call parts(2)%free()

    call to%free()
    to = relayout_grid([0, 8], [0, 4, 8], reshape([0], [1, 1]))
    call plan%create(context, relayout_f32, [relayout_transform(from, to)], stat=stat)
    call require_failure(stat, 'target layout: owners needs')
    call from%free()
    call to%free()
    call context%free()
  end subroutine

  subroutine a_relabeled_batch()
    type(relayout_context) :: context
    type(relayout_layout) :: slabs, grid
    type(relayout_plan) :: plan
    type(relayout_matrix) :: pieces
    type(relayout_block), allocatable :: blocks(:)
    type(MPI_Comm) :: relabeled
    type(relayout_topology) :: topology
    type(relayout_prediction) :: times
    character(1000) :: file
    integer, target :: b(2, 8), left(2, 3), right(2, 5), lower(2, 8)
    integer :: i, j, label

    call context%create(MPI_COMM_WORLD)
    slabs = relayout_block_cyclic([8, 8], [2, 8], [4, 1])
    grid = relayout_grid([0, 2, 4, 6, 8], [0, 3, 8], reshape([1, 2, 3, 0, 1, 2, 3, 0], [4, 2]))
    call plan%create(context, relayout_i32, [relayout_transform(slabs, grid), &
                     relayout_transform(slabs, grid, relayout_transpose, relayout_lower)], &
                     relayout_relabel_optimal)
    call require(all(plan%relabeling == [3, 0, 1, 2]), 'the relabeling')
    call require(plan%summary%total_bytes == 4*(64 + 36), 'the summary')
    call plan%communicator(relabeled)
    call MPI_Comm_rank(relabeled, label)
    call require(label == mod(rank + 1, 4), 'the communicator')
    allocate (blocks, source=plan%targets(1)%blocks(rank))
    call require(all(blocks%first_row == 2*rank + 1) .and. all(blocks%first_col == [1, 4]), 'the blocks')

    b = reshape([((10*(2*rank + i) + j, i=1, 2), j=1, 8)], [2, 8])
    lower = 1
    pieces = relayout_block_list(2)
    call pieces%set_block(1, left)
    call pieces%set_block(2, right)
    call plan%execute([relayout_array(b), relayout_array(b)], [pieces, relayout_array(lower)], &
                      alpha=[1, 2], beta=[0, 3])
    call require(all(left == b(:, :3)) .and. all(right == b(:, 4:)), 'the copy')
    call require(all(lower == reshape([((merge(2*(10*j + 2*rank + i) + 3, 1, j <= 2*rank + i), &
                                         i=1, 2), j=1, 8)], [2, 8])), 'the triangle')

    call relayout_create_plan(plan, context, relayout_i32, [relayout_transform(slabs, grid)], &
                              relayout_relabel_fastest, hosts='a,b,c,d')
    times = relayout_predict(plan)
    call require(times%known == 1 .and. all(plan%relabeling == [3, 0, 1, 2]), 'the fastest')
    call get_environment_variable('TEST_TOPOLOGY', file)
    if (file /= '') then
      ! Each rack has 64 bytes for the other, at 10 a second, and the route takes 6 seconds.
      call topology%read(file)
      call relayout_create_plan(plan, context, relayout_i32, [relayout_transform(slabs, grid)], &
                                topology=topology, hosts='n1,n1,n3,n3')
      times = relayout_predict(plan)
      call require(abs(times%time_before_s - 12.4d0) < 1d-9, 'the time')
      call topology%free()
    end if
    call plan%free()
    call slabs%free()
    call grid%free()
    call context%free()
  end subroutine

end program
