#include "runtime/schedule/local_transform.hpp"

#include <algorithm>

namespace relayout::runtime {

using planning::kSource;
using planning::kTarget;

namespace {

bool suits_joining(const Transform& whole, bool sums) {
  const planning::Distribution& source = whole.source.distribution();
  const planning::Distribution& target = whole.target.distribution();
  return (source.is_fine() || target.is_fine()) && source.owners->is_grid() &&
         target.owners->is_grid() && !target.halo.any() && !sums &&
         planning::normalized(whole.triangle, whole.target) == Triangle{};
}

Storage::Cells cells_of(const Layout& layout, bool joins) {
  return joins && layout.distribution().is_fine() ? Storage::Cells::joined : Storage::Cells::apart;
}

/// One run, if the set has no gap on either side. The two ends of a package find their sets in
/// different ways, and must both see this.
void join_runs(IndexSet& set) {
  if (set.listing || (set.runs.size() == 1 && set.head == 1 && set.runs[0].count == 1)) return;
  const planning::Coordinates start = set.runs[0].start;
  for (const planning::Coordinate side : {kSource, kTarget}) {
    if (set.span(side, {0, set.size}).size() > set.size) return;
  }
  set.runs = {planning::Run{start, set.size}};
  set.head = 1;
  set.step = {};
}

}  // namespace

LocalTransform::LocalTransform(const Transform& whole, int rank, Conversion types,
                               Storage::Cells fine)
    : op(planning::op_of(whole)),
      type(types.to),
      convert(converter(types)),
      sent_bytes(types.sent_bytes()),
      sums(whole.combine == Combine::sum && !whole.source.distribution().is_partition()),
      missing(whole.missing),
      has_list(planning::has_list(whole)),
      joins_cells(fine == Storage::Cells::joined && suits_joining(whole, sums)),
      axis_count(whole.target.distribution().axis_count()),
      axes(planning::permutation(whole)),
      triangle(planning::normalized(whole.triangle, whole.target)),
      source(whole.source, rank, types.from.bytes,
             sums ? planning::Zone::both : planning::Zone::box,
             cells_of(whole.source, joins_cells)),
      target(whole.target, rank, types.to.bytes, planning::Zone::both,
             cells_of(whole.target, joins_cells)),
      mask(target.layout(), triangle) {}

void LocalTransform::set_arithmetic(const Arithmetic& first) {
  reads_source = first.reads_source;
  arithmetic[0] = first;
  if (sums) arithmetic[1] = adding(first, type);
  if (missing != Missing::error) arithmetic[2] = without_source(first, type);
}

int LocalTransform::add_factors(const planning::Cell& places) {
  for (int d = 0; d < axis_count; ++d) factors.push_back(places[d]);
  return static_cast<int>(factors.size()) - axis_count;
}

int LocalTransform::add_bundle(const Bundle& added) {
  if (added.stretch == 0) return -1;
  bundles.push_back(added);
  return static_cast<int>(bundles.size()) - 1;
}

void LocalTransform::finish_products() {
  staying_elements = 0;
  // A mask needs the stretches as they lie in the matrix.
  if (mask.active()) return;
  std::ranges::for_each(sets, join_runs);
  for (const Product& product : receives) {
    if (product.stays && product.term == Term::first) staying_elements += elements(product);
  }
}

Index LocalTransform::elements(const Product& product) const {
  Index count = mask.count(set(product, kRows), set(product, kCols));
  for (int d = 2; d < axis_count; ++d) count *= set(product, d).size;
  return count;
}

bool LocalTransform::is_in_place() const {
  const auto own = std::ranges::find_if(receives, &Product::stays);
  if (own == receives.end() || source.patches().size() != 1 || target.patches().size() != 1 ||
      convert != nullptr || arithmetic[0].kernel != kernels().copy || (has_list && sums))
    return false;
  const Patch& from = source.patches().front();
  const Patch& to = target.patches().front();
  Index offset = 0;
  std::array<bool, 2> is_all = {!sums, true};
  for (int d = 0; d < axis_count; ++d) {
    const IndexSet& shared = set(*own, d);
    if (shared.listing) return false;
    const Range read = shared.span(kSource, {0, shared.size});
    const Range written = shared.span(kTarget, {0, shared.size});
    if (shared.size != read.size() || shared.size != written.size() ||
        (shared.size > 1 && from.stride[axes[d]] != to.stride[d]))
      return false;
    is_all = {is_all[kSource] && read == from.local[axes[d]],
              is_all[kTarget] && written == to.local[d]};
    offset += (written.begin - to.local[d].begin) * to.stride[d] -
              (read.begin - from.local[axes[d]].begin) * from.stride[axes[d]];
  }
  if (from.data != to.data + offset || (!is_all[kSource] && !is_all[kTarget])) return false;
  const auto reads_own = [&](const Product& product) {
    for (int d = 0; d < axis_count; ++d) {
      const auto span = [](const IndexSet& some) { return some.span(kSource, {0, some.size}); };
      if (intersection(span(set(product, d)), span(set(*own, d))).empty()) return false;
    }
    return true;
  };
  return !sums || (own->term == Term::first && std::ranges::none_of(sends, reads_own));
}

Index LocalTransform::memory_bytes() const {
  size_t bytes = sizeof(LocalTransform) + (sends.size() + receives.size()) * sizeof(Product) +
                 factors.size() * sizeof(int) + precedences.size() * sizeof(Precedence) +
                 bundles.size() * sizeof(Bundle);
  for (const IndexSet& set : sets) bytes += set.memory_bytes();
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
