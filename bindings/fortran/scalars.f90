! alpha and beta as the C API takes them. Programs use the module `relayout` instead.
module relayout_scalars
  use relayout_c_api
  use relayout_views
  implicit none
  private
  public :: member_scalars, batch_scalars

  type(relayout_view), parameter, public :: not_given = relayout_view(axes=-1)

contains

  ! The bytes of alpha and of beta, for each member.
  function default_scalars(element_type, count) result(scalars)
    integer, intent(in) :: element_type, count
    integer(c_int64_t) :: scalars(2, 2, count)
    character(1) :: no_fault
    scalars = 0
    scalars(:, 1, :) = spread(to_scalar(1, element_type, no_fault), 2, count)
  end function

  function member_scalars(element_type, alpha, beta, fault) result(scalars)
    integer, intent(in) :: element_type
    class(*), intent(in), optional :: alpha, beta
    character(*), intent(inout) :: fault
    integer(c_int64_t) :: scalars(2, 2, 1)
    scalars = default_scalars(element_type, 1)
    if (present(alpha)) scalars(:, 1, 1) = to_scalar(alpha, element_type, fault)
    if (present(beta)) scalars(:, 2, 1) = to_scalar(beta, element_type, fault)
  end function

  ! `numbers` are the lists of alpha and of beta. Their callers look at them first, as gfortran cannot pass on one
  ! that is absent.
  function batch_scalars(element_type, count, numbers, fault) result(scalars)
    integer, intent(in) :: element_type, count
    type(relayout_view), intent(in) :: numbers(2)
    character(*), intent(inout) :: fault
    integer(c_int64_t) :: scalars(2, 2, count)
    integer :: which, n
    scalars = default_scalars(element_type, count)
    do which = 1, 2
      if (numbers(which)%axes == not_given%axes) cycle
      if (numbers(which)%axes /= 1 .or. numbers(which)%extents(1) /= count) then
        fault = 'alpha and beta need an entry for each member'
        return
      end if
      do n = 1, count
        scalars(:, which, n) = entry_of(numbers(which), n, element_type, fault)
      end do
    end do
  end function

  function entry_of(numbers, n, element_type, fault) result(bytes)
    type(relayout_view), intent(in) :: numbers
    integer, intent(in) :: n, element_type
    character(*), intent(inout) :: fault
    integer(c_int64_t) :: bytes(2)
    character(kind=c_char), pointer :: raw(:)
    bytes = 0
    if (numbers%element_type < 0) then
      fault = 'alpha and beta must be declared as arrays of numbers'
      return
    end if
    call c_f_pointer(transfer(transfer(numbers%data, 0_c_intptr_t) + (n - 1)*numbers%strides(1), c_null_ptr), &
                     raw, [element_bytes(numbers%element_type)])
    select case (numbers%element_type)
    case (relayout_f32)
      bytes = to_scalar(transfer(raw, 0.0_c_float), element_type, fault)
    case (relayout_f64)
      bytes = to_scalar(transfer(raw, 0.0_c_double), element_type, fault)
    case (relayout_c64)
      bytes = to_scalar(transfer(raw, (0.0_c_float, 0.0_c_float)), element_type, fault)
    case (relayout_c128)
      bytes = to_scalar(transfer(raw, (0.0_c_double, 0.0_c_double)), element_type, fault)
    case (relayout_i32)
      bytes = to_scalar(transfer(raw, 0_c_int32_t), element_type, fault)
    case default
      bytes = to_scalar(transfer(raw, 0_c_int64_t), element_type, fault)
    end select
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
