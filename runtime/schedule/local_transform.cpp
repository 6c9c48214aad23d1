#include "runtime/schedule/local_transform.hpp"

#include <algorithm>

namespace relayout::runtime {

using planning::kSource;
using planning::kTarget;

LocalTransform::LocalTransform(const Transform& whole, int rank, Conversion types)
    : op(planning::op_of(whole)),
      type(types.to),
      convert(converter(types)),
      sent_bytes(types.sent_bytes()),
      sums(whole.combine == Combine::sum && !whole.source.distribution().is_partition()),
      axis_count(whole.target.distribution().axis_count()),
      axes(planning::permutation(whole)),
      triangle(planning::normalized(whole.triangle, whole.target)),
      source(whole.source, rank, types.from.bytes,
             sums ? planning::Zone::both : planning::Zone::box),
      target(whole.target, rank, types.to.bytes),
      mask(target.layout(), triangle) {}

void LocalTransform::set_arithmetic(const Arithmetic& first) {
  reads_source = first.reads_source;
  arithmetic[0] = first;
  if (sums) arithmetic[1] = adding(first, type);
}

Index LocalTransform::elements(const Product& product) const {
  Index count = mask.count(set(product, kRows), set(product, kCols));
  for (int d = 2; d < axis_count; ++d) count *= set(product, d).size;
  return count;
}

bool LocalTransform::is_in_place() const {
  const auto own = std::ranges::find_if(receives, &Product::stays);
  if (own == receives.end() || source.patches().size() != 1 || target.patches().size() != 1 ||
      convert != nullptr || arithmetic[0].kernel != kernels().copy)
    return false;
  const Patch& from = source.patches().front();
  const Patch& to = target.patches().front();
  Index offset = 0;
  std::array<bool, 2> is_all = {!sums, true};
  for (int d = 0; d < axis_count; ++d) {
    const IndexSet& shared = set(*own, d);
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
                 factors.size() * sizeof(int) + precedences.size() * sizeof(Precedence);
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
