#pragma once

#include <mpi.h>
#include <relayout/export.h>

#include <optional>
#include <relayout/plan.hpp>
#include <string>

namespace relayout {

/// What is left unset comes from the environment variable named, and then from the default.
struct ContextOptions {
  /// The daemon, as `HOST:PORT` or `unix:PATH`; empty to plan in-process. Rank 0's value counts.
  /// RELAYOUT_PLANNER.
  std::optional<std::string> planner = {};
  /// Fail, and do not plan in-process, when the daemon gives no plan. RELAYOUT_STRICT; off.
  std::optional<bool> strict = {};
  /// The most memory for buffers on each rank, at least 64 KiB. The lowest value of any rank
  /// counts. The contexts of a process share their buffers, within the largest of their limits.
  /// RELAYOUT_WORKSPACE; 64 MiB.
  std::optional<Index> workspace_bytes = {};
  /// The largest message. The lowest value of any rank counts. RELAYOUT_CHUNK; chosen by transport.
  std::optional<Index> chunk_bytes = {};
  /// From this many bytes of targets on a rank, they are written past the cache. RELAYOUT_STREAM;
  /// half of a processor's share of the last cache, from 2 to 16 MiB.
  std::optional<Index> stream_bytes = {};
  /// Threads on this rank. OMP_NUM_THREADS; one under `MPI_THREAD_SINGLE`, and otherwise this
  /// rank's share of the cores that it may run on.
  std::optional<int> threads = {};
  /// Whether this rank uses shared memory with the others of its host. RELAYOUT_SHARED_MEMORY; it
  /// is set up once the traffic is worth it.
  std::optional<bool> shared_memory = {};
  /// This rank's host. RELAYOUT_HOST; `MPI_Get_processor_name`.
  std::optional<std::string> host = {};
  /// Accept a source that overlaps a target, by copying it first into memory beyond the workspace.
  bool copy_overlapping_source = false;
  /// The most memory for remembered plans on this rank.
  Index plan_cache_bytes = Index{32} << 20;
};

/// Counts for this rank since the context was made.
struct Statistics {
  Index planner_calls = 0;  ///< Requests to the daemon. Only rank 0 makes them.
  Index plans_made = 0;     ///< Plans that the context did not have already.
  Index executions = 0;
  Index messages_sent = 0;
  Index bytes_sent = 0;
  Index bytes_sent_shared = 0;  ///< The part of `bytes_sent` that went through shared memory.
};

/// The most workspace that a rank of one thread needs, by default and without shared memory, for a
/// plan in which no rank sends to or receives from more than `peers` others.
RELAYOUT_EXPORT Index workspace_estimate(int peers, Index element_bytes);

/// A topology from a file, or from such a file's text, in any form that `relayout` reads. Not
/// collective. Both need a build with the daemon, whose client module has the parsers.
RELAYOUT_EXPORT Topology read_topology(const std::string& path);
RELAYOUT_EXPORT Topology parse_topology(std::string_view text);

/// Plans and executes on the ranks of one communicator.
///
/// It works on a duplicate, so its messages never meet the caller's. Making one, `plan` and
/// `transform` are collective, and all ranks pass the same layouts. One thread at a time may use a
/// context and its plans; no other thread calls MPI. They may outlive `MPI_Finalize`.
///
///     relayout::Context context(MPI_COMM_WORLD);
///     auto plan = context.plan<double>({from, to, Op::transpose}, Relabel::optimal);
///     relayout::Matrix<double> a(plan.target(), context.rank());
///     plan.execute(alpha, b, beta, a);
class RELAYOUT_EXPORT Context {
 public:
  explicit Context(MPI_Comm communicator, const ContextOptions& options = {});

  int rank() const;
  int size() const;
  int threads() const;
  Statistics statistics() const;

  /// The buffers that this rank used last, and the most that it ever will.
  Index workspace_bytes() const;
  Index workspace_limit() const;
  /// Frees the buffers that are private to this process, until they are needed again. Not
  /// collective.
  void release_workspace();

  /// Finds the plan among those used before, or else asks the daemon or plans in-process.
  template <class T>
  Plan<T> plan(const Transform& transform, const PlanOptions& options = {}) {
    return plan<T>(std::span(&transform, 1), options);
  }

  /// One plan, with one relabeling, for a batch.
  template <class T>
  Plan<T> plan(std::span<const Transform> batch, const PlanOptions& options = {}) {
    return Plan<T>(plan(ElementType::of<T>(), batch, options));
  }
  template <class T>
  Plan<T> plan(std::initializer_list<Transform> batch, const PlanOptions& options = {}) {
    return plan<T>(std::span(batch.begin(), batch.size()), options);
  }
  RawPlan plan(ElementType type, std::span<const Transform> batch, const PlanOptions& options = {});

  /// `a = alpha * op(b) + beta * a` in one call, without relabeling. Each of `b` and `a` is a
  /// `Matrix` or a `View`. There is nothing to decide, so only a strict context asks the daemon.
  template <class B, class A, class T = typename std::remove_reference_t<A>::value_type>
  void transform(Op op, std::type_identity_t<T> alpha, const B& b, std::type_identity_t<T> beta,
                 A&& a, Triangle triangle = {}) {
    transform(ElementType::of<T>(), op, triangle, Operands<T>(alpha, b, beta, a).raw());
  }

  /// `a = op(b)`.
  template <class B, class A, class T = typename std::remove_reference_t<A>::value_type>
  void transform(Op op, const B& b, A&& a, Triangle triangle = {}) {
    transform(ElementType::of<T>(), op, triangle, Operands<T>(b, a).raw());
  }
  void transform(ElementType type, Op op, Triangle triangle, const RawOperands& operands);
  /// A batch, with the operands of each member.
  void transform(ElementType type, std::span<const Transform> batch,
                 std::span<const RawOperands> operands);

  /// The same with `Transform::axes`: `a = alpha * permute(b) + beta * a`, and `a = permute(b)`.
  template <class B, class A, class T = typename std::remove_reference_t<A>::value_type>
  void permute(const std::vector<int>& axes, std::type_identity_t<T> alpha, const B& b,
               std::type_identity_t<T> beta, A&& a, Op op = Op::identity) {
    permute(ElementType::of<T>(), axes, op, Operands<T>(alpha, b, beta, a).raw());
  }
  template <class B, class A, class T = typename std::remove_reference_t<A>::value_type>
  void permute(const std::vector<int>& axes, const B& b, A&& a, Op op = Op::identity) {
    permute(ElementType::of<T>(), axes, op, Operands<T>(b, a).raw());
  }
  void permute(ElementType type, const std::vector<int>& axes, Op op, const RawOperands& operands);

  /// For the library's own use.
  MPI_Comm own_communicator() const;

 private:
  std::shared_ptr<runtime::Session> session_;
};

}  // namespace relayout
