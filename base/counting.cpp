#include "base/counting.hpp"

int& relayout::detail::first_number() {
  static constinit thread_local int number = 0;
  return number;
}
