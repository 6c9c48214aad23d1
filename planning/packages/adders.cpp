#include "planning/packages/adders.hpp"

#include "planning/layout/mask.hpp"

namespace relayout::planning {
namespace {

/// In rising order.
std::vector<int> holding_ranks(const Layout& layout) {
  const Owners& owners = *layout.distribution().owners;
  std::vector<bool> holds(owners.rank_count());
  for (const int owner : owners.table()) holds[owner] = true;
  std::vector<int> ranks;
  for (int rank = 0; rank < owners.rank_count(); ++rank) {
    if (holds[owners.copies().original(rank)]) ranks.push_back(rank);
  }
  return ranks;
}

/// By rank or by number: the box in which each has the first terms, if all have one.
std::optional<std::vector<Region>> first_boxes(const Layout& source) {
  if (!source.distribution().has_boxes()) return std::nullopt;
  const Owners& owners = *source.distribution().owners;
  std::vector<Region> boxes(owners.is_numbered() ? owners.cell_count() : source.rank_count(),
                            Region::nothing());
  Index surplus = 0;
  for (const Holding& part : without_overlaps(source)) {
    Region& box = boxes[owners.is_numbered() ? owners.number_of_class(part.cell[0]) : part.owner];
    surplus -= box.volume() + part.region.volume();
    surplus += (box = around(box, part.region)).volume();
  }
  return surplus == 0 ? std::optional(boxes) : std::nullopt;
}

}  // namespace

Region part_of(Region region, Index n, Index count) {
  while (count > 1) {
    Range& longest = *std::ranges::max_element(region.ranges, {}, &Range::size);
    const Index lower = count / 2;
    const Index cut = longest.begin + longest.size() / count * lower +
                      static_cast<Index>(static_cast<double>(longest.size() % count) *
                                         static_cast<double>(lower) / static_cast<double>(count));
    (n < lower ? longest.end : longest.begin) = cut;
    count = n < lower ? lower : count - lower;
    if (n >= lower) n -= lower;
  }
  return region;
}

Layout Adders::layout(const Shape& shape) const {
  if (owners.empty()) return make_boxes(shape, boxes);
  std::vector<Region> filled;
  std::vector<int> ranks;
  std::vector<int> numbers;
  for (int n = 0; n < std::ssize(boxes); ++n) {
    if (boxes[n].empty()) continue;
    filled.push_back(boxes[n]);
    ranks.push_back(owners[n]);
    numbers.push_back(n);
  }
  return make_numbered_boxes(shape, filled, std::move(ranks), std::move(numbers));
}

std::optional<Adders> find_adders(const Transform& transform) {
  const Layout& source = transform.source;
  if (!has_terms(transform) || source.distribution().is_partition() ||
      normalized(transform.triangle, transform.target) != Triangle{} || is_empty(source) ||
      has_list(transform) || (transform.missing != Missing::error && find_missing(transform)))
    return std::nullopt;
  Region held = source.distribution().owners->is_grid() ? whole_of(source) : Region::nothing();
  for (const Holding& box : held.empty() ? holdings_of(source, Zone::box) : Holdings())
    held = around(held, box.region);
  if (held.empty()) return std::nullopt;

  // One step moves each term to each copy. Two move each term once, and each copy.
  const auto times_over = [&](const Layout& layout) {
    return static_cast<double>(count_written(
               {.target = layout, .depth = transform.depth, .corners = transform.corners})) /
           static_cast<double>(held.volume());
  };
  const double terms = times_over(source);
  const double copies = times_over(transform.target);
  const bool crowds = terms * copies >= terms + copies ||
                      terms > 2 * static_cast<double>(holding_ranks(transform.target).size());
  // In two steps, a sum onto its own layout can be done in place.
  if (!crowds && source != transform.target) return std::nullopt;

  std::vector<Region> parts(source.rank_count(), Region::nothing());
  const auto share = [&](const Region& region, std::span<const int> ranks) {
    for (Index n = 0; n < std::ssize(ranks); ++n)
      parts[ranks[n]] = part_of(region, n, std::ssize(ranks));
  };
  const std::optional<std::vector<Region>> boxes = first_boxes(source);
  // Of boxes that mostly overlap, the lowest would have nearly all the first terms.
  const Copies& holders = source.distribution().owners->copies();
  if (!boxes || (terms > 2 * holders.most_holders() && has_overlaps(source))) {
    share(held, holding_ranks(source));
    return Adders{parts};
  }
  if (source.has_numbered_boxes()) return Adders{*boxes, list_owners(source)};
  for (int owner = 0; owner < std::ssize(parts); ++owner) {
    if (!(*boxes)[owner].empty()) share((*boxes)[owner], holders.holders(owner));
  }
  return Adders{parts};
}

}  // namespace relayout::planning
