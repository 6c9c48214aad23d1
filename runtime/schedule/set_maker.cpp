#include "runtime/schedule/set_maker.hpp"

namespace relayout::runtime {

using planning::Cell;
using planning::HeldAxis;
using planning::Holding;
using planning::Region;

template <class Read>
std::optional<Cell> SetMaker::append_sets(Read read, const Holding& to, Given given) {
  const Layout& target = products_.target.layout();
  const int given_axis = given ? products_.irregular_axis : -1;
  for (int d = 0; d < products_.axis_count; ++d) {
    if (d != given_axis && !planning::meet(read(d), HeldAxis(target, to, d))) return std::nullopt;
  }
  const auto& list = target.distribution().list;
  Given own;
  if (list && list->axis != given_axis) {
    if (!own_list_) own_list_.emplace(*list, planning::kTarget);
    own = IndexSet::of(own_list_->within(read(list->axis)));
    if (own->size == 0) return std::nullopt;
  }
  Cell places = {};
  for (int d = 0; d < products_.axis_count; ++d) {
    places[d] = static_cast<int>(products_.sets.size());
    if (given && d == given_axis) {
      products_.sets.emplace_back(std::move(*given)).source_class = read(d).cls;
    } else if (own && d == list->axis) {
      products_.sets.emplace_back(std::move(*own)).source_class = read(d).cls;
    } else {
      append_set(read(d), HeldAxis(target, to, d), products_.sets);
    }
  }
  return places;
}

std::optional<Cell> SetMaker::meet(const Holding& from, const Holding& to, Given given) {
  return append_sets(
      [&](int d) { return HeldAxis(products_.source.layout(), from, products_.axes[d]); }, to,
      std::move(given));
}

void SetMaker::fill(int cell, const Holding& hole, Given given) {
  const auto places = append_sets(
      [&](int d) { return HeldAxis(products_.target.layout(), hole, d); }, hole, std::move(given));
  if (!places) return;
  if (products_.missing == Missing::error)
    planning::refuse_missing(first_element(hole, *places), "rank of the source");
  products_.receives.push_back({.peer = products_.target.rank(),
                                .source_cell = -1,
                                .target_cell = cell,
                                .first_factor = products_.add_factors(*places),
                                .term = Term::none});
}

Shape SetMaker::first_element(const Holding& to, const Cell& places) const {
  const Layout& target = products_.target.layout();
  const auto& list = target.distribution().list;
  Shape element = products_.source.layout().start();
  for (int d = 0; d < target.axis_count(); ++d) {
    const HeldAxis axis(target, to, d);
    const planning::LocalIndex local =
        products_.sets[places[d]].at(planning::kTarget, planning::SetPosition(0));
    element[products_.axes[d]] += list && list->axis == d ? list->indices[local]
                                  : axis.window.axis->is_cyclic()
                                      ? axis.window.index_of(axis.cls, local)
                                      : local - axis.local(0);
  }
  return element;
}

Region SetMaker::in_source(const Region& region) const {
  Region turned;
  for (int d = 0; d < kMaxAxes; ++d) turned.ranges[products_.axes[d]] = region.ranges[d];
  return turned;
}

Region SetMaker::in_target(const Region& region) const {
  Region turned;
  for (int d = 0; d < kMaxAxes; ++d) turned.ranges[d] = region.ranges[products_.axes[d]];
  return turned;
}

}  // namespace relayout::runtime
