#pragma once

#include <limits>

#include "runtime/schedule/schedule.hpp"

namespace relayout::runtime {

/// Holds back a tile of a sum until the terms before it have been written, whichever came first.
class Gatekeeper {
 public:
  void reserve(const Schedule& schedule) {
    if (!schedule.gates.empty()) groups_.reserve(schedule.groups.size());
  }
  void begin(const Schedule& schedule) {
    schedule_ = &schedule;
    groups_.assign(schedule.gates.empty() ? 0 : schedule.groups.size(), {});
  }

  /// For the group's next tile.
  bool admits(const Group& group) const {
    for (Index n = group.gates.begin; n < group.gates.end; ++n) {
      const auto [earlier, in_step] = schedule_->gates[n];
      const Progress& other = groups_[earlier];
      const Index written = other.batch == batch_ ? other.before_batch : other.tiles;
      const Progress& own = groups_[number(group)];
      if (written < (&other == &own ? own.tiles : in_step ? own.tiles + 1 : kAll)) return false;
    }
    return true;
  }

  /// One of the group's tiles has become a task.
  void note_tile(const Group& group, bool is_last) {
    if (groups_.empty()) return;
    Progress& own = groups_[number(group)];
    if (std::exchange(own.batch, batch_) != batch_) own.before_batch = own.tiles;
    own.tiles = is_last ? kAll : own.tiles + 1;
  }
  /// All tasks are done.
  void note_written() { ++batch_; }

 private:
  static constexpr Index kAll = std::numeric_limits<Index>::max();

  struct Progress {
    Index tiles = 0;
    Index batch = -1;        ///< The last in which it had a task.
    Index before_batch = 0;  ///< Its tiles until then.
  };

  size_t number(const Group& group) const { return &group - schedule_->groups.data(); }

  const Schedule* schedule_ = nullptr;
  std::vector<Progress> groups_;
  Index batch_ = 0;
};

}  // namespace relayout::runtime
