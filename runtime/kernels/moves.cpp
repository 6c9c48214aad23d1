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
constexpr Index kStreamed = -1;

/// `kBytes` is `bytes`, or `kAny`, or `kStreamed` for any that are written past the cache.
template <Index kBytes, size_t kCopies>
[[gnu::always_inline]] inline void run_loop(Ends<kCopies> ends, Index bytes, Nest::Loop loop) {
#pragma GCC unroll 4
  for (Index n = 0; n < loop.count; ++n) {
    for (size_t k = 0; k < kCopies; ++k) {
      if constexpr (kBytes == kStreamed) {
        kernels().stream(ends.to[k] + n * loop.to, ends.from[k] + n * loop.from, bytes);
      } else if constexpr (kBytes == kAny) {
        copy_stretch(ends.to[k] + n * loop.to, ends.from[k] + n * loop.from, bytes);
      } else {
        std::memcpy(ends.to[k] + n * loop.to, ends.from[k] + n * loop.from, kBytes);
      }
    }
  }
}

/// For two loops or more.
template <Index kBytes, size_t kCopies>
void run_loops(const Ends<kCopies>& ends, Index bytes, std::span<const Nest::Loop> loops) {
  const Nest::Loop outer = loops.back();
  const Nest::Loop first = loops.front();
  Ends<kCopies> inner = ends;
  for (Index n = 0; n < outer.count; ++n) {
    if (loops.size() == 2) {
      run_loop<kBytes>(inner, bytes, first);
    } else {
      run_loops<kBytes>(Ends<kCopies>(inner), bytes, loops.first(loops.size() - 1));
    }
    for (size_t k = 0; k < kCopies; ++k) {
      inner.from[k] += outer.from;
      inner.to[k] += outer.to;
    }
  }
}

template <Index kBytes, size_t kCopies>
[[gnu::always_inline]] inline void run_sized(Ends<kCopies> ends, Index bytes,
                                             std::span<const Nest::Loop> loops) {
  if (loops.empty()) return run_loop<kBytes>(ends, bytes, {1, 0, 0});
  if (loops.size() == 1) return run_loop<kBytes>(ends, bytes, loops[0]);
  run_loops<kBytes>(Ends<kCopies>(ends), bytes, loops);
}

/// Many moves of a halo have only a few elements, so a call would take as long as they do.
template <size_t kCopies>
[[gnu::always_inline]] inline void run_move(Ends<kCopies> ends, Index bytes,
                                            std::span<const Nest::Loop> loops, bool streamed) {
  if (bytes == 8) return run_sized<8>(ends, bytes, loops);
  if (bytes == 4) return run_sized<4>(ends, bytes, loops);
  if (bytes == 16) return run_sized<16>(ends, bytes, loops);
  if (bytes == 24) return run_sized<24>(ends, bytes, loops);
  if (bytes == 32) return run_sized<32>(ends, bytes, loops);
  if (streamed && bytes >= kLeastStreamed) return run_sized<kStreamed>(ends, bytes, loops);
  run_sized<kAny>(ends, bytes, loops);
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
  // The faces of one box follow one another, so a long script need not be searched whole.
  constexpr Index kMostSearched = 2048;
  const auto oldest =
      moves_.rbegin() + std::min(std::ssize(moves_), loops.empty() ? 0 : kMostSearched);
  if (const auto twin = std::find_if(moves_.rbegin(), oldest, is_twin); twin != oldest) {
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

void Moves::run(const Place* places) const {
  const auto at = [&](Address address) { return places[address.place].data + address.offset; };
  for (const Move& move : moves_) {
    const std::span loops(loops_.data() + move.first_loop, move.loops);
    const auto is_at_hand = [&](int n) {
      return places[move.from[n].place].data != nullptr && places[move.to[n].place].data != nullptr;
    };
    const bool has_first = is_at_hand(0);
    const bool has_second = move.has_twin && is_at_hand(1);
    if (!has_first && !has_second) continue;
    const int n = has_first ? 0 : 1;
    const bool streamed = places[move.to[n].place].streamed;
    if (has_first && has_second) {
      run_move<2>({{at(move.from[0]), at(move.from[1])}, {at(move.to[0]), at(move.to[1])}},
                  move.bytes, loops, streamed);
    } else {
      run_move<1>({{at(move.from[n])}, {at(move.to[n])}}, move.bytes, loops, streamed);
    }
  }
}

}  // namespace relayout::runtime
