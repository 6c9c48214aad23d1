#pragma once

#include <mpi.h>
#include <relayout/export.h>

#include <array>
#include <cstring>
#include <initializer_list>
#include <relayout/operands.hpp>
#include <relayout/planner.hpp>
#include <relayout/request.hpp>
#include <relayout/view.hpp>
#include <string_view>

namespace relayout {

namespace runtime {
class Communicator;
class Session;
class LocalPlan;
}  // namespace runtime

/// Where a plan came from.
struct Provenance {
  bool from_daemon = false;
  /// True if nothing was solved: the context or the daemon had the plan already.
  bool cached = false;
  /// The daemon's profile that priced it, as "name (version n)". Empty if none did.
  std::string_view profile = {};
};

/// A `Plan` without its element type.
///
/// Copies are cheap and share their state. A plan keeps what it needs of its context alive.
class RELAYOUT_EXPORT RawPlan {
 public:
  /// The relabeling, and the bytes and cost before and after it.
  const PlanSummary& summary() const;
  const std::vector<int>& relabeling() const { return summary().relabeling; }
  /// The times before and after it. There are some with a topology, or for `Relabel::fastest`.
  std::optional<Prediction> prediction() const;
  Provenance provenance() const;
  ElementType element_type() const;

  std::size_t batch_size() const;
  const Layout& source(std::size_t member = 0) const;
  /// Where the target must be placed: the layout that was asked for, relabeled.
  const Layout& target(std::size_t member = 0) const;

  /// The label of the target that this rank takes.
  int label() const;

  /// The context's ranks in relabeled order: rank `j` of it holds label `j`, so code that expects
  /// the original target layout runs on it unchanged. Collective the first time, for a plan and its
  /// copies together. They own it.
  MPI_Comm communicator() const;
  /// The same, but collective each time, and the caller frees it.
  MPI_Comm new_communicator() const;

  /// The bytes that this rank sends to others in one execution.
  Index bytes_to_send() const;
  /// What this rank holds of the plan.
  Index memory_bytes() const;

  /// Collective. `operands(n)` gives those of member n, once and in order. If it throws, all ranks
  /// do.
  void execute(std::size_t count,
               const std::function<const RawOperands&(std::size_t)>& operands) const;
  void execute(std::span<const RawOperands> batch) const {
    execute(batch.size(), [&](std::size_t n) -> const RawOperands& { return batch[n]; });
  }
  /// As `Plan::execute_unchecked`.
  void execute_unchecked(std::size_t count,
                         const std::function<const RawOperands&(std::size_t)>& operands) const;
  /// As `Plan::start`. The operands are copied at once.
  [[nodiscard]] Request start(std::size_t count,
                              const std::function<const RawOperands&(std::size_t)>& operands) const;
  /// The same, but as `execute_unchecked`.
  [[nodiscard]] Request start_unchecked(
      std::size_t count, const std::function<const RawOperands&(std::size_t)>& operands) const;

 private:
  friend class Context;
  RawPlan(std::shared_ptr<runtime::Session> session, std::shared_ptr<runtime::LocalPlan> local,
          bool reused);

  std::shared_ptr<runtime::Session> session_;
  std::shared_ptr<runtime::LocalPlan> local_;
  bool reused_;
  std::shared_ptr<runtime::Communicator> communicator_;  ///< Holds none until it is asked for.
};

/// A redistribution that can be executed as often as needed, on any storage and with any scalars.
///
/// `execute` is collective. With `beta == 0` the target is not read, and with `alpha == 0` the
/// source is not. It throws `Error` on every rank, with all targets untouched, if on any rank a
/// view does not fit the plan or a target overlaps another matrix of the batch.
template <class T>
class Plan : public RawPlan {
 public:
  /// `a = op(b)`.
  void execute(const View<const T>& b, const View<T>& a) const { execute({Operands<T>(b, a)}); }

  /// `a = alpha * op(b) + beta * a`.
  void execute(T alpha, const View<const T>& b, T beta, const View<T>& a) const requires Number<T> {
    execute({Operands<T>(alpha, b, beta, a)});
  }

  /// A whole batch, in one round of communication.
  void execute(std::span<const Operands<T>> batch) const {
    RawPlan::execute(batch.size(),
                     [&](std::size_t n) -> const RawOperands& { return batch[n].raw(); });
  }
  void execute(std::initializer_list<Operands<T>> batch) const {
    execute(std::span(batch.begin(), batch.size()));
  }

  /// As `execute`, but it waits for no other rank. All ranks start or execute a context's plans in
  /// the same order.
  [[nodiscard]] Request start(const View<const T>& b, const View<T>& a) const {
    return start({Operands<T>(b, a)});
  }
  [[nodiscard]] Request start(T alpha, const View<const T>& b, T beta,
                              const View<T>& a) const requires Number<T> {
    return start({Operands<T>(alpha, b, beta, a)});
  }
  [[nodiscard]] Request start(std::span<const Operands<T>> batch) const {
    return RawPlan::start(batch.size(),
                          [&](std::size_t n) -> const RawOperands& { return batch[n].raw(); });
  }
  [[nodiscard]] Request start(std::initializer_list<Operands<T>> batch) const {
    return start(std::span(batch.begin(), batch.size()));
  }

  /// As `execute`, but without the reduction in which the ranks check on one another, so that a
  /// rank waits only for its own peers. The plan's first execution is checked all the same.
  ///
  /// All ranks must call it for the same plan, or they hang or get wrong data. A view that does not
  /// fit throws on its rank, which leaves its target untouched. It also throws on the ranks that
  /// needed its data, whose targets are then incomplete. The others finish as usual.
  void execute_unchecked(const View<const T>& b, const View<T>& a) const {
    execute_unchecked({Operands<T>(b, a)});
  }
  void execute_unchecked(T alpha, const View<const T>& b, T beta,
                         const View<T>& a) const requires Number<T> {
    execute_unchecked({Operands<T>(alpha, b, beta, a)});
  }
  void execute_unchecked(std::span<const Operands<T>> batch) const {
    RawPlan::execute_unchecked(batch.size(),
                               [&](std::size_t n) -> const RawOperands& { return batch[n].raw(); });
  }
  void execute_unchecked(std::initializer_list<Operands<T>> batch) const {
    execute_unchecked(std::span(batch.begin(), batch.size()));
  }

  [[nodiscard]] Request start_unchecked(std::span<const Operands<T>> batch) const {
    return RawPlan::start_unchecked(
        batch.size(), [&](std::size_t n) -> const RawOperands& { return batch[n].raw(); });
  }
  [[nodiscard]] Request start_unchecked(std::initializer_list<Operands<T>> batch) const {
    return start_unchecked(std::span(batch.begin(), batch.size()));
  }

 private:
  friend class Context;
  explicit Plan(RawPlan raw) : RawPlan(std::move(raw)) {}
};

}  // namespace relayout
