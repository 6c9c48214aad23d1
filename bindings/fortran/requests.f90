! Executions that have been started. Programs use the module `relayout` instead.
module relayout_requests
  use relayout_c_api
  implicit none
  private
  public :: hold

  ! An execution that has been started. It advances only within Relayout's calls. A copy stands for the same execution,
  ! and whichever finds it over reports a fault. One that goes out of scope or is deallocated is waited for, as by
  ! `wait` without `stat`. Its arrays must outlive that wait, and a procedure's local arrays may be freed before it.
  type, public :: relayout_request
    private
    integer(c_int64_t) :: ticket = 0
  contains
    procedure, non_overridable :: test, wait
    final :: drop
  end type

  interface
    integer(c_int) function c_test(request, over) bind(c, name='relayout_fortran_request_test')
      import
      type(c_ptr), value :: request
      integer(c_int), intent(out) :: over
    end function

    integer(c_int) function c_wait(request) bind(c, name='relayout_fortran_request_wait')
      import
      type(c_ptr), value :: request
    end function

    subroutine c_free(request) bind(c, name='relayout_request_free')
      import
      type(c_ptr), value :: request
    end subroutine

    integer(c_int64_t) function ticket_issue(handle) bind(c, name='relayout_ticket_issue')
      import
      type(c_ptr), value :: handle
    end function

    type(c_ptr) function ticket_find(ticket) bind(c, name='relayout_ticket_find')
      import
      integer(c_int64_t), value :: ticket
    end function

    subroutine ticket_return(ticket) bind(c, name='relayout_ticket_return')
      import
      integer(c_int64_t), value :: ticket
    end subroutine
  end interface

contains

  subroutine hold(request, handle)
    type(relayout_request), intent(inout) :: request
    type(c_ptr), intent(in) :: handle
    request%ticket = ticket_issue(handle)
  end subroutine

  ! Does what can be done without waiting for another rank. `over` says whether the request is over.
  subroutine test(self, over, stat)
    class(relayout_request), intent(inout) :: self
    logical, intent(out), optional :: over
    integer, intent(out), optional :: stat
    integer(c_int) :: status, flag
    type(c_ptr) :: handle
    handle = ticket_find(self%ticket)
    status = 0
    flag = 1
    if (c_associated(handle)) status = c_test(handle, flag)
    if (flag /= 0) call forget(self)
    if (present(over)) over = flag /= 0
    call check(status, stat)
  end subroutine

  ! Returns when the request is over.
  subroutine wait(self, stat)
    class(relayout_request), intent(inout) :: self
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    type(c_ptr) :: handle
    handle = ticket_find(self%ticket)
    status = 0
    if (c_associated(handle)) status = c_wait(handle)
    call forget(self)
    call check(status, stat)
  end subroutine

  impure elemental subroutine drop(self)
    type(relayout_request), intent(inout) :: self
    call self%wait()
  end subroutine

  subroutine forget(self)
    class(relayout_request), intent(inout) :: self
    call c_free(ticket_find(self%ticket))
    call ticket_return(self%ticket)
    self%ticket = 0
  end subroutine

end module
