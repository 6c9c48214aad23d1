#include "passing.fh"
! A = alpha * op(B) + beta * A between distributed layouts.
!
! A collective procedure fails on every rank or on none. With `stat` it then returns a status other
! than 0, and relayout_error_message() says why. Without, it prints that and stops the program.
module relayout
  use relayout_c_api, only: relayout_block, relayout_error_message, relayout_package, relayout_statistics, &
                            relayout_summary, relayout_local_box
  use relayout_views, only: relayout_view, relayout_view_of, relayout_type_of, relayout_f32, relayout_f64, &
                            relayout_c64, relayout_c128, relayout_i32, relayout_i64, relayout_f16, &
                            relayout_bf16, relayout_i8, relayout_i16, relayout_convert, relayout_own_types
  use relayout_layouts
  use relayout_contexts, only: relayout_context, relayout_topology
  use relayout_files, only: relayout_file, relayout_native_endian, relayout_little_endian, relayout_big_endian
  use relayout_questions
  use relayout_plans, only: relayout_plan
  use relayout_requests, only: relayout_request

  ! Released names.
  use relayout_released
  use relayout_plans, only: relayout_execute, relayout_execute_batch => relayout_execute
  use relayout_matrices, only: relayout_matrix, relayout_block_list
#ifdef PASSES_DESCRIPTORS
  use relayout_array_function, only: relayout_array
#endif
  implicit none
  private :: invalid, pose, question

#ifndef PASSES_DESCRIPTORS
  interface
    type(relayout_matrix) function relayout_array(array)
      import
      type(*), intent(in), target :: array(:, :)
    end function
  end interface
#endif
end module
