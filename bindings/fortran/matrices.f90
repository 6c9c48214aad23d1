! Fortran's arrays and scalars as the C API takes them. Programs use the module `relayout` instead.
module relayout_matrices
  use relayout_c_api
  use relayout_layouts
  implicit none
  private
  public :: relayout_array, relayout_block_list, to_storage, to_scalar, element_address

  integer, parameter, public :: relayout_f32 = 0, relayout_f64 = 1, relayout_c64 = 2, &
                                relayout_c128 = 3, relayout_i32 = 4, relayout_i64 = 5
  integer, parameter :: unknown_type = -1

  type :: array_place
    type(c_block_storage) :: storage
    integer(c_int64_t) :: extent(2) = 0
    integer :: element_type = unknown_type
    logical :: strided = .false.
  end type

  ! Points to a rank's memory for one matrix. The arrays need the TARGET attribute.
  type, public :: relayout_matrix
    private
    logical :: by_block = .false.
    type(array_place), allocatable :: places(:)
    type(c_block_storage), allocatable :: list(:)
  contains
    procedure :: set_block
  end type

contains

  ! One local array. Its columns must be contiguous; it may be larger than the layout needs.
  type(relayout_matrix) function relayout_array(array) result(matrix)
    class(*), intent(in), target :: array(:, :)
    allocate (matrix%places(1))
    matrix%places(1) = locate(array)
  end function

  ! Room for one array for each of a layout's `blocks(rank)`.
  type(relayout_matrix) function relayout_block_list(count) result(matrix)
    integer, intent(in) :: count
    matrix%by_block = .true.
    allocate (matrix%places(count))
  end function

  ! The array of the n-th of those blocks.
  subroutine set_block(self, n, array)
    class(relayout_matrix), intent(inout) :: self
    integer, intent(in) :: n
    class(*), intent(in), target :: array(:, :)
    self%places(n) = locate(array)
  end subroutine

  type(array_place) function locate(array) result(place)
    class(*), intent(in), target :: array(:, :)
    integer(c_intptr_t) :: first, bytes
    place%extent = shape(array, c_int64_t)
    if (size(array, kind=c_int64_t) == 0) return
    place%storage%data = element_address(array(1, 1), place%element_type)
    first = transfer(place%storage%data, first)
    bytes = storage_size(array)/8
    place%storage%leading_dimension = place%extent(1)
    if (place%extent(1) > 1) then
      place%strided = transfer(element_address(array(2, 1), place%element_type), first) - first /= bytes
    end if
    if (place%extent(2) > 1) then
      first = transfer(element_address(array(1, 2), place%element_type), first) - first
      place%storage%leading_dimension = first/bytes
      place%strided = place%strided .or. first <= 0 .or. mod(first, bytes) /= 0
    end if
  end function

  type(c_ptr) function element_address(element, element_type) result(address)
    class(*), intent(in), target :: element
    integer, intent(out) :: element_type
    element_type = unknown_type
    address = c_null_ptr
    select type (element)
    type is (real(c_float))
      element_type = relayout_f32; address = c_loc(element)
    type is (real(c_double))
      element_type = relayout_f64; address = c_loc(element)
    type is (complex(c_float_complex))
      element_type = relayout_c64; address = c_loc(element)
    type is (complex(c_double_complex))
      element_type = relayout_c128; address = c_loc(element)
    type is (integer(c_int32_t))
      element_type = relayout_i32; address = c_loc(element)
    type is (integer(c_int64_t))
      element_type = relayout_i64; address = c_loc(element)
    end select
  end function

  ! Sets `fault` if the array cannot hold `needed` elements of the type.
  subroutine check_place(place, needed, element_type, fault)
    type(array_place), intent(in) :: place
    integer(c_int64_t), intent(in) :: needed(2)
    integer, intent(in) :: element_type
    character(*), intent(inout) :: fault
    if (any(needed == 0)) return
    if (any(place%extent < needed)) then
      write (fault, '(4(a,i0))') 'an array is ', place%extent(1), 'x', place%extent(2), &
        '; it must be at least ', needed(1), 'x', needed(2)
    else if (place%element_type /= element_type) then
      fault = "an array's type is not the plan's"
    else if (place%strided) then
      fault = "an array's columns are not contiguous and in order"
    end if
  end subroutine

  ! The result points into `matrix`.
  type(c_storage) function to_storage(matrix, layout, rank, element_type, fault) result(storage)
    type(relayout_matrix), intent(inout), target :: matrix
    type(relayout_layout), intent(in) :: layout
    integer, intent(in) :: rank, element_type
    character(*), intent(inout) :: fault
    type(relayout_block), allocatable :: wanted(:)
    integer :: n
    storage = c_storage()
    if (.not. allocated(matrix%places)) return
    if (.not. matrix%by_block) then
      call check_place(matrix%places(1), layout%local_shape(rank), element_type, fault)
      storage%data = matrix%places(1)%storage%data
      storage%leading_dimension = matrix%places(1)%storage%leading_dimension
      return
    end if
    allocate (wanted, source=layout%blocks(rank))
    if (size(wanted) /= size(matrix%places)) then
      write (fault, '(2(a,i0))') 'a list has ', size(matrix%places), ' blocks; it needs ', size(wanted)
      return
    end if
    matrix%list = matrix%places%storage
    matrix%list%row = wanted%row - 1
    matrix%list%col = wanted%col - 1
    do n = 1, size(wanted)
      call check_place(matrix%places(n), [wanted(n)%rows, wanted(n)%cols], element_type, fault)
    end do
    if (size(wanted) > 0) storage%blocks = c_loc(matrix%list)
    storage%block_count = size(wanted)
  end function

  ! A number as the bytes of the element type. It may be of a narrower kind, such as 2 for 2.0d0.
  function to_scalar(number, element_type, fault) result(bytes)
    class(*), intent(in) :: number
    integer, intent(in) :: element_type
    character(*), intent(inout) :: fault
    integer(c_int64_t) :: bytes(2), whole
    complex(c_double_complex) :: value
    integer :: widest  ! The last of these that it needs: 1 integer, 2 real, 3 complex.
    integer, parameter :: widest_of_type(0:5) = [2, 2, 3, 3, 1, 1]
    whole = 0
    value = 0
    widest = 4
    select type (number)
    type is (integer(c_int32_t))
      widest = 1; whole = number
    type is (integer(c_int64_t))
      widest = 1; whole = number
    type is (real(c_float))
      widest = 2; value = number
    type is (real(c_double))
      widest = 2; value = number
    type is (complex(c_float_complex))
      widest = 3; value = number
    type is (complex(c_double_complex))
      widest = 3; value = number
    end select
    if (widest == 1) value = real(whole, c_double)
    if (widest > widest_of_type(element_type)) fault = "alpha or beta does not fit the plan's type"
    select case (element_type)
    case (relayout_f32, relayout_c64)
      bytes = transfer([cmplx(value, kind=c_float), (0.0_c_float, 0.0_c_float)], bytes)
    case (relayout_i32)
      bytes = transfer([int(whole, c_int32_t), 0, 0, 0], bytes)
    case (relayout_i64)
      bytes = [whole, 0_c_int64_t]
    case default
      bytes = transfer(value, bytes)
    end select
  end function

end module
