! Seeded random arrays of three axes, against index arithmetic: any layouts, windows, permutations and scalars, in
! sections with any bounds and strides. The argument is the number of cases.
program random_test
  use mpi_f08
  use relayout
  implicit none
  type :: cell
    integer :: before
    real(8) :: value
  end type
  ! A layout, the indices that this rank holds of each axis, and memory for them.
  type :: side
    type(relayout_layout) :: layout
    integer :: first(3), count(3), held(20, 3)
    type(cell), pointer :: room(:, :, :)
    integer :: low(3), high(3), step(3)
  end type
  type(relayout_context) :: context
  integer(8) :: state, own_state
  integer :: seed, cases
  character(20) :: text

  call MPI_Init()
  call context%create(MPI_COMM_WORLD, planner='')
  cases = 150
  call get_command_argument(1, text)
  if (text /= '') read (text, *) cases
  do seed = 1, cases
    state = 7919*seed + context%size
    own_state = state + 104729*(context%rank + 1)
    call one_case()
  end do
  call MPI_Finalize()

contains

  integer function draw(from, low, high)
    integer(8), intent(inout) :: from
    integer, intent(in) :: low, high
    from = mod(from*48271, 2147483647_8)
    draw = low + int(mod(from/7, int(high - low + 1, 8)))
  end function

  function shuffled(count) result(order)
    integer, intent(in) :: count
    integer :: order(count), n, other
    order = [(n, n=1, count)]
    do n = count, 2, -1
      other = draw(state, 1, n)
      if (other /= n) order([n, other]) = order([other, n])
    end do
  end function

  type(side) function random_side(window) result(made)
    integer, intent(in) :: window(3)
    type(relayout_layout) :: whole
    integer :: extent(3), block(3), grid(3), owner(3), place(3), ranks(context%size), d, i, position, left, holder
    logical :: cyclic
    cyclic = draw(state, 0, 2) > 0
    left = context%size
    associate (order => shuffled(3))
      do d = 1, 3
        grid(order(d)) = draw(state, 1, left)
        left = left/grid(order(d))
        made%first(d) = draw(state, 1, 4)
        extent(d) = made%first(d) + window(d) + draw(state, 0, 3)
        block(d) = draw(state, 1, 5)
      end do
    end associate
    ranks = [(i, i=0, context%size - 1)]
    if (cyclic) then
      ranks = shuffled(context%size) - 1
      do d = 1, 3
        owner(d) = draw(state, 0, grid(d) - 1)
      end do
      whole = relayout_cyclic(extent, block, grid, ranks(:product(grid)), owner)
    else
      whole = relayout_split(extent, grid)
    end if
    made%layout = relayout_subarray(whole, made%first, window)
    call whole%free()

    position = findloc(ranks, context%rank, 1) - 1
    place = [position/(grid(2)*grid(3)), mod(position/grid(3), grid(2)), mod(position, grid(3))]
    made%count = 0
    do d = 1, 3
      do i = 0, merge(extent(d), 0, position < product(grid)) - 1
        if (cyclic) then
          holder = mod(i/block(d) + owner(d), grid(d))
        else
          holder = count([(left*(extent(d)/grid(d)) + min(left, mod(extent(d), grid(d))) <= i, left=1, grid(d))])
        end if
        if (holder /= place(d)) cycle
        made%count(d) = made%count(d) + 1
        made%held(made%count(d), d) = i + 1
      end do
      made%step(d) = draw(own_state, 1, 2)*merge(-1, 1, draw(own_state, 0, 3) == 0)
      made%low(d) = draw(own_state, -3, 3)
      made%high(d) = made%low(d) + (made%count(d) - 1)*made%step(d)
    end do
    associate (least => min(made%low, made%high) - 1, most => max(made%low, made%high) + 1)
      allocate (made%room(least(1):most(1), least(2):most(2), least(3):most(3)), source=cell(-5, -5))
    end associate
  end function

  ! Sets this rank's elements to factor * their number + `inside` within the window, and to 1 outside it.
  subroutine fill(it, window, axes, factor, inside)
    type(side), intent(in) :: it
    integer, intent(in) :: window(3), axes(3), factor, inside
    integer :: i, j, k, index(3), at(3), source(3)
    do concurrent(i=1:it%count(1), j=1:it%count(2), k=1:it%count(3))
      index = [it%held(i, 1), it%held(j, 2), it%held(k, 3)] - it%first + 1
      at = it%low + ([i, j, k] - 1)*it%step
      source(axes) = index
      it%room(at(1), at(2), at(3))%value = &
        merge(factor*dot_product(source, [10000, 100, 1]) + inside, 1, all(index >= 1 .and. index <= window))
    end do
  end subroutine

  subroutine one_case()
    type(side) :: b, a
    type(relayout_plan) :: plan
    type(relayout_request) :: request
    type(cell), allocatable :: found(:, :, :)
    integer :: window(3), axes(3), alpha, beta, d
    do d = 1, 3
      window(d) = draw(state, merge(0, 1, mod(seed, 20) == 0), 12)
    end do
    axes = shuffled(3)
    alpha = draw(state, 0, 3)
    beta = draw(state, 0, 2)
    b = random_side(window)
    a = random_side(window(axes))
    call fill(b, window, [1, 2, 3], 1, 0)
    call fill(a, window(axes), axes, 0, 1)
    call relayout_create_permutation(plan, context, relayout_f64, [relayout_transform(b%layout, a%layout)], &
                                     reshape(axes, [3, 1]))
    if (draw(own_state, 0, 1) == 0) then
      call relayout_execute(plan, &
        b%room(b%low(1):b%high(1):b%step(1), b%low(2):b%high(2):b%step(2), b%low(3):b%high(3):b%step(3))%value, &
        a%room(a%low(1):a%high(1):a%step(1), a%low(2):a%high(2):a%step(2), a%low(3):a%high(3):a%step(3))%value, &
        alpha, beta)
    else
      call plan%start( &
        b%room(b%low(1):b%high(1):b%step(1), b%low(2):b%high(2):b%step(2), b%low(3):b%high(3):b%step(3))%value, &
        a%room(a%low(1):a%high(1):a%step(1), a%low(2):a%high(2):a%step(2), a%low(3):a%high(3):a%step(3))%value, &
        request, alpha, beta)
      call request%wait()
    end if
    allocate (found, source=a%room)
    a%room = cell(-5, -5)
    call fill(a, window(axes), axes, alpha, beta)
    if (any(nint(found%value) /= nint(a%room%value)) .or. any(found%before /= -5)) then
      print *, 'rank', context%rank, 'has wrong elements for the seed', seed
      call MPI_Abort(MPI_COMM_WORLD, 1)
    end if
    deallocate (b%room, a%room)
    call plan%free()
    call b%layout%free()
    call a%layout%free()
  end subroutine

end program
