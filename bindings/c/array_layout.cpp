#include <algorithm>

#include "bindings/c/handles.hpp"

using namespace relayout;
using c::create;
using c::required;
using c::status_of;
using c::valid;

namespace {

template <class T>
std::vector<T> list(const T* values, Index count, const char* name) {
  if (count < 0)
    throw Error(ErrorCode::invalid_argument, std::string("the count of ") + name + " is negative");
  return count == 0 ? std::vector<T>() : std::vector<T>(&required(values, name), values + count);
}

template <class T>
std::vector<T> by_axis(const T* values, int axes, const char* name) {
  if (axes < 1 || axes > kMaxAxes) {
    throw Error(ErrorCode::invalid_argument, "the shape has " + std::to_string(axes) +
                                                 " axes; it must have from 1 to " +
                                                 std::to_string(kMaxAxes));
  }
  return list(values, axes, name);
}

/// 0 for counts that no list could have.
Index product(const std::vector<int>& counts) {
  Index all = 1;
  for (const int count : counts) all = count < 0 || all * count > INT32_MAX ? 0 : all * count;
  return all;
}

}  // namespace

int relayout_layout_cyclic(int axes, const int64_t* shape, const int64_t* block, const int* grid,
                           const int* ranks, const int64_t* first_owner, relayout_layout** layout) {
  return create(layout, [&] {
    const std::vector<int> sides = by_axis(grid, axes, "grid");
    return Layout::cyclic(by_axis(shape, axes, "shape"), by_axis(block, axes, "block"), sides,
                          list(ranks, ranks != nullptr ? product(sides) : 0, "ranks"),
                          list(first_owner, first_owner != nullptr ? axes : 0, "first_owner"));
  });
}

int relayout_layout_tiled(int axes, const int* blocks, const int64_t* splits, const int* owners,
                          relayout_layout** layout) {
  return create(layout, [&] {
    const std::vector<int> counts = by_axis(blocks, axes, "blocks");
    std::vector<Shape> lists;
    for (const int count : counts)
      splits += lists.emplace_back(list(splits, Index{count} + 1, "splits")).size();
    return Layout::tiled(std::move(lists), list(owners, product(counts), "owners"));
  });
}

int relayout_layout_split(int axes, const int64_t* shape, const int* grid,
                          relayout_layout** layout) {
  return create(layout, [&] {
    return Layout::split(by_axis(shape, axes, "shape"), by_axis(grid, axes, "grid"));
  });
}

int relayout_layout_boxes(int axes, const int64_t* shape, int count, const int64_t* corners,
                          relayout_layout** layout) {
  return create(layout, [&] {
    const Shape whole = by_axis(shape, axes, "shape");
    const Shape all = list(corners, Index{count} * 2 * axes, "corners");
    std::vector<Box> boxes;
    for (auto start = all.begin(); start != all.end(); start += 2 * axes)
      boxes.push_back({{start, start + axes}, {start + axes, start + 2 * axes}});
    return Layout::boxes(whole, boxes);
  });
}

int relayout_layout_subarray(const relayout_layout* whole, int axes, const int64_t* start,
                             const int64_t* shape, relayout_layout** layout) {
  return create(layout, [&] {
    const Shape corner = by_axis(start, axes, "start");
    const Shape extents = by_axis(shape, axes, "shape");
    return c::derived(required(whole, "whole"),
                      [=](const Layout& from) { return from.subarray(corner, extents); });
  });
}

int relayout_layout_replicated(const relayout_layout* single, int count, const int* originals,
                               relayout_layout** layout) {
  return create(layout, [&] {
    const std::vector<int> holders = list(originals, count, "originals");
    return c::derived(required(single, "single"),
                      [=](const Layout& from) { return from.replicated(holders); });
  });
}

int relayout_layout_shape(const relayout_layout* layout, int* axes, int64_t* shape) {
  return status_of([&] {
    required(axes, "axes") = valid(layout).axis_count();
    std::ranges::copy(valid(layout).shape(), &required(shape, "shape"));
  });
}

int relayout_layout_owner_of(const relayout_layout* layout, const int64_t* index, int* owner) {
  return status_of([&] {
    required(owner, "owner") =
        valid(layout).owner_of(list(index, valid(layout).axis_count(), "index"));
  });
}

int relayout_layout_local_shape(const relayout_layout* layout, int rank, int64_t* shape) {
  return status_of(
      [&] { std::ranges::copy(valid(layout).local_shape(rank), &required(shape, "shape")); });
}

int relayout_layout_box(const relayout_layout* layout, int rank, int64_t* start, int64_t* stop) {
  return status_of([&] {
    const Box box = valid(layout).box(rank);
    std::ranges::copy(box.start, &required(start, "start"));
    std::ranges::copy(box.stop, &required(stop, "stop"));
  });
}

int relayout_layout_axis_indices(const relayout_layout* layout, int rank, int axis,
                                 int64_t* indices) {
  return status_of([&] {
    const std::vector<Index> all = valid(layout).local_indices(rank, axis);
    if (!all.empty()) std::ranges::copy(all, &required(indices, "indices"));
  });
}
