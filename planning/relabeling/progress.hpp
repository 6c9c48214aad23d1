#pragma once

#include <atomic>
#include <mutex>
#include <vector>

namespace relayout::planning {

/// What a solve has found so far, for those who cannot wait for its end. Thread-safe.
class Progress {
 public:
  /// The optimal relabeling by volume, where a search starts. Empty until it is known.
  std::vector<int> by_volume() const { return locked_copy(by_volume_); }
  void set_by_volume(std::vector<int> relabeling) { locked_set(by_volume_, std::move(relabeling)); }

  /// Empty until a search has begun.
  std::vector<int> best() const { return locked_copy(best_); }
  /// Keeps the relabeling if its busiest load is the lowest so far.
  void offer(std::vector<int> relabeling, double busiest_s) {
    const std::lock_guard lock(mutex_);
    if (!best_.empty() && busiest_s >= busiest_s_) return;
    best_ = std::move(relabeling);
    busiest_s_ = busiest_s;
  }

  /// How long a pass over the packages took. Making a plan of `best` takes one more.
  std::atomic<double> pass_s = 0;

 private:
  std::vector<int> locked_copy(const std::vector<int>& member) const {
    const std::lock_guard lock(mutex_);
    return member;
  }
  void locked_set(std::vector<int>& member, std::vector<int> value) {
    const std::lock_guard lock(mutex_);
    member = std::move(value);
  }

  mutable std::mutex mutex_;
  std::vector<int> by_volume_;
  std::vector<int> best_;
  double busiest_s_ = 0;
};

}  // namespace relayout::planning
