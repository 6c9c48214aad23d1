#pragma once

#include "runtime/aliasing.hpp"
#include "runtime/schedule.hpp"
#include "runtime/solve.hpp"

namespace relayout::runtime {

using OperandsOf = std::function<const RawOperands&(std::size_t)>;

/// A running hash of a few words.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t word) {
  hash = ((hash + 0x2545F4914F6CDD1DU) ^ word) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
  return hash ^ hash >> 32;
}

/// One rank's part of a plan, and what it needs to execute it again without allocating.
class Job {
 public:
  /// `identity` is a hash of the request that is the same on all ranks.
  Job(std::span<const Transform> batch, ElementType type, Solution solution, std::uint64_t identity,
      int rank);

  const std::vector<Transform>& requested() const { return requested_; }
  const Solution& solution() const { return solution_; }
  ElementType type() const { return type_; }
  const Share& share(size_t member) const;
  int label() const { return label_; }
  Index bytes_to_send() const;
  Index memory_bytes() const;

  /// The most peers that this rank sends to or receives from.
  int own_degree() const;
  void set_degree(int most_of_any_rank) { degree_ = most_of_any_rank; }

  /// Checks and takes this rank's operands, and fills in its vote.
  void bind(size_t count, const OperandsOf& operands, const Settings& settings, Vote& vote);
  void unbind();

  /// Takes the orientations from the flags of all ranks. Returns what identifies the schedule for
  /// them, which is never 0.
  std::uint64_t orient(std::uint64_t flags, bool sharing);

  /// The last schedule, or null, and what identifies it.
  const Schedule* schedule() const { return schedule_.get(); }
  std::uint64_t schedule_key() const { return schedule_key_; }
  void reschedule(std::uint64_t key, const Sizing& sizing, const SharedTransport* shared);

 private:
  void bind_view(size_t member, bool is_target, const RawView& view);
  void resolve_aliases(bool copy_overlapping_source);

  std::vector<Transform> requested_;
  ElementType type_;
  Solution solution_;
  std::uint64_t identity_;
  int rank_;
  int label_;
  int degree_ = 0;
  std::deque<Share> shares_;
  AliasFinder aliases_;
  std::unique_ptr<Schedule> schedule_;
  std::uint64_t schedule_key_ = 0;
};

}  // namespace relayout::runtime
