! The BIND(C) interface of relayout_array, for gfortran; passing.fh says why it needs one.
!
! gfortran refuses such an interface for a function that returns a relayout_matrix. So this file is compiled apart,
! against a likeness of that type, and only the second module's file is kept. The module `relayout` reads the real
! type first, and gfortran then takes that one for any of the same name and components.

module relayout_matrices
  use, intrinsic :: iso_c_binding, only: c_int
  implicit none
  type, bind(c) :: relayout_matrix
    integer(c_int) :: matrix_core
  end type
end module

module relayout_array_function
  implicit none
  interface
    function relayout_array(array) result(matrix) bind(c, name='relayout_array_body_')
      use relayout_matrices, only: relayout_matrix
      type(*), intent(in), target :: array(:, :)
      type(relayout_matrix) :: matrix
    end function
  end interface
end module
