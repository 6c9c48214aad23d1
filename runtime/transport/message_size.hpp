#pragma once

#include <array>
#include <relayout/layout.hpp>

namespace relayout::runtime {

/// Chooses how a rank asks other hosts for their chunks: whole, or as fragments that MPI sends
/// eagerly.
///
/// A whole chunk needs MPI's handshake, which queues behind the data that flows the other way, and
/// so leaves a saturated link idle half the time. Fragments keep it full, but cost more processor
/// time. They come first; whole chunks are tried only where messages follow one another so fast
/// that their cost can matter, as on RDMA, and are kept while they are faster.
class MessageSize {
 public:
  /// Without a limit, chunks stay whole.
  explicit MessageSize(int eager_limit = 0) : eager_limit_(eager_limit) {}

  int eager_limit() const { return eager_limit_; }
  /// The most bytes in a message, or 0 for a whole chunk.
  int fragment() const { return way_ == kFragments ? eager_limit_ : 0; }

  /// A chunk has come so long after the one before it, in fragments of at most this size.
  void record(int fragment, Index bytes, double seconds);

 private:
  enum Way { kFragments, kWhole };

  int eager_limit_;
  Way way_ = kFragments;
  // The sample that is being taken.
  Index bytes_ = 0;
  double seconds_ = 0;
  std::array<double, 2> rate_ = {};  ///< Of each way's last sample.
  int until_trial_ = 0;              ///< Samples before the slower way gets another chance.
};

}  // namespace relayout::runtime
