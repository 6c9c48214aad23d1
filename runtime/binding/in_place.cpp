#include "runtime/binding/in_place.hpp"

namespace relayout::runtime {
namespace {

Range span_of(const IndexSet& set, Coordinate side) { return set.span(side, {0, set.size}); }

/// True if the elements at the starts of two boxes of local indices have one address, and all the
/// others of those boxes too. The boxes are by axis of the target.
bool coincide(const Binding& binding, std::span<const std::array<Range, 2>> boxes) {
  const Products& products = *binding.products;
  const Patch& from = binding.source.patches().front();
  const Patch& to = binding.target.patches().front();
  Index offset = 0;
  for (int d = 0; d < products.axis_count; ++d) {
    const auto [read, written] = boxes[d];
    const int axis = products.axes[d];
    if (read.size() != written.size() || (read.size() > 1 && from.stride[axis] != to.stride[d]))
      return false;
    offset += (written.begin - to.local[d].begin) * to.stride[d] -
              (read.begin - from.local[axis].begin) * from.stride[axis];
  }
  return products.convert == nullptr && from.data == to.data + offset;
}

}  // namespace

bool lies_in_place(const Binding& binding) {
  const Products& products = *binding.products;
  if (binding.source.patches().size() != 1 || binding.target.patches().size() != 1) return false;
  for (const Product& own : products.receives) {
    std::array<std::array<Range, 2>, kMaxAxes> boxes;
    for (int d = 0; d < products.axis_count && own.stays; ++d) {
      const IndexSet& set = products.set(own, d);
      boxes[d] = {span_of(set, kSource), span_of(set, kTarget)};
      if (set.listing || boxes[d][kSource].size() != set.size) return false;
    }
    if (own.stays && !coincide(binding, boxes)) return false;
  }
  return products.staying_elements == binding.target.patches()[0].elements() ||
         (products.staying_elements == binding.source.patches()[0].elements() &&
          !products.has(kAdds));
}

bool spares_what_is_read(const Binding& binding) {
  const Products& products = *binding.products;
  if (!products.has(kAdds)) return binding.first_term.copies();
  const auto is_sent = [&](const Product& own) {
    return std::ranges::any_of(products.sends, [&](const Product& sent) {
      for (int d = 0; d < products.axis_count; ++d) {
        const Range read = span_of(products.set(sent, d), kSource);
        if (intersection(read, span_of(products.set(own, d), kSource)).empty()) return false;
      }
      return true;
    });
  };
  return !products.has(kListed) && std::ranges::none_of(products.receives, [&](const Product& one) {
    return one.stays && is_sent(one);
  });
}

bool are_the_same(const Storage& a, const Storage& b) {
  const auto same_place = [](const Patch& x, const Patch& y) {
    return x.data == y.data && std::equal(x.stride, x.stride + x.axes, y.stride);
  };
  return a.layout() == b.layout() && a.element_bytes() == b.element_bytes() &&
         std::ranges::equal(a.patches(), b.patches(), same_place);
}

bool is_inner_part(const Binding& binding) {
  const Products& products = *binding.products;
  if (!products.source.layout().distribution().halo.any() ||
      products.target.layout().distribution().halo.any() ||
      !products.target.layout().distribution().has_boxes() || products.has(kListed))
    return false;
  std::array<std::array<Range, 2>, kMaxAxes> boxes;
  for (int d = 0; d < products.axis_count; ++d) {
    std::array<Index, 2> firsts = {};
    for (const Coordinate side : {kSource, kTarget}) {
      const int axis = products.own_axis(side, d);
      const planning::Window window = products.window(side, d);
      const int cls = products.share(side).owned().cells[0][axis];
      boxes[d][side] = window.local_range(cls);
      firsts[side] = window.axis->interval(cls).begin + boxes[d][side].begin - window.offset;
    }
    if (firsts[kSource] != firsts[kTarget]) return false;
  }
  return coincide(binding, boxes);
}

}  // namespace relayout::runtime
