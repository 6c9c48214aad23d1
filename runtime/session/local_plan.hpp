#pragma once

#include "base/lru.hpp"
#include "runtime/executor/exchange.hpp"
#include "runtime/lists/matching.hpp"
#include "runtime/memory/new_pages.hpp"
#include "runtime/ranks/voting.hpp"
#include "runtime/schedule/aliasing.hpp"
#include "runtime/schedule/schedule.hpp"
#include "runtime/session/last_operands.hpp"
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
  LocalPlan(std::span<const Transform> batch, Conversion types, std::optional<Solution> solution,
            std::uint64_t identity, const Place& place, Matches matches = {});

  std::span<const Transform> requested() const { return requested_.span(); }
  const Solution& solution() const { return solution_; }
  /// With the relabeling written out, which a rank that never asks does not pay for.
  const Summary& summary(bool reused);
  /// For a plan without a solution: the sums of `bytes_to_write` and `bytes_to_send`. Until then,
  /// all bytes count.
  void set_bytes(Index total, Index remote);
  Conversion types() const { return types_; }
  const LocalTransform& transform(size_t member) const;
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
  /// Adds those of the bound targets that it is sure to write.
  void find_new_pages(NewPages& pages) const;

  /// The storage orders that all ranks last agreed on, as the flags of a vote.
  std::optional<std::uint64_t> agreed_orders;
  Recorded* recorded = nullptr;
  bool has_met_peers = false;  ///< To share memory with those of this host.

  enum class Silence {
    agreed,  ///< A member with `alpha == 0` sends nothing.
    unknown,
  };
  /// Takes the orientations from the flags of a vote.
  void orient(std::uint64_t flags, Silence silence);

  /// Makes the schedules for the orientations, unless they are the last ones.
  void reschedule(const Sizing& sizing, const Position& position);
  /// What identifies the schedule that `reschedule` gives. It is never 0.
  std::uint64_t schedule_key(const Position& position) const;
  size_t stage_count() const { return stages_.size(); }
  const Schedule& schedule(size_t stage) const { return *stages_[stage]->schedule; }
  /// For the bound arrays.
  Exchange::Shortcut shortcut(size_t stage, int threads) {
    ScheduledStage& one = *stages_[stage];
    if (one.script.prepare(one, *one.schedule, threads)) return {.script = &one.script};
    return {.table = one.table.prepare(*one.schedule) ? &one.table : nullptr};
  }
  /// Null unless a sum takes two steps.
  Relay* relay() const { return relay_.get(); }
  void forget_schedule() { schedule_key_ = 0; }

 private:
  struct ScheduledStage : Stage {
    std::optional<Schedule> schedule = {};
    Script script = {};
    Table table = {};
  };

  /// Also one for its rims, if it needs that.
  void append_stage(Stage stage);
  /// Calls `visit(transform)` for each that has products.
  template <class Visit>
  void for_each_step(Visit visit) const;
  /// Says how near the memory of this execution is.
  void set_pace(Index stream_bytes);
  /// Of a member's storage order in a vote's flags. Members of a long batch share theirs.
  int first_bit(size_t member, planning::Coordinate side) const;
  void bind_member(size_t member, const RawOperands& given);
  void bind_view(size_t member, planning::Coordinate side, const RawView& view);
  /// Returns false if a source had to be copied.
  bool resolve_aliases(bool copy_overlapping_source);

  SmallVector<Transform, 1> requested_;
  Conversion types_;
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
  SmallVector<std::unique_ptr<LocalTransform>, 1> transforms_;  ///< For each member.
  std::vector<bool> relayed_;                                   ///< The same, if there is a relay.
  std::unique_ptr<Relay> relay_;
  SmallVector<std::unique_ptr<ScheduledStage>, 1> stages_;
  AliasFinder aliases_;
  LastOperands last_operands_;
  std::uint64_t own_orders_ = 0;      ///< As the flags of a vote.
  std::uint64_t silent_members_ = 0;  ///< A hash of those with `alpha == 0`.
  std::optional<std::pair<std::uint64_t, std::uint64_t>> oriented_;  ///< By these flags, and that.
  std::uint64_t orientation_key_ = 0;
  std::uint64_t schedule_key_ = 0;
};

}  // namespace relayout::runtime
