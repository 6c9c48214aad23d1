#pragma once

// A released header. docs/released.md has the replacements.

#include <relayout/array.hpp>

#ifndef RELAYOUT_HIDE_RELEASED
namespace relayout {

template <class T>
using Matrix = Array<T>;

}  // namespace relayout
#endif
