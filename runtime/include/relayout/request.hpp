#pragma once

#include <relayout/export.h>

#include <memory>

namespace relayout {

/// An execution that `Plan::start` has begun. Until it is over, its targets must not be touched,
/// and its sources not written. The plan, the views and the scalars may go.
///
/// No thread works in the background. Requests advance only while this process is in `start`,
/// `test`, `wait`, or a call that plans or executes, so call `test` now and then. A rank that
/// blocks elsewhere, as in an MPI call of its own, holds up the ranks that wait for the request.
///
/// A context runs its requests one after the other, so one may read or write what an earlier one
/// does. They may be waited for in any order. If a rank's operands do not fit, `test` and `wait`
/// throw `Error` on every rank, and no target has been written.
///
///     relayout::Request request = plan.start(b, a);
///     while (compute_a_little()) request.test();
///     request.wait();
class RELAYOUT_EXPORT Request {
 public:
  /// One that is over.
  Request() noexcept;
  Request(Request&& other) noexcept;
  /// Waits for the request that it replaces.
  Request& operator=(Request&& other) noexcept;
  /// A request that is dropped or replaced is waited for, as it is in `MPI_Finalize`. A failure
  /// that nobody has seen is then printed.
  ~Request();

  /// Does what can be done without waiting for another rank. True if the request is over.
  bool test();
  /// Returns when the request is over.
  void wait();

 private:
  friend class RawPlan;
  class State;
  explicit Request(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace relayout
