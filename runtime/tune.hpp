#pragma once
#include <cstdlib>
#include <string>
inline long tune(const char* n, long d) {
  const char* v = std::getenv((std::string("T_") + n).c_str());
  return v ? std::atol(v) : d;
}
