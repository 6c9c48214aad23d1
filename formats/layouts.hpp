#pragma once

#include "formats/json.hpp"

namespace relayout::formats {

/// "300x200".
Extent parse_extent(std::string_view text);

// Each gives a valid layout whose window has this size.

/// "block=32x32,grid=2x3,order=row", with the optional keys of docs/layouts.md.
Layout parse_layout(std::string_view spec, Extent size);
/// {"row_splits": ..., "col_splits": ..., "owners": ...}.
Layout parse_layout(const Json& json, Extent size);
/// A spec, or the path of a JSON file, which may be relative to `folder`.
Layout load_layout(const std::string& spec_or_path, Extent size, const std::string& folder = {});

}  // namespace relayout::formats
