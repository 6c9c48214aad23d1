! A plain ScaLAPACK program for 4 ranks, which knows nothing of Relayout. docs/scalapack.md runs it on the drop-in.
program transposed
  implicit none
  integer, parameter :: n = 400, block = 50
  real(8) :: a(n/2, n/2), c(n/2, n/2)
  integer :: grid, rows, cols, row, col, desc(9), info, i, j
  integer, external :: indxl2g

  call sl_init(grid, 2, 2)
  call blacs_gridinfo(grid, rows, cols, row, col)
  call descinit(desc, n, n, block, block, 0, 0, grid, n/2, info)
  a = reshape([((indxl2g(i, block, row, 0, 2) - indxl2g(j, block, col, 0, 2), i=1, n/2), j=1, n/2)], shape(a))
  call pdtran(n, n, 1d0, a, 1, 1, desc, 0d0, c, 1, 1, desc)
  if (any(c /= -a)) error stop 'wrong transpose'
  call blacs_exit(0)
end program
