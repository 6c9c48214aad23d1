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

void SetMaker::for_each_in_grids(Coordinate side, int skipped, const GridVisitor& visit) {
  const int count = products_.axis_count;
  const planning::OwnedCells& owned = products_.share(side).owned();
  std::vector<IndexSet>& sets = products_.sets;
  // The sets of the n-th own class of axis d start at `starts[first_class[d] + n]`.
  SmallVector<int, 4> starts;
  Cell first_class = {};
  for (int d = 0; d < count; ++d) {
    first_class[d] = static_cast<int>(starts.size());
    for (const auto [cls, origin] : owned.classes[products_.own_axis(side, d)]) {
      starts.push_back(static_cast<int>(sets.size()));
      if (d == skipped) continue;
      planning::append_sets(products_.window(kSource, d), products_.window(kTarget, d), {side, cls},
                            sets);
      for (IndexSet& set : std::span(sets).subspan(starts.back())) {
        for (planning::Run& run : set.runs) {
          run.start[kSource] += products_.source.origin(products_.axes[d], set.source_class);
          run.start[kTarget] += products_.target.origin(d, set.target_class);
        }
      }
    }
  }
  starts.push_back(static_cast<int>(sets.size()));
  for (int n = 0; n < std::ssize(owned.cells); ++n) {
    Cell first = {};
    Cell counts = {};
    bool more = true;
    for (int d = 0; d < count; ++d) {
      const int axis = products_.own_axis(side, d);
      const int place = first_class[d] + owned.place(axis, owned.cells[n][axis]);
      first[d] = starts[place];
      counts[d] = d == skipped ? 1 : starts[place + 1] - first[d];
      more = more && counts[d] > 0;
    }
    for (Cell step = {}; more; more = planning::next_cell(step, std::span(counts).first(count))) {
      Cell places = {};
      std::array<Cell, 2> cells = {};
      for (int d = 0; d < count; ++d) {
        if (d == skipped) continue;
        const IndexSet& set = sets[places[d] = first[d] + step[d]];
        cells[kSource][products_.axes[d]] = set.source_class;
        cells[kTarget][d] = set.target_class;
      }
      visit(n, places, cells);
    }
  }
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
