#include "runtime/schedule/products.hpp"

#include <algorithm>

#include "runtime/schedule/formats.hpp"

namespace relayout::runtime {
namespace {

Needs needs_of(const Products& products, const Transform& whole, Share::Cells fine) {
  const planning::Distribution& source = whole.source.distribution();
  const planning::Distribution& target = whole.target.distribution();
  const bool listed = planning::has_list(whole);
  const bool sums = planning::has_terms(whole) && !source.is_partition();
  const bool may_have_gaps = listed || !source.owners->is_grid();
  Needs needs = 0;
  if (products.convert != nullptr) needs |= kConverts;
  if (sums) needs |= kAdds;
  if (may_have_gaps && whole.missing != Missing::error) needs |= kFills;
  if (products.triangle != Triangle{}) needs |= kMasked;
  if (listed) needs |= kListed;
  if (!listed && !(source.owners->is_grid() && target.owners->is_grid())) needs |= kBoxes;
  if (target.halo.any() || (sums && source.halo.has_rim())) needs |= kRims;
  if (source.owners->is_numbered() || target.owners->is_numbered()) needs |= kNumbered;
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

bool find_rereading(const Products& products) {
  // A rank's several cells of a grid are never summed in place.
  if (!products.has(kNumbered) && products.source.owned().cells.size() > 1) return true;
  std::vector<std::vector<const Product*>> staying(products.source.owned().cells.size());
  for (const Product& own : products.receives) {
    if (own.stays) staying[own.source_cell].push_back(&own);
  }
  const auto rereads = [&](const Product& other) {
    if (other.stays || other.source_cell < 0 || other.term == Term::rim) return false;
    return std::ranges::any_of(staying[other.source_cell], [&](const Product* own) {
      for (int d = 0; d < products.axis_count; ++d) {
        const IndexSet& one = products.set(*own, d);
        const IndexSet& two = products.set(other, d);
        if (intersection(one.span(kSource, {0, one.size}), two.span(kSource, {0, two.size}))
                .empty())
          return false;
      }
      return true;
    });
  };
  return std::ranges::any_of(products.sends, rereads) ||
         std::ranges::any_of(products.receives, rereads);
}

}  // namespace

Products::Products(const Transform& whole, int rank, Conversion element_types, Share::Cells fine)
    : op(planning::op_of(whole)),
      types(element_types),
      convert(converter(types)),
      sent_bytes(types.sent_bytes()),
      combine(whole.combine),
      missing(whole.missing),
      rim_part(planning::rim_part(whole)),
      triangle(planning::normalized(whole.triangle, whole.target)),
      needs(needs_of(*this, whole, fine)),
      axis_count(whole.target.distribution().axis_count()),
      axes(planning::permutation(whole)),
      source(whole.source, rank, types.from.bytes,
             has(kAdds) ? planning::Zone::both : planning::Zone::box,
             cells_of(whole.source, has(kJoined)), rim_part),
      target(whole.target, rank, types.to.bytes, planning::Zone::both,
             cells_of(whole.target, has(kJoined)), rim_part),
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
  rereads_staying = has(kAdds) && (has(kListed) || find_rereading(*this));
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
