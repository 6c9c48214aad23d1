#include "runtime/schedule/schedule.hpp"

#include <numeric>
#include <unordered_map>

#include "planning/layout/reach.hpp"
#include "runtime/schedule/chunks.hpp"

namespace relayout::runtime {
namespace {

/// Stretches of a page or more are written as fast on their own.
constexpr Index kLongStretch = 4096;
/// Merged packages go in step, so one on a busy link leaves the links of the others idle. Between
/// hosts, that is only worth it where a good part of the cache lines would be written twice.
constexpr Index kLongStretchBetweenHosts = 16 * kCacheLine;
/// The same holds in bricks, for which merging is one more pass through the cache.
constexpr Index kLongStretchInBricks = kLongStretchBetweenHosts;

/// A product with all that decides its place. Sender and receiver sort by the same values.
struct Entry {
  int sequence;  ///< Its outgoing package, or its lane.
  int member;
  std::array<std::uint64_t, 2>
      stacked;                 ///< A number for the classes of those axes: target, source.
  std::array<int, 4> classes;  ///< Target across, target along, source across, source along.
  Index stretch;               ///< 0 unless it is merged.
  int package;
  const Product* product;
  /// For a face of a halo that is thin along the target's lines: a hash of what it has in common
  /// with the opposite one. Otherwise 0.
  std::uint64_t face = 0;

  auto group_key() const {
    return std::tie(sequence, member, stacked, classes[0], classes[1], classes[2]);
  }
  bool operator<(const Entry& other) const {
    return std::tie(sequence, member, stacked, classes, face, product) <
           std::tie(other.sequence, other.member, other.stacked, other.classes, other.face,
                    other.product);
  }
};

using Entries = SmallVector<Entry, 8>;
template <class T>
using Few = SmallVector<T, 8>;

class ScheduleBuilder {
 public:
  ScheduleBuilder(Schedule& schedule, const Stage& stage, const Position& position)
      : schedule_(schedule),
        sizes_(schedule.sizes),
        transforms_(stage.transforms.span()),
        rims_(stage.rims),
        sums_(std::ranges::any_of(transforms_, &LocalTransform::sums)),
        rank_(position.rank),
        ranks_(position.ranks),
        position_(position) {}

  void build() {
    Entries sends = list(Way::out);
    const Few<Range> package_groups = form_groups(sends, std::ssize(schedule_.outgoing));
    for (size_t n = 0; n < package_groups.size(); ++n)
      schedule_.outgoing[n].groups = package_groups[n];

    Entries receives = list(Way::in);
    assign_lanes(receives);
    const int local_lane = static_cast<int>(schedule_.incoming.size());
    const Few<Range> lane_groups = form_groups(receives, local_lane + 1);
    for (int n = 0; n <= local_lane; ++n) {
      if (!lane_groups[n].empty()) schedule_.lanes.push_back({lane_groups[n], 0, n == local_lane});
    }
    if (sums_) set_gates(receives);
  }

 private:
  enum class Way { out, in };

  /// The mean stretch of a class of the target if its products can be merged, and otherwise 0.
  Index merged_stretch(const LocalTransform& transform, int target_class) const {
    const Layout& source = transform.source.layout();
    const Layout& target = transform.target.layout();
    // Between boxes, what meets on one axis need not fill a line.
    if (!source.distribution().owners->is_grid() || !target.distribution().owners->is_grid() ||
        target.distribution().halo.any())
      return 0;
    const int d = transform.orientation.axes[transform.orientation.target_along];
    const auto [most_sets, stretch] = planning::fragmentation(
        planning::window(source, transform.axes[d]), planning::window(target, d), target_class);
    return most_sets > 1 && most_sets <= kMostParts ? std::max<Index>(stretch, 1) : 0;
  }

  bool may_merge(const LocalTransform& transform) const {
    return sizes_.may_merge && !sums_ && !transform.mask.active() && !transform.orientation.silent;
  }

  /// Whether a product with stretches of this size is merged.
  bool merges(const LocalTransform& transform, const Product& product, Index stretch) const {
    const Orientation& orientation = transform.orientation;
    const Index bytes = stretch * transform.target.element_bytes();
    if (stretch == 0 || bytes >= (sizes_.spans_hosts ? kLongStretchBetweenHosts : kLongStretch))
      return false;
    if (transform.is_irregular()) {
      if (orientation.axes[orientation.target_along] != transform.irregular_axis) return false;
    } else if (bytes < kLongStretchInBricks) {
      return true;
    }
    return suits_planes(transform, target_span(transform, product).size(),
                        set_of(transform, product, 1 - orientation.target_along).size);
  }

  /// Of the dimension `d` of a product's plane.
  static const IndexSet& set_of(const LocalTransform& transform, const Product& product, int d) {
    return transform.set(product, transform.orientation.axes[d]);
  }

  /// The local indices along the target's lines that a product is merged over.
  static Range target_span(const LocalTransform& transform, const Product& product) {
    if (transform.is_irregular()) return transform.bundle(product).span;
    const Orientation& orientation = transform.orientation;
    return planning::window(transform.target.layout(), orientation.axes[orientation.target_along])
        .local_range(set_of(transform, product, orientation.target_along).target_class);
  }

  /// They tell the cells of a grid apart. A rank has only one box, so those need not be.
  static std::array<std::uint64_t, 2> stacked_classes(const LocalTransform& transform,
                                                      const Product& product) {
    std::array<std::uint64_t, 2> numbers = {};
    for (int n = transform.axis_count - 1; n >= 2; --n) {
      const int d = transform.orientation.axes[n];
      const IndexSet& set = transform.set(product, d);
      numbers = {
          numbers[0] * transform.target.layout().distribution().axes[d].classes() +
              set.target_class,
          numbers[1] * transform.source.layout().distribution().axes[transform.axes[d]].classes() +
              set.source_class};
    }
    return numbers;
  }

  /// Opposite faces share their cache lines, so those of one package go tile by tile, as one group.
  void note_face(const LocalTransform& transform, Entry& entry) const {
    const Orientation& orientation = transform.orientation;
    if (!transform.target.layout().distribution().halo.any() || sums_ || transform.has_list ||
        orientation.transposing() || orientation.silent ||
        !transform.source.layout().distribution().has_boxes() ||
        set_of(transform, *entry.product, orientation.target_along).size * transform.sent_bytes >
            kCacheLine)
      return;
    for (int n = 0; n < transform.axis_count; ++n) {
      const IndexSet& set = set_of(transform, *entry.product, n);
      entry.face = mix(entry.face, set.size) | 1;
      if (n != orientation.target_along)
        entry.face = mix(entry.face, set.runs[0].start[planning::kTarget]) | 1;
    }
  }

  bool are_opposite(const Entry& a, const Entry& b) const {
    if (a.face == 0 || a.face != b.face || a.group_key() != b.group_key() || a.package != b.package)
      return false;
    const LocalTransform& transform = *transforms_[a.member];
    for (int n = 0; n < transform.axis_count; ++n) {
      const IndexSet& first = set_of(transform, *a.product, n);
      const IndexSet& second = set_of(transform, *b.product, n);
      if (n == transform.orientation.target_along ? first.size != second.size : first != second)
        return false;
    }
    return true;
  }

  /// Makes the packages of one direction, by distance round the ring of ranks. Everyone works
  /// through them in that order, so the nearest unfinished package is open at both its ends. If
  /// those of a sum have to take turns, they go by rank, as their terms are added.
  Entries list(Way way) {
    const bool outgoing = way == Way::out;
    const bool by_rank = sums_ && !sizes_.may_merge;
    Entries entries;
    Few<int> distances;
    for (int member = 0; member < std::ssize(transforms_); ++member) {
      const LocalTransform& transform = *transforms_[member];
      int last_class = -1;
      Index stretch = 0;
      const int d = transform.orientation.target_along;
      if (transform.orientation.silent && outgoing) continue;
      for (const Product& product : outgoing ? transform.sends : transform.receives) {
        if ((product.term == Term::rim) != rims_) continue;
        const IndexSet& along = set_of(transform, product, d);
        const IndexSet& across = set_of(transform, product, 1 - d);
        const int distance = transform.orientation.silent || product.peer == rank_ ? 0
                             : by_rank
                                 ? product.peer + 1
                                 : (ranks_ + (outgoing ? 1 : -1) * (product.peer - rank_)) % ranks_;
        if (distance > 0 && (distances.empty() || distances.back() != distance))
          distances.push_back(distance);
        if (!may_merge(transform)) {
          stretch = 0;
        } else if (transform.is_irregular()) {
          stretch = transform.bundle(product).stretch;
        } else if (std::exchange(last_class, along.target_class) != along.target_class) {
          stretch = merged_stretch(transform, along.target_class);
        }
        Entry& entry =
            entries.emplace_back(Entry{.sequence = 0,
                                       .member = member,
                                       .stacked = {},
                                       .classes = {transform.bundle(product).number},
                                       .stretch = merges(transform, product, stretch) ? stretch : 0,
                                       .package = distance,
                                       .product = &product});
        // Those of lists come in the order in which their receiver has asked for them.
        if (!transform.has_list) {
          entry.stacked = stacked_classes(transform, product);
          entry.classes = {across.target_class, along.target_class, across.source_class,
                           along.source_class};
        }
        if (distance > 0 || !product.stays) note_face(transform, entry);
      }
    }
    std::sort(distances.begin(), distances.end());
    distances.erase(std::unique(distances.begin(), distances.end()), distances.end());
    for (const int distance : distances) {
      Package package;
      package.channel.peer =
          by_rank ? distance - 1 : (ranks_ + rank_ + (outgoing ? distance : -distance)) % ranks_;
      package.channel.outgoing = outgoing;
      package.channel.far = !std::ranges::binary_search(position_.host_ranks, package.channel.peer);
      package.shared = sizes_.shared_bytes > 0 &&
                       std::ranges::binary_search(position_.sharers, package.channel.peer);
      package.limit = package.shared ? sizes_.shared_bytes : sizes_.message_bytes;
      (outgoing ? schedule_.outgoing : schedule_.incoming).push_back(package);
    }
    for (Entry& entry : entries) {
      const auto found = std::lower_bound(distances.begin(), distances.end(), entry.package);
      entry.package = entry.package == 0 ? kLocal : static_cast<int>(found - distances.begin());
      if (outgoing) entry.sequence = entry.package;
    }
    std::sort(entries.begin(), entries.end());
    return entries;
  }

  /// Calls `visit(span of entries)` for each group of sorted entries.
  template <class Visit>
  void for_each_group(Entries& entries, Visit visit) const {
    for (auto first = entries.begin(); first != entries.end();) {
      auto last = first + 1;
      while (first->stretch > 0 && last != entries.end() && last->group_key() == first->group_key())
        ++last;
      if (last != entries.end() && are_opposite(*first, *last)) ++last;
      visit(std::span(&*first, last - first));
      first = last;
    }
  }

  /// Packages that meet in a group share a lane, which is named after one of them.
  void assign_lanes(Entries& entries) const {
    const int local_lane = static_cast<int>(schedule_.incoming.size());
    Few<int> parent(local_lane + 1);
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](int lane) {
      while (parent[lane] != lane) lane = parent[lane] = parent[parent[lane]];
      return lane;
    };
    for_each_group(entries, [&](std::span<Entry> group) {
      int lane = local_lane;
      for (const Entry& entry : group) {
        if (entry.package == kLocal) continue;
        if (lane != local_lane) parent[root(entry.package)] = root(lane);
        lane = entry.package;
      }
      for (Entry& entry : group) entry.sequence = lane;
    });
    for (Entry& entry : entries) entry.sequence = root(entry.sequence);
    std::sort(entries.begin(), entries.end());
  }

  /// Returns the groups of each sequence.
  Few<Range> form_groups(Entries& entries, Index sequences) {
    Few<Range> ranges(sequences);
    for_each_group(entries, [&](std::span<Entry> members) {
      const Entry& first = members.front();
      const LocalTransform& transform = *transforms_[first.member];
      const bool merged = first.stretch > 0;
      const int d = transform.orientation.target_along;
      const IndexSet& along = set_of(transform, *first.product, d);
      const Index first_part = std::ssize(schedule_.parts);
      for (const Entry& entry : members) {
        schedule_.parts.push_back({&set_of(transform, *entry.product, d),
                                   entry.product->source_cell, entry.package,
                                   entry.product->stays});
      }
      const Range span = merged ? target_span(transform, *first.product) : Range{0, along.size};
      Group group = {
          .transform = &transform,
          .target_cell = first.product->target_cell,
          .merged = merged,
          .stretch = first.stretch,
          .lines = &set_of(transform, *first.product, 1 - d),
          .parts = {first_part, std::ssize(schedule_.parts)},
          .span = span,
          .tile_length = 0,
          .tile_lines = 0,
          .stack = transform.axis_count > 2 ? &schedule_.stacks.emplace_front() : nullptr,
          .arithmetic = &transform.arithmetic_of(first.product->term)};
      for (int n = 2; n < transform.axis_count; ++n)
        group.stack->sets[group.stack->count++] = &set_of(transform, *first.product, n);
      BufferSizes sizes = sizes_;
      // Few faces are then parted from their opposite ones by the end of a chunk.
      if (!merged && members.size() > 1) {
        sizes.tile_bytes = std::max(sizes.tile_bytes / 8, transform.target.element_bytes());
        sizes.line_limit =
            std::min(sizes.line_limit, sizes.tile_bytes / transform.target.element_bytes());
      }
      shape_tiles(group, along, sizes);
      const auto travels = [](const Entry& entry) { return entry.package != kLocal; };
      group.turned = suits_turning(group, sizes) && std::ranges::any_of(members, travels);
      Range& range = ranges[first.sequence];
      if (range.empty()) range.begin = std::ssize(schedule_.groups);
      schedule_.groups.push_back(group);
      range.end = std::ssize(schedule_.groups);
    });
    return ranges;
  }

  /// Nothing is merged in a sum, so the entries are the last groups.
  void set_gates(const Entries& entries) {
    std::unordered_map<const Product*, int> groups;
    for (const Entry& entry : entries)
      groups.emplace(entry.product, schedule_.groups.size() - entries.size() + groups.size());
    for (const LocalTransform* transform : transforms_) {
      if (transform->orientation.silent) continue;
      for (const auto [earlier, later, in_step] : transform->precedences) {
        const auto waiting = groups.find(&transform->receives[later]);
        if (waiting == groups.end()) continue;
        // Those of one product follow one another.
        Range& gates = schedule_.groups[waiting->second].gates;
        if (gates.empty()) gates.begin = std::ssize(schedule_.gates);
        schedule_.gates.push_back({groups.at(&transform->receives[earlier]), in_step});
        gates.end = std::ssize(schedule_.gates);
      }
    }
  }

  Schedule& schedule_;
  const BufferSizes& sizes_;
  std::span<LocalTransform* const> transforms_;
  bool rims_;
  bool sums_;
  int rank_;
  int ranks_;
  const Position& position_;
};

}  // namespace

Schedule::Schedule(const Stage& stage, const BufferSizes& buffers, const Position& position)
    : sizes(buffers) {
  ScheduleBuilder(*this, stage, position).build();
  lay_out_chunks(*this);
}

Index Schedule::memory_bytes() const {
  return static_cast<Index>(parts.size() * sizeof(Part) + groups.size() * sizeof(Group) +
                            (outgoing.size() + incoming.size()) * sizeof(Package) +
                            lengths.size() * sizeof(int) + gates.size() * sizeof(Gate) +
                            std::ranges::distance(stacks) * sizeof(Stack));
}

}  // namespace relayout::runtime
