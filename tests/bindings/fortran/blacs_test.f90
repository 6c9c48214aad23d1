! Layouts from descriptors on real BLACS grids, on 4 ranks. ScaLAPACK's own index functions give the values.
program blacs_test
  use mpi
  use relayout
  implicit none
  integer, parameter :: n = 23
  type :: matrix
    integer :: descriptor(9)
    real(8), allocatable :: data(:, :), numbers(:, :)
  end type
  type(relayout_context) :: context
  integer :: rank, error, half, reversed

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call context%create(MPI_COMM_WORLD, planner='')
  call copy('by rows to by columns', filled(MPI_COMM_WORLD, 'R', 2, 2), filled(MPI_COMM_WORLD, 'C', 2, 2))
  call copy('mapped grids', mapped(reshape([2, 0, 3, 1], [2, 2])), mapped(reshape([3, 2, 0, 1], [1, 4])))
  call copy('grids that leave ranks out', mapped(reshape([3, 1], [2, 1])), mapped(reshape([2, 1, 0], [1, 3])))
  call given_shapes()

  ! The grids' processes have other ranks in the context than in the world, or in their own communicator.
  call MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, reversed, error)
  call context%create(reversed, planner='')
  call copy('a reordered context', filled(MPI_COMM_WORLD, 'C', 2, 2), filled(reversed, 'R', 4, 1))
  call MPI_Comm_split(MPI_COMM_WORLD, mod(rank, 2), -rank, half, error)
  call context%create(half, planner='')
  call copy('sub-communicators', filled(half, 'R', 2, 1), filled(half, 'C', 1, 2))
  call faults()
  call MPI_Finalize(error)

contains

  include 'require.fh'

  integer function filled(communicator, order, rows, cols) result(grid)
    integer, intent(in) :: communicator, rows, cols
    character, intent(in) :: order
    grid = communicator
    call blacs_gridinit(grid, order, rows, cols)
  end function

  integer function mapped(map) result(grid)
    integer, intent(in) :: map(:, :)
    grid = MPI_COMM_WORLD
    call blacs_gridmap(grid, map, size(map, 1), size(map, 1), size(map, 2))
  end function

  ! Outside the grid, only the context of its descriptor means anything.
  type(matrix) function on_grid(grid, block) result(made)
    integer, intent(in) :: grid, block
    integer, external :: numroc, indxl2g
    integer :: rows, cols, row, col, i, j
    made%descriptor = [77, -1, 77, 77, 77, 77, 77, 77, 77]
    allocate (made%numbers(0, 0))
    if (grid >= 0) then
      call blacs_gridinfo(grid, rows, cols, row, col)
      deallocate (made%numbers)
      allocate (made%numbers(numroc(n, block, row, rows - 1, rows), numroc(n, block, col, 0, cols)))
      call descinit(made%descriptor, n, n, block, block, rows - 1, 0, grid, max(size(made%numbers, 1), 1), error)
      do j = 1, size(made%numbers, 2)
        do i = 1, size(made%numbers, 1)
          made%numbers(i, j) = 100*indxl2g(i, block, row, rows - 1, rows) + indxl2g(j, block, col, 0, cols)
        end do
      end do
    end if
    allocate (made%data, source=0*made%numbers)
  end function

  subroutine copy(what, from, to)
    character(*), intent(in) :: what
    integer, intent(in) :: from, to
    type(matrix) :: b, a
    type(relayout_layout) :: source, target
    type(relayout_plan) :: plan
    b = on_grid(from, 3)
    a = on_grid(to, 5)
    source = relayout_from_descriptor(b%descriptor)
    target = relayout_from_descriptor(a%descriptor)
    if (to >= 0) call require(all(target%local_shape(context%rank) == shape(a%data)), what//': the shape')
    call plan%create(context, relayout_f64, [relayout_transform(source%submatrix([1, 2], [n, n - 1]), &
                                                                target%submatrix([1, 2], [n, n - 1]))])
    call plan%execute(b%numbers, a%data)
    call require(all(nint(a%data) == merge(0, nint(a%numbers), mod(nint(a%numbers), 100) == 1)), what)
    call plan%free()

    a%data = 0
    call context%reshard(b%numbers, source, target, a%data)
    call require(all(nint(a%data) == nint(a%numbers)), what//', in one call')
    call source%from_descriptor(b%descriptor, context)
    call target%from_descriptor(a%descriptor, context)
    call require(all(target%local_shape(context%rank) == shape(a%data)), what//': the shape on any rank')
    a%data = 0
    call context%reshard(b%numbers, source, target, a%data)
    call require(all(nint(a%data) == nint(a%numbers)), what//', made together')
  end subroutine

  subroutine given_shapes()
    type(matrix) :: b, a
    type(relayout_plan) :: plan
    integer :: stat
    b = on_grid(filled(MPI_COMM_WORLD, 'C', 2, 2), 3)
    a = on_grid(filled(MPI_COMM_WORLD, 'R', 2, 2), 5)
    ! The second descriptor has no grid behind it, so the given one counts.
    a%descriptor(2) = 99
    call plan%create(context, relayout_f64, [relayout_transform(relayout_from_descriptor(b%descriptor, [2, 2]), &
                                                                relayout_from_descriptor(a%descriptor, [2, 2]))])
    call plan%execute(b%numbers, a%data)
    call require(all(nint(a%data) == nint(a%numbers)), 'a shape that is given')
    call plan%create(context, relayout_f64, [relayout_transform(relayout_from_descriptor(b%descriptor, [4, 1]), &
                                                                relayout_split([n, n], [2, 2]))], stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'is a 2x2 grid') > 0, 'a wrong shape')
  end subroutine

  subroutine faults()
    type(matrix) :: b
    type(relayout_layout) :: layout
    type(relayout_plan) :: plan
    integer :: stat
    b = on_grid(filled(MPI_COMM_WORLD, 'R', 2, 2), 3)
    layout = relayout_from_descriptor(b%descriptor)
    call plan%create(context, relayout_f64, [relayout_transform(layout, layout)], stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'not in the context') > 0, 'a larger grid')
    b%descriptor(2) = -1
    layout = relayout_from_descriptor(b%descriptor)
    call plan%create(context, relayout_f64, [relayout_transform(layout, layout)], stat=stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'no BLACS grid on any rank') > 0, 'no grid')
    call layout%from_descriptor(b%descriptor, context, stat)
    call require(stat == 1 .and. index(relayout_error_message(), 'no BLACS grid on any rank') > 0, 'no grid, at once')
  end subroutine

end program
