#pragma once

#include "runtime/binding/aliasing.hpp"
#include "runtime/binding/last_operands.hpp"
#include "runtime/executor/stage.hpp"
#include "runtime/lists/matching.hpp"
#include "runtime/memory/new_pages.hpp"
#include "runtime/ranks/voting.hpp"
#include "runtime/session/record.hpp"
#include "runtime/session/relay.hpp"
#include "runtime/session/solve.hpp"

namespace relayout::runtime {

using OperandsOf = RawPlan::Members;

/// One rank's part of a plan, and what it needs to execute it again without allocating.
class LocalPlan {
 public:
  struct Place {
    int rank;
    int ranks;
    std::span<const int> hosts;
    Index workspace_bytes;
    bool leaves_spare_bytes = false;  ///< The caller has taken them.
  };

  /// Takes time and memory for this rank's own packages alone. `identity` is a hash of the request
  /// that is the same on all ranks. Without a solution, nothing is relabeled. `matches` are
  /// those for the relabeling.
  LocalPlan(std::span<const Transform> batch, BatchTypes types, std::optional<Solution> solution,
            std::uint64_t identity, const Place& place, Matches matches = {});

  std::span<const Transform> requested() const { return requested_.span(); }
  const Solution& solution() const { return solution_; }
  /// With the relabeling written out, which a rank that never asks does not pay for.
  const Summary& summary(bool reused);
  /// For a plan without a solution: the sums of `bytes_to_write` and `bytes_to_send`. Until then,
  /// all bytes count.
  void set_bytes(Index total, Index remote);
  /// One for all members, or one for each.
  std::span<const Conversion> types() const { return types_.span(); }
  const Products& products(size_t member) const;
  int label() const { return label_; }
  Index bytes_to_write() const;
  Index bytes_to_send() const;
  Index memory_bytes() const;
  /// Visits each other rank that it sends elements to or gets some from, at least once.
  void for_each_peer(const std::function<void(int)>& visit) const;

  /// Checks and takes this rank's operands, and fills in its vote.
  void bind(size_t count, const OperandsOf& operands, const OwnSettings& settings, bool may_overlap,
            Vote& vote);
  void unbind();
  /// Adds the memory of the bound targets that it is sure to write.
  void find_new_pages(NewPages& pages) const;

  // From the last agreement on it.
  bool has_agreed = false;
  bool is_all_to_all = false;
  Index small_packages = 0;

  /// How this rank stores its arrays, in words that the ranks pool. The first is the flags of its
  /// vote.
  std::span<const std::uint64_t> own_orders() const { return own_orders_.span(); }
  bool has_new_orders = true;  ///< An order in the later words has changed since they were pooled.
  void take_orders(size_t word, std::uint64_t pooled);

  Recorded* recorded = nullptr;
  bool has_met_peers = false;  ///< To share memory with those of this host.

  /// Whether the ranks know which members have `alpha == 0`. Only then do those send nothing.
  enum class ZeroAlphas { agreed, unknown };
  /// Chooses each member's orientation from the pooled orders, or before the first agreement from
  /// this rank's own.
  void orient(ZeroAlphas zero_alphas);

  /// Makes the schedules for the orientations, unless they are the last ones.
  void reschedule(const Sizing& sizing, const Position& position);
  /// What identifies the schedule that `reschedule` gives. It is never 0.
  std::uint64_t schedule_key(const Position& position) const;
  size_t stage_count() const { return stages_.size(); }
  Stage& stage(size_t number) { return *stages_[number]; }
  /// Null unless a sum takes two steps.
  Relay* relay() const { return relay_.get(); }
  void forget_schedule() { schedule_key_ = 0; }

 private:
  /// What to make of a member's source that shares bytes with its target.
  enum class Overlap {
    in_place,
    mirrored,  ///< One triangle is read, and the other written.
    promised,  ///< The manual allows it, but the source has to be copied.
    unwanted,
  };

  /// Also one for the terms from rims, if there are any.
  void append_stage(std::span<Binding* const> bindings);
  /// Calls `visit(products)` for each member, or for each step of one that is relayed.
  template <class Visit>
  void for_each_step(Visit visit) const;
  /// The word that has the storage order of a member's side, and the first bit of it.
  std::pair<size_t, int> order_place(size_t member, Coordinate side) const;
  void bind_member(size_t member, const RawOperands& given);
  void bind_view(size_t member, Coordinate side, const RawView& view);
  Overlap own_overlap(size_t member) const;
  /// Returns false if a source had to be copied.
  bool resolve_aliases(bool copy_overlapping_source);

  SmallVector<Transform, 1> requested_;
  SmallVector<Conversion, 1> types_;
  Solution solution_;
  std::array<std::unique_ptr<Summary>, 2> summaries_;  ///< By whether the plan was reused.
  std::uint64_t identity_;
  int rank_;
  int ranks_;
  std::span<const int> hosts_;
  int label_;
  int listed_degree_;
  int order_bits_ = 1;
  bool leaves_spare_bytes_;
  SmallVector<std::unique_ptr<Binding>, 1> bindings_;  ///< For each member.
  std::vector<bool> relayed_;                          ///< For each member, if there is a relay.
  std::unique_ptr<Relay> relay_;
  SmallVector<std::unique_ptr<Stage>, 1> stages_;
  AliasFinder aliases_;
  LastOperands last_operands_;
  SmallVector<std::uint64_t, 1> own_orders_;
  SmallVector<std::uint64_t, 1> pooled_orders_;
  std::uint64_t zero_alphas_ = 0;  ///< A hash of the members with `alpha == 0`.
  /// The hash of members with `alpha == 0` that `orient` last used, unless the orders have changed.
  std::optional<std::uint64_t> oriented_;
  std::uint64_t orientation_key_ = 0;
  std::uint64_t schedule_key_ = 0;
};

}  // namespace relayout::runtime
