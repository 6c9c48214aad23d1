#include "passing.fh"
! The bodies of the procedures that take local arrays. With gfortran each array here is its C descriptor.

! relayout_view_of, for such an array.
module relayout_entries
  use relayout_views, only: relayout_view
  implicit none
  interface
    type(relayout_view) function view_of(array) bind(c, name='relayout_view_of')
      import
      type(*), intent(in), target :: array OF_ANY_RANK
    end function
  end interface
end module

! One local array, for a batch. It may be any section, and larger than the layout needs.
type(relayout_matrix) function BODY(relayout_array)(array) result(matrix)
  use relayout_entries
  use relayout_matrices, only: relayout_matrix, matrix_of
  implicit none
  type(*), intent(in), target :: array OF_RANK_2
  matrix = matrix_of(view_of(array))
end function

subroutine BODY(relayout_set_block)(self, n, array)
  use relayout_entries
  use relayout_matrices, only: relayout_matrix, set_view
  implicit none
  class(relayout_matrix), intent(inout) :: self
  integer, intent(in) :: n
  type(*), intent(in), target :: array OF_RANK_2
  call set_view(self, n, view_of(array))
end subroutine

subroutine BODY(relayout_execute_matrix)(self, b, a, alpha, beta, stat)
  use relayout_entries
  use relayout_plans, only: relayout_plan, run_one
  implicit none
  class(relayout_plan), intent(in) :: self
  type(*), intent(in), target :: b OF_RANK_2
  type(*), intent(inout), target :: a OF_RANK_2
  class(*), intent(in), optional :: alpha, beta
  integer, intent(out), optional :: stat
  call run_one(self, view_of(b), view_of(a), alpha, beta, stat)
end subroutine

subroutine BODY(relayout_execute)(plan, b, a, alpha, beta, stat)
  use relayout_entries
  use relayout_plans, only: relayout_plan, run_one
  implicit none
  type(relayout_plan), intent(in) :: plan
  type(*), intent(in), target :: b OF_ANY_RANK
  type(*), intent(inout), target :: a OF_ANY_RANK
  class(*), intent(in), optional :: alpha, beta
  integer, intent(out), optional :: stat
  call run_one(plan, view_of(b), view_of(a), alpha, beta, stat)
end subroutine

subroutine BODY(relayout_start_array)(self, b, a, request, alpha, beta)
  use relayout_entries
  use relayout_plans, only: relayout_plan, run_one
  use relayout_requests, only: relayout_request
  implicit none
  class(relayout_plan), intent(in) :: self
  type(*), intent(in), target :: b OF_ANY_RANK
  type(*), intent(inout), target :: a OF_ANY_RANK
  type(relayout_request), intent(inout) :: request
  class(*), intent(in), optional :: alpha, beta
  call run_one(self, view_of(b), view_of(a), alpha, beta, request=request)
end subroutine
