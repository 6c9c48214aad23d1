#include "runtime/blacs/blacs.hpp"

#include "runtime/blacs/symbols.hpp"

// Weak, so that the library loads into programs without BLACS. Naming them here also makes the
// linker export them from a program that has BLACS linked in statically.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
__attribute__((weak, visibility("default"))) void blacs_gridinfo_(const void*, void*, void*, void*,
                                                                  void*);
__attribute__((weak, visibility("default"))) void blacs_get_(const void*, const void*, void*);
}
// NOLINTEND(readability-identifier-naming)

namespace relayout::blacs {
namespace {

template <class Function>
Function* linked_or_found(Function* linked, const char* name) {
  return linked != nullptr ? linked : reinterpret_cast<Function*>(find_routine(name));
}

}  // namespace

std::optional<Blacs> Blacs::find() {
  Blacs blacs;
  blacs.grid_info_ = linked_or_found(blacs_gridinfo_, "blacs_gridinfo");
  if (blacs.grid_info_ == nullptr) return std::nullopt;
  blacs.get_ = linked_or_found(blacs_get_, "blacs_get");
  if (blacs.get_ == nullptr) return std::nullopt;
  // For a context of -1 it writes -1, and so shows how wide its integers are.
  const std::int64_t context = -1;
  std::array<std::int64_t, 4> answers = {};
  blacs.grid_info_(&context, answers.data(), &answers[1], &answers[2], &answers[3]);
  blacs.wide_ = answers[2] == -1;
  return blacs;
}

}  // namespace relayout::blacs
