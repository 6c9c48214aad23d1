#pragma once

#if __cplusplus <= 201703L
#error "Relayout needs C++20: compile with -std=c++20, or use <relayout/relayout.h>"
#else

#include <relayout/version.h>

#include <relayout/context.hpp>
#include <relayout/error.hpp>
#include <relayout/matrix.hpp>

#endif
