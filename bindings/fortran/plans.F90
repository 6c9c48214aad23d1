#include "passing.fh"
! Plans and their executions. Programs use the module `relayout` instead.
module relayout_plans
  use mpi_f08, only: MPI_Comm
  use relayout_c_api
  use relayout_contexts
  use relayout_layouts
  use relayout_matrices, only: list_views, lists_matrices
  use relayout_questions
  use relayout_requests
  use relayout_views
  implicit none
  private
  public :: relayout_execute, run, plan_handle

  ! A redistribution that can be executed as often as needed.
  type, public :: relayout_plan
    ! targets(n) is where member n's target must be placed, and `target` is the first. The plan owns these layouts.
    type(relayout_layout), allocatable :: targets(:)
    type(relayout_layout) :: target
    ! relabeling(j) is the rank that takes label j. Both count from 0.
    integer, allocatable :: relabeling(:)
    type(relayout_summary) :: summary
    ! The daemon's profile that priced it, or ''.
    character(:), allocatable :: profile
    type(c_ptr), private :: handle = c_null_ptr
    integer, private :: rank = -1, element_type = 0, members = 0
    integer(c_int), allocatable, private :: own_types(:)
  contains
    procedure :: create => create_plan
    procedure, non_overridable :: start => relayout_plan_start
    ! start_batch is a released name.
#ifdef EXECUTES_BY_RANK
    ! gfortran frees a list of the released relayout_matrix wrongly after a BIND(C) call. So only the other ranks
    ! take that way, and a vector that is a component is copied.
    procedure, private, non_overridable :: execute_lists, execute_alpha, execute_beta, execute_2, execute_3, &
                                           execute_4, execute_5, execute_6, execute_7, execute_8
    procedure, private, non_overridable :: &
      from_flat_2, from_flat_3, from_flat_4, from_flat_5, from_flat_6, from_flat_7, from_flat_8, &
      to_flat_2, to_flat_3, to_flat_4, to_flat_5, to_flat_6, to_flat_7, to_flat_8
    generic :: execute => from_flat_2, from_flat_3, from_flat_4, from_flat_5, from_flat_6, from_flat_7, from_flat_8
    generic :: execute => to_flat_2, to_flat_3, to_flat_4, to_flat_5, to_flat_6, to_flat_7, to_flat_8
    generic :: execute => execute_lists, execute_alpha, execute_beta, execute_2, execute_3, execute_4, &
                          execute_5, execute_6, execute_7, execute_8
    procedure, non_overridable :: start_batch => start_lists
#else
    procedure, non_overridable :: execute => relayout_execute
    procedure, non_overridable :: start_batch => relayout_plan_start
#endif
    procedure, private :: communicator_handle, communicator_f08
    generic :: communicator => communicator_handle, communicator_f08
    procedure :: free => free_plan
  end type

  interface
    ! Collective. a = alpha * op(b) + beta * a. `b` and `a` are this rank's local arrays, and may be any sections. For a
    ! batch they are lists of views. alpha is 1 and beta is 0 unless given, both as one number or both with one for
    ! each member.
#define EXECUTE relayout_execute
#define SOURCE_AXES ..
#define TARGET_AXES ..
#include "execute.fh"
#ifdef EXECUTES_BY_RANK
#define BOTH execute_2
#define FROM_FLAT from_flat_2
#define TO_FLAT to_flat_2
#define AXES :, :
#include "execute_by_rank.fh"
#define BOTH execute_3
#define FROM_FLAT from_flat_3
#define TO_FLAT to_flat_3
#define AXES :, :, :
#include "execute_by_rank.fh"
#define BOTH execute_4
#define FROM_FLAT from_flat_4
#define TO_FLAT to_flat_4
#define AXES :, :, :, :
#include "execute_by_rank.fh"
#define BOTH execute_5
#define FROM_FLAT from_flat_5
#define TO_FLAT to_flat_5
#define AXES :, :, :, :, :
#include "execute_by_rank.fh"
#define BOTH execute_6
#define FROM_FLAT from_flat_6
#define TO_FLAT to_flat_6
#define AXES :, :, :, :, :, :
#include "execute_by_rank.fh"
#define BOTH execute_7
#define FROM_FLAT from_flat_7
#define TO_FLAT to_flat_7
#define AXES :, :, :, :, :, :, :
#include "execute_by_rank.fh"
#define BOTH execute_8
#define FROM_FLAT from_flat_8
#define TO_FLAT to_flat_8
#define AXES :, :, :, :, :, :, :, :
#include "execute_by_rank.fh"
#endif

    ! As `execute`, but it waits for no other rank, and the request reports any fault. The arrays need the attribute
    ! TARGET, and should have ASYNCHRONOUS. What `request` held before is waited for.
    subroutine relayout_plan_start(plan, b, a, request, alpha, beta) ENTRY_NAME('relayout_plan_start_body_')
      import
      implicit class(relayout_plan) (p), type(relayout_request) (r)
      intent(in) :: plan
      type(*), intent(in), target :: b(..)
      type(*), target :: a(..)
      intent(inout) :: request
      type(*), intent(in), optional, target :: alpha(..), beta(..)
    end subroutine

    integer(c_int) function c_run(plan, element_type, own_types, members, rank, b, a, alpha, beta, fault, request) &
        bind(c, name='relayout_fortran_run')
      import
      type(c_ptr), value :: plan
      integer(c_int), value :: element_type, members, rank
      integer(c_int), intent(in), optional :: own_types(*)
      type(relayout_view), intent(in) :: b, a, alpha, beta
      character(kind=c_char), intent(in) :: fault(*)
      type(c_ptr), intent(out), optional :: request
    end function
  end interface

contains

  ! Collective, for one transform or a list. It does not relabel unless asked to. `hosts` has a name for each rank,
  ! with commas between. If it is not `checked`, executions after the first skip the reduction in which the ranks
  ! check on one another. A `profile` of 'site@3' pins a version, and '@none' declines the default. After about
  ! `budget` seconds, a real or an integer, a search gives the fastest plan so far.
  subroutine create_plan(self, context, element_type, batch, relabel, profile, stat, checked, topology, hosts, cost, &
                         budget)
    class(relayout_plan), intent(inout), target :: self
    type(relayout_context), intent(in) :: context
    integer, intent(in) :: element_type
    type(relayout_transform), intent(in) :: batch(..)
    integer, intent(in), optional :: relabel
    character(*), intent(in), optional :: profile, hosts
    integer, intent(out), optional :: stat
    logical, intent(in), optional :: checked
    type(relayout_topology), intent(in), optional :: topology
    procedure(relayout_cost), optional :: cost
    class(*), intent(in), optional :: budget
    type(question), target :: asked
    type(c_summary) :: found
    type(c_ptr) :: handle
    integer(c_int) :: status
    integer :: n
    call pose(asked, batch, value_or(relabel, relayout_relabel_none), profile, topology, hosts, cost, budget)
    if (present(checked)) asked%options%unchecked = merge(0, 1, checked)
    status = c_make_plan(context%handle, int(element_type, c_int64_t), size(batch), asked%batch, asked%options, handle)
    ! Only now, as the batch may have named this plan's own target.
    call self%free()
    call check(status, stat)
    if (status /= 0) return
    self%handle = handle
    self%rank = context%rank
    self%element_type = element_type
    self%members = size(batch)
    self%own_types = int(asked%batch%type, c_int)
    allocate (self%relabeling(0:context%size - 1), self%targets(size(batch)))
    found%size = c_sizeof(found)
    found%relabeling = c_loc(self%relabeling)
    call check(c_get_summary(handle, found))
    self%summary = found%summary
    self%profile = text_at(found%profile)
    do n = 1, size(batch)
      call check(c_plan_target(handle, n - 1, self%targets(n)%handle))
    end do
    if (size(batch) > 0) self%target = self%targets(1)
  end subroutine

#ifdef EXECUTES_BY_RANK
#include "execute_lists.fh"
#endif

  subroutine run(plan, b, a, alpha, beta, stat, request)
    class(relayout_plan), intent(in) :: plan
    type(relayout_view), intent(in) :: b, a, alpha, beta
    integer, intent(out), optional :: stat
    type(relayout_request), intent(inout), optional :: request
    type(relayout_view), allocatable, target :: sources(:), targets(:)
    type(relayout_view) :: sides(2)
    character(80, c_char) :: fault
    type(c_ptr) :: handle
    sides = [b, a]
    fault = c_null_char
    if (all([lists_matrices(b), lists_matrices(a)])) then
      call list_views(b, sources, fault)
      call list_views(a, targets, fault)
      sides = [relayout_view_of(sources), relayout_view_of(targets)]
    end if
    if (present(request)) then
      call request%wait()
      call check(c_run(plan%handle, plan%element_type, plan%own_types, plan%members, plan%rank, sides(1), &
                       sides(2), alpha, beta, fault, handle))
      call hold(request, handle)
    else
      call check(c_run(plan%handle, plan%element_type, plan%own_types, plan%members, plan%rank, sides(1), &
                       sides(2), alpha, beta, fault), stat)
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

  ! It also frees `target` and `targets`. Its requests go on.
  subroutine free_plan(self)
    class(relayout_plan), intent(inout) :: self
    integer :: n
    call c_plan_free(self%handle)
    self%handle = c_null_ptr
    self%target = relayout_layout()
    if (.not. allocated(self%targets)) return
    do n = 1, size(self%targets)
      call self%targets(n)%free()
    end do
    deallocate (self%targets, self%relabeling)
  end subroutine

  type(c_ptr) function plan_handle(plan)
    class(relayout_plan), intent(in) :: plan
    plan_handle = plan%handle
  end function

end module
