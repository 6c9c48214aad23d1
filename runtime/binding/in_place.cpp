#include "runtime/binding/in_place.hpp"

namespace relayout::runtime {
namespace {

Range span_of(const IndexSet& set, Coordinate side) { return set.span(side, {0, set.size}); }

/// True if the elements at the starts of two boxes of local indices have one address, and all the
/// others of those boxes too. The boxes are by axis of the target.
bool coincide(const Binding& binding, size_t source_cell, size_t target_cell,
              std::span<const std::array<Range, 2>> boxes) {
  const Products& products = *binding.products;
  const Patch& from = binding.source.patches()[source_cell];
  const Patch& to = binding.target.patches()[target_cell];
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
  for (const Storage* const side : {&binding.source, &binding.target}) {
    if (side->patches().size() != 1 && side->owned().numbers.empty()) return false;
  }
  for (const Product& own : products.receives) {
    std::array<std::array<Range, 2>, kMaxAxes> boxes;
    for (int d = 0; d < products.axis_count && own.stays; ++d) {
      const IndexSet& set = products.set(own, d);
      boxes[d] = {span_of(set, kSource), span_of(set, kTarget)};
      if (set.listing || boxes[d][kSource].size() != set.size) return false;
    }
    if (own.stays && !coincide(binding, own.source_cell, own.target_cell, boxes)) return false;
  }
  return products.staying_elements == products.target.element_count() ||
         (products.staying_elements == products.source.element_count() && !products.has(kAdds));
}

bool spares_what_is_read(const Binding& binding) {
  return binding.products->has(kAdds) ? !binding.products->rereads_staying
                                      : binding.first_term.copies();
}

bool are_the_same(const Storage& a, const Storage& b) {
  const auto same_place = [](const Patch& x, const Patch& y) {
    return x.data == y.data && std::equal(x.stride, x.stride + x.axes, y.stride);
  };
  return a.layout() == b.layout() && a.element_bytes() == b.element_bytes() &&
         std::ranges::equal(a.patches(), b.patches(), same_place);
}

bool mirrors_triangle(const Binding& binding) {
  const Products& products = *binding.products;
  const auto [side, diagonal] = products.triangle;
  return products.has(kMasked) && (side == Triangle::Side::upper ? diagonal > 0 : diagonal < 0) &&
         products.axes != planning::kUnpermuted && products.convert == nullptr &&
         !products.has(kListed) && are_the_same(binding.source, binding.target);
}

bool is_inner_part(const Binding& binding) {
  const Products& products = *binding.products;
  const planning::Distribution& source = products.source.layout().distribution();
  const planning::Distribution& target = products.target.layout().distribution();
  if (!source.halo.has_rim() || target.halo.has_rim() || !target.has_boxes() ||
      products.has(kListed) ||
      !std::ranges::equal(products.source.owned().numbers, products.target.owned().numbers))
    return false;
  for (size_t cell = 0; cell < binding.target.patches().size(); ++cell) {
    if (binding.target.patches()[cell].empty()) continue;
    std::array<std::array<Range, 2>, kMaxAxes> boxes;
    for (int d = 0; d < products.axis_count; ++d) {
      std::array<Range, 2> spans = {};
      for (const Coordinate side : {kSource, kTarget}) {
        const planning::Window window = products.window(side, d);
        const int cls = products.share(side).owned().cells[cell][products.own_axis(side, d)];
        const planning::Interval own = window.axis->interval(cls);
        boxes[d][side] = window.axis->has_span_past_end() ? Range{0, own.end - own.begin}
                                                          : window.local_range(cls);
        spans[side] = {own.begin + boxes[d][side].begin - window.offset,
                       own.begin + boxes[d][side].end - window.offset};
      }
      if (spans[kSource] != spans[kTarget]) return false;
    }
    if (!coincide(binding, cell, cell, boxes)) return false;
  }
  return true;
}

}  // namespace relayout::runtime
