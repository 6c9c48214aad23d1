#include "hdf5/types.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <map>
#include <vector>

namespace relayout::hdf5 {
namespace {

constexpr std::string_view kBFloat = "[('bfloat16', '|V2')]";
/// h5py's tag for a type that is one word to NumPy, such as `<M8[s]`.
constexpr std::string_view kPlainTag = "NUMPY:";
constexpr std::string_view kRecordTag = "NumPy descr: ";

Handle in_order(hid_t type, char order) {
  Handle copy(H5Tcopy(type));
  checked(H5Tset_order(copy, order == '>' ? H5T_ORDER_BE : H5T_ORDER_LE));
  return copy;
}

Handle short_real(size_t exponent_bits, char order) {
  Handle type = in_order(H5T_IEEE_F32LE, order);
  checked(H5Tset_fields(type, 15, 15 - exponent_bits, exponent_bits, 0, 15 - exponent_bits));
  checked(H5Tset_size(type, 2));
  checked(H5Tset_ebias(type, (size_t{1} << (exponent_bits - 1)) - 1));
  return type;
}

Handle real(size_t bytes, char order) {
  if (bytes == 2) return short_real(5, order);
  return in_order(bytes == 4   ? H5T_IEEE_F32LE
                  : bytes == 8 ? H5T_IEEE_F64LE
                               : H5T_NATIVE_LDOUBLE,
                  order);
}

Handle bfloat() { return short_real(8, H5Tget_order(H5T_NATIVE_INT) == H5T_ORDER_BE ? '>' : '<'); }

/// Takes over a text that HDF5 has allocated.
std::string taken(char* text) {
  std::string copy = text != nullptr ? text : "";
  H5free_memory(text);
  return copy;
}

std::string member_name(hid_t type, unsigned n) { return taken(H5Tget_member_name(type, n)); }

char order_of(hid_t type) {
  return H5Tget_size(type) == 1 ? '|' : H5Tget_order(type) == H5T_ORDER_BE ? '>' : '<';
}

std::string plain(char order, char letter, size_t bytes) {
  return fmt::format("'{}{}{}'", order, letter, bytes);
}

std::string integer_descr(hid_t type) {
  const size_t bytes = H5Tget_size(type);
  if (H5Tget_precision(type) != 8 * bytes) {
    refuse("its integers use {} bits of {} bytes; only those that use all can be read",
           H5Tget_precision(type), bytes);
  }
  const bool is_signed = H5Tget_class(type) == H5T_INTEGER && H5Tget_sign(type) != H5T_SGN_NONE;
  return plain(order_of(type), is_signed ? 'i' : 'u', bytes);
}

std::string real_descr(hid_t type) {
  const size_t bytes = H5Tget_size(type);
  if (bytes == 2 && H5Tequal(type, bfloat()) > 0) return std::string(kBFloat);
  if (H5Tequal(type, real(bytes, order_of(type))) <= 0)
    refuse("its real numbers of {} bytes are not those of IEEE 754", bytes);
  return plain(order_of(type), 'f', bytes);
}

/// Empty unless its members are the two parts of a complex number.
std::string complex_descr(hid_t type) {
  if (H5Tget_nmembers(type) != 2 || H5Tget_member_class(type, 0) != H5T_FLOAT) return {};
  const unsigned first = H5Tget_member_offset(type, 0) == 0 ? 0 : 1;
  std::string names = member_name(type, first) + " " + member_name(type, 1 - first);
  std::ranges::transform(names, names.begin(), [](unsigned char c) { return std::tolower(c); });
  const Handle part(H5Tget_member_type(type, 0));
  const size_t bytes = H5Tget_size(type);
  if ((names != "r i" && names != "re im" && names != "real imag") || bytes < 8 ||
      bytes != 2 * H5Tget_size(part) || H5Tequal(part, Handle(H5Tget_member_type(type, 1))) <= 0)
    return {};
  real_descr(part);
  return plain(order_of(part), 'c', bytes);
}

std::string quoted(const std::string& name) {
  std::string text = "'";
  for (const unsigned char letter : name) {
    const bool is_special = letter < ' ' || letter == '\'' || letter == '\\';
    text +=
        is_special ? fmt::format("\\x{:02x}", letter) : std::string(1, static_cast<char>(letter));
  }
  return text + "'";
}

/// What follows a field's name.
std::string field_descr(hid_t type) {
  if (H5Tget_class(type) != H5T_ARRAY) return descr_of(type);
  std::vector<hsize_t> shape(checked(H5Tget_array_ndims(type)));
  checked(H5Tget_array_dims2(type, shape.data()));
  return fmt::format("{}, ({}{})", descr_of(Handle(H5Tget_super(type))), fmt::join(shape, ", "),
                     shape.size() == 1 ? "," : "");
}

std::string record_descr(hid_t type) {
  std::multimap<size_t, unsigned> members;
  for (int n = 0; n < checked(H5Tget_nmembers(type)); ++n)
    members.emplace(H5Tget_member_offset(type, n), n);
  std::vector<std::string> fields;
  size_t used = 0;
  const auto pad_to = [&](size_t offset) {
    if (offset < used) fail(ErrorCode::file, "the fields of its records overlap");
    if (offset > used) fields.push_back(fmt::format("('', '|V{}')", offset - used));
  };
  for (const auto& [offset, n] : members) {
    pad_to(offset);
    const Handle member(H5Tget_member_type(type, n));
    fields.push_back(fmt::format("({}, {})", quoted(member_name(type, n)), field_descr(member)));
    used = offset + H5Tget_size(member);
  }
  pad_to(H5Tget_size(type));
  return fmt::format("[{}]", fmt::join(fields, ", "));
}

std::string opaque_descr(hid_t type) {
  const std::string tag = taken(H5Tget_tag(type));
  if (tag.starts_with(kPlainTag)) return quoted(tag.substr(kPlainTag.size()));
  if (tag.starts_with(kRecordTag)) return tag.substr(kRecordTag.size());
  return plain('|', 'V', H5Tget_size(type));
}

bool is_truth_value(hid_t type) {
  return H5Tget_size(type) == 1 && H5Tget_nmembers(type) == 2 && member_name(type, 0) == "FALSE" &&
         member_name(type, 1) == "TRUE";
}

Handle truth_value() {
  Handle type(H5Tenum_create(H5T_NATIVE_INT8));
  for (const std::int8_t value : std::array<std::int8_t, 2>{0, 1})
    checked(H5Tenum_insert(type, value != 0 ? "TRUE" : "FALSE", &value));
  return type;
}

Handle opaque(const std::string& descr, size_t bytes) {
  Handle type(H5Tcreate(H5T_OPAQUE, bytes));
  const std::string tag = descr.starts_with('[')
                              ? std::string(kRecordTag) + descr
                              : std::string(kPlainTag) + descr.substr(1, descr.size() - 2);
  if (tag.size() >= H5T_OPAQUE_TAG_MAX) {
    refuse(
        "the description of its records has {} letters, and HDF5 takes {}; save their fields one "
        "by one",
        tag.size(), H5T_OPAQUE_TAG_MAX - 1);
  }
  checked(H5Tset_tag(type, tag.c_str()));
  return type;
}

}  // namespace

std::string descr_of(hid_t type) {
  const H5T_class_t kind = H5Tget_class(type);
  const size_t bytes = H5Tget_size(type);
  if (kind == H5T_INTEGER || kind == H5T_BITFIELD) return integer_descr(type);
  if (kind == H5T_FLOAT) return real_descr(type);
  if (kind == H5T_OPAQUE) return opaque_descr(type);
  if (kind == H5T_STRING && H5Tis_variable_str(type) == 0) return plain('|', 'S', bytes);
  if (kind == H5T_ENUM)
    return is_truth_value(type) ? "'|b1'" : integer_descr(Handle(H5Tget_super(type)));
  if (kind == H5T_ARRAY) return fmt::format("[('f0', {})]", field_descr(type));
  if (kind == H5T_COMPOUND) {
    const std::string as_complex = complex_descr(type);
    return as_complex.empty() ? record_descr(type) : as_complex;
  }
#if H5_VERSION_GE(2, 0, 0)
  if (kind == H5T_COMPLEX && bytes >= 8)
    return plain(order_of(Handle(H5Tget_super(type))), 'c', bytes);
#endif
  refuse("its elements differ in length, or are references, and cannot be read in parts");
}

Handle type_of(const std::string& descr, size_t bytes) {
  if (descr == kBFloat) return bfloat();
  const char order = descr.size() > 2 ? descr[1] : ' ';
  const char letter = descr.size() > 2 && descr == plain(order, descr[2], bytes) ? descr[2] : ' ';
  if (letter == 'b') return truth_value();
  if (letter == 'f' && bytes > 1) return real(bytes, order);
  if (letter == 'i' || letter == 'u') {
    Handle type = in_order(letter == 'i' ? H5T_STD_I64LE : H5T_STD_U64LE, order);
    checked(H5Tset_size(type, bytes));
    checked(H5Tset_precision(type, 8 * bytes));
    return type;
  }
  if (letter == 'c') {
    Handle type(H5Tcreate(H5T_COMPOUND, bytes));
    checked(H5Tinsert(type, "r", 0, real(bytes / 2, order)));
    checked(H5Tinsert(type, "i", bytes / 2, real(bytes / 2, order)));
    return type;
  }
  if (letter == 'S') {
    Handle type(H5Tcreate(H5T_STRING, bytes));
    checked(H5Tset_strpad(type, H5T_STR_NULLPAD));
    return type;
  }
  return opaque(descr, bytes);
}

}  // namespace relayout::hdf5
