#include "runtime/schedule/products.hpp"

#include <algorithm>

#include "runtime/schedule/formats.hpp"

namespace relayout::runtime {
namespace {

Needs needs_of(const Products& products, const Transform& whole, Share::Cells fine) {
  const planning::Distribution& source = whole.source.distribution();
  const planning::Distribution& target = whole.target.distribution();
  const bool listed = planning::has_list(whole);
  const bool sums = whole.combine == Combine::sum && !source.is_partition();
  const bool may_have_gaps = listed || !source.owners->is_grid();
  Needs needs = 0;
  if (products.convert != nullptr) needs |= kConverts;
  if (sums) needs |= kAdds;
  if (may_have_gaps && whole.missing != Missing::error) needs |= kFills;
  if (products.triangle != Triangle{}) needs |= kMasked;
  if (listed) needs |= kListed;
  if (!listed && !(source.owners->is_grid() && target.owners->is_grid())) needs |= kBoxes;
  if (target.halo.any() || (sums && source.halo.any())) needs |= kRims;
  if (target.axis_count() > 2) needs |= kStacked;
  if (fine == Share::Cells::joined && formats.joined_cells.is_taken(needs, whole)) needs |= kJoined;
  return needs;
}

Share::Cells cells_of(const Layout& layout, bool joins) {
  return joins && layout.distribution().is_fine() ? Share::Cells::joined : Share::Cells::apart;
}

/// One run, if the set has no gap on either side. The two ends of a package find their sets in
/// different ways, and must both see this.
void join_runs(IndexSet& set) {
  if (set.listing || (set.runs.size() == 1 && set.head == 1 && set.runs[0].count == 1)) return;
  const planning::Coordinates start = set.runs[0].start;
  for (const Coordinate side : {kSource, kTarget}) {
    if (set.span(side, {0, set.size}).size() > set.size) return;
  }
  set.runs = {planning::Run{start, set.size}};
  set.head = 1;
  set.step = {};
}

}  // namespace

Products::Products(const Transform& whole, int rank, Conversion types, Share::Cells fine)
    : op(planning::op_of(whole)),
      type(types.to),
      convert(converter(types)),
      sent_bytes(types.sent_bytes()),
      missing(whole.missing),
      triangle(planning::normalized(whole.triangle, whole.target)),
      needs(needs_of(*this, whole, fine)),
      axis_count(whole.target.distribution().axis_count()),
      axes(planning::permutation(whole)),
      source(whole.source, rank, types.from.bytes,
             has(kAdds) ? planning::Zone::both : planning::Zone::box,
             cells_of(whole.source, has(kJoined))),
      target(whole.target, rank, types.to.bytes, planning::Zone::both,
             cells_of(whole.target, has(kJoined))),
      mask(target.layout(), triangle) {}

int Products::add_factors(const planning::Cell& places) {
  for (int d = 0; d < axis_count; ++d) factors.push_back(places[d]);
  return static_cast<int>(factors.size()) - axis_count;
}

int Products::add_bundle(const Bundle& added) {
  if (added.stretch == 0) return -1;
  bundles.push_back(added);
  return static_cast<int>(bundles.size()) - 1;
}

void Products::finish() {
  staying_elements = 0;
  // A mask needs the stretches as they lie in the matrix.
  if (mask.active()) return;
  std::ranges::for_each(sets, join_runs);
  for (const Product& product : receives) {
    if (product.stays && product.term == Term::first) staying_elements += elements(product);
  }
}

Index Products::elements(const Product& product) const {
  Index count = mask.count(set(product, kRows), set(product, kCols));
  for (int d = 2; d < axis_count; ++d) count *= set(product, d).size;
  return count;
}

Index Products::memory_bytes() const {
  size_t bytes = sizeof(Products) + (sends.size() + receives.size()) * sizeof(Product) +
                 factors.size() * sizeof(int) + precedences.size() * sizeof(Precedence) +
                 bundles.size() * sizeof(Bundle);
  for (const IndexSet& set : sets) bytes += set.memory_bytes();
  return static_cast<Index>(bytes) + source.memory_bytes() + target.memory_bytes();
}

Range Products::kept(const Selection& selection, int d, Index line) const {
  return mask.kept(d, *selection.sets[d], selection.positions[d],
                   mask.index(1 - d, *selection.sets[1 - d], line));
}

Products::Cover Products::cover(const Selection& selection) const {
  if (selection.elements() == 0) return Cover::none;
  if (!mask.active()) return Cover::all;
  const Index ends = kept(selection, kRows, selection.positions[kCols].begin).size() +
                     kept(selection, kRows, selection.positions[kCols].end - 1).size();
  if (ends == 0) return Cover::none;
  return ends == 2 * selection.positions[kRows].size() ? Cover::all : Cover::part;
}

Index Products::kept_elements(const Selection& selection) const {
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
