#pragma once

#include <relayout/context.hpp>

#include "runtime/binding/view.hpp"

// What the bindings and commands use of librelayout.so beyond the public API. It is not installed,
// and may change with any release: the libraries come from one build.

namespace relayout::detail {

/// Takes the place of making a context, and makes that throw on all ranks.
[[noreturn]] RELAYOUT_EXPORT void refuse_context(MPI_Comm communicator, const Error& fault);

/// Collective. Gives all ranks the text of the lowest whose own is not null.
RELAYOUT_EXPORT std::optional<std::string> first_text(const Context& context, const char* own);

/// How many of the context's calls have failed as their ranks had passed different arguments.
RELAYOUT_EXPORT Index count_disagreements(const Context& context);

/// What a context has found of the network between its hosts.
struct Network {
  int hosts;
  int most_host_ranks;
  bool is_quick;
  double round_trip;
  int eager_limit;
  Index merge_bytes;
  Index host_receives;
};
RELAYOUT_EXPORT Network network_of(const Context& context);

}  // namespace relayout::detail
