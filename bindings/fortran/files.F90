#include "passing.fh"
! Files that are open on all ranks. Programs use the module `relayout` instead.
module relayout_files
  use relayout_c_api
  use relayout_layouts
  use relayout_views
  implicit none
  private
  public :: open_file, shape_in_file

  ! The byte order of the numbers in a file.
  integer, parameter, public :: relayout_native_endian = 0, relayout_little_endian = 1, relayout_big_endian = 2

  ! A file that all ranks of a context have open, from its `open`. All is collective but `free`.
  !
  ! Fortran sees a dataset's axes in reverse, as with HDF5's and NetCDF's own interfaces: u(nx, ny) has the shape
  ! (ny, nx) for h5py and h5dump. With `reversed=.false.`, it sees them as those do.
  type, public :: relayout_file
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure, non_overridable :: save => relayout_do_file_save
    procedure, non_overridable :: load => relayout_do_file_load
    procedure :: shape => array_shape
    procedure :: names
    procedure :: close => close_file
    procedure :: free => free_file
  end type

  interface
    ! As a context's `save`. An array that the file has already keeps its shape and its type.
    subroutine relayout_do_file_save(file, local, layout, name, stat, file_type, sync, offset, order, missing, first, &
                                     shape, reversed, byte_order) ENTRY_NAME('relayout_do_file_save_body_')
      import
      implicit class(relayout_file) (f), type(relayout_layout) (l)
      intent(in) :: file, layout
      type(*), intent(in), target :: local(..)
      type(*), intent(in), optional, target :: name(..), sync(..), offset(..), first(..), shape(..), reversed(..)
      integer(c_int), intent(out), optional :: stat
      integer(c_int), intent(in), optional :: file_type, order, missing, byte_order
    end subroutine

    ! As a context's `load`.
    subroutine relayout_do_file_load(file, layout, local, name, stat, first, offset, order, shape, file_type, &
                                     reversed, byte_order) ENTRY_NAME('relayout_do_file_load_body_')
      import
      implicit class(relayout_file) (f), type(relayout_layout) (l)
      intent(in) :: file, layout
      type(*), intent(inout), target :: local(..)
      type(*), intent(in), optional, target :: name(..), first(..), offset(..), shape(..), reversed(..)
      integer(c_int), intent(out), optional :: stat
      integer(c_int), intent(in), optional :: order, file_type, byte_order
    end subroutine

    integer(c_int) function c_open(context, path, mode, file) bind(c, name='relayout_open')
      import
      type(c_ptr), value :: context
      character(kind=c_char), intent(in) :: path(*), mode(*)
      type(c_ptr), intent(out) :: file
    end function

    integer(c_int) function c_read_header(file, name, header) bind(c, name='relayout_file_read_header')
      import
      type(c_ptr), value :: file
      character(kind=c_char), intent(in) :: name(*)
      type(c_file_header), intent(inout) :: header
    end function

    integer(c_int) function c_names(file, count, names) bind(c, name='relayout_file_names')
      import
      type(c_ptr), value :: file
      integer(c_int64_t), intent(inout) :: count
      type(c_ptr), intent(inout) :: names
    end function

    integer(c_int) function c_close(file) bind(c, name='relayout_file_close')
      import
      type(c_ptr), value :: file
    end function

    subroutine c_free(file) bind(c, name='relayout_file_free')
      import
      type(c_ptr), value :: file
    end subroutine
  end interface

contains

  subroutine open_file(context, path, mode, file, stat)
    type(c_ptr), intent(in) :: context
    character(*), intent(in) :: path, mode
    type(relayout_file), intent(inout) :: file
    integer, intent(out), optional :: stat
    call file%free()
    call check(c_open(context, trim(path)//c_null_char, trim(mode)//c_null_char, file%handle), stat)
  end subroutine

  ! The shape of a dataset, or without a name of a .npy file's array.
  function array_shape(self, name, stat, reversed) result(extents)
    class(relayout_file), intent(in) :: self
    character(*), intent(in), optional :: name
    integer, intent(out), optional :: stat
    logical, intent(in), optional :: reversed
    integer(c_int64_t), allocatable :: extents(:)
    type(c_file_header) :: header
    logical :: reverses
    header%size = c_sizeof(header)
    if (present(name)) call check(c_read_header(self%handle, trim(name)//c_null_char, header), stat)
    if (.not. present(name)) call check(c_read_header(self%handle, c_null_char, header), stat)
    reverses = present(name)
    if (present(reversed)) reverses = reverses .and. reversed
    extents = header%shape(:header%axes)
    if (reverses) extents(:) = header%shape(header%axes:1:-1)
  end function

  function shape_in_file(context, path, name, stat, reversed) result(extents)
    type(c_ptr), intent(in) :: context
    character(*), intent(in) :: path
    character(*), intent(in), optional :: name
    integer, intent(out), optional :: stat
    logical, intent(in), optional :: reversed
    integer(c_int64_t), allocatable :: extents(:)
    type(relayout_file) :: file
    allocate (extents(0))
    call open_file(context, path, 'r', file, stat)
    if (c_associated(file%handle)) extents = file%shape(name, stat, reversed)
    call file%free()
  end function

  ! The datasets of an HDF5 file, in all its groups. Other files have none.
  function names(self, stat) result(list)
    class(relayout_file), intent(in) :: self
    integer, intent(out), optional :: stat
    character(:), allocatable :: list(:)
    type(c_ptr), pointer :: texts(:)
    type(c_ptr) :: found
    integer(c_int64_t) :: count, n, longest
    count = 0
    found = c_null_ptr
    call check(c_names(self%handle, count, found), stat)
    call c_f_pointer(found, texts, [count])
    longest = 0
    do n = 1, count
      longest = max(longest, c_strlen(texts(n)))
    end do
    allocate (character(longest) :: list(count))
    do n = 1, count
      list(n) = text_at(texts(n))
    end do
  end function

  ! With 'w', the new file now takes the old one's place. That fails if a save has failed while it wrote. It also frees.
  subroutine close_file(self, stat)
    class(relayout_file), intent(inout) :: self
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    status = 0
    if (c_associated(self%handle)) status = c_close(self%handle)
    call self%free()
    call check(status, stat)
  end subroutine

  ! A file that was opened with 'w' and never closed is removed, and the old one stays.
  subroutine free_file(self)
    class(relayout_file), intent(inout) :: self
    call c_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

end module
