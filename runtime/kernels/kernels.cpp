// Highway compiles this file once for each instruction set.

#include "runtime/kernels/kernels.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "base/environment.hpp"
#include "base/fail.hpp"
#include "base/quantity.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "runtime/kernels/kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace relayout::runtime::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

#include "runtime/kernels/copy.inc"
// The others use copy.inc.
#include "runtime/kernels/combine.inc"
#include "runtime/kernels/extreme.inc"
#include "runtime/kernels/listed.inc"
#include "runtime/kernels/shuffle.inc"
#include "runtime/kernels/transpose.inc"

void fence() { hwy::FlushStream(); }

const Kernels* table() {
  static const Kernels kernels = {copy,
                                  zero,
                                  copy_listed,
                                  combine<float, false>,
                                  combine<double, false>,
                                  combine<float, true>,
                                  combine<double, true>,
                                  combine_integers<std::uint32_t>,
                                  combine_integers<std::uint64_t>,
                                  transpose,
                                  overwrite,
                                  stream,
                                  weave,
                                  shuffle,
                                  shuffle_through,
                                  shuffle_lanes(),
                                  fence,
                                  extreme};
  return &kernels;
}

}  // namespace relayout::runtime::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace relayout::runtime {

HWY_EXPORT(table);

std::vector<NamedKernels> all_kernels() {
  std::vector<NamedKernels> all;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    // A chooser of our own leaves that of an application which uses Highway alone.
    hwy::ChosenTarget chosen;
    chosen.Update(target);
    const size_t index = std::size(HWY_DISPATCH_TABLE(table)) == 1 ? 0 : chosen.GetIndex();
    all.push_back({hwy::TargetName(target), HWY_DISPATCH_TABLE(table)[index]()});
  }
  return all;
}

const Kernels& kernels() {
  static const Kernels* const best = [] {
    const std::vector<NamedKernels> all = all_kernels();
    const std::string wanted = text_variable("RELAYOUT_SIMD").value_or("");
    if (wanted.empty()) return all.front().kernels;
    std::string names;
    for (const auto& [name, candidate] : all) {
      if (lower_case(name) == lower_case(wanted)) return candidate;
      names += fmt::format("{}{}", names.empty() ? "" : ", ", name);
    }
    refuse("RELAYOUT_SIMD is '{}'; this processor runs {}", wanted, names);
  }();
  return *best;
}

}  // namespace relayout::runtime
#endif
