! On 2 ranks: reads model.nc and big.raw, and writes state.h5, in the current folder.
program files
  use mpi_f08
  use relayout
  implicit none
  type(relayout_context) :: context
  type(relayout_layout) :: columns
  type(relayout_file) :: file
  real(8) :: u(4, 3), other(4, 3)
  character(20) :: name = 'fields/u'
  integer :: i, j, stat

  call MPI_Init()
  call context%create(MPI_COMM_WORLD)
  call columns%split([4, 6], [1, 2])
  call require(all(context%file_shape('model.nc', name='t') == [4, 6]), 'the shape of a variable')
  call context%load('model.nc', columns, u, name='t')
  call require(all(nint(u) == reshape([((i + 4*(j + 3*context%rank), i=0, 3), j=0, 2)], [4, 3])), 'a variable')
  call context%load('big.raw', columns, other, offset=0, file_type=relayout_f32, byte_order=relayout_big_endian)
  call require(all(nint(other) == nint(u)), 'the other byte order')

  call context%open('state.h5', 'w', file)
  call file%save(u, columns, name)
  call file%save(u, columns, 'turned', reversed=.false.)
  call file%save(u, columns, 'window', first=[2, 1], shape=[5, 6], file_type=relayout_f32)
  call file%save(u, columns, 'window', first=[2], stat=stat)
  call require(stat == 1 .and. index(relayout_error_message(), 'an integer for each axis') > 0, 'a short first')
  call file%close()
  call file%load(columns, other, name, stat)
  call require(stat == 1 .and. index(relayout_error_message(), 'not open') > 0, 'a closed file')

  call context%open('state.h5', 'r', file)
  call require(all(file%names() == [character(8) :: 'fields/u', 'turned', 'window']), 'the names')
  call require(all(file%shape('window') == [5, 6]), 'the shape of a dataset')
  other = 0
  call file%load(columns, other, 'window', first=[2, 1])
  call require(all(nint(other) == nint(u)), 'a window')
  call file%close()
  call columns%free()
  call context%free()
  call MPI_Finalize()

contains
  include 'require.fh'
end program
