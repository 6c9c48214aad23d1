#pragma once

#include <string>

// What the rest of the process defines, also in libraries that were loaded privately, as Python
// loads its extensions. The library that holds this code is passed over.

namespace relayout::blacs {

/// Null if there is none.
void* find_symbol(const std::string& name);
/// Finds a routine by its Fortran name in lower case, with whatever the compiler appends.
void* find_routine(const char* name);

}  // namespace relayout::blacs
