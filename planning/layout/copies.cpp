#include "planning/layout/copies.hpp"

#include <algorithm>
#include <numeric>

namespace relayout::planning {
namespace {

/// The sum of the digits in base `count`. Readers often lie a power of `count` apart, as along a
/// column of a grid, and the last digit alone would send them all to one holder.
int spread(int number, int count) {
  int sum = 0;
  for (; count > 1 && number > 0; number /= count) sum += number % count;
  return sum;
}

}  // namespace

Copies::Copies(std::span<const int> originals, std::span<int> owners) {
  const int count = static_cast<int>(originals.size());
  std::vector<int> lowest(count, -1);
  for (const int owner : owners) {
    if (owner < count) lowest[owner] = owner;
  }
  for (int rank = 0; rank < count; ++rank)
    lowest[originals[rank]] = std::min(lowest[originals[rank]], rank);
  for (int& owner : owners) owner = owner < count ? lowest[owner] : owner;
  for (int rank = 0; rank < count; ++rank)
    originals_.push_back(lowest[originals[rank]] < 0 ? rank : lowest[originals[rank]]);
  while (any() && originals_.back() + 1 == std::ssize(originals_)) originals_.pop_back();

  first_.assign(originals_.size() + 1, 0);
  for (const int owner : originals_) most_holders_ = std::max(most_holders_, ++first_[owner + 1]);
  std::partial_sum(first_.begin(), first_.end(), first_.begin());
  holders_.resize(originals_.size());
  std::iota(holders_.begin(), holders_.end(), 0);
  std::ranges::stable_sort(holders_, {}, [&](int rank) { return originals_[rank]; });
}

int Copies::choose(int reader, int owner, std::span<const int> hosts) const {
  if (original(reader) == owner) return reader;
  const std::span<const int> all = holders(owner);
  const auto is_near = [&](int holder) { return !hosts.empty() && hosts[holder] == hosts[reader]; };
  const auto near = static_cast<int>(std::ranges::count_if(all, is_near));
  const int count = near > 0 ? near : static_cast<int>(all.size());
  const int among_readers =
      reader - static_cast<int>(std::ranges::lower_bound(all, reader) - all.begin());
  int turn = spread(among_readers, count) % count;
  if (near == 0) return all[turn];
  return *std::ranges::find_if(all, [&](int holder) { return is_near(holder) && turn-- == 0; });
}

}  // namespace relayout::planning
