#pragma once

#include "formats/json.hpp"

namespace relayout::formats {

/// "300x200", or "12x14x9": 1 to 8 numbers.
Shape parse_shape(std::string_view text);

// Each gives a valid layout whose window has this shape.

/// "block=32x32,grid=2x3,order=row" or "split=2x1x3", with the optional keys of docs/layouts.md.
Layout parse_layout(std::string_view spec, const Shape& shape);
/// An object with "row_splits", "splits" or "boxes".
Layout parse_layout(const Json& json, const Shape& shape);
/// A spec, or the path of a JSON file, which may be relative to `folder`.
Layout load_layout(const std::string& spec_or_path, const Shape& shape,
                   const std::string& folder = {});

}  // namespace relayout::formats
