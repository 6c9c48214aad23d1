#pragma once

#include "runtime/kernels/nest.hpp"

namespace relayout::runtime {

/// Plain copies that have been worked out once, to be repeated on other memory of the same strides.
class Moves {
 public:
  /// So many bytes into one of the places that `run` is given.
  struct Address {
    int place;
    Index offset;
  };

  /// The nest's own addresses are not looked at.
  void add(Nest nest, Address from, Address to);
  Index memory_bytes() const;
  /// The solid stretches that a run copies.
  Index stretches() const { return stretches_; }

  struct Place {
    std::byte* data = nullptr;  ///< If it is null, the copies from or to it are left out.
    bool streamed = false;      ///< Long stretches are written past the cache. A fence must follow.
  };
  void run(const Place* places) const;

 private:
  /// Opposite faces of an array lie in the same cache lines and pages. So two copies with the same
  /// loops are *twins*, and are done in one pass.
  struct Move {
    std::array<Address, 2> from;
    std::array<Address, 2> to;
    bool has_twin;
    Index bytes;
    int first_loop;
    int loops;
  };

  std::vector<Move> moves_;
  std::vector<Nest::Loop> loops_;
  Index stretches_ = 0;
};

}  // namespace relayout::runtime
