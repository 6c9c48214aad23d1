#pragma once

#include <span>
#include <vector>

namespace relayout::planning {

/// Which ranks hold the same cells. The lowest of such *holders* is the cells' owner.
class Copies {
 public:
  Copies() = default;
  /// Rank r holds the cells of `originals[r]`, and ranks past the list their own. Each of `owners`
  /// is replaced by its lowest holder. Copies of nothing are dropped.
  Copies(std::span<const int> originals, std::span<int> owners);

  bool any() const { return !originals_.empty(); }
  int original(int rank) const { return rank < std::ssize(originals_) ? originals_[rank] : rank; }
  /// Up to the highest rank that has a copy.
  const std::vector<int>& originals() const { return originals_; }

  /// In rising order. Without copies, it points to the argument.
  std::span<const int> holders(const int& owner) const {
    if (owner >= std::ssize(originals_)) return {&owner, 1};
    return {holders_.data() + first_[owner], holders_.data() + first_[owner + 1]};
  }
  int most_holders() const { return most_holders_; }

  /// The holder that a rank reads: itself, or else one on its host, or else any, so that the
  /// readers are spread. Both ends find it alone. `hosts` has a number for each rank, or is empty.
  int read_by(int reader, int owner, std::span<const int> hosts) const {
    return any() ? choose(reader, owner, hosts) : owner;
  }

  bool operator==(const Copies& other) const { return originals_ == other.originals_; }

 private:
  int choose(int reader, int owner, std::span<const int> hosts) const;

  std::vector<int> originals_;
  std::vector<int> holders_;
  std::vector<int> first_;  ///< In `holders_`, for each owner.
  int most_holders_ = 1;
};

}  // namespace relayout::planning
