#include "passing.fh"
! Plans and their executions. Programs use the module `relayout` instead.
module relayout_plans
  use mpi_f08, only: MPI_Comm
  use relayout_c_api
  use relayout_contexts
  use relayout_layouts
  use relayout_matrices
  use relayout_requests
  use relayout_scalars
  use relayout_views
  implicit none
  private
  public :: relayout_create_plan, relayout_create_permutation, relayout_predict, relayout_set_checked, &
            relayout_execute, relayout_execute_batch, run_one

  integer, parameter, public :: relayout_identity = 0, relayout_transpose = 1, &
                                relayout_conjugate_transpose = 2, relayout_conjugate = 3
  integer, parameter, public :: relayout_all = 0, relayout_upper = 1, relayout_lower = 2
  integer, parameter, public :: relayout_relabel_none = 0, relayout_relabel_greedy = 1, &
                                relayout_relabel_optimal = 2, relayout_relabel_fastest = 3

  type, public :: relayout_transform
    type(relayout_layout) :: source, target
    integer :: op = relayout_identity
    integer :: triangle = relayout_all
    integer :: diagonal = 0
  end type

  type, public :: relayout_plan
    ! targets(n) is where member n's target must be placed. The plan owns these layouts.
    type(relayout_layout), allocatable :: targets(:)
    ! relabeling(j) is the rank that takes label j. Both count from 0.
    integer, allocatable :: relabeling(:)
    type(relayout_summary) :: summary
    type(c_ptr), private :: handle = c_null_ptr
    type(relayout_layout), allocatable, private :: sources(:)
    integer, private :: rank = -1, element_type = -1
  contains
    procedure :: create => create_plan
    procedure, private, non_overridable :: execute_one => relayout_execute_matrix
    procedure, private, non_overridable :: execute_batch, start_views, start_matrices
    procedure, private :: communicator_handle, communicator_f08
    generic :: execute => execute_one, execute_batch
    procedure, non_overridable :: start => relayout_start_array
    generic :: start_batch => start_views, start_matrices
    generic :: communicator => communicator_handle, communicator_f08
    procedure :: free => free_plan
  end type

  ! In these, `b` and `a` are this rank's local arrays, and may be any sections. alpha is 1 and beta is 0 unless
  ! given.
  interface
    ! Collective.
    subroutine relayout_execute_matrix(self, b, a, alpha, beta, stat) ENTRY_NAME('relayout_execute_matrix_body_')
      import
      implicit class(relayout_plan) (s), class(*) (a - b)
      type(*), intent(in), target :: b(:, :)
      type(*), intent(inout), target :: a(:, :)
      intent(in) :: self, alpha, beta
      optional :: alpha, beta
      integer(c_int), intent(out), optional :: stat
    end subroutine

    ! Collective. As plan%execute, for arrays of any rank.
    subroutine relayout_execute(plan, b, a, alpha, beta, stat) ENTRY_NAME('relayout_execute_body_')
      import
      implicit type(relayout_plan) (p), class(*) (a - b)
      type(*), intent(in), target :: b(..)
      type(*), intent(inout), target :: a(..)
      intent(in) :: plan, alpha, beta
      optional :: alpha, beta
      integer(c_int), intent(out), optional :: stat
    end subroutine

    ! As relayout_execute, but it waits for no other rank, and the request reports any fault. The arrays need
    ! the attribute TARGET, and should have ASYNCHRONOUS. What `request` held before is waited for.
    subroutine relayout_start_array(self, b, a, request, alpha, beta) ENTRY_NAME('relayout_start_array_body_')
      import
      implicit class(relayout_plan) (s), type(relayout_request) (r), class(*) (a - b)
      type(*), intent(in), target :: b(..)
      type(*), intent(inout), target :: a(..)
      intent(in) :: self, alpha, beta
      intent(inout) :: request
      optional :: alpha, beta
    end subroutine
  end interface

contains

  ! Collective. It does not relabel unless asked to.
  subroutine create_plan(self, context, element_type, batch, relabel, profile, stat)
    class(relayout_plan), intent(inout) :: self
    type(relayout_context), intent(in) :: context
    integer, intent(in) :: element_type
    type(relayout_transform), intent(in) :: batch(:)
    integer, intent(in), optional :: relabel
    character(*), intent(in), optional :: profile
    integer, intent(out), optional :: stat
    call relayout_create_plan(self, context, element_type, batch, relabel, profile, stat=stat)
  end subroutine

  function relayout_predict(plan) result(prediction)
    type(relayout_plan), intent(in) :: plan
    type(relayout_prediction) :: prediction
    call check(c_plan_prediction(plan%handle, prediction))
  end function

  ! As plan%create, with more options. `hosts` has a name for each rank, with commas between.
  subroutine relayout_create_plan(self, context, element_type, batch, relabel, profile, topology, hosts, stat)
    class(relayout_plan), intent(inout) :: self
    type(relayout_context), intent(in) :: context
    integer, intent(in) :: element_type
    type(relayout_transform), intent(in) :: batch(:)
    integer, intent(in), optional :: relabel
    character(*), intent(in), optional :: profile, hosts
    type(relayout_topology), intent(in), optional :: topology
    integer, intent(out), optional :: stat
    integer :: none(0, size(batch))
    call relayout_create_permutation(self, context, element_type, batch, none, relabel, profile, topology, &
                                     hosts, stat)
  end subroutine

  ! The same, where axis d of member n's target is axis axes(d, n) of its source, and the op only says
  ! whether to conjugate. Zeros fill the column of a member with fewer axes, or with no permutation.
  subroutine relayout_create_permutation(self, context, element_type, batch, axes, relabel, profile, topology, &
                                         hosts, stat)
    class(relayout_plan), intent(inout) :: self
    type(relayout_context), intent(in) :: context
    integer, intent(in) :: element_type, axes(:, :)
    type(relayout_transform), intent(in) :: batch(:)
    integer, intent(in), optional :: relabel
    character(*), intent(in), optional :: profile, hosts
    type(relayout_topology), intent(in), optional :: topology
    integer, intent(out), optional :: stat
    type(c_permutation) :: members(size(batch))
    type(c_options) :: options
    character(:, c_char), allocatable, target :: name, names
    integer(c_int) :: status
    integer :: n
    do n = 1, size(batch)
      members(n)%transform = c_transform(batch(n)%source%handle, batch(n)%target%handle, batch(n)%op, &
                                         batch(n)%triangle, batch(n)%diagonal)
      ! Planning refuses a count that is none.
      members(n)%axis_count = -1
      if (size(axes, 2) /= size(batch) .or. size(axes, 1) > max_axes) cycle
      members(n)%axis_count = count(axes(:, n) /= 0)
      members(n)%axes(:size(axes, 1)) = axes(:, n) - 1
    end do
    name = c_null_char
    names = c_null_char
    if (present(profile)) name = trim(profile)//c_null_char
    if (present(hosts)) names = trim(hosts)//c_null_char
    options = c_options(value_or(relabel, relayout_relabel_none), c_loc(name), c_null_ptr, c_loc(names))
    if (present(topology)) options%topology = topology_handle(topology)
    call self%free()
    status = c_plan_create(context_handle(context), element_type, size(batch), members, options, self%handle)
    call check(status, stat)
    if (status /= 0) return
    self%rank = context%rank
    self%element_type = element_type
    allocate (self%relabeling(0:context%size - 1), self%sources(size(batch)), self%targets(size(batch)))
    call check(c_plan_summary(self%handle, self%relabeling, self%summary))
    do n = 1, size(batch)
      call check(c_plan_source(self%handle, n - 1, self%sources(n)%handle))
      call check(c_plan_target(self%handle, n - 1, self%targets(n)%handle))
    end do
  end subroutine

  ! Collective. Each argument has an entry for each member of the batch.
  subroutine execute_batch(self, b, a, alpha, beta, stat)
    class(relayout_plan), intent(in) :: self
    type(relayout_matrix), intent(in) :: b(:), a(:)
    type(*), intent(in), optional, target :: alpha(NUMBERS), beta(NUMBERS)
    integer, intent(out), optional :: stat
    type(relayout_view) :: numbers(2)
    numbers = not_given
    if (present(alpha)) numbers(1) = relayout_view_of(alpha)
    if (present(beta)) numbers(2) = relayout_view_of(beta)
    call run_batch(self, b, a, numbers, stat)
  end subroutine

  ! The same, for arrays of any rank.
  subroutine relayout_execute_batch(plan, b, a, alpha, beta, stat)
    type(relayout_plan), intent(in) :: plan
    type(relayout_view), intent(in) :: b(:), a(:)
    type(*), intent(in), optional, target :: alpha(NUMBERS), beta(NUMBERS)
    integer, intent(out), optional :: stat
    type(relayout_view) :: numbers(2)
    numbers = not_given
    if (present(alpha)) numbers(1) = relayout_view_of(alpha)
    if (present(beta)) numbers(2) = relayout_view_of(beta)
    call run_batch(plan, matrix_of(b), matrix_of(a), numbers, stat)
  end subroutine

  subroutine start_matrices(self, b, a, request, alpha, beta)
    class(relayout_plan), intent(in) :: self
    type(relayout_matrix), intent(in) :: b(:), a(:)
    type(relayout_request), intent(inout) :: request
    type(*), intent(in), optional, target :: alpha(NUMBERS), beta(NUMBERS)
    type(relayout_view) :: numbers(2)
    numbers = not_given
    if (present(alpha)) numbers(1) = relayout_view_of(alpha)
    if (present(beta)) numbers(2) = relayout_view_of(beta)
    call run_batch(self, b, a, numbers, request=request)
  end subroutine

  subroutine start_views(self, b, a, request, alpha, beta)
    class(relayout_plan), intent(in) :: self
    type(relayout_view), intent(in) :: b(:), a(:)
    type(relayout_request), intent(inout) :: request
    type(*), intent(in), optional, target :: alpha(NUMBERS), beta(NUMBERS)
    type(relayout_view) :: numbers(2)
    numbers = not_given
    if (present(alpha)) numbers(1) = relayout_view_of(alpha)
    if (present(beta)) numbers(2) = relayout_view_of(beta)
    call run_batch(self, matrix_of(b), matrix_of(a), numbers, request=request)
  end subroutine

  ! With .false., later executions skip the reduction in which the ranks check on one another. All
  ! ranks must set the same. relayout_plan_set_checked in relayout.h says what that gives up.
  subroutine relayout_set_checked(plan, checked, stat)
    type(relayout_plan), intent(in) :: plan
    logical, intent(in) :: checked
    integer, intent(out), optional :: stat
    call check(c_plan_set_checked(plan%handle, merge(1, 0, checked)), stat)
  end subroutine

  subroutine run_one(plan, b, a, alpha, beta, stat, request)
    type(relayout_plan), intent(in) :: plan
    type(relayout_view), intent(in) :: b, a
    class(*), intent(in), optional :: alpha, beta
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(relayout_matrix) :: source(1), target(1)
    integer(c_int64_t) :: scalars(2, 2, 1)
    character(200) :: fault
    fault = ''
    source(1) = matrix_of(b)
    target(1) = matrix_of(a)
    scalars = member_scalars(max(plan%element_type, 0), alpha, beta, fault)
    call run(plan, source, target, scalars, fault, stat, request)
  end subroutine

  subroutine run_batch(plan, b, a, numbers, stat, request)
    type(relayout_plan), intent(in) :: plan
    type(relayout_matrix), intent(in) :: b(:), a(:)
    type(relayout_view), intent(in) :: numbers(2)
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(relayout_matrix) :: source(size(b)), target(size(a))
    integer(c_int64_t) :: scalars(2, 2, size(b))
    character(200) :: fault
    fault = ''
    source = b
    target = a
    scalars = batch_scalars(max(plan%element_type, 0), size(b), numbers, fault)
    call run(plan, source, target, scalars, fault, stat, request)
  end subroutine

  subroutine run(plan, source, target, scalars, fault, stat, request)
    type(relayout_plan), intent(in) :: plan
    type(relayout_matrix), intent(inout), target :: source(:), target(:)
    integer(c_int64_t), intent(in), target :: scalars(:, :, :)
    character(*), intent(inout) :: fault
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(c_ptr) :: handle
    type(c_strided_operands) :: batch(size(source))
    integer :: n
    if (.not. allocated(plan%sources)) then
      fault = 'the plan has not been created'
    else if (size(source) /= size(plan%sources) .or. size(target) /= size(plan%sources)) then
      fault = 'each member of the batch needs one source and one target'
    else
      do n = 1, size(source)
        batch(n)%operands%alpha = c_loc(scalars(1, 1, n))
        batch(n)%operands%beta = c_loc(scalars(1, 2, n))
        call to_storage(source(n), plan%sources(n), plan%rank, plan%element_type, batch(n)%operands%source, &
                        batch(n)%source_strides, fault)
        call to_storage(target(n), plan%targets(n), plan%rank, plan%element_type, batch(n)%operands%target, &
                        batch(n)%target_strides, fault)
      end do
    end if
    if (present(request)) then
      call request%wait()
      if (fault /= '') call check(c_plan_start_refusal(plan%handle, trim(fault)//c_null_char, handle))
      if (fault == '') call check(c_plan_start_strided(plan%handle, size(batch), batch, handle))
      call hold(request, handle)
    else if (fault /= '') then
      call check(c_plan_refuse(plan%handle, trim(fault)//c_null_char), stat)
    else
      call check(c_plan_execute_strided(plan%handle, size(batch), batch), stat)
    end if
  end subroutine

  ! The ranks in relabeled order. Collective the first time. The plan owns the communicator.
  subroutine communicator_handle(self, communicator)
    class(relayout_plan), intent(in) :: self
    integer, intent(out) :: communicator
    call check(c_plan_communicator(self%handle, communicator))
  end subroutine

  subroutine communicator_f08(self, communicator)
    class(relayout_plan), intent(in) :: self
    type(MPI_Comm), intent(out) :: communicator
    call communicator_handle(self, communicator%MPI_VAL)
  end subroutine

  subroutine free_plan(self)
    class(relayout_plan), intent(inout) :: self
    integer :: n
    call c_plan_free(self%handle)
    self%handle = c_null_ptr
    if (.not. allocated(self%targets)) return
    do n = 1, size(self%targets)
      call self%sources(n)%free()
      call self%targets(n)%free()
    end do
    deallocate (self%sources, self%targets, self%relabeling)
  end subroutine

end module
