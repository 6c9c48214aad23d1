// The calls that move data: from Fortran's views and numbers to C's.

#include <algorithm>
#include <complex>
#include <cstring>
#include <functional>
#include <list>
#include <vector>

#include "view.hpp"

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

/// The arguments of one call, which are of one element type.
class Call {
 public:
  explicit Call(int type) : type_(type) {}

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
      if (!has_type(view) && !(holds_nothing && holds_nothing()))
        fault = "an array's type is not the plan's, or not that of the other array";
    }
    return converted;
  }

  /// One for each member, in the call's type, or null if they are not given.
  const void* scalars(const View& given, int count, std::vector<std::byte>& room) {
    // One with no address was an optional argument of the caller's, and absent.
    if (!given.is_given() || (given.data == nullptr && given.element_type != View::kHiddenType))
      return nullptr;
    if (type_ < 0) {
      fault = "alpha and beta need a number type; this one can only be copied";
    } else if (given.element_type < 0) {
      fault = "alpha and beta must be declared as numbers";
    } else if (given.axes > 1 || (given.axes == 1 && given.extents[0] != count)) {
      fault = "alpha and beta need an entry for each member";
    } else {
      with_type(type_, [&](auto to) {
        with_type(given.element_type, [&](auto from) { widen(given, count, from, to, room); });
      });
    }
    return fault == nullptr ? room.data() : nullptr;
  }

  const char* fault = nullptr;

 private:
  bool has_type(const View& view) const {
    if (view.element_type != View::kHiddenType) return view.element_type == type_;
    std::int64_t bytes = -type_;
    with_type(type_, [&](auto number) { bytes = sizeof(number); });
    return std::abs(view.strides[0]) >= bytes;
  }

  template <class From, class To>
  void widen(const View& given, int count, From from, To to, std::vector<std::byte>& room) {
    if constexpr (kSort < From >> kSort<To>) {
      fault = "alpha or beta does not fit the plan's type";
    } else {
      room.resize(count * sizeof(To));
      for (int n = 0; n < count; ++n) {
        std::memcpy(static_cast<void*>(&from), given.entry(n), sizeof(From));
        to = static_cast<To>(from);
        std::memcpy(&room[n * sizeof(To)], &to, sizeof(To));
      }
    }
  }

  int type_;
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

/// Calls `move(type, source, target)` for two arrays of one type.
template <class Move>
int move_once(relayout_context* context, const View& source, const View& target, Move move) {
  const auto type_of = [](const View& view) {
    if (!view.lists_views()) return view.is_given() ? view.element_type : View::kHiddenType;
    int found = View::kHiddenType;
    for (std::int64_t n = 0; n < view.extents[0]; ++n)
      found = std::max(found, view.listed(n).element_type);
    return found;
  };
  const int type = std::max(type_of(source), type_of(target));
  Call call(type);
  const relayout_view_t from = call.convert(source);
  const relayout_view_t to = call.convert(target);
  if (type == View::kHiddenType) call.fault = "the arrays must be declared with their type";
  if (call.fault != nullptr) return relayout_refuse(context, RELAYOUT_INVALID_ARGUMENT, call.fault);
  return move(type, &from, &to);
}

}  // namespace

extern "C" {

/// It starts the execution if there is a `request`. `fault` is one that was found earlier, or
/// empty.
int relayout_fortran_run(relayout_plan* plan, int type, int members, int rank, const View* b,
                         const View* a, const View* alpha, const View* beta, const char* fault,
                         relayout_request** request) {
  Call call(type);
  std::vector<relayout_view_t> views(2 * std::max(members, 1));
  for (const View* given : {b, a}) {
    const bool is_batch = given->lists_views();
    if (members > 0 && (is_batch ? given->extents[0] : 1) != members) {
      call.fault = "each member of the batch needs one source and one target";
      break;
    }
    for (int n = 0; n < members; ++n) {
      const auto is_empty = [&] {
        return holds_nothing(given == b ? relayout_plan_source : relayout_plan_target, plan, n,
                             rank);
      };
      views[(given == b ? 0 : members) + n] =
          call.convert(is_batch ? given->listed(n) : *given, std::cref(is_empty));
    }
  }
  std::array<std::vector<std::byte>, 2> room;
  const std::array numbers = {call.scalars(*alpha, members, room[0]),
                              call.scalars(*beta, members, room[1])};
  views[0].size = sizeof(relayout_view_t);
  views[0].fault = *fault != '\0' ? fault : call.fault;
  return request != nullptr
             ? relayout_start(plan, views.data(), &views[members], numbers[0], numbers[1], request)
             : relayout_execute(plan, views.data(), &views[members], numbers[0], numbers[1]);
}

int relayout_fortran_reshard(relayout_context* context, const relayout_transform_t* transform,
                             const View* local, const View* out) {
  return move_once(context, *local, *out, [&](int type, auto* from, auto* to) {
    return relayout_reshard(context, type, transform, from, to);
  });
}

/// `whole` is not given on the other ranks.
int relayout_fortran_scatter(relayout_context* context, const View* whole,
                             const relayout_layout* layout, const View* local, int root) {
  return move_once(context, *whole, *local, [&](int type, auto* from, auto* to) {
    return relayout_scatter(context, type, from, layout, to, root);
  });
}

int relayout_fortran_gather(relayout_context* context, const View* local,
                            const relayout_layout* layout, const View* whole, int root) {
  return move_once(context, *local, *whole, [&](int type, auto* from, auto* to) {
    return relayout_gather(context, type, from, layout, to, root);
  });
}
}
