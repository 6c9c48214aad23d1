#pragma once

#include "planning/layout/box_tree.hpp"
#include "planning/layout/mask.hpp"
#include "planning/packages/problem.hpp"

namespace relayout::planning {

/// The sizes of a problem's packages, computed on demand, so that P² of them are never stored.
class Traffic {
 public:
  /// Keeps references to both arguments.
  Traffic(const Problem& problem, std::span<const Overlay> overlays);

  const Problem& problem() const { return problem_; }
  int ranks() const { return problem_.ranks; }
  bool has_triangles() const;
  /// If a source holds an element twice, who sends a package depends on the rank that takes its
  /// label.
  bool has_choices() const { return has_choices_; }
  Index total_bytes() const;

  /// Adds `sign` times the bytes that each rank holds of what a label needs.
  void add_bytes(int label, std::span<Index> by_sender, Index sign = 1) const;

  /// The non-empty packages for a label on some rank. Counting runs is slow for triangles, so it is
  /// optional.
  struct Inbox {
    std::vector<int> senders;
    std::vector<Package> by_sender;
  };
  enum class Runs { skipped, counted };
  static Runs runs_at(double pack_s_per_run) {
    return pack_s_per_run > 0 ? Runs::counted : Runs::skipped;
  }
  void collect(int label, int receiver, Runs runs, Inbox& inbox) const;

  /// The bytes that leave their rank under a relabeling.
  Index remote_bytes(std::span<const int> relabeling) const;

 private:
  /// The numbers of the cells, by owner.
  struct CellsByOwner {
    CellsByOwner(const Owners& all, int ranks);
    std::span<const Index> of(int rank) const {
      rank = owners->copies().original(rank);
      return {cells.data() + begin[rank], cells.data() + begin[rank + 1]};
    }
    const Owners* owners;
    std::vector<Index> cells;
    std::vector<Index> begin;
  };

  /// A set as the inner loop needs it. Those of a product multiply, and their offsets add up to an
  /// index into the source's owners.
  struct Factor {
    Index size;
    Index runs;
    Index owner_offset;
  };
  using Factors = std::array<std::span<const Factor>, kMaxAxes>;

  /// All lists are by axis of the target.
  struct Member {
    Member(const Step& whole, const Overlay& sets, int ranks);

    /// The smallest region of the source that holds a cell of the target.
    Region region_for(const Cell& target) const;
    /// For a box of the target and a grid of the source.
    void list_factors(const Cell& target, std::vector<Factor>& room, Factors& lists) const;
    /// Calls `visit(owner, elements, runs)` for the products of a cell of the target.
    template <class Visit>
    void for_each_product(const Cell& target, Runs runs, Visit visit) const;
    Index shared_elements(const Cell& source, const Cell& target) const;
    /// The same as `for_each_product`, with the ranks that a receiver gets them from.
    template <class Visit>
    void for_each_sender(const Cell& target, int receiver, std::span<const int> hosts, Runs runs,
                         Visit visit) const;

    const Step* transform;
    int axis_count;
    Permutation axes;
    int packed_along;  ///< The source's first axis.
    Mask mask;
    CellsByOwner sources;
    CellsByOwner targets;
    const int* source_owners;
    BoxTree source_boxes;  ///< Unless the source is a grid.
    // Empty unless one of several overlapping boxes is read: all boxes, and the lowest's parts.
    HoldingTree overlapping;
    HoldingTree unshared;
    std::array<Window, kMaxAxes> from = {};
    std::array<Window, kMaxAxes> to = {};
    std::array<Index, kMaxAxes> owner_steps = {};
    // Between two grids, and then by class of the target.
    std::vector<std::vector<std::span<const IndexSet>>> sets_of_target;
    std::vector<std::vector<std::vector<Factor>>> factors;
  };

  std::span<const Counted> counted(int label) const {
    return problem_.counts.empty() ? std::span<const Counted>() : problem_.counts[label];
  }
  Index elements(const Member& member, int sender, int label) const;

  const Problem& problem_;
  std::span<const int> hosts_;
  std::vector<Member> members_;
  bool has_choices_ = false;
};

}  // namespace relayout::planning
