#include "runtime/executor/shuffler.hpp"

#include <algorithm>
#include <limits>

namespace relayout::runtime {

Shuffler::Shuffler(std::byte* memory, Index bytes)
    : state_(reinterpret_cast<State*>(memory)),
      steps_(reinterpret_cast<ShuffleStep*>(state_ + 1)),
      capacity_((bytes - Index{sizeof(State)}) / Index{sizeof(ShuffleStep)}) {}

void Shuffler::compile(const Subject& subject, std::span<const Strand> strands, Index lanes) {
  constexpr Index kWord = 4;
  const Index vector = lanes * kWord;
  *state_ = {subject, 0};

  // No load may pass the first or the last byte that the line needs of a source.
  std::array<Index, kMostSources> begins = {};
  std::array<Index, kMostSources> ends = {};
  begins.fill(std::numeric_limits<Index>::max());
  for (const Strand& strand : strands) {
    begins[strand.source] = std::min(begins[strand.source], strand.from);
    ends[strand.source] = std::max(ends[strand.source], strand.from + strand.bytes);
  }

  std::array<ShuffleStep*, kMostSources> open = {};  // Each source's last step.
  Index count = 0;
  Index at = 0;
  for (const Strand& strand : strands) {
    if (ends[strand.source] - begins[strand.source] < vector) return;
    ShuffleStep*& step = open[strand.source];
    for (Index from = strand.from; from < strand.from + strand.bytes; from += kWord, at += kWord) {
      const Index to = at & -vector;
      if (step == nullptr || step->to != to || from >= step->from + vector) {
        if (count == capacity_) return;
        step = &steps_[count++];
        step->lanes.fill(-1);
        step->from = std::min(from, ends[strand.source] - vector);
        step->to = static_cast<std::int32_t>(to);
        step->source = static_cast<std::int32_t>(strand.source);
      }
      step->lanes[(at - to) / kWord] = static_cast<std::int8_t>((from - step->from) / kWord);
    }
  }
  state_->count = count;
}

}  // namespace relayout::runtime
