#include <relayout/version.h>

#include "bindings/c/arguments.hpp"
#include "bindings/c/private.h"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::c {
namespace {

/// Fixed in size, so that it can say "out of memory".
thread_local std::array<char, 2048> last_message = {};

int keep(int status, std::string_view message) {
  last_message[message.copy(last_message.data(), last_message.size() - 1)] = '\0';
  return status;
}

}  // namespace

void prepare_to_fail() noexcept {
  runtime::prepare_to_throw();
  [[maybe_unused]] const volatile char used = last_message.back();
}

int current_failure() noexcept {
  try {
    throw;
  } catch (const Error& error) {
    return keep(static_cast<int>(error.code()), error.what());
  } catch (const std::bad_alloc&) {
    return keep(RELAYOUT_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return keep(RELAYOUT_INTERNAL_ERROR, error.what());
  } catch (...) {
    return keep(RELAYOUT_INTERNAL_ERROR, "an exception of unknown type was thrown");
  }
}

}  // namespace relayout::c

const char* relayout_error_message() { return relayout::c::last_message.data(); }
int relayout_private_count_from(int first) {
  return std::exchange(relayout::detail::first_number(), first);
}
const char* relayout_version() { return RELAYOUT_VERSION; }
