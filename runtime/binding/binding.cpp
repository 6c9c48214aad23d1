#include "runtime/binding/binding.hpp"

namespace relayout::runtime {

Index Binding::memory_bytes() const {
  return Index{sizeof(Binding)} + source.memory_bytes() + target.memory_bytes() +
         products->memory_bytes() / products.use_count();
}

void Binding::set_arithmetic(const Arithmetic& first) {
  first_term = first;
  if (products->has(kAdds)) later_terms = adding(first, products->types.to, products->combine);
  if (products->has(kFills)) no_term = without_source(first, products->types.to, products->combine);
}

void choose_cache_policy(std::span<const std::unique_ptr<Binding>> batch, Index stream_bytes) {
  // About half of a core's second-level cache. Beyond it, data is prefetched and written in order.
  constexpr Index kNearCacheBytes = Index{512} << 10;
  Index source_span = 0;
  std::array<Index, 2> bytes = {};
  for (const auto& binding : batch) {
    const Index unmoved = binding->skips_staying() ? binding->products->staying_elements : 0;
    for (const Coordinate side : {kSource, kTarget}) {
      if (side == kSource && !binding->reads_source()) continue;
      Index elements = -unmoved;
      for (const Patch& patch : binding->storage(side).patches()) {
        elements += patch.elements();
        if (side == kSource && !patch.empty()) source_span += patch.bounds(0).size();
      }
      bytes[side] += elements * binding->storage(side).element_bytes();
    }
  }
  const bool streams = bytes[kTarget] >= stream_bytes;
  const bool large = streams || std::max(bytes[kSource], bytes[kTarget]) >= kNearCacheBytes;
  for (const auto& binding : batch) {
    // The next term of a sum is to find its tile in the cache.
    binding->first_term.scalars.stream = streams && binding->products->precedences.empty();
    binding->no_term.scalars.stream = streams;
    binding->large = large;
    binding->cold_source = large || source_span >= kNearCacheBytes;
    for (Arithmetic* const term : {&binding->first_term, &binding->later_terms, &binding->no_term})
      term->scalars.cold_target = large;
  }
}

}  // namespace relayout::runtime
