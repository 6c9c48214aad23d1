#pragma once

#include <costa/prefixed_scalapack.h>
