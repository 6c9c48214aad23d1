#pragma once

#include <relayout/relayout.hpp>

namespace relayout::cli {

/// On all ranks and with no daemon. It sets up at once what a long job would after some calls.
Context context_for_timing();

/// The transpose of a 3-D FFT on all ranks, from slabs of the slowest axis to slabs of the next.
/// Everything here is collective.
class AllToAll {
 public:
  /// Each rank has about so many bytes for each rank.
  explicit AllToAll(Index package_bytes);

  Index package_bytes() const;

  using Way = std::function<void()>;
  /// A pack, and `MPI_Alltoall` straight into the target.
  Way by_hand();
  Way by_plan(Context& context, bool checked);

  /// The ways take turns, for about so long each. Returns each one's median time for a call on the
  /// slowest rank. Throws `Error` on all ranks if an element is wrong.
  std::vector<double> race(std::span<const Way> ways, double seconds);

 private:
  Index value(Index sender, Index receiver, Index row, Index col) const;
  double time(const Way& way, int calls);

  int rank_ = 0;
  int ranks_ = 0;
  Index rows_;  ///< Of a package.
  Index cols_;
  Index turn_ = 0;
  std::vector<Index> source_;
  std::vector<Index> packed_;
  std::vector<Index> target_;
};

}  // namespace relayout::cli
