! Declines and pins a profile, and takes a budget. The daemon has two versions of 'site'.
program choices
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: rows, cols
  type(relayout_plan) :: plan
  type(relayout_summary) :: summary
  integer, allocatable :: relabeling(:)
  integer :: stat

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  call rows%split([8, 8], [4, 1])
  call cols%split([8, 8], [1, 4])
  call plan%create(context, relayout_f64, relayout_transform(rows, cols), relayout_relabel_optimal, 'site@1  ')
  call require(plan%profile == 'site (version 1)', 'the pin')
  call plan%create(context, relayout_f64, relayout_transform(rows, cols), relayout_relabel_optimal, '@none')
  call require(plan%profile == '' .and. plan%summary%from_daemon == 1, 'no profile')
  call plan%create(context, relayout_f64, relayout_transform(rows, cols), profile='site@9', stat=stat)
  call require(stat /= 0, 'a version that is missing')

  call plan%create(context, relayout_f64, relayout_transform(rows, cols), relayout_relabel_fastest, budget=1d4)
  call require(plan%summary%cut_short == 0, 'a long budget')
  call plan%create(context, relayout_f64, relayout_transform(rows, cols), budget=-1.0, stat=stat)
  call require(stat /= 0, 'a negative budget')
  call relayout_find_relabeling(relayout_transform(rows, cols), 4, relayout_f64, relabeling, summary, &
                                relayout_relabel_fastest, budget=0)
  call require(summary%cut_short == 1, 'no time at all')
  if (context%rank == 0) print '(a)', 'ok'
  ! The context is left open, so its report goes out here.
  call MPI_Finalize()

contains

  include 'require.fh'

end program
