#pragma once

#include "runtime/lists/offers.hpp"
#include "runtime/lists/post.hpp"

namespace relayout::runtime {

/// For a source and a target with lists on the same axis. Their ranks meet at a *directory*: each
/// rank keeps a range of the indices, and tells those who ask for one who holds it.
///
/// Collective, as `post` is. Then it calls `take(offers)` for this rank's list, and returns what
/// that throws.
std::optional<Error> ask_directory(const Communicator& communicator, const Products& products,
                                   const std::function<void(Offers)>& take);

}  // namespace relayout::runtime
