#pragma once

#include "planning/packages/adders.hpp"
#include "runtime/binding/binding.hpp"

namespace relayout::runtime {

/// The part of a workspace that holds finished sums, or a piece of a file.
constexpr Index spare_bytes_of(Index workspace_bytes) {
  return std::min(workspace_bytes / 8, Index{4} << 20);
}

/// Runs the sums of a batch that take two steps. It goes in *rounds*, in each of which an adder
/// finishes and spreads as much as its spare bytes hold.
class Relay {
 public:
  Relay(int rank, std::span<const int> hosts, Index spare_bytes)
      : rank_(rank), hosts_(hosts), room_(spare_bytes) {}

  /// `whole` is relabeled, and has no products of its own. It must outlive the relay.
  void add(const Binding& whole, const Transform& transform, const planning::Adders& adders);
  /// After the last `add`. Calls `append(steps)` for each exchange.
  void append_stages(const std::function<void(std::span<Binding* const>)>& append) const;
  Index spare_bytes() const { return most_used_; }
  Index memory_bytes() const;

  /// Takes over the memory and the arithmetic that the members have for this execution.
  void bind();
  /// With the pooled votes on the member's two sides.
  void orient(const Binding& whole, std::optional<std::uint64_t> source_votes,
              std::uint64_t target_votes);
  /// After `orient`.
  void place(std::byte* spare);

 private:
  /// What one round has of one member.
  struct Leg {
    const Binding* whole;
    int round;
    Index offset;  ///< Where its sums lie in the spare bytes.
    std::unique_ptr<Binding> adding;
    std::unique_ptr<Binding> spreading;
    bool owns_first_terms;
  };

  int rank_;
  std::span<const int> hosts_;
  Index room_;
  Index used_ = 0;  ///< The spare bytes that the last round takes.
  Index most_used_ = 0;
  int round_ = 0;
  std::vector<Leg> legs_;
};

}  // namespace relayout::runtime
