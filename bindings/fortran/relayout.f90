! A = alpha * op(B) + beta * A between distributed layouts.
!
! A collective procedure fails on every rank or on none. With `stat` it then returns a status other
! than 0, and relayout_error_message() says why. Without, it prints that and stops the program.
module relayout
  use mpi_f08, only: MPI_Comm
  use relayout_c_api
  use relayout_layouts
  use relayout_matrices
  use relayout_arrays
  use relayout_views
  use relayout_requests
  implicit none
  private
  public :: relayout_layout, relayout_block_cyclic, relayout_from_descriptor, relayout_grid, &
            relayout_block, relayout_row_major, relayout_column_major, relayout_matrix, &
            relayout_array, relayout_block_list, relayout_summary, relayout_error_message, &
            relayout_f32, relayout_f64, relayout_c64, relayout_c128, relayout_i32, relayout_i64, &
            relayout_set_checked, relayout_prediction, relayout_predict, relayout_create_plan, &
            relayout_cyclic, relayout_tiled, relayout_split, relayout_boxes, relayout_subarray, &
            relayout_replicated, relayout_local_shape, relayout_local_indices, relayout_view, &
            relayout_view_of, relayout_create_permutation, relayout_execute, relayout_execute_batch, &
            relayout_request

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

  type, public :: relayout_context
    integer :: rank = -1, size = 0
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure, private :: create_from_handle, create_from_f08
    generic :: create => create_from_handle, create_from_f08
    procedure :: free => free_context
  end type

  type, public :: relayout_topology
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: read => read_topology
    procedure :: free => free_topology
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
    procedure, private :: execute_one, execute_batch, communicator_handle, communicator_f08
    generic :: execute => execute_one, execute_batch
    generic :: communicator => communicator_handle, communicator_f08
    procedure :: free => free_plan
    ! What cannot be overridden leaves the type's binary interface as it is.
    procedure, non_overridable :: start
    procedure, private, non_overridable :: start_views, start_matrices
    generic :: start_batch => start_views, start_matrices
  end type

contains

  ! Collective. `planner` is the daemon's address, or '' for none; the default is RELAYOUT_PLANNER.
  subroutine create_from_handle(self, communicator, planner, workspace_bytes, stat)
    class(relayout_context), intent(inout) :: self
    integer, intent(in) :: communicator
    character(*), intent(in), optional :: planner
    integer(c_int64_t), intent(in), optional :: workspace_bytes
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: workspace
    integer(c_int) :: status
    call self%free()
    workspace = 0
    if (present(workspace_bytes)) workspace = workspace_bytes
    if (present(planner)) then
      status = c_context_create(communicator, trim(planner)//c_null_char, workspace, self%handle)
    else
      status = c_context_create(communicator, workspace_bytes=workspace, context=self%handle)
    end if
    if (status == 0) status = c_context_rank(self%handle, self%rank, self%size)
    call check(status, stat)
  end subroutine

  subroutine create_from_f08(self, communicator, planner, workspace_bytes, stat)
    class(relayout_context), intent(inout) :: self
    type(MPI_Comm), intent(in) :: communicator
    character(*), intent(in), optional :: planner
    integer(c_int64_t), intent(in), optional :: workspace_bytes
    integer, intent(out), optional :: stat
    call create_from_handle(self, communicator%MPI_VAL, planner, workspace_bytes, stat)
  end subroutine

  subroutine free_context(self)
    class(relayout_context), intent(inout) :: self
    call c_context_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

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

  ! Not collective. The file is JSON, or one of Slurm's forms.
  subroutine read_topology(self, path, stat)
    class(relayout_topology), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call self%free()
    call check(c_topology_read(trim(path)//c_null_char, self%handle), stat)
  end subroutine

  subroutine free_topology(self)
    class(relayout_topology), intent(inout) :: self
    call c_topology_free(self%handle)
    self%handle = c_null_ptr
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
    if (present(topology)) options%topology = topology%handle
    call self%free()
    status = c_plan_create(context%handle, element_type, size(batch), members, options, self%handle)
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

  ! Collective. `b` and `a` are this rank's local arrays. alpha is 1 and beta is 0 unless given.
  subroutine execute_one(self, b, a, alpha, beta, stat)
    class(relayout_plan), intent(in) :: self
    class(*), intent(in), target :: b(:, :)
    class(*), intent(inout), target :: a(:, :)
    class(*), intent(in), optional :: alpha, beta
    integer, intent(out), optional :: stat
    type(relayout_matrix) :: source(1), target(1)
    integer(c_int64_t) :: scalars(2, 2, 1)
    character(200) :: fault
    fault = ''
    source(1) = relayout_array(b)
    target(1) = relayout_array(a)
    scalars = member_scalars(self, alpha, beta, fault)
    call run(self, source, target, scalars, fault, stat)
  end subroutine

  ! Collective. Each argument has an entry for each member of the batch.
  subroutine execute_batch(self, b, a, alpha, beta, stat)
    class(relayout_plan), intent(in) :: self
    type(relayout_matrix), intent(in) :: b(:), a(:)
    class(*), intent(in), optional :: alpha(:), beta(:)
    integer, intent(out), optional :: stat
    type(relayout_matrix) :: source(size(b)), target(size(a))
    integer(c_int64_t) :: scalars(2, 2, size(b))
    character(200) :: fault
    fault = ''
    source = b
    target = a
    scalars = batch_scalars(self, size(b), alpha, beta, fault)
    call run(self, source, target, scalars, fault, stat)
  end subroutine

  ! Collective. As plan%execute, for local arrays of any rank. They may be sections with any strides.
  subroutine relayout_execute(plan, b, a, alpha, beta, stat)
    type(relayout_plan), intent(in) :: plan
    class(*), intent(in), target :: b(..)
    class(*), intent(inout), target :: a(..)
    class(*), intent(in), optional :: alpha, beta
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: scalars(2, 2, 1)
    character(200) :: fault
    fault = ''
    scalars = member_scalars(plan, alpha, beta, fault)
    call run_views(plan, [relayout_view_of(b)], [relayout_view_of(a)], scalars, fault, stat)
  end subroutine

  ! Collective. Each argument has an entry for each member of the batch.
  subroutine relayout_execute_batch(plan, b, a, alpha, beta, stat)
    type(relayout_plan), intent(in) :: plan
    type(relayout_view), intent(in) :: b(:), a(:)
    class(*), intent(in), optional :: alpha(:), beta(:)
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: scalars(2, 2, size(b))
    character(200) :: fault
    fault = ''
    scalars = batch_scalars(plan, size(b), alpha, beta, fault)
    call run_views(plan, b, a, scalars, fault, stat)
  end subroutine

  ! As relayout_execute, but it waits for no other rank, and the request reports any fault. The arrays need
  ! the attribute TARGET, and should have ASYNCHRONOUS. What `request` held before is waited for.
  subroutine start(self, b, a, request, alpha, beta)
    class(relayout_plan), intent(in) :: self
    class(*), intent(in), target :: b(..)
    class(*), intent(inout), target :: a(..)
    type(relayout_request), intent(inout) :: request
    class(*), intent(in), optional :: alpha, beta
    integer(c_int64_t) :: scalars(2, 2, 1)
    character(200) :: fault
    fault = ''
    scalars = member_scalars(self, alpha, beta, fault)
    call run_views(self, [relayout_view_of(b)], [relayout_view_of(a)], scalars, fault, request=request)
  end subroutine

  subroutine start_views(self, b, a, request, alpha, beta)
    class(relayout_plan), intent(in) :: self
    type(relayout_view), intent(in) :: b(:), a(:)
    type(relayout_request), intent(inout) :: request
    class(*), intent(in), optional :: alpha(:), beta(:)
    integer(c_int64_t) :: scalars(2, 2, size(b))
    character(200) :: fault
    fault = ''
    scalars = batch_scalars(self, size(b), alpha, beta, fault)
    call run_views(self, b, a, scalars, fault, request=request)
  end subroutine

  subroutine start_matrices(self, b, a, request, alpha, beta)
    class(relayout_plan), intent(in) :: self
    type(relayout_matrix), intent(in) :: b(:), a(:)
    type(relayout_request), intent(inout) :: request
    class(*), intent(in), optional :: alpha(:), beta(:)
    type(relayout_matrix) :: source(size(b)), target(size(a))
    integer(c_int64_t) :: scalars(2, 2, size(b))
    character(200) :: fault
    fault = ''
    source = b
    target = a
    scalars = batch_scalars(self, size(b), alpha, beta, fault)
    call run(self, source, target, scalars, fault, request=request)
  end subroutine

  ! With .false., later executions skip the reduction in which the ranks check on one another. All
  ! ranks must set the same. relayout_plan_set_checked in relayout.h says what that gives up.
  subroutine relayout_set_checked(plan, checked, stat)
    type(relayout_plan), intent(in) :: plan
    logical, intent(in) :: checked
    integer, intent(out), optional :: stat
    call check(c_plan_set_checked(plan%handle, merge(1, 0, checked)), stat)
  end subroutine

  function default_scalars(plan, count) result(scalars)
    type(relayout_plan), intent(in) :: plan
    integer, intent(in) :: count
    integer(c_int64_t) :: scalars(2, 2, count)
    character(1) :: no_fault
    scalars = 0
    scalars(:, 1, :) = spread(to_scalar(1, max(plan%element_type, 0), no_fault), 2, count)
  end function

  function member_scalars(plan, alpha, beta, fault) result(scalars)
    type(relayout_plan), intent(in) :: plan
    class(*), intent(in), optional :: alpha, beta
    character(*), intent(inout) :: fault
    integer(c_int64_t) :: scalars(2, 2, 1)
    scalars = default_scalars(plan, 1)
    if (present(alpha)) scalars(:, 1, 1) = to_scalar(alpha, max(plan%element_type, 0), fault)
    if (present(beta)) scalars(:, 2, 1) = to_scalar(beta, max(plan%element_type, 0), fault)
  end function

  function batch_scalars(plan, count, alpha, beta, fault) result(scalars)
    type(relayout_plan), intent(in) :: plan
    integer, intent(in) :: count
    class(*), intent(in), optional :: alpha(:), beta(:)
    character(*), intent(inout) :: fault
    integer(c_int64_t) :: scalars(2, 2, count)
    scalars = default_scalars(plan, count)
    if (present(alpha)) call take(alpha, 1)
    if (present(beta)) call take(beta, 2)
  contains
    subroutine take(numbers, which)
      class(*), intent(in) :: numbers(:)
      integer, intent(in) :: which
      integer :: n
      if (size(numbers) /= count) fault = 'alpha and beta need an entry for each member'
      do n = 1, min(size(numbers), count)
        scalars(:, which, n) = to_scalar(numbers(n), max(plan%element_type, 0), fault)
      end do
    end subroutine
  end function

  ! False, with a `fault`, unless the plan has so many members.
  logical function has_members(plan, sources, targets, fault)
    type(relayout_plan), intent(in) :: plan
    integer, intent(in) :: sources, targets
    character(*), intent(inout) :: fault
    has_members = .false.
    if (.not. allocated(plan%sources)) then
      fault = 'the plan has not been created'
    else if (any([sources, targets] /= size(plan%sources))) then
      fault = 'each member of the batch needs one source and one target'
    else
      has_members = .true.
    end if
  end function

  subroutine refuse(plan, fault, stat, request)
    type(relayout_plan), intent(in) :: plan
    character(*), intent(in) :: fault
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(c_ptr) :: handle
    if (present(request)) then
      call request%wait()
      call check(c_plan_start_refusal(plan%handle, trim(fault)//c_null_char, handle))
      call hold(request, handle)
    else
      call check(c_plan_refuse(plan%handle, trim(fault)//c_null_char), stat)
    end if
  end subroutine

  subroutine run_views(plan, source, target, scalars, fault, stat, request)
    type(relayout_plan), intent(in) :: plan
    type(relayout_view), intent(in), target :: source(:), target(:)
    integer(c_int64_t), intent(in), target :: scalars(:, :, :)
    character(*), intent(inout) :: fault
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(c_ptr) :: handle
    type(c_strided_operands) :: batch(size(source))
    integer :: n
    if (has_members(plan, size(source), size(target), fault)) then
      do n = 1, size(source)
        call check_view(source(n), plan%sources(n), plan%rank, plan%element_type, fault)
        call check_view(target(n), plan%targets(n), plan%rank, plan%element_type, fault)
        batch(n)%operands = c_operands(c_loc(scalars(1, 1, n)), c_storage(source(n)%data), &
                                       c_loc(scalars(1, 2, n)), c_storage(target(n)%data))
        batch(n)%source_strides = c_loc(source(n)%strides)
        batch(n)%target_strides = c_loc(target(n)%strides)
      end do
    end if
    if (fault /= '') then
      call refuse(plan, fault, stat, request)
    else if (present(request)) then
      call request%wait()
      call check(c_plan_start_strided(plan%handle, size(batch), batch, handle))
      call hold(request, handle)
    else
      call check(c_plan_execute_strided(plan%handle, size(batch), batch), stat)
    end if
  end subroutine

  subroutine run(plan, source, target, scalars, fault, stat, request)
    type(relayout_plan), intent(in) :: plan
    type(relayout_matrix), intent(inout), target :: source(:), target(:)
    integer(c_int64_t), intent(in), target :: scalars(:, :, :)
    character(*), intent(inout) :: fault
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(c_ptr) :: handle
    type(c_operands) :: batch(size(source))
    integer :: n
    if (has_members(plan, size(source), size(target), fault)) then
      do n = 1, size(source)
        batch(n)%alpha = c_loc(scalars(1, 1, n))
        batch(n)%beta = c_loc(scalars(1, 2, n))
        batch(n)%source = to_storage(source(n), plan%sources(n), plan%rank, plan%element_type, fault)
        batch(n)%target = to_storage(target(n), plan%targets(n), plan%rank, plan%element_type, fault)
      end do
    end if
    if (fault /= '') then
      call refuse(plan, fault, stat, request)
    else if (present(request)) then
      call request%wait()
      call check(c_plan_start(plan%handle, size(batch), batch, handle))
      call hold(request, handle)
    else
      call check(c_plan_execute(plan%handle, size(batch), batch), stat)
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
