#pragma once

#include <span>

#include "cache/database.hpp"

namespace relayout::cache {

constexpr std::int64_t kApplicationId = 0x524C5954;  // "RLYT"

/// Step n takes a database from version n to n + 1. A released step is never edited.
std::span<const char* const> schema_steps();

/// Brings a database to the last version, all at once or not at all. One that is newer, or is not
/// Relayout's, is refused untouched.
void migrate(Database& database, std::span<const char* const> steps = schema_steps());

}  // namespace relayout::cache
