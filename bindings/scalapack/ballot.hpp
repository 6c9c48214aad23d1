#pragma once

#include "bindings/scalapack/descriptor.hpp"

namespace relayout::scalapack {

/// What a process knows of a call to a redistribution routine. The bitwise or of all processes'
/// ballots has all that any of them needs, in a size that does not grow with their number.
class Ballot {
 public:
  static constexpr size_t kMostSubgrids = 32;

  Ballot() = default;
  /// With a fault, the operands are not read.
  Ballot(const CyclicTransform& transform, bool fault, const Operand& source,
         const Operand& target);

  /// Says that this process is not where a remembered grid has it. Side 0 is the source.
  void rule_out(int side, size_t subgrid) { sides_[side].ruled_out |= 1U << subgrid; }
  bool is_ruled_out(int side, size_t subgrid) const {
    return (sides_[side].ruled_out >> subgrid & 1U) != 0;
  }

  void merge(const Ballot& other);
  /// Collective.
  void merge_all(const detail::Guest& guest);

  bool has_fault() const { return fault_ != 0; }
  /// Throws `Error` if the processes disagree, or if none is in a matrix's grid.
  void check() const;
  const std::array<CyclicAxis, 2>& axes(int side) const { return sides_[side].axes; }

 private:
  /// A hash and its complement. After merging, they share a bit if two hashes differed.
  struct Claim {
    static Claim of(std::span<const std::byte> bytes);
    bool contested() const { return (hash & complement) != 0; }
    bool made() const { return (hash | complement) != 0; }

    std::uint64_t hash = 0;
    std::uint64_t complement = 0;
  };

  struct Side {
    Claim description;
    std::array<CyclicAxis, 2> axes = {};
    std::uint64_t ruled_out = 0;
  };

  std::uint64_t fault_ = 0;
  Claim call_;
  std::array<Side, 2> sides_ = {};
};

/// "source" or "target".
const char* side_name(int side);

[[noreturn]] void refuse_incomplete_grid(int side);

}  // namespace relayout::scalapack
