#include "passing.fh"
! A = alpha * op(B) + beta * A between distributed layouts.
!
! A collective procedure fails on every rank or on none. With `stat` it then returns a status other
! than 0, and relayout_error_message() says why. Without, it prints that and stops the program.
module relayout
  use relayout_c_api, only: relayout_block, relayout_error_message, relayout_prediction, relayout_summary
  use relayout_layouts
  use relayout_arrays
  use relayout_views, only: relayout_view, relayout_view_of, relayout_f32, relayout_f64, relayout_c64, &
                            relayout_c128, relayout_i32, relayout_i64
  use relayout_matrices, only: relayout_matrix, relayout_block_list
  use relayout_requests, only: relayout_request
  use relayout_contexts, only: relayout_context, relayout_topology
  use relayout_plans
#ifdef PASSES_DESCRIPTORS
  use relayout_array_function, only: relayout_array
#endif
  implicit none
  private :: run_one

#ifndef PASSES_DESCRIPTORS
  interface
    type(relayout_matrix) function relayout_array(array)
      import
      type(*), intent(in), target :: array(:, :)
    end function
  end interface
#endif
end module
