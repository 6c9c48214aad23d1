#pragma once

#include <relayout/version.h>

#include <relayout/context.hpp>
#include <relayout/error.hpp>
#include <relayout/matrix.hpp>
