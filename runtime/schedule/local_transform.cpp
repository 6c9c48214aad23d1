#include "runtime/schedule/local_transform.hpp"

#include <algorithm>

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::Coordinate;
using planning::kSource;
using planning::kTarget;

/// One run, if the set has no gap on either side. The two ends of a package find their sets in
/// different ways, and must both see this.
void join_runs(IndexSet& set) {
  if (set.runs.size() == 1 && set.head == 1 && set.runs[0].count == 1) return;
  const planning::Coordinates start = set.runs[0].start;
  for (const Coordinate side : {kSource, kTarget}) {
    if (set.span(side, {0, set.size}).size() > set.size) return;
  }
  set.runs = {planning::Run{start, set.size}};
  set.head = 1;
  set.step = {};
}

/// Finds the products of this rank's cells on one side, and adds their sets to the transform.
class ProductFinder {
 public:
  ProductFinder(LocalTransform& transform, Coordinate side)
      : transform_(transform),
        side_(side),
        own_(side == kSource ? transform.source : transform.target),
        others_(*(side == kSource ? transform.target : transform.source)
                     .layout()
                     .distribution()
                     .owners) {}

  /// Calls `visit(place of the own cell, the other side's cell, its owner, places of the sets)`.
  template <class Visit>
  void for_each(Visit visit) {
    if (std::ranges::all_of(own_.patches(), &Patch::empty)) return;
    transform_.sets.reserve(8);
    others_.is_grid() ? with_grid(visit) : with_boxes(visit);
  }

 private:
  // For an axis of the target.
  int own_axis(int d) const { return side_ == kSource ? transform_.axes[d] : d; }
  int other_axis(int d) const { return side_ == kSource ? d : transform_.axes[d]; }
  planning::Window from(int d) const {
    return planning::window(transform_.source.layout(), transform_.axes[d]);
  }
  planning::Window to(int d) const { return planning::window(transform_.target.layout(), d); }

  template <class Visit>
  void with_grid(Visit& visit) {
    const int count = transform_.axis_count;
    const planning::OwnedCells& owned = own_.owned();
    std::vector<IndexSet>& sets = transform_.sets;
    // The sets of the n-th own class of axis d start at `starts[first_class[d] + n]`.
    SmallVector<int, 4> starts;
    Cell first_class = {};
    for (int d = 0; d < count; ++d) {
      first_class[d] = static_cast<int>(starts.size());
      for (const auto [cls, origin] : owned.classes[own_axis(d)]) {
        starts.push_back(static_cast<int>(sets.size()));
        planning::append_sets(from(d), to(d), {side_, cls}, sets);
      }
    }
    starts.push_back(static_cast<int>(sets.size()));
    for (int n = 0; n < std::ssize(owned.cells); ++n) {
      Cell first = {};
      Cell counts = {};
      bool more = true;
      for (int d = 0; d < count; ++d) {
        const int place = first_class[d] + owned.place(own_axis(d), owned.cells[n][own_axis(d)]);
        first[d] = starts[place];
        counts[d] = starts[place + 1] - first[d];
        more = more && counts[d] > 0;
      }
      Cell places = {};
      Cell other = {};
      for (Cell step = {}; more; more = planning::next_cell(step, std::span(counts).first(count))) {
        for (int d = 0; d < count; ++d) {
          const IndexSet& set = sets[places[d] = first[d] + step[d]];
          other[other_axis(d)] = side_ == kSource ? set.target_class : set.source_class;
        }
        visit(n, other, others_.of(other), places);
      }
    }
  }

  template <class Visit>
  void with_boxes(Visit& visit) {
    const planning::Cells& cells = own_.owned().cells;
    for (int n = 0; n < std::ssize(cells); ++n) {
      for (Index box = 0; box < others_.cell_count(); ++box) {
        const Cell& source = side_ == kSource ? cells[n] : others_.box(box);
        const Cell& target = side_ == kSource ? others_.box(box) : cells[n];
        int d = 0;
        while (d < transform_.axis_count &&
               planning::set_size(from(d), source[transform_.axes[d]], to(d), target[d]) > 0)
          ++d;
        if (d < transform_.axis_count) continue;
        Cell places = {};
        for (d = 0; d < transform_.axis_count; ++d) {
          places[d] = static_cast<int>(transform_.sets.size());
          planning::append_set(from(d), source[transform_.axes[d]], to(d), target[d],
                               transform_.sets);
        }
        visit(n, others_.box(box), others_.table()[box], places);
      }
    }
  }

  LocalTransform& transform_;
  Coordinate side_;
  const Storage& own_;
  const planning::Owners& others_;
};

}  // namespace

LocalTransform::LocalTransform(const Transform& whole, int rank, Index element_bytes,
                               std::span<const int> hosts)
    : op(planning::op_of(whole)),
      axis_count(whole.target.distribution().axis_count()),
      axes(planning::permutation(whole)),
      triangle(planning::normalized(whole.triangle, whole.target)),
      source(whole.source, rank, element_bytes),
      target(whole.target, rank, element_bytes),
      mask(target.layout(), triangle) {
  const planning::Copies& sources = source.layout().distribution().owners->copies();
  const planning::Copies& targets = target.layout().distribution().owners->copies();
  const auto add_factors = [&](const Cell& places) {
    for (int d = 0; d < axis_count; ++d) factors.push_back(places[d]);
    return static_cast<int>(factors.size()) - axis_count;
  };
  ProductFinder(*this, kTarget)
      .for_each([&](int cell, const Cell& from, int owner, const Cell& places) {
        const int sender = sources.read_by(rank, owner, hosts);
        receives.push_back({.peer = sender,
                            .source_cell = sender == rank ? source.owned().find(from) : -1,
                            .target_cell = cell,
                            .first_factor = add_factors(places)});
      });
  ProductFinder(*this, kSource)
      .for_each([&](int cell, const Cell& /*to*/, int owner, const Cell& places) {
        for (const int receiver : targets.holders(owner)) {
          if (receiver != rank && sources.read_by(receiver, sources.original(rank), hosts) == rank)
            sends.push_back({.peer = receiver,
                             .source_cell = cell,
                             .target_cell = -1,
                             .first_factor = add_factors(places)});
        }
      });
  // A mask needs the stretches as they lie in the matrix.
  if (!mask.active()) std::ranges::for_each(sets, join_runs);
}

Index LocalTransform::elements(const Product& product) const {
  Index count = mask.count(set(product, kRows), set(product, kCols));
  for (int d = 2; d < axis_count; ++d) count *= set(product, d).size;
  return count;
}

bool LocalTransform::is_in_place() const {
  const auto own = std::ranges::find_if(
      receives, [](const Product& product) { return product.source_cell >= 0; });
  if (own == receives.end() || source.patches().size() != 1 || target.patches().size() != 1)
    return false;
  const Patch& from = source.patches().front();
  const Patch& to = target.patches().front();
  Index offset = 0;
  for (int d = 0; d < axis_count; ++d) {
    const IndexSet& shared = set(*own, d);
    const Range written = shared.span(kTarget, {0, shared.size});
    if (shared.size != from.local[axes[d]].size() || shared.size != written.size() ||
        (shared.size > 1 && from.stride[axes[d]] != to.stride[d]))
      return false;
    offset += (written.begin - to.local[d].begin) * to.stride[d];
  }
  return from.data == to.data + offset;
}

Index LocalTransform::memory_bytes() const {
  size_t bytes = sizeof(LocalTransform) + (sends.size() + receives.size()) * sizeof(Product) +
                 factors.size() * sizeof(int);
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
