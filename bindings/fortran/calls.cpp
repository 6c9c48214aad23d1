// The calls that move data: from Fortran's views and numbers to C's.

#include <algorithm>
#include <complex>
#include <cstring>
#include <functional>
#include <list>
#include <string>
#include <vector>

#include "counting.hpp"
#include "view.hpp"

using relayout::fortran::CountingFromOne;
using relayout::fortran::View;

namespace {

/// Calls `visit(T{})` with the type of a number.
template <class Visit>
void with_type(int type, Visit visit) {
  if (type == RELAYOUT_F32) visit(float{});
  if (type == RELAYOUT_F64) visit(double{});
  if (type == RELAYOUT_C64) visit(std::complex<float>{});
  if (type == RELAYOUT_C128) visit(std::complex<double>{});
  if (type == RELAYOUT_I32) visit(std::int32_t{});
  if (type == RELAYOUT_I64) visit(std::int64_t{});
}

/// A number fits a type of its own sort or of a later one.
template <class T>
constexpr int kSort = std::is_integral_v<T> ? 0 : (std::is_floating_point_v<T> ? 1 : 2);

int bytes_of(int type) {
  int bytes = type < 0 ? -type : type == RELAYOUT_I8 ? 1 : 2;
  with_type(type, [&](auto number) { bytes = sizeof(number); });
  return bytes;
}

/// As Fortran declares it.
std::string name_of(int type) {
  if (type == View::kHiddenType) return "of a polymorphic type";
  const std::string bytes = std::to_string(bytes_of(type));
  if (type < 0) return "a type of " + bytes + " bytes that is no number";
  if (type == RELAYOUT_F16 || type == RELAYOUT_BF16) return "a 16-bit real, kept in integer(2)";
  if (type == RELAYOUT_C64 || type == RELAYOUT_C128)
    return type == RELAYOUT_C64 ? "complex(4)" : "complex(8)";
  return (type <= RELAYOUT_F64 ? "real(" : "integer(") + bytes + ")";
}

/// One that has no meaning is refused.
relayout_type conversion(int from, int to) {
  return from == to ? from : std::min(from, to) >= 0 ? RELAYOUT_CONVERT(from, to) : INT64_MIN;
}

std::string no_conversion(int from, int to) {
  return "the types differ, and only numbers can be converted: one is " + name_of(from) +
         ", and the other " + name_of(to);
}

/// The arguments of one call.
class Call {
 public:
  /// The type of the arrays and scalars that follow, and what to call those arrays. `member` counts
  /// from 1, and is 0 unless there is a batch.
  void expect(int type, const char* role, int member = 0) {
    type_ = type;
    role_ = role;
    member_ = member;
  }

  /// A rank that holds nothing may pass an array of any type.
  relayout_view_t convert(const View& view, const std::function<bool()>& holds_nothing = {}) {
    relayout_view_t converted = {};
    converted.size = sizeof(converted);
    if (view.lists_views()) {
      std::vector<relayout_view_t>& blocks = lists_.emplace_back();
      for (std::int64_t n = 0; n < view.extents[0]; ++n) blocks.push_back(convert(view.listed(n)));
      converted.blocks = blocks.data();
      converted.block_count = view.extents[0];
    } else if (view.is_given()) {
      converted.data = view.data;
      converted.axes = view.axes;
      converted.shape = view.extents.data();
      converted.strides = view.strides.data();
      if (!has_type(view) && !(holds_nothing && holds_nothing())) refuse_type(view.element_type);
    }
    return converted;
  }

  /// Writes that of member n of so many in the expected type, unless they are not given.
  void scalar(const View& given, int n, int count, std::byte* room) {
    if (!has_scalars(given)) return;
    if (type_ < 0 || type_ > RELAYOUT_I64) {
      fault = "alpha and beta need a number type of 4 bytes or more; this one can only be copied";
    } else if (given.element_type < 0 || given.element_type > RELAYOUT_I64) {
      fault = "alpha and beta must be declared as numbers";
    } else if (given.axes > 1 || (given.axes == 1 && given.extents[0] != count)) {
      fault = "alpha and beta need an entry for each member";
    } else {
      with_type(type_, [&](auto to) {
        with_type(given.element_type, [&](auto from) { widen(given.entry(n), from, to, room); });
      });
    }
  }

  /// One with no address was an optional argument of the caller's, and absent.
  static bool has_scalars(const View& given) {
    return given.is_given() && (given.data != nullptr || given.element_type == View::kHiddenType);
  }

  /// In a plan of several types, one list of scalars serves all. A value must then only fit.
  bool has_own_types = false;
  const char* fault = nullptr;

 private:
  void refuse_type(int given) {
    message_ = (member_ > 0 ? "batch member " + std::to_string(member_) + ": " : "") + role_ +
               ": its type is not the one that the call needs: it is " + name_of(given) +
               ", and must be " + name_of(type_);
    fault = message_.c_str();
  }

  bool has_type(const View& view) const {
    if (view.element_type == View::kHiddenType) return std::abs(view.strides[0]) >= bytes_of(type_);
    // Small integers stand for the types that Fortran lacks.
    return view.element_type == type_ ||
           (view.element_type >= RELAYOUT_I8 && bytes_of(view.element_type) == bytes_of(type_));
  }

  template <class From, class To>
  void widen(const std::byte* given, From from, To to, std::byte* room) {
    std::memcpy(static_cast<void*>(&from), given, sizeof(From));
    if constexpr (kSort < From >> kSort<To>) {
      const double real = std::real(from);
      const bool is_whole = std::abs(real) <= INT32_MAX && real == std::floor(real);
      if (has_own_types && std::imag(from) == 0 && (is_whole || !std::is_integral_v<To>)) {
        to = static_cast<To>(real);
      } else {
        fault = "alpha or beta does not fit the plan's type";
      }
    } else {
      to = static_cast<To>(from);
    }
    std::memcpy(room, &to, sizeof(To));
  }

  CountingFromOne counting_;
  int type_ = 0;
  const char* role_ = "";
  int member_ = 0;
  std::string message_;
  std::list<std::vector<relayout_view_t>> lists_;
};

bool holds_nothing(decltype(relayout_plan_source)* side, relayout_plan* plan, int member,
                   int rank) {
  relayout_layout* layout = nullptr;
  std::array<std::int64_t, RELAYOUT_MAX_AXES> shape = {};
  shape.fill(1);
  if (side(plan, member, &layout) == RELAYOUT_OK) relayout_local_shape(layout, rank, shape.data());
  relayout_layout_free(layout);
  return std::ranges::count(shape, 0) > 0;
}

int type_of(const View& view) {
  if (!view.lists_views()) return view.is_given() ? view.element_type : View::kHiddenType;
  int found = View::kHiddenType;
  for (std::int64_t n = 0; n < view.extents[0]; ++n)
    found = std::max(found, view.listed(n).element_type);
  return found;
}

bool has_numbered_boxes(decltype(relayout_plan_source)* side, relayout_plan* plan) {
  relayout_layout* layout = nullptr;
  const bool is_numbered =
      side(plan, 0, &layout) == RELAYOUT_OK && relayout_private_is_numbered(layout) != 0;
  relayout_layout_free(layout);
  return is_numbered;
}

/// Calls `move(type, source, target)`. An array that hides its type, or is absent, has the other's,
/// unless that of the absent one is `told`.
template <class Move>
int move_once(relayout_context* context, const View& source, const View& target, Move move,
              std::array<int, 2> told = {View::kHiddenType, View::kHiddenType}) {
  std::array types = {std::max(type_of(source), told[0]), std::max(type_of(target), told[1])};
  std::ranges::replace(types, View::kHiddenType, std::ranges::max(types));
  Call call;
  call.expect(types[0], "source");
  const relayout_view_t from = call.convert(source);
  call.expect(types[1], "target");
  const relayout_view_t to = call.convert(target);
  const relayout_type type = conversion(types[0], types[1]);
  if (type == View::kHiddenType) call.fault = "the arrays must be declared with their type";
  const std::string mismatch = type == INT64_MIN ? no_conversion(types[0], types[1]) : "";
  if (!mismatch.empty()) call.fault = mismatch.c_str();
  if (call.fault != nullptr) return relayout_refuse(context, RELAYOUT_INVALID_ARGUMENT, call.fault);
  return move(type, &from, &to);
}

/// The same where only the root has one of the arrays. The others take it for one of their own
/// type, and if that proves wrong, the root tells them.
template <class Move>
int move_with_root(relayout_context* context, const View& source, const View& target, int root_side,
                   Move move) {
  const std::int64_t disagreements = relayout_private_disagreements(context);
  const int status = move_once(context, source, target, move);
  if (status == RELAYOUT_OK || relayout_private_disagreements(context) == disagreements)
    return status;
  const View& whole = root_side == 0 ? source : target;
  const char* first = nullptr;
  if (const int failure = relayout_first_text(
          context, whole.is_given() ? std::to_string(type_of(whole)).c_str() : nullptr, &first))
    return failure;
  std::array told = {View::kHiddenType, View::kHiddenType};
  if (first != nullptr) told[root_side] = std::atoi(first);
  return move_once(context, source, target, move, told);
}

bool is_text(const View& view) { return view.axes == 0 && view.element_type < 0; }

/// Without the blanks at its end.
std::string text_of(const View& view) {
  std::string text =
      is_text(view) ? std::string(static_cast<const char*>(view.data), view.strides[0]) : "";
  return text.erase(text.find_last_not_of(' ') + 1);
}

}  // namespace

extern "C" {

/// It starts the execution if there is a `request`. `fault` is one that was found earlier, or
/// empty.
int relayout_fortran_run(relayout_plan* plan, int type, const int* own_types, int members, int rank,
                         const View* b, const View* a, const View* alpha, const View* beta,
                         const char* fault, relayout_request** request) {
  Call call;
  call.has_own_types = type == RELAYOUT_OWN_TYPES;
  const auto type_on = [&](const View* side, int n) {
    const int both = call.has_own_types ? own_types[n] : type;
    return both < RELAYOUT_CONVERT(0, 0) ? both : side == b ? both % 256 : both / 256 - 1;
  };
  std::vector<relayout_view_t> views(2 * std::max(members, 1));
  for (const View* given : {b, a}) {
    const auto side = given == b ? relayout_plan_source : relayout_plan_target;
    // For a plan of one member, a list of several views can only be its boxes.
    const bool is_batch = given->lists_views() && !(members == 1 && given->extents[0] > 1 &&
                                                    has_numbered_boxes(side, plan));
    if (members > 0 && (is_batch ? given->extents[0] : 1) != members) {
      call.fault = "each member of the batch needs one source and one target";
      break;
    }
    for (int n = 0; n < members; ++n) {
      const auto is_empty = [&] { return holds_nothing(side, plan, n, rank); };
      call.expect(type_on(given, n), given == b ? "source" : "target", members > 1 ? n + 1 : 0);
      views[(given == b ? 0 : members) + n] =
          call.convert(is_batch ? given->listed(n) : *given, std::cref(is_empty));
    }
  }
  std::array<std::vector<relayout_scalar>, 2> room;
  std::array<std::byte*, 2> numbers = {};
  for (const int which : {0, 1}) {
    const View& given = which == 0 ? *alpha : *beta;
    if (!Call::has_scalars(given) || call.fault != nullptr) continue;
    room[which].resize(members);
    numbers[which] = reinterpret_cast<std::byte*>(room[which].data());
    for (int n = 0; n < members; ++n) {
      const int own = type_on(a, n);
      if (call.has_own_types && (own < 0 || own > RELAYOUT_I64)) continue;
      call.expect(own, "target");
      const size_t step =
          call.has_own_types ? sizeof(relayout_scalar) : std::min(bytes_of(own), 16);
      call.scalar(given, n, members, numbers[which] + n * step);
    }
  }
  views[0].size = sizeof(relayout_view_t);
  views[0].fault = *fault != '\0' ? fault : call.fault;
  return request != nullptr
             ? relayout_start(plan, views.data(), &views[members], numbers[0], numbers[1], request)
             : relayout_execute(plan, views.data(), &views[members], numbers[0], numbers[1]);
}

int relayout_fortran_reshard(relayout_context* context, const relayout_transform_t* transform,
                             const View* local, const View* out) {
  return move_once(context, *local, *out, [&](relayout_type type, auto* from, auto* to) {
    return relayout_reshard(context, type, transform, from, to);
  });
}

/// `whole` is not given on the other ranks.
int relayout_fortran_scatter(relayout_context* context, const View* whole,
                             const relayout_layout* layout, const View* local, int root) {
  return move_with_root(context, *whole, *local, 0, [&](relayout_type type, auto* from, auto* to) {
    return relayout_scatter(context, type, from, layout, to, root);
  });
}

int relayout_fortran_gather(relayout_context* context, const View* local,
                            const relayout_layout* layout, const View* whole, int root,
                            int missing) {
  return move_with_root(context, *local, *whole, 1, [&](relayout_type type, auto* from, auto* to) {
    return relayout_collect(context, type, from, layout, to, root, missing);
  });
}

/// A save or a load, on an open `file` or else on a path. `fault` is as for a run.
int relayout_fortran_transfer(int saves, relayout_context* context, relayout_file* file,
                              const View* path, const View* name, const relayout_layout* layout,
                              const View* local, int file_type,
                              const relayout_file_options_t* given, const char* fault) {
  const int type = type_of(*local);
  if (file_type == View::kHiddenType) file_type = type;
  Call call;
  call.expect(type, "the array");
  const relayout_view_t view = call.convert(*local);
  const relayout_type types =
      saves != 0 ? conversion(type, file_type) : conversion(file_type, type);
  const std::string mismatch = types == INT64_MIN ? no_conversion(type, file_type) : "";
  if (!mismatch.empty()) call.fault = mismatch.c_str();
  if (type == View::kHiddenType) call.fault = "the array must be declared with its type";
  if (path->axes >= 0 && !is_text(*path)) call.fault = "the path must be a string";
  if (name->axes >= 0 && !is_text(*name)) call.fault = "the name must be a string";
  if (*fault != '\0') call.fault = fault;
  if (file != nullptr) context = relayout_private_file_context(file);
  if (call.fault != nullptr) return relayout_refuse(context, RELAYOUT_INVALID_ARGUMENT, call.fault);

  const std::string place = text_of(*path);
  const std::string dataset = text_of(*name);
  relayout_file_options_t options = *given;
  options.name = dataset.c_str();
  if (path->axes < 0) {
    return saves != 0 ? relayout_file_save(file, types, &view, layout, &options)
                      : relayout_file_load(file, types, layout, &view, &options);
  }
  return saves != 0 ? relayout_save(context, place.c_str(), types, &view, layout, &options)
                    : relayout_load(context, place.c_str(), types, layout, &view, &options);
}
}
