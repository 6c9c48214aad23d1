#include "bindings/c/handles.hpp"
#include "bindings/c/private.h"
#include "planning/layout/boxes.hpp"

using namespace relayout;
using c::by_axis;
using c::list;
using c::required;
using c::status_of;

namespace {

/// A fault in the arguments goes into the layout, to be reported by planning.
template <class Make>
relayout_layout* create(Make make) {
  relayout_layout* made = nullptr;
  status_of([&] {
    try {
      made = new relayout_layout{make()};
    } catch (const Error& error) {
      made = new relayout_layout{Layout::invalid(error.what())};
    }
  });
  return made;
}

/// A window on a layout, or the like.
template <class Step>
relayout_layout derived(const relayout_layout* handle, Step step) {
  const relayout_layout& from = required(handle, "layout");
  return from.on_blacs ? relayout_layout{{}, from.on_blacs->then(step)}
                       : relayout_layout{step(from.plain)};
}

Layout valid(const relayout_layout* handle) {
  Layout layout = required(handle, "layout").get();
  layout.validate();
  return layout;
}

/// 0 for counts that no list could have.
Index product(const std::vector<int>& counts) {
  Index all = 1;
  for (const int count : counts) all = count < 0 || all * count > INT32_MAX ? 0 : all * count;
  return all;
}

template <class T>
std::vector<T> list_or_none(const T* values, Index count) {
  return list(values, values != nullptr ? count : 0, "a list");
}

}  // namespace

relayout_layout* relayout_split(int axes, const int64_t* shape, const int* grid, const int* ranks) {
  return create([&] {
    const std::vector<int> sides = by_axis(grid, axes, "grid");
    return Layout::split(by_axis(shape, axes, "shape"), sides, list_or_none(ranks, product(sides)));
  });
}

relayout_layout* relayout_block_cyclic(int axes, const int64_t* shape, const int64_t* block,
                                       const int* grid, const relayout_cyclic_options_t* options) {
  return create([&] {
    const std::vector<int> sides = by_axis(grid, axes, "grid");
    const relayout_cyclic_options_t given = c::sized(options, "the options");
    return Layout::block_cyclic(
        by_axis(shape, axes, "shape"), by_axis(block, axes, "block"), sides,
        {given.fills_first_axis != 0 ? Order::column_major : Order::row_major,
         list_or_none(given.ranks, product(sides)), list_or_none(given.first_owner, axes),
         list_or_none(given.first_block, axes)});
  });
}

relayout_layout* relayout_tiled(int axes, const int* blocks, const int64_t* splits,
                                const int* owners) {
  return create([&] {
    const std::vector<int> counts = by_axis(blocks, axes, "blocks");
    std::vector<Shape> lists;
    for (const int count : counts)
      splits += lists.emplace_back(list(splits, Index{count} + 1, "splits")).size();
    return Layout::tiled(std::move(lists), list(owners, product(counts), "owners"));
  });
}

relayout_layout* relayout_boxes(int axes, const int64_t* shape, int count, const int64_t* corners) {
  return create([&] {
    const Shape whole = by_axis(shape, axes, "shape");
    return Layout::boxes(
        whole, planning::boxes_from(list(corners, Index{count} * 2 * axes, "corners"), axes));
  });
}

relayout_layout* relayout_numbered_boxes(int axes, const int64_t* shape, int count,
                                         const int64_t* corners, const int* owners) {
  return create([&] {
    const Shape whole = by_axis(shape, axes, "shape");
    return Layout::boxes(
        whole, planning::boxes_from(list(corners, Index{count} * 2 * axes, "corners"), axes),
        list(owners, count, "owners"));
  });
}

relayout_layout* relayout_window(const relayout_layout* whole, int axes, const int64_t* start,
                                 const int64_t* shape) {
  return create([&] {
    const Shape corner = by_axis(start, axes, "start");
    const Shape extents = by_axis(shape, axes, "shape");
    return derived(whole, [=](const Layout& from) { return from.window(corner, extents); });
  });
}

relayout_layout* relayout_replicated(const relayout_layout* single, int count,
                                     const int* originals) {
  return create([&] {
    const std::vector<int> holders = list(originals, count, "originals");
    return derived(single, [=](const Layout& from) { return from.replicated(holders); });
  });
}

relayout_layout* relayout_with_halo(const relayout_layout* layout, int axes, const int64_t* width,
                                    const int* periodic) {
  return relayout_with_rim(layout, axes, width, width, periodic);
}

relayout_layout* relayout_with_rim(const relayout_layout* layout, int count, const int64_t* low,
                                   const int64_t* high, const int* periodic) {
  return create([&] {
    const RimWidths widths = {by_axis(low, count, "width"), by_axis(high, count, "width")};
    std::vector<bool> wraps(count);
    for (int d = 0; d < count && periodic != nullptr; ++d) wraps[d] = periodic[d] != 0;
    return derived(layout, [=](const Layout& from) { return from.with_halo(widths, wraps); });
  });
}

relayout_layout* relayout_relabeled(const relayout_layout* layout, int count,
                                    const int* relabeling) {
  return create([&] {
    const std::vector<int> ranks = list(relabeling, count, "relabeling");
    return derived(layout, [=](const Layout& from) { return from.relabeled(ranks); });
  });
}

relayout_layout* relayout_invalid(const char* why) {
  return create([&] { return Layout::invalid(&required(why, "why")); });
}

void relayout_layout_free(relayout_layout* layout) { delete layout; }

int relayout_validate(const relayout_layout* layout) {
  return status_of([&] { valid(layout); });
}

int relayout_shape(const relayout_layout* layout, int* axes, int64_t* shape) {
  return status_of([&] {
    required(axes, "axes") = valid(layout).axis_count();
    std::ranges::copy(valid(layout).shape(), &required(shape, "shape"));
  });
}

int relayout_owner(const relayout_layout* layout, const int64_t* index, int* owner) {
  return status_of([&] {
    required(owner, "owner") =
        valid(layout).owner(list(index, valid(layout).axis_count(), "index"));
  });
}

int relayout_local_shape(const relayout_layout* layout, int rank, int64_t* shape) {
  return status_of(
      [&] { std::ranges::copy(valid(layout).local_shape(rank), &required(shape, "shape")); });
}

int relayout_has_holes(const relayout_layout* layout, int rank, int* has_holes) {
  return status_of(
      [&] { required(has_holes, "has_holes") = detail::has_holes(valid(layout), rank) ? 1 : 0; });
}

int relayout_box(const relayout_layout* layout, int rank, int64_t* start, int64_t* stop) {
  return status_of([&] {
    const Box box = valid(layout).box(rank);
    std::ranges::copy(box.start, &required(start, "start"));
    std::ranges::copy(box.stop, &required(stop, "stop"));
  });
}

int relayout_local_indices(const relayout_layout* layout, int rank, int axis, int64_t* indices) {
  return status_of([&] {
    const std::vector<Index> all = valid(layout).local_indices(rank, axis);
    if (!all.empty()) std::ranges::copy(all, &required(indices, "indices"));
  });
}

int relayout_blocks(const relayout_layout* layout, int rank, int64_t capacity,
                    relayout_block* blocks, int64_t* count) {
  return status_of([&] {
    const std::vector<Block> all = valid(layout).blocks(rank);
    required(count, "count") = std::ssize(all);
    for (Index n = 0; n < std::min(capacity, *count); ++n) {
      const auto& [row, col, offset, size] = all[n];
      (&required(blocks, "blocks"))[n] = {row, col, offset.row, offset.col, size.rows, size.cols};
    }
  });
}

int relayout_local_boxes(const relayout_layout* layout, int rank, int64_t capacity,
                         relayout_local_box* boxes, int64_t* count) {
  return status_of([&] {
    const std::vector<LocalBox> all = valid(layout).local_boxes(rank);
    required(count, "count") = std::ssize(all);
    for (Index n = 0; n < std::min(capacity, *count); ++n) {
      relayout_local_box& own = (&required(boxes, "boxes"))[n] = {all[n].number, {}, {}, {}};
      std::ranges::copy(all[n].box.start, own.start);
      std::ranges::copy(all[n].box.stop, own.stop);
      std::ranges::copy(all[n].shape, own.shape);
    }
  });
}

int relayout_private_is_numbered(const relayout_layout* layout) {
  return layout != nullptr && layout->plain.has_numbered_boxes() ? 1 : 0;
}

int relayout_describe(const relayout_layout* layout, const char** text) {
  return status_of([&] {
    // Threads may share a layout.
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    if (required(layout, "layout").text.empty()) layout->text = valid(layout).describe();
    required(text, "text") = layout->text.c_str();
  });
}
