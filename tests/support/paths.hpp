#pragma once

#include <vector>

#include "runtime/executor/kernel_table.hpp"
#include "runtime/guest/rectangle.hpp"
#include "runtime/schedule/formats.hpp"

// The rows of the two tables of paths, for a program that links the runtime's own objects.

namespace relayout::test {

using runtime::Path;

inline std::vector<Path*> format_rows() {
  // A new row fails to compile here.
  auto& [joined, merged, faces, bricks, parcels] = runtime::formats;
  return {&joined, &merged, &faces, &bricks, &parcels};
}

inline std::vector<Path*> kernel_rows() {
  auto& [recordings, from_source, into_target, past_the_cache, packers, writers] =
      runtime::kernel_table;
  std::vector<Path*> rows = {&runtime::rectangle};
  for (Path& row : recordings) rows.push_back(&row);
  rows.insert(rows.end(), {&from_source, &into_target, &past_the_cache});
  for (Path& row : packers) rows.push_back(&row);
  for (Path& row : writers) rows.push_back(&row);
  return rows;
}

inline std::vector<Path*> all_rows() {
  std::vector<Path*> rows = format_rows();
  for (Path* const row : kernel_rows()) rows.push_back(row);
  return rows;
}

inline bool is_fast(const Path& row) { return row.served != runtime::kAnything; }

}  // namespace relayout::test
