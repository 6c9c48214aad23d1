#pragma once

#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {

/// Finds the size of a message that MPI delivers from rank 0 to `peer` without first asking it.
/// Collective; all ranks get the same.
class EagerTrial {
 public:
  EagerTrial(const Communicator& communicator, int peer)
      : communicator_(communicator), peer_(peer), voting_(communicator) {}

  bool advance(Pace pace);
  /// 0 if it is too small to be of use.
  int limit() const { return static_cast<int>(voting_.result().flags); }

 private:
  /// Limits are powers of two, less MPI's header.
  static constexpr std::array kSizes = {7 << 10, 15 << 10, 31 << 10, 63 << 10};

  /// Each starts the next step, and returns false if there is none.
  bool try_sizes();
  bool take_trials();

  const Communicator& communicator_;
  int peer_;
  int step_ = 0;
  int found_ = 0;
  bool is_voting_ = false;
  std::array<MPI_Request, kSizes.size() + 1> requests_ = {};  ///< A signal, and the trials.
  std::span<MPI_Request> awaited_;
  Voting voting_;
};

}  // namespace relayout::runtime
