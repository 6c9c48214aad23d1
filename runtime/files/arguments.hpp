#pragma once

#include "runtime/files/steps.hpp"

namespace relayout::runtime {

/// How the ranks store the array of a save or a load.
struct LocalForms {
  Order order;  ///< By columns only if all ranks store it so.
  bool has_block_lists;
};

/// Collective. Checks the arguments of a save, or if it `reads` of a load, and that all ranks have
/// passed the same.
LocalForms check_arguments(const FileSteps& steps, bool reads, ElementType type,
                           const RawView& local, const FileOptions& options);

}  // namespace relayout::runtime
