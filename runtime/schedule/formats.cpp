#include "runtime/schedule/formats.hpp"

#include "planning/layout/reach.hpp"

namespace relayout::runtime {
namespace {

bool has_fine_grid(const Transform& whole) {
  return whole.source.distribution().is_fine() || whole.target.distribution().is_fine();
}

bool are_planes_small(const Member& member, Index length, Index lines) {
  // A plane must pay for setting it up, and its lines for finding them in memory.
  constexpr Index kLeastPlane = Index{16} << 10;
  constexpr Index kLeastLine = 1024;
  if (!member.products->has(kStacked)) return false;
  const Orientation& orientation = member.orientation;
  const Index bytes = member.products->target.element_bytes();
  if (length * lines * bytes < kLeastPlane) return true;
  if (orientation.transposing()) return std::min(length, lines) * bytes < kLeastLine;
  return orientation.source_order[1] != orientation.target_order[1] && length * bytes < kLeastLine;
}

bool has_small_planes(const Group& group) {
  return are_planes_small(*group.member, group.span.size(), group.lines->size);
}

bool has_short_stretches(const Member& member, const Product& product, Index stretch,
                         const BufferSizes& sizes) {
  // Stretches of a page or more are written as fast on their own.
  constexpr Index kPageStretch = 4096;
  // Merged packages go in step, so one on a busy link leaves the links of the others idle. In
  // bricks, merging is one more pass through the cache. In both cases it pays only where a good
  // part of the cache lines would be written twice.
  constexpr Index kMiddlingStretch = 16 * kCacheLine;
  const Products& products = *member.products;
  const int along = member.orientation.target_along;
  const Index bytes = stretch * products.target.element_bytes();
  if (stretch == 0 || bytes >= (sizes.spans_hosts ? kMiddlingStretch : kPageStretch)) return false;
  if (!products.is_irregular() && bytes < kMiddlingStretch) return true;
  if (products.is_irregular() && member.orientation.axes[along] != products.irregular_axis)
    return false;
  return !are_planes_small(member, member.merged_span(product).size(),
                           member.set(product, 1 - along).size);
}

bool are_opposite_faces(const Member& member, const Product& first, const Product& second) {
  for (int d = 0; d < member.products->axis_count; ++d) {
    const IndexSet& one = member.set(first, d);
    const IndexSet& other = member.set(second, d);
    if (d == member.orientation.target_along ? one.size != other.size : one != other) return false;
  }
  return true;
}

bool has_many_small_packages(Index small_packages, const Hosts& hosts) {
  return small_packages > 0 && small_packages >= kPackagesPerParcel * hosts.parcel_count();
}

}  // namespace

constinit Formats formats = {
    .joined_cells = {{"joined cells",
                      kConverts | kJoined | kStacked | kTransposes | kAlphaIsZero | kTakesTurns},
                     has_fine_grid},
    .merged_tiles = {{"merged tiles",
                      kConverts | kFills | kListed | kJoined | kStacked | kTransposes},
                     has_short_stretches},
    .paired_faces = {{"paired faces", kConverts | kBoxes | kRims | kStacked | kTakesTurns},
                     are_opposite_faces},
    .bricks = {{"bricks", kConverts | kAdds | kFills | kListed | kJoined | kBoxes | kRims |
                              kNumbered | kStacked | kTransposes | kAlphaIsZero | kTakesTurns},
               has_small_planes},
    .parcels = {{"parcels", 0}, has_many_small_packages}};

Index mean_stretch(const Member& member, const Product& product) {
  const Products& products = *member.products;
  if (products.is_irregular()) return products.bundle(product).stretch;
  const int along = member.orientation.target_along;
  const int axis = member.orientation.axes[along];
  const auto [most_sets, stretch] =
      planning::fragmentation(products.window(kSource, axis), products.window(kTarget, axis),
                              member.set(product, along).target_class);
  return most_sets > 1 && most_sets <= kMostParts ? std::max<Index>(stretch, 1) : 0;
}

std::uint64_t face_key(const Member& member, const Product& product) {
  const Products& products = *member.products;
  const int along = member.orientation.target_along;
  if (!products.has(kRims) || !products.source.layout().distribution().has_boxes() ||
      member.set(product, along).size * products.sent_bytes > kCacheLine)
    return 0;
  std::uint64_t key = 0;
  for (int d = 0; d < products.axis_count; ++d) {
    const IndexSet& set = member.set(product, d);
    key = mix(mix(key, set.size), d == along ? 0 : set.runs[0].start[kTarget]);
  }
  return key | 1;
}

}  // namespace relayout::runtime
