! What is asked of the planner. Programs use the module `relayout` instead.
module relayout_questions
  use relayout_c_api
  use relayout_contexts
  use relayout_layouts
  use relayout_views, only: relayout_f64
  implicit none
  private
  public :: relayout_cost, relayout_find_relabeling, pose

  ! A transform's `op`. A transpose reverses the axes.
  integer, parameter, public :: relayout_identity = 0, relayout_transpose = 1, &
                                relayout_conjugate_transpose = 2, relayout_conjugate = 3
  ! A transform's `triangle`. The upper has col - row >= diagonal, and the lower col - row <= diagonal.
  integer, parameter, public :: relayout_all = 0, relayout_upper = 1, relayout_lower = 2
  ! A transform's `combine`: what the target gets of an element that several ranks hold.
  integer, parameter, public :: relayout_one = 0, relayout_sum = 1, relayout_min = 2, relayout_max = 3
  ! What becomes of an element that no rank of the source holds: planning fails, the source counts as 0 there, or the
  ! target keeps its value.
  integer, parameter, public :: relayout_missing_error = 0, relayout_missing_zero = 1, relayout_missing_keep = 2
  ! A plan's `relabel`: how it chooses which rank takes which part of the target.
  integer, parameter, public :: relayout_relabel_none = 0, relayout_relabel_greedy = 1, &
                                relayout_relabel_optimal = 2, relayout_relabel_fastest = 3

  ! The shape of one a = alpha * op(b) + beta * a. If there are `axes`, axis d of the target is axis axes(d) of the
  ! source, and `op` only says whether to conjugate.
  type, public :: relayout_transform
    type(relayout_layout) :: source, target
    integer :: op = relayout_identity
    integer :: triangle = relayout_all
    integer :: diagonal = 0
    integer, allocatable :: axes(:)
    logical :: conjugate = .false.
    ! relayout_sum adds up what the source's ranks hold of an element.
    ! relayout_min and relayout_max take an alpha of 1.
    ! With a beta of 1 the target's value is one more term.
    integer :: combine = relayout_one
    ! What becomes of an element that none of them holds.
    integer :: missing = relayout_missing_error
    ! Of the rims, only so many layers are read or written, and without `corners` only the faces.
    integer :: depth = huge(0)
    logical :: corners = .true.
    ! In a plan of relayout_own_types.
    integer :: element_type = relayout_f64
  end type

  abstract interface
    ! The cost of a package that is not empty. It is finite and not negative.
    real(c_double) function relayout_cost(sender, receiver, package)
      import
      integer, intent(in) :: sender, receiver
      type(relayout_package), intent(in) :: package
    end function
  end interface

  ! C's arguments, and what they point to.
  type, public :: question
    type(c_transform), allocatable :: batch(:)
    type(c_plan_options) :: options
    integer(c_int), allocatable :: axes(:, :)
    character(:, c_char), allocatable :: profile, hosts
    procedure(relayout_cost), pointer, nopass :: cost => null()
  end type

contains

  ! Plans for so many ranks, with no MPI and no daemon. The default of `relabel` is optimal.
  subroutine relayout_find_relabeling(batch, ranks, element_type, relabeling, summary, relabel, topology, hosts, &
                                      cost, stat, budget)
    type(relayout_transform), intent(in) :: batch(..)
    integer, intent(in) :: ranks, element_type
    integer, allocatable, target, intent(out) :: relabeling(:)
    type(relayout_summary), intent(out), optional :: summary
    integer, intent(in), optional :: relabel
    type(relayout_topology), intent(in), optional :: topology
    character(*), intent(in), optional :: hosts
    procedure(relayout_cost), optional :: cost
    integer, intent(out), optional :: stat
    class(*), intent(in), optional :: budget
    type(question), target :: asked
    type(c_summary) :: found
    call pose(asked, batch, value_or(relabel, relayout_relabel_optimal), topology=topology, hosts=hosts, cost=cost, &
              budget=budget)
    allocate (relabeling(0:ranks - 1))
    found%size = c_sizeof(found)
    found%relabeling = c_loc(relabeling)
    call check(c_find_summary(ranks, int(element_type, c_int64_t), size(asked%batch), asked%batch, asked%options, &
                              found), stat)
    if (present(summary)) summary = found%summary
  end subroutine

  subroutine pose(asked, batch, relabel, profile, topology, hosts, cost, budget)
    type(question), intent(inout), target :: asked
    type(relayout_transform), intent(in) :: batch(..)
    integer, intent(in) :: relabel
    character(*), intent(in), optional :: profile, hosts
    type(relayout_topology), intent(in), optional :: topology
    procedure(relayout_cost), optional :: cost
    class(*), intent(in), optional :: budget
    allocate (asked%batch(size(batch)), asked%axes(max_axes + 1, size(batch)))
    ! Members of a table stay without layouts, which planning refuses.
    asked%batch%size = c_sizeof(c_transform())
    select rank (batch)
    rank (0)
      call take(1, batch)
    rank (1)
      call take_each(batch)
    end select
    asked%profile = c_null_char
    asked%hosts = c_null_char
    if (present(profile)) asked%profile = trim(profile)//c_null_char
    if (present(hosts)) asked%hosts = trim(hosts)//c_null_char
    asked%options = c_plan_options(c_sizeof(asked%options), relabel, 0, c_null_ptr, c_loc(asked%profile), &
                                   c_loc(asked%hosts), c_null_funptr, c_loc(asked))
    if (present(topology)) asked%options%topology = topology_handle(topology)
    if (present(cost)) asked%cost => cost
    if (present(cost)) asked%options%cost = c_funloc(ask_cost)
    if (present(budget)) asked%options%budget = seconds_of(budget)

  contains

    subroutine take_each(members)
      type(relayout_transform), intent(in) :: members(:)
      integer :: n
      do n = 1, size(members)
        call take(n, members(n))
      end do
    end subroutine

    subroutine take(n, member)
      integer, intent(in) :: n
      type(relayout_transform), intent(in) :: member
      integer :: count
      count = 0
      ! One too many is enough for planning to refuse them.
      if (allocated(member%axes)) count = min(size(member%axes), max_axes + 1)
      if (count > 0) asked%axes(:count, n) = reshape(member%axes, [count]) - 1
      asked%batch(n) = c_transform(asked%batch(n)%size, member%source%handle, member%target%handle, &
                                   merge(c_loc(asked%axes(1, n)), c_null_ptr, count > 0), count, &
                                   member%op, merge(1, 0, member%conjugate), &
                                   member%triangle, member%diagonal, member%combine, member%missing, &
                                   corners=merge(0, -1, member%corners), type=member%element_type)
      ! To C, 0 is all layers and -1 is none. It refuses what is less.
      if (member%depth < huge(0)) asked%batch(n)%depth = merge(member%depth, member%depth - 1, member%depth > 0)
    end subroutine
  end subroutine

  ! What is no number becomes negative, which planning refuses.
  real(c_double) function seconds_of(budget)
    class(*), intent(in) :: budget
    seconds_of = -1
    select type (budget)
    type is (real(c_double))
      seconds_of = budget
    type is (real(c_float))
      seconds_of = budget
    type is (integer(c_int))
      seconds_of = budget
    type is (integer(c_int64_t))
      seconds_of = real(budget, c_double)
    end select
    ! To C, 0 is no limit.
    if (abs(seconds_of) < tiny(seconds_of)) seconds_of = tiny(seconds_of)
  end function

  real(c_double) function ask_cost(sender, receiver, package, data) bind(c, name='')
    integer(c_int), value :: sender, receiver
    type(relayout_package), intent(in) :: package
    type(c_ptr), value :: data
    type(question), pointer :: asked
    call c_f_pointer(data, asked)
    ask_cost = asked%cost(sender, receiver, package)
  end function

end module
