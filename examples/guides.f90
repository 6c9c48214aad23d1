! The jobs of docs/guides.md and of the other guides, for 4 ranks. It writes files into the current folder.
program guides
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: rows, cols
  real(8), target :: whole(8, 8), mine(2, 8)
  integer :: rank, n

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  rank = context%rank
  whole = reshape([(n, n=0, 63)], [8, 8], order=[2, 1])
  call rows%split([8, 8], grid=[4, 1])
  call cols%split([8, 8], grid=[1, 4])
  mine = whole(2*rank + 1:2*rank + 2, :)

  call scatter_and_gather()
  call describe()
  call padded()
  call sum()
  call sum_rims()
  call cells()
  call precision()
  call submatrix()
  call batch()
  call several_types()
  call shared_nodes()
  call meanwhile()
  call loop()
  call files()
  call restart()
  call tiles()
  call sticks()
  call transpose()

  call rows%free()
  call cols%free()
  call context%free()
  call MPI_Finalize()

contains

  subroutine expect(condition)
    logical, intent(in) :: condition
    if (.not. condition) error stop 'wrong result'
  end subroutine

  subroutine scatter_and_gather()
    type person
      integer :: number
      character(4) :: name
    end type
    type(person) :: people(8), part(2), again(8)
    type(relayout_layout) :: spread
    people = person(7, 'name')
    call spread%split([8], grid=[4])
    call context%scatter(people, spread, part)
    call context%gather(part, spread, again)
    if (rank == 0) call expect(again(8)%name == 'name')
    call spread%free()
  end subroutine

  subroutine describe()
    integer, parameter :: edges(0:4) = [0, 1, 1, 5, 8]
    type(relayout_layout) :: uneven
    real(8) :: part(8, 2)
    uneven = context%layout([8, 8], first=[edges(rank) + 1, 1], last=[edges(rank + 1), 8])
    call context%reshard(whole(edges(rank) + 1:edges(rank + 1), :), uneven, cols, part)
    call expect(all(part == whole(:, 2*rank + 1:2*rank + 2)))
    call uneven%free()
  end subroutine

  subroutine padded()
    real(8) :: room(10, 5)
    room = 0
    call context%reshard(mine, rows, cols, room)
    call expect(room(8, 2) == whole(8, 2*rank + 2) .and. room(8, 3) == 0)
  end subroutine

  subroutine transpose()
    call context%reshard(mine, rows, rows, mine, axes=[2, 1])
    call expect(all(mine(1, :) == whole(:, 2*rank + 1)))
  end subroutine

  subroutine sum()
    type(relayout_layout) :: copies
    real(8) :: part(8, 2)
    call copies%boxes([8, 8], first=spread([1, 1], 2, 4), last=spread([8, 8], 2, 4))
    call context%reshard(whole, copies, cols, part, combine=relayout_sum)
    call expect(all(part == 4*whole(:, 2*rank + 1:2*rank + 2)))
    call copies%free()
  end subroutine

  subroutine sum_rims()
    type(relayout_layout) :: halo
    real(8) :: charge(0:3, 8)
    halo = rows%with_halo([1, 0], periodic=.true.)
    charge = 1
    call context%reshard(charge, halo, halo, charge, combine=relayout_sum)
    call expect(all(charge == 2))
    call halo%free()
  end subroutine

  subroutine cells()
    type(relayout_layout) :: owned, ghosted
    integer :: numbers(4)
    real(8) :: u(4, 8)
    numbers = [rank, rank + 4, rank + 1, mod(rank + 5, 8)] + 1
    owned = context%layout([8, 8], indices=numbers(:2))
    ghosted = context%layout([8, 8], indices=numbers)
    u(:2, :) = whole(numbers(:2), :)
    call context%reshard(u(:2, :), owned, ghosted, u)
    call expect(all(u == whole(numbers, :)))
    call owned%free()
    call ghosted%free()
  end subroutine

  subroutine precision()
    real(4) :: part(8, 2)
    call context%reshard(mine, rows, cols, part)
    call expect(all(part == whole(:, 2*rank + 1:2*rank + 2)))
  end subroutine

  subroutine submatrix()
    type(relayout_layout) :: cyclic, from, to
    type(relayout_plan) :: plan
    real(8) :: a(4, 4)
    call cyclic%block_cyclic([8, 8], block=[2, 2], grid=[2, 2])
    from = rows%window([1, 1], [4, 4])
    to = cyclic%window([5, 5], [4, 4])
    call plan%create(context, relayout_f64, relayout_transform(from, to, triangle=relayout_upper))
    a = 0
    call plan%execute(mine, a, alpha=2, beta=1)
    if (rank == 0) call expect(a(3, 4) == 2*whole(1, 2) .and. a(4, 3) == 0)
    call plan%free()
    call to%free()
    call from%free()
    call cyclic%free()
  end subroutine

  subroutine batch()
    type(relayout_plan) :: plan
    real(8), target :: copy(8, 2), turned(8, 2)
    call plan%create(context, relayout_f64, &
                     [relayout_transform(rows, cols), relayout_transform(rows, cols, relayout_transpose)])
    call plan%execute([relayout_view_of(mine), relayout_view_of(mine)], &
                      [relayout_view_of(copy), relayout_view_of(turned)], alpha=[1, -1])
    call expect(all(turned(:, 1) == -mine(1, :)))
    call plan%free()
  end subroutine

  subroutine several_types()
    type(relayout_plan) :: plan
    real(8), target :: weights(8, 2)
    logical, target :: flags(2, 8), moved(8, 2)
    flags = mine > 9
    call plan%create(context, relayout_own_types, &
                     [relayout_transform(rows, cols, element_type=relayout_f64), &
                      relayout_transform(rows, cols, element_type=relayout_type_of(flags))])
    call plan%execute([relayout_view_of(mine), relayout_view_of(flags)], &
                      [relayout_view_of(weights), relayout_view_of(moved)])
    call expect(all(moved .eqv. weights > 9))
    call plan%free()
  end subroutine

  subroutine shared_nodes()
    type(relayout_layout) :: owned, boxes, nodes
    real(8) :: u(3)
    call owned%split([8], grid=[4])
    call boxes%boxes([8], first=reshape([1, 3, 5, 7], [1, 4]), last=reshape([3, 5, 7, 9], [1, 4]))
    nodes = boxes%with_halo(0, periodic=.true.)
    u = rank
    call context%reshard(u(:2), owned, nodes, u)
    call expect(u(3) == mod(rank + 1, 4))
    call nodes%free()
    call boxes%free()
    call owned%free()
  end subroutine

  subroutine meanwhile()
    type(relayout_plan) :: plan
    type(relayout_request) :: request
    real(8), target, asynchronous :: part(8, 2)
    logical :: over
    call plan%create(context, relayout_f64, relayout_transform(rows, cols))
    call plan%start(mine, part, request)
    do
      ! Compute a little here.
      call request%test(over)
      if (over) exit
    end do
    call expect(all(part == whole(:, 2*rank + 1:2*rank + 2)))
    call plan%free()
  end subroutine

  subroutine loop()
    type(relayout_plan) :: plan
    real(8) :: total(8, 2)
    integer :: step
    call plan%create(context, relayout_f64, relayout_transform(rows, cols), checked=.false.)
    total = 0
    do step = 1, 100
      call plan%execute(mine, total, beta=1)
    end do
    call expect(all(total == 100*whole(:, 2*rank + 1:2*rank + 2)))
    call plan%free()
  end subroutine

  subroutine files()
    type(relayout_file) :: file
    real(8) :: part(8, 2)
    call context%open('state.h5', 'w', file)
    call file%save(mine, rows, name='fields/u')
    call file%save(mine, rows, name='fields/v', file_type=relayout_f32)
    call file%close()

    call context%load('state.h5', cols, part, name='fields/v')
    call expect(all(part == whole(:, 2*rank + 1:2*rank + 2)))
  end subroutine

  subroutine restart()
    type(relayout_plan) :: plan
    type(relayout_layout) :: again
    real(8) :: state(8, 2)
    call plan%create(context, relayout_f64, relayout_transform(rows, cols), relayout_relabel_fastest, budget=1)
    call plan%execute(mine, state)
    call context%save('state.npy', state, plan%target)

    again = cols%relabeled(plan%relabeling)
    call context%load('state.npy', again, state)
    call expect(state(1, 1) == 2*plan%summary%label)
    call again%free()
    call plan%free()
  end subroutine

  subroutine tiles()
    type(relayout_layout) :: boxes, ocean
    type(relayout_local_box), allocatable :: own(:)
    type(relayout_view), target :: views(2)
    type(relayout_plan) :: fill
    real(8), target :: u(0:5, 0:5, 2)
    call boxes%boxes([8, 8], first=reshape([1, 1, 1, 5, 5, 1], [2, 3]), last=reshape([4, 4, 4, 8, 8, 4], [2, 3]), &
                     owners=[0, 1, 0])
    ocean = boxes%with_halo(1, periodic=.true.)

    allocate (own, source=ocean%local_boxes(rank))
    u = 0
    do n = 1, size(own)
      views(n) = relayout_view_of(u(:, :, n))
      u(1, 1, n) = own(n)%number
    end do

    call fill%create(context, relayout_f64, relayout_transform(ocean, ocean, missing=relayout_missing_keep, corners=.false.))
    call fill%execute(views(:size(own)), views(:size(own)))
    if (rank == 0) call expect(u(1, 5, 1) == 2 .and. u(5, 1, 1) == 3)
    call fill%free()
    call ocean%free()
    call boxes%free()
  end subroutine

  subroutine sticks()
    type(relayout_layout) :: by_stick, by_plane
    type(relayout_plan) :: to_planes
    complex(8) :: along_z(4, 2), planes(16, 1)
    by_stick = context%layout([4, 16], indices=[16 - rank, 1 + rank], axis=2)
    call by_plane%split([16, 4], grid=[1, 4])
    call to_planes%create(context, relayout_c128, &
                          relayout_transform(by_stick, by_plane, relayout_transpose, missing=relayout_missing_zero))
    along_z = reshape([(n, n=1, 8)], [4, 2])
    call to_planes%execute(along_z, planes)
    call expect(planes(16, 1) == rank + 1 .and. planes(9, 1) == 0)
    call to_planes%free()
    call by_plane%free()
    call by_stick%free()
  end subroutine

end program
