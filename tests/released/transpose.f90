! Transposes a block-cyclic matrix into three slabs, on 4 ranks.
program transpose_example
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: from, to
  type(relayout_plan) :: plan
  integer(8), allocatable :: rows(:), cols(:)
  real(8), allocatable :: b(:, :), a(:, :)
  integer :: j, wrong

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  from = relayout_block_cyclic(size=[600, 400], block=[32, 32], grid=[2, 2])
  to = relayout_grid([0, 100, 250, 400], [0, 600], reshape([3, 0, 1], [3, 1]))
  call plan%create(context, relayout_f64, [relayout_transform(from, to, relayout_transpose)], &
                   relayout_relabel_optimal)

  call from%local_indices(context%rank, rows, cols)
  allocate (b(size(rows), size(cols)))
  do j = 1, size(cols)
    b(:, j) = 1000*rows + cols(j)
  end do
  call plan%targets(1)%local_indices(context%rank, rows, cols)
  allocate (a(size(rows), size(cols)))
  call plan%execute(b, a, alpha=2)

  wrong = 0
  do j = 1, size(cols)
    wrong = wrong + count(nint(a(:, j)) /= 2*(1000*cols(j) + rows))
  end do
  print '(a,i0,a,i0,a)', 'rank ', context%rank, ': ', wrong, ' wrong'
  call plan%free()
  call from%free()
  call to%free()
  call context%free()
  call MPI_Finalize()
  if (wrong /= 0) error stop 1
end program
