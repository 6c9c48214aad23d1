#pragma once

#include <mpi.h>

#include <bit>

namespace relayout::runtime {

/// Who tells whom in a reduction by recursive doubling, for an operation that may see a value
/// twice. Where the ranks are no power of two, a round before and one after pair up the surplus.
class Doubling {
 public:
  /// Either may be MPI_PROC_NULL.
  struct Partners {
    int to;
    int from;
  };

  Doubling(int rank, int ranks)
      : rank_(rank),
        core_(static_cast<int>(std::bit_floor(static_cast<unsigned>(ranks)))),
        pairs_(ranks - core_) {}

  int first_round() const { return pairs_ == 0 ? 1 : 0; }
  int last_round() const {
    return std::countr_zero(static_cast<unsigned>(core_)) + 1 - first_round();
  }

  Partners partners(int round) const {
    constexpr Partners kNone = {MPI_PROC_NULL, MPI_PROC_NULL};
    const bool paired = rank_ < 2 * pairs_;
    const bool stands_by = paired && rank_ % 2 == 0;
    if (round == 0 || 1 << (round - 1) == core_) {
      if (!paired) return kNone;
      return stands_by == (round == 0) ? Partners{rank_ ^ 1, MPI_PROC_NULL}
                                       : Partners{MPI_PROC_NULL, rank_ ^ 1};
    }
    if (stands_by) return kNone;
    const int place = (paired ? rank_ / 2 : rank_ - pairs_) ^ 1 << (round - 1);
    const int peer = place < pairs_ ? 2 * place + 1 : place + pairs_;
    return {peer, peer};
  }

 private:
  int rank_;
  int core_;
  int pairs_;
};

}  // namespace relayout::runtime
