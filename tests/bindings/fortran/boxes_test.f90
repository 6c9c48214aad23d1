! Numbered boxes, uneven rims, maxima and members of several types, on 3 ranks.
program boxes_test
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: tiles, halo, nodes, ring, copies
  type(relayout_plan) :: plan
  type(relayout_local_box), allocatable :: mine(:)
  type(relayout_view), allocatable, target :: views(:), flags(:)
  real(8), target :: u(0:4, 0:4, 3), least(1), values(1)
  integer(4), target :: mask(0:4, 0:4, 3), counts(1), totals(1)
  real(8) :: whole(6, 4), line(3)
  real(4) :: single(6, 4)
  integer :: first(2, 5), n, i, j, stat, at(2)
  logical :: is_taken

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  whole = reshape([(n, n=1, 24)], [6, 4])
  ! The tile at (5, 3) is left out. Rank 2 has none.
  first = reshape([1, 1, 3, 1, 5, 1, 1, 3, 3, 3], [2, 5])
  call tiles%boxes([6, 4], first, first + 1, owners=[1, 0, 1, 0, 1])
  halo = tiles%with_halo(1, periodic=.true., high=2)
  allocate (mine, source=halo%local_boxes(context%rank))
  call require(size(mine) == merge(0, 2 + context%rank, context%rank == 2), 'the count of boxes')
  allocate (views(size(mine)), flags(size(mine)))
  do n = 1, size(mine)
    call require(mine(n)%number == 2*n - context%rank .and. all(mine(n)%shape == 5), 'a box')
    call require(all(mine(n)%first == first(:, mine(n)%number)) .and. all(mine(n)%last == mine(n)%first + 1), 'its corners')
    views(n) = relayout_view_of(u(:, :, n))
    flags(n) = relayout_view_of(mask(:, :, n))
  end do

  call reset()
  call plan%create(context, relayout_f64, relayout_transform(halo, halo, missing=relayout_missing_keep))
  call plan%execute(views, views)
  call check_rims(2, .true.)

  call reset()
  call plan%create(context, relayout_own_types, &
                   [relayout_transform(halo, halo, missing=relayout_missing_keep, depth=1, corners=.false.), &
                    relayout_transform(halo, halo, missing=relayout_missing_keep, depth=1, corners=.false., &
                                       element_type=relayout_i32)])
  call plan%execute([relayout_view_of(views), relayout_view_of(flags)], [relayout_view_of(views), relayout_view_of(flags)])
  call check_rims(1, .false.)
  call require(all(mask(:, :, :size(mine)) == nint(u(:, :, :size(mine)))), 'the second member')

  ! Only the root knows that these convert.
  single = -1
  if (context%rank < 2) call context%gather(views, halo, single, root=1, missing=relayout_missing_zero)
  if (context%rank == 2) call context%gather(line(1:0), halo, root=1, missing=relayout_missing_zero)
  whole(5:6, 3:4) = 0
  if (context%rank == 1) call require(all(abs(single - whole) <= 0), 'a gather with gaps')
  call nodes%boxes([6], reshape([1, 3, 5], [1, 3]), reshape([3, 5, 7], [1, 3]))
  call nodes%validate(stat)
  call require(stat == 1 .and. index(relayout_error_message(), 'periodic') > 0, 'a box past the end')
  ring = nodes%with_halo(0, periodic=.true.)
  call context%scatter([(10*n, n=1, 6)], ring, line)
  call require(all(nint(line) == [(10*(modulo(2*context%rank + n, 6) + 1), n=0, 2)]), 'a scatter of integers to reals')

  call copies%boxes([1], spread([1], 2, 3), spread([1], 2, 3))
  call plan%create(context, relayout_own_types, [relayout_transform(copies, copies, combine=relayout_max), &
                   relayout_transform(copies, copies, combine=relayout_sum, element_type=relayout_i32)])
  values = context%rank
  least = 1.5d0*context%rank
  counts = 1
  totals = 10
  call plan%execute([relayout_view_of(values), relayout_view_of(counts)], [relayout_view_of(least), relayout_view_of(totals)], &
                    alpha=[1d0, 2d0], beta=[1d0, 3d0])
  call require(abs(least(1) - max(2d0, 1.5d0*context%rank)) <= 0 .and. totals(1) == 36, 'scalars of two types')
  call MPI_Finalize()

contains

  subroutine reset()
    u = -1
    do n = 1, size(mine)
      u(1:2, 1:2, n) = whole(mine(n)%first(1):mine(n)%last(1), mine(n)%first(2):mine(n)%last(2))
    end do
    mask = nint(u)
  end subroutine

  subroutine check_rims(depth, corners)
    integer, intent(in) :: depth
    logical, intent(in) :: corners
    do n = 1, size(mine)
      do j = 0, 4
        do i = 0, 4
          at = modulo(int(mine(n)%first) + [i, j] - 2, [6, 4]) + 1
          is_taken = max(i, j) <= 2 + depth .and. (corners .or. any([i, j] == 1 .or. [i, j] == 2))
          is_taken = is_taken .and. any(at < [5, 3])
          call require(nint(u(i, j, n)) == merge(nint(whole(at(1), at(2))), -1, is_taken), 'an element of a rim')
        end do
      end do
    end do
  end subroutine

  include 'require.fh'

end program
