#include "runtime/schedule/local_transform.hpp"

#include <algorithm>

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::Coordinate;
using planning::kSource;
using planning::kTarget;
using planning::source_dimension;

/// The places in `LocalTransform::sets` of the sets of each of one side's own classes, by
/// dimension.
using SetsByClass = std::array<SmallVector<Range, 1>, 2>;

/// One run, if the set has no gap on either side. The two ends of a stream find their sets in
/// different ways, and must both see this.
void join_runs(IndexSet& set) {
  if (set.runs.size() == 1 && set.head == 1 && set.runs[0].count == 1) return;
  const planning::Coordinates start = set.runs[0].start;
  for (const Coordinate side : {kSource, kTarget}) {
    if (set.span(side, {0, set.size}).size() > set.size) return;
  }
  set.runs = {planning::Run{start, set.size}};
  set.head = 1;
  set.step = {};
}

SetsByClass add_own_sets(LocalTransform& transform, Coordinate side) {
  const Storage& storage = side == kSource ? transform.source : transform.target;
  SetsByClass places;
  if (std::ranges::all_of(storage.patches(), &Patch::empty)) return places;
  transform.sets.reserve(8);
  for (const int d : {kRows, kCols}) {
    const int in_source = source_dimension(transform.op, d);
    for (const auto [cls, origin] : storage.owned().classes[side == kSource ? in_source : d]) {
      const Index first = std::ssize(transform.sets);
      planning::append_sets(planning::window(transform.source.layout(), in_source),
                            planning::window(transform.target.layout(), d), {side, cls},
                            transform.sets);
      places[d].push_back({first, std::ssize(transform.sets)});
    }
  }
  return places;
}

/// Calls `visit(place of the cell, row set, column set)` for the products of one side's cells.
template <class Visit>
void for_each_product(const LocalTransform& transform, Coordinate side, const SetsByClass& places,
                      Visit visit) {
  if (places[kRows].empty()) return;
  const planning::OwnedCells& owned =
      (side == kSource ? transform.source : transform.target).owned();
  for (int n = 0; n < std::ssize(owned.cells); ++n) {
    const auto sets = [&](int d) {
      const int own = side == kSource ? source_dimension(transform.op, d) : d;
      const Range range = places[d][owned.place(own, owned.cells[n][own])];
      return std::span(transform.sets).subspan(range.begin, range.size());
    };
    const std::span<const IndexSet> col_sets = sets(kCols);
    for (const IndexSet& rows : sets(kRows)) {
      for (const IndexSet& cols : col_sets) visit(n, rows, cols);
    }
  }
}

}  // namespace

LocalTransform::LocalTransform(const Transform& whole, int rank, Index element_bytes)
    : op(whole.op),
      triangle(planning::normalized(whole.triangle, whole.target.size())),
      source(whole.source, rank, element_bytes),
      target(whole.target, rank, element_bytes),
      mask(target.layout(), triangle) {
  const SetsByClass received = add_own_sets(*this, kTarget);
  const SetsByClass sent = add_own_sets(*this, kSource);
  // A mask needs the stretches as they lie in the matrix.
  if (!mask.active()) std::ranges::for_each(sets, join_runs);

  for_each_product(
      *this, kTarget, received, [&](int cell, const IndexSet& rows, const IndexSet& cols) {
        const Cell from = planning::source_cell(op, rows, cols);
        const int sender = source.layout().distribution().owner(from);
        receives.push_back(
            {sender, sender == rank ? source.owned().find(from) : -1, cell, {&rows, &cols}});
      });
  for_each_product(*this, kSource, sent, [&](int cell, const IndexSet& rows, const IndexSet& cols) {
    const int receiver =
        target.layout().distribution().owner({rows.target_class, cols.target_class});
    if (receiver != rank) sends.push_back({receiver, cell, -1, {&rows, &cols}});
  });
}

Index LocalTransform::memory_bytes() const {
  size_t bytes = sizeof(LocalTransform) + (sends.size() + receives.size()) * sizeof(Product);
  for (const IndexSet& set : sets) bytes += sizeof(set) + set.runs.size() * sizeof(planning::Run);
  return static_cast<Index>(bytes) + source.memory_bytes() + target.memory_bytes();
}

Range LocalTransform::kept(const Selection& selection, int d, Index line) const {
  return mask.kept(d, *selection.sets[d], selection.positions[d],
                   mask.index(1 - d, *selection.sets[1 - d], line));
}

LocalTransform::Cover LocalTransform::cover(const Selection& selection) const {
  if (selection.elements() == 0) return Cover::none;
  if (!mask.active()) return Cover::all;
  const Index ends = kept(selection, kRows, selection.positions[kCols].begin).size() +
                     kept(selection, kRows, selection.positions[kCols].end - 1).size();
  if (ends == 0) return Cover::none;
  return ends == 2 * selection.positions[kRows].size() ? Cover::all : Cover::part;
}

Index LocalTransform::kept_elements(const Selection& selection) const {
  const Cover covered = cover(selection);
  if (covered != Cover::part) return covered == Cover::all ? selection.elements() : 0;
  const int along =
      selection.positions[kRows].size() > selection.positions[kCols].size() ? kRows : kCols;
  Index total = 0;
  for (Index line = selection.positions[1 - along].begin; line < selection.positions[1 - along].end;
       ++line) {
    total += kept(selection, along, line).size();
  }
  return total;
}

}  // namespace relayout::runtime
