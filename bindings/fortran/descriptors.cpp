// Reads the descriptors in which a Fortran compiler passes arrays to C.

// The compiler's ISO_Fortran_binding.h, which has a flexible array member.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpedantic"
#include RELAYOUT_FORTRAN_BINDING_HEADER
#pragma GCC diagnostic pop

#include <algorithm>
#include <cstring>

#include "view.hpp"

using relayout::fortran::View;

namespace {

// gfortran 11 describes an empty array as one of assumed size.
#ifdef RELAYOUT_GFORTRAN_11
constexpr bool kTellsAssumedSize = false;
#else
constexpr bool kTellsAssumedSize = true;
#endif

int element_type(const CFI_cdesc_t& array) {
  // Some of these codes are equal, and which differs between compilers.
  const CFI_type_t type = array.type;
  if (type == CFI_type_float) return RELAYOUT_F32;
  if (type == CFI_type_double) return RELAYOUT_F64;
  if (type == CFI_type_float_Complex) return RELAYOUT_C64;
  if (type == CFI_type_double_Complex) return RELAYOUT_C128;
  if (type == CFI_type_int8_t || type == CFI_type_signed_char) return RELAYOUT_I8;
  if (type == CFI_type_int16_t || type == CFI_type_short) return RELAYOUT_I16;
  const std::array<CFI_type_t, 5> integers = {CFI_type_int, CFI_type_long, CFI_type_long_long,
                                              CFI_type_int32_t, CFI_type_int64_t};
  if (std::ranges::count(integers, type) > 0)
    return array.elem_len == 4 ? RELAYOUT_I32 : RELAYOUT_I64;
  return type == CFI_type_other || array.elem_len == 0 ? View::kHiddenType
                                                       : -static_cast<int>(array.elem_len);
}

}  // namespace

extern "C" RELAYOUT_EXPORT int relayout_type_of(const CFI_cdesc_t* variable) {
  return element_type(*variable);
}

/// An argument that is absent is null.
extern "C" RELAYOUT_EXPORT View relayout_view_of(const CFI_cdesc_t* array) {
  if (array == nullptr) return {nullptr, -1, View::kHiddenType, {}, {}, View::kMark};
  View view = {array->base_addr, array->rank, element_type(*array), {}, {}, View::kMark};
  if (view.axes == 0) view.strides[0] = static_cast<std::int64_t>(array->elem_len);
  if (view.data == nullptr || view.axes > RELAYOUT_MAX_AXES) return view;
  for (int d = 0; d < view.axes; ++d) {
    const CFI_dim_t& axis = array->dim[d];
    const bool is_assumed_size = kTellsAssumedSize && d + 1 == view.axes && axis.extent == -1;
    view.extents[d] = is_assumed_size ? INT64_MAX : std::max<std::int64_t>(axis.extent, 0);
    view.strides[d] = axis.sm;
  }
  return view;
}

/// Returns their number. `list` may be null.
extern "C" std::int64_t relayout_fortran_integers(const View* view, std::int64_t* list) {
  const bool wide = view->element_type == RELAYOUT_I64;
  if ((!wide && view->element_type != RELAYOUT_I32) || view->axes > RELAYOUT_MAX_AXES) return 0;
  std::int64_t count = 1;
  for (int d = 0; d < view->axes; ++d) count *= view->extents[d] < INT64_MAX ? view->extents[d] : 0;
  for (std::int64_t n = 0; n < count && list != nullptr; ++n) {
    const std::byte* entry = view->entry(0);
    std::int64_t rest = n;
    for (int d = view->axes - 1; d >= 0; rest /= view->extents[d--])
      entry += rest % view->extents[d] * view->strides[d];
    std::int32_t narrow = 0;
    std::memcpy(wide ? static_cast<void*>(&list[n]) : &narrow, entry, wide ? 8 : 4);
    if (!wide) list[n] = narrow;
  }
  return count;
}
