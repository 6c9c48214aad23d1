! Executions that have been started. Programs use the module `relayout` instead.
module relayout_requests
  use relayout_c_api
  implicit none
  private

  ! It advances only within Relayout's calls. `wait`, or the `test` that finds it over, frees it. One that
  ! is dropped goes on in later calls and in MPI_Finalize, so its arrays must stay. Do not copy one.
  type, public :: relayout_request
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure, non_overridable :: test, wait
  end type

  interface
    integer(c_int) function c_test(request, over) bind(c, name='relayout_request_test')
      import
      type(c_ptr), value :: request
      integer(c_int), intent(out) :: over
    end function

    integer(c_int) function c_wait(request) bind(c, name='relayout_request_wait')
      import
      type(c_ptr), value :: request
    end function

    subroutine c_free(request) bind(c, name='relayout_request_free')
      import
      type(c_ptr), value :: request
    end subroutine
  end interface

contains

  ! Waits for no other rank.
  subroutine test(self, over, stat)
    class(relayout_request), intent(inout) :: self
    logical, intent(out), optional :: over
    integer, intent(out), optional :: stat
    integer(c_int) :: status, flag
    status = 0
    flag = 1
    if (c_associated(self%handle)) status = c_test(self%handle, flag)
    if (flag /= 0) call forget(self)
    if (present(over)) over = flag /= 0
    call check(status, stat)
  end subroutine

  subroutine wait(self, stat)
    class(relayout_request), intent(inout) :: self
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    status = 0
    if (c_associated(self%handle)) status = c_wait(self%handle)
    call forget(self)
    call check(status, stat)
  end subroutine

  subroutine forget(self)
    class(relayout_request), intent(inout) :: self
    call c_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

end module
