#include "runtime/kernels/nest.hpp"

#include <cstdlib>

namespace relayout::runtime {
namespace {

/// Less than a cache line is moved by the element.
constexpr Index kLeastSolid = 64;
/// A shorter loop costs more to start than to run.
constexpr Index kLeastInner = 8;

}  // namespace

void Nest::fuse() {
  const std::span loops(loops_.data(), count_);
  std::ranges::sort(loops, {}, [](const Loop& loop) { return std::abs(loop.to); });
  count_ = 0;
  for (const Loop loop : loops) {
    Loop& last = loops_[std::max(count_ - 1, 0)];
    if (count_ > 0 && loop.from == last.from * last.count && loop.to == last.to * last.count) {
      last.count *= loop.count;
    } else {
      loops_[count_++] = loop;
    }
  }
}

template <class Visit>
void Nest::for_each_outer(int first, Visit visit) const {
  std::array<Index, std::tuple_size_v<decltype(loops_)>> done = {};
  Index from = 0;
  Index to = 0;
  for (int level = first;;) {
    visit(from_ + from, to_ + to);
    for (level = first; level < count_ && ++done[level] == loops_[level].count; done[level++] = 0) {
      from -= (loops_[level].count - 1) * loops_[level].from;
      to -= (loops_[level].count - 1) * loops_[level].to;
    }
    if (level >= count_) return;
    from += loops_[level].from;
    to += loops_[level].to;
  }
}

void Nest::run(MoveKernel kernel, const Scalars& scalars, std::span<const std::byte*> lines) {
  fuse();
  Index bytes = element_bytes_;
  const auto first = loops_.begin();
  if (count_ > 0 && first->from == bytes && first->to == bytes) {
    bytes *= first->count;
    std::copy(first + 1, first + count_--, first);
  }
  const auto end = first + count_;
  std::fill_n(end, 2, Loop{1, 0, 0});
  if (bytes >= kLeastSolid) {
    const Segment stretch = {0, 0, bytes, 1, 0, 0};
    return for_each_outer(1, [&](const std::byte* from, std::byte* to) {
      kernel({&stretch, 1}, {from, to, first->count, first->from, first->to}, scalars);
    });
  }

  // The target's fastest loop goes with the source's, so that each cache line is used up at once.
  Loop& along = loops_[0];
  Loop& across = loops_[1];
  if (count_ > 2) {
    const auto fastest = std::ranges::min_element(
        first + 1, end, {}, [](const Loop& loop) { return std::abs(loop.from); });
    std::rotate(first + 1, fastest, fastest + 1);
  }
  const bool fills_lanes = bytes == 4 || bytes == 8 || bytes == 16;
  if (fills_lanes && along.to == bytes && across.from == bytes &&
      along.count <= std::ssize(lines) && std::min(along.count, across.count) >= kLeastInner) {
    return for_each_outer(2, [&](const std::byte* from, std::byte* to) {
      for (Index n = 0; n < along.count; ++n) lines[n] = from + n * along.from;
      kernels().transpose({.lines = lines.first(along.count),
                           .offset = 0,
                           .width = across.count,
                           .element_bytes = bytes,
                           .to = to,
                           .to_pitch = across.to});
    });
  }
  if (along.count < kLeastInner) {
    const auto longer =
        std::find_if(first, end, [](const Loop& loop) { return loop.count >= kLeastInner; });
    if (longer != end) std::rotate(first, longer, longer + 1);
  }
  const Segment elements = {0, 0, bytes, along.count, along.from, along.to};
  for_each_outer(2, [&](const std::byte* from, std::byte* to) {
    kernel({&elements, 1}, {from, to, across.count, across.from, across.to}, scalars);
  });
}

}  // namespace relayout::runtime
