#pragma once

#include <relayout/transform.hpp>
#include <relayout/view.hpp>

namespace relayout::detail {

/// As `RawView::for_each_part`, but of the rims only what a transform reads or writes. It is
/// exported for the commands.
RELAYOUT_EXPORT void for_each_part(const RawView& view, Index element_bytes,
                                   const Transform& transform,
                                   const std::function<void(const RawView::Part&)>& visit);

}  // namespace relayout::detail
