#include "runtime/share.hpp"

#include <numeric>

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::source_dimension;

/// Keeps the sets that touch this rank's classes, and sums up all of them by target class.
void keep_own_sets(Share& share, planning::Overlay overlay) {
  for (const int d : {kRows, kCols}) {
    const std::vector<Index>& source_classes =
        share.source.owned().origin[source_dimension(share.op, d)];
    const std::vector<Index>& target_classes = share.target.owned().origin[d];
    share.fragmentation[d].resize(target_classes.size());
    for (IndexSet& set : overlay[d]) {
      Fragmentation& cuts = share.fragmentation[d][set.target_class];
      cuts = {cuts.sets + 1, cuts.stretches + set.stretches({0, set.size}), cuts.size + set.size};
      if (source_classes[set.source_class] >= 0 || target_classes[set.target_class] >= 0) {
        share.sets[d].push_back(std::move(set));
      }
    }
  }
}

void list_receives(Share& share, int rank) {
  const std::vector<Cell>& cells = share.target.owned().cells;
  for (int n = 0; n < std::ssize(cells); ++n) {
    const auto col_sets = planning::sets_of_target(share.sets[kCols], cells[n][kCols]);
    for (const IndexSet& rows : planning::sets_of_target(share.sets[kRows], cells[n][kRows])) {
      for (const IndexSet& cols : col_sets) {
        const Cell from = planning::source_cell(share.op, rows, cols);
        const int sender = share.source.layout().distribution().owner(from);
        share.receives.push_back(
            {sender, sender == rank ? share.source.owned().find(from) : -1, n, {&rows, &cols}});
      }
    }
  }
}

void list_sends(Share& share, int rank) {
  std::array<std::vector<std::vector<const IndexSet*>>, 2> by_source;
  for (const int d : {kRows, kCols}) {
    by_source[d].resize(share.source.owned().origin[source_dimension(share.op, d)].size());
    for (const IndexSet& set : share.sets[d]) by_source[d][set.source_class].push_back(&set);
  }
  const std::vector<Cell>& cells = share.source.owned().cells;
  for (int n = 0; n < std::ssize(cells); ++n) {
    for (const IndexSet* rows : by_source[kRows][cells[n][source_dimension(share.op, kRows)]]) {
      for (const IndexSet* cols : by_source[kCols][cells[n][source_dimension(share.op, kCols)]]) {
        const int receiver =
            share.target.layout().distribution().owner({rows->target_class, cols->target_class});
        if (receiver != rank) share.sends.push_back({receiver, n, -1, {rows, cols}});
      }
    }
  }
}

}  // namespace

Share::Share(const Transform& transform, int rank, Index element_bytes)
    : op(transform.op),
      triangle(planning::normalized(transform.triangle, transform.target.size())),
      source(transform.source, rank, element_bytes),
      target(transform.target, rank, element_bytes),
      mask(target.layout(), triangle) {
  keep_own_sets(*this, planning::overlay(transform));
  list_receives(*this, rank);
  list_sends(*this, rank);
}

Index Share::memory_bytes() const {
  size_t bytes = sizeof(Share) + (sends.size() + receives.size()) * sizeof(Product);
  for (const int d : {kRows, kCols}) {
    bytes += fragmentation[d].size() * sizeof(Fragmentation);
    for (const IndexSet& set : sets[d])
      bytes += sizeof(set) + set.runs.size() * sizeof(planning::Run);
  }
  return static_cast<Index>(bytes) + source.memory_bytes() + target.memory_bytes();
}

Range Share::kept(const Selection& selection, int d, Index line) const {
  return mask.kept(d, *selection.sets[d], selection.positions[d],
                   mask.index(1 - d, *selection.sets[1 - d], line));
}

Share::Cover Share::cover(const Selection& selection) const {
  if (selection.elements() == 0) return Cover::none;
  if (!mask.active()) return Cover::all;
  const Index ends = kept(selection, kRows, selection.positions[kCols].begin).size() +
                     kept(selection, kRows, selection.positions[kCols].end - 1).size();
  if (ends == 0) return Cover::none;
  return ends == 2 * selection.positions[kRows].size() ? Cover::all : Cover::part;
}

Index Share::kept_elements(const Selection& selection) const {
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
