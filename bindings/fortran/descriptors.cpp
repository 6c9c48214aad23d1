// Reads the descriptors in which a Fortran compiler passes arrays to C.

// The compiler's ISO_Fortran_binding.h, which has a flexible array member.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpedantic"
#include RELAYOUT_FORTRAN_BINDING_HEADER
#pragma GCC diagnostic pop

#include <relayout/relayout.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace {

// As in views.f90.
constexpr int kOtherType = -1;
constexpr int kHiddenType = -2;

// gfortran 11 describes an empty array as one of assumed size.
#ifdef RELAYOUT_GFORTRAN_11
constexpr bool kTellsAssumedSize = false;
#else
constexpr bool kTellsAssumedSize = true;
#endif

struct View {
  void* data;
  int axes;
  int element_type;
  std::array<std::int64_t, RELAYOUT_MAX_AXES> extents;
  std::array<std::int64_t, RELAYOUT_MAX_AXES> strides;
};

int element_type(const CFI_cdesc_t& array) {
  // Some of these codes are equal, and which differs between compilers.
  const CFI_type_t type = array.type;
  if (type == CFI_type_float) return RELAYOUT_F32;
  if (type == CFI_type_double) return RELAYOUT_F64;
  if (type == CFI_type_float_Complex) return RELAYOUT_C64;
  if (type == CFI_type_double_Complex) return RELAYOUT_C128;
  const std::array<CFI_type_t, 5> integers = {CFI_type_int, CFI_type_long, CFI_type_long_long,
                                              CFI_type_int32_t, CFI_type_int64_t};
  if (std::ranges::count(integers, type) > 0)
    return array.elem_len == 4 ? RELAYOUT_I32 : RELAYOUT_I64;
  return type == CFI_type_other ? kHiddenType : kOtherType;
}

}  // namespace

extern "C" RELAYOUT_EXPORT View relayout_view_of(const CFI_cdesc_t* array) {
  View view = {array->base_addr, array->rank, element_type(*array), {}, {}};
  if (view.data == nullptr || view.axes > RELAYOUT_MAX_AXES) return view;
  for (int d = 0; d < view.axes; ++d) {
    const CFI_dim_t& axis = array->dim[d];
    const bool is_assumed_size = kTellsAssumedSize && d + 1 == view.axes && axis.extent == -1;
    view.extents[d] = is_assumed_size ? INT64_MAX : std::max<std::int64_t>(axis.extent, 0);
    view.strides[d] = axis.sm;
  }
  return view;
}
