#include "../passing.fh"
! As entries.F90, for the released relayout_matrix.

type(relayout_matrix) function BODY(relayout_array)(array) result(matrix)
  use relayout_entries
  use relayout_matrices, only: relayout_matrix, matrix_of
  implicit none
  type(*), intent(in), target :: array OF_RANK_2
  matrix = matrix_of(view_of(array))
end function

subroutine BODY(relayout_set_block)(self, n, array)
  use relayout_entries
  use relayout_matrices, only: matrix_core, set_view
  implicit none
  class(matrix_core), intent(inout) :: self
  integer, intent(in) :: n
  type(*), intent(in), target :: array OF_RANK_2
  call set_view(self, n, view_of(array))
end subroutine
