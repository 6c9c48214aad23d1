#include "runtime/kernels/moves.hpp"

#include <cstring>

namespace relayout::runtime {
namespace {

template <size_t kCopies>
struct Ends {
  std::array<const std::byte*, kCopies> from;
  std::array<std::byte*, kCopies> to;
};

constexpr Index kAny = 0;

/// `kBytes` is `bytes`, or `kAny`.
template <Index kBytes, size_t kCopies>
void run_loops(Ends<kCopies> ends, Index bytes, std::span<const Nest::Loop> loops) {
  const Nest::Loop loop = loops.empty() ? Nest::Loop{1, 0, 0} : loops.back();
  if (loops.size() > 1) {
    for (Index n = 0; n < loop.count; ++n) {
      Ends<kCopies> inner;
      for (size_t k = 0; k < kCopies; ++k) {
        inner.from[k] = ends.from[k] + n * loop.from;
        inner.to[k] = ends.to[k] + n * loop.to;
      }
      run_loops<kBytes>(inner, bytes, loops.first(loops.size() - 1));
    }
    return;
  }
  for (Index n = 0; n < loop.count; ++n) {
    for (size_t k = 0; k < kCopies; ++k) {
      if constexpr (kBytes == kAny) {
        copy_stretch(ends.to[k] + n * loop.to, ends.from[k] + n * loop.from, bytes);
      } else {
        std::memcpy(ends.to[k] + n * loop.to, ends.from[k] + n * loop.from, kBytes);
      }
    }
  }
}

template <size_t kCopies>
void run_move(const Ends<kCopies>& ends, Index bytes, std::span<const Nest::Loop> loops) {
  if (bytes == 8) return run_loops<8>(ends, bytes, loops);
  if (bytes == 4) return run_loops<4>(ends, bytes, loops);
  if (bytes == 16) return run_loops<16>(ends, bytes, loops);
  if (bytes == 24) return run_loops<24>(ends, bytes, loops);
  if (bytes == 32) return run_loops<32>(ends, bytes, loops);
  run_loops<kAny>(ends, bytes, loops);
}

}  // namespace

void Moves::add(Nest nest, Address from, Address to) {
  const Index bytes = nest.simplify();
  const std::span<const Nest::Loop> loops = nest.loops();
  Index count = 1;
  for (const Nest::Loop& loop : loops) count *= loop.count;
  stretches_ += count;
  // A twin that is no neighbour in either memory would only compete for the cache.
  const auto is_twin = [&](const Move& other) {
    const auto is_near = [&](Address a, Address b, Index step) {
      return a.place == b.place && std::abs(a.offset - b.offset) < std::abs(step);
    };
    return !other.has_twin && other.bytes == bytes && !loops.empty() &&
           std::ranges::equal(loops, std::span(loops_).subspan(other.first_loop, other.loops)) &&
           (is_near(other.from[0], from, loops[0].from) || is_near(other.to[0], to, loops[0].to));
  };
  if (const auto twin = std::find_if(moves_.rbegin(), moves_.rend(), is_twin);
      twin != moves_.rend()) {
    twin->from[1] = from;
    twin->to[1] = to;
    twin->has_twin = true;
    return;
  }
  moves_.push_back({{from},
                    {to},
                    false,
                    bytes,
                    static_cast<int>(loops_.size()),
                    static_cast<int>(loops.size())});
  loops_.insert(loops_.end(), loops.begin(), loops.end());
}

Index Moves::memory_bytes() const {
  return static_cast<Index>(moves_.size() * sizeof(Move) + loops_.size() * sizeof(Nest::Loop));
}

void Moves::run(std::byte* const* places) const {
  const auto at = [&](Address address) { return places[address.place] + address.offset; };
  for (const Move& move : moves_) {
    const std::span loops(loops_.data() + move.first_loop, move.loops);
    const auto is_at_hand = [&](int n) {
      return places[move.from[n].place] != nullptr && places[move.to[n].place] != nullptr;
    };
    const bool has_first = is_at_hand(0);
    const bool has_second = move.has_twin && is_at_hand(1);
    if (!has_first && !has_second) continue;
    const int n = has_first ? 0 : 1;
    if (has_first && has_second) {
      run_move<2>({{at(move.from[0]), at(move.from[1])}, {at(move.to[0]), at(move.to[1])}},
                  move.bytes, loops);
    } else {
      run_move<1>({{at(move.from[n])}, {at(move.to[n])}}, move.bytes, loops);
    }
  }
}

}  // namespace relayout::runtime
