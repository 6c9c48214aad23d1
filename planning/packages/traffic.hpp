#pragma once

#include "planning/layout/mask.hpp"
#include "planning/packages/request.hpp"

namespace relayout::planning {

/// The sizes of a request's packages, computed on demand, so that P² of them are never stored.
class Traffic {
 public:
  /// Keeps references to both arguments.
  Traffic(const Request& request, std::span<const Overlay> overlays);

  int ranks() const { return request_.ranks; }
  bool has_triangles() const;
  Index total_bytes() const;

  /// Adds `sign` times the bytes that each rank sends to a label.
  void add_bytes(int label, std::span<Index> by_sender, Index sign = 1) const;

  /// The non-empty packages for a label. Counting runs is slow for triangles, so it is optional.
  struct Inbox {
    std::vector<int> senders;
    std::vector<Package> by_sender;
  };
  enum class Runs { skipped, counted };
  static Runs runs_at(double pack_s_per_run) {
    return pack_s_per_run > 0 ? Runs::counted : Runs::skipped;
  }
  void collect(int label, Runs runs, Inbox& inbox) const;

  /// The bytes that leave their rank under a relabeling.
  Index remote_bytes(std::span<const int> relabeling) const;

 private:
  /// Cells by owner.
  struct Holdings {
    Holdings(const Distribution& distribution, int ranks);
    std::span<const Cell> of(int rank) const {
      return {cells.data() + begin[rank], cells.data() + begin[rank + 1]};
    }
    std::vector<Cell> cells;
    std::vector<Index> begin;
  };

  /// A set as the inner loop needs it: its size, and its part of an index into the source's owners.
  struct SetSize {
    Index size;
    Index owner_offset;
  };

  struct Member {
    const Transform* transform;
    const IndexSet* first_col_set;
    Mask mask;
    Holdings sources;
    Holdings targets;
    std::vector<SetSize> col_parts;
    const int* source_owners;
    Index row_owner_stride;
    /// By dimension and target class.
    std::array<std::vector<std::span<const IndexSet>>, 2> sets_of_target = {};
  };

  Index elements(const Member& member, int sender, int label) const;

  /// Calls `visit(sender, row set, column set)`.
  template <class Visit>
  static void for_each_product(const Member& member, Cell target, Visit visit);

  const Request& request_;
  std::vector<Member> members_;
};

}  // namespace relayout::planning
