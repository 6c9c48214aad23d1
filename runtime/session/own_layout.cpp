// The layout in which each rank holds what it says.

#include <relayout/context.hpp>

#include "planning/layout/index_list.hpp"
#include "runtime/session/session.hpp"

namespace relayout {
namespace {

using planning::index_text;

/// What each rank tells all others: the corners of its box, followed by these words.
enum Word { kLength, kLowest, kPastHighest, kFirstHash, kSecondHash, kListWords };

void check_shape(const Shape& shape, int list_axis) {
  Shape ordinary = shape;
  // The listed axis may be of any length, as nothing counts its elements.
  if (list_axis >= 0) ordinary[list_axis] = std::min<Index>(shape[list_axis], 1);
  Layout::boxes(ordinary, {}).validate();
}

/// With an entry for each axis. That of a list goes from 0 to 1.
Box own_box(const Shape& shape, const OwnPart& own) {
  if (own.box == Box() && !own.indices) return {Shape(shape.size()), Shape(shape.size())};
  Box box = own.box == Box() ? Box{Shape(shape.size()), shape} : own.box;
  for (Shape* const corner : {&box.start, &box.stop}) {
    if (own.indices && corner->size() + 1 == shape.size())
      corner->insert(corner->begin() + own.axis, 0);
    if (corner->size() != shape.size()) {
      refuse("its box goes from {} to {}; the array has {} axes", index_text(own.box.start),
             planning::tuple_text(own.box.stop), shape.size());
    }
    if (own.indices) (*corner)[own.axis] = corner == &box.start ? 0 : 1;
  }
  return box;
}

std::array<Index, kListWords> describe_list(const planning::IndexList& list, Index extent) {
  const std::vector<Index>& indices = list.indices;
  if (indices.empty()) return {};
  const auto [lowest, highest] = std::ranges::minmax(indices);
  if (lowest < 0 || highest >= extent) {
    const auto bad =
        std::ranges::find_if(indices, [&](Index at) { return at < 0 || at >= extent; });
    refuse("the index list of rank {} has {} at position {}; axis {} has the length {}", list.rank,
           *bad, bad - indices.begin(), list.axis, extent);
  }
  const Fingerprint hash =
      fingerprint({reinterpret_cast<const char*>(indices.data()), std::span(indices).size_bytes()});
  return {std::ssize(indices), lowest, highest + 1, static_cast<Index>(hash[0]),
          static_cast<Index>(hash[1])};
}

// `told` has the words of all ranks.

Layout box_layout(const Shape& shape, std::span<const Index> told) {
  std::vector<Box> boxes;
  for (size_t at = 0; at < told.size(); at += 2 * shape.size() + kListWords)
    boxes.push_back(
        planning::boxes_from(told.subspan(at, 2 * shape.size()), std::ssize(shape)).front());
  Layout layout = Layout::boxes(shape, boxes);
  layout.validate();
  return layout;
}

Layout list_layout(const Shape& shape, std::span<const Index> told,
                   std::shared_ptr<planning::IndexList> list) {
  const size_t axes = shape.size();
  Encoder lists;
  std::vector<Box> boxes;
  std::vector<planning::Region> regions;
  for (size_t at = 0; at < told.size(); at += 2 * axes + kListWords) {
    const Box& box = boxes.emplace_back(
        planning::boxes_from(told.subspan(at, 2 * axes), std::ssize(shape)).front());
    const auto words = told.subspan(at + 2 * axes, kListWords);
    planning::Region& region = regions.emplace_back();
    for (size_t d = 0; d < axes; ++d) {
      // An empty box may lie anywhere.
      region.ranges[d] = {std::clamp<Index>(box.start[d], 0, shape[d]),
                          std::clamp<Index>(box.stop[d], 0, shape[d])};
    }
    region.ranges[list->axis] = {words[kLowest], words[kPastHighest]};
    lists.add_all(words);
    list->lengths.push_back(words[kLength]);
  }
  Shape across = shape;
  across[list->axis] = 1;
  Layout::boxes(across, boxes).validate();
  return planning::make_list_layout(shape, regions, std::move(list), fingerprint(lists.bytes()));
}

}  // namespace

Layout Context::layout(const Shape& shape, const OwnPart& own) const {
  // A bit in a vote. The bits below it say which axes have a list.
  constexpr std::uint64_t kOnlyBox = 1 << kMaxAxes;
  runtime::require_mpi();
  runtime::Vote vote = {runtime::Vote::kLayout};
  const size_t width = 2 * shape.size() + kListWords;
  Shape told;
  std::shared_ptr<planning::IndexList> list;
  vote.error = runtime::attempt([&] {
    if (own.indices && (own.axis < 0 || own.axis >= std::ssize(shape)))
      relayout::refuse("the index list is of axis {}; the array has {} axes", own.axis,
                       shape.size());
    Layout::boxes(Shape(shape.size()), {}).validate();
    for (const Index extent : shape) vote.subject = mix(vote.subject, extent);
    const Box box = own_box(shape, own);
    told.resize(width * size());
    const auto words =
        std::ranges::copy(box.stop, std::ranges::copy(box.start, &told[width * rank()]).out).out;
    list = std::make_shared<planning::IndexList>();
    list->rank = rank();
    if (!own.indices) {
      vote.flags = std::ranges::equal(box.start, box.stop, std::less()) ? kOnlyBox : 0;
      return;
    }
    vote.flags = 1U << (list->axis = own.axis);
    list->indices = *own.indices;
    std::ranges::copy(describe_list(*list, shape[own.axis]), words);
  });
  const runtime::Agreement agreement = session_->calls().agree(vote);
  if (!agreement.same_subject)
    relayout::refuse("the ranks passed different shapes for one layout; all must pass the same");
  const bool listed = (agreement.flags & ~kOnlyBox) != 0;
  if (listed && !std::has_single_bit(agreement.flags))
    relayout::refuse(
        "the ranks that hold anything must all pass an index list, and of the same axis");
  list->axis = listed ? std::countr_zero(agreement.flags) : -1;
  session_->communicator().gather_all(std::as_writable_bytes(std::span(told)));
  std::optional<Layout> layout;
  runtime::together(session_->communicator(), [&] {
    check_shape(shape, list->axis);
    layout = listed ? list_layout(shape, told, std::move(list)) : box_layout(shape, told);
  });
  return *layout;
}

}  // namespace relayout
