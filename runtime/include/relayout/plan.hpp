#pragma once

#include <mpi.h>
#include <relayout/export.h>

#include <initializer_list>
#include <ranges>
#include <relayout/operands.hpp>
#include <relayout/planner.hpp>
#include <relayout/request.hpp>
#include <string_view>

namespace relayout {

namespace runtime {
class Communicator;
class Session;
class LocalPlan;
}  // namespace runtime

#include <relayout/released/provenance.inc>

/// A `Plan` without its element type.
///
/// Copies are cheap and share their state. A plan keeps what it needs of its context alive.
class RELAYOUT_EXPORT RawPlan {
 public:
  /// Gives the operands of member n. It is called once for each, in order. If it throws, all ranks
  /// do.
  using Members = std::function<const RawOperands&(std::size_t)>;

  /// The relabeling, the bytes and the predicted times.
  const Summary& summary() const;
  /// The types of a member's source and target.
  Conversion conversion(std::size_t member = 0) const;
  /// The type of a member's target.
  ElementType element_type(std::size_t member = 0) const { return conversion(member).to; }

  /// The number of its members.
  std::size_t batch_size() const;
  /// A member's source layout.
  const Layout& source(std::size_t member = 0) const;
  /// Where the target must be placed: the layout that was asked for, relabeled.
  const Layout& target(std::size_t member = 0) const;

  /// The context's ranks in relabeled order: rank `j` of it holds label `j`, so code that expects
  /// the original target layout runs on it unchanged. Collective the first time, for a plan and its
  /// copies together. They own it.
  MPI_Comm communicator() const;
  /// The same, but collective each time, and the caller frees it.
  MPI_Comm new_communicator() const;

  /// Collective. Executes a batch of `count` members.
  void execute(std::size_t count, const Members& members) const { run(count, members, checked_); }
  /// As `execute`, but it waits for no other rank.
  [[nodiscard]] Request start(std::size_t count, const Members& members) const {
    return begin(count, members, checked_);
  }

  /// For members that differ in type: `plan.execute({{u, u}, {mask, mask}})`.
  template <TypedBatch Batch = std::initializer_list<TypedOperands>>
  void execute(const Batch& batch) const {
    const auto members = [&](std::size_t n) -> const RawOperands& {
      return if_fit(std::data(batch)[n], n);
    };
    execute(std::size(batch), std::cref(members));
  }
  template <TypedBatch Batch = std::initializer_list<TypedOperands>>
  [[nodiscard]] Request start(const Batch& batch) const {
    const auto members = [&](std::size_t n) -> const RawOperands& {
      return if_fit(std::data(batch)[n], n);
    };
    return start(std::size(batch), std::cref(members));
  }

#include <relayout/released/raw_plan.inc>

 private:
  friend class Context;
  RawPlan(std::shared_ptr<runtime::Session> session, std::shared_ptr<runtime::LocalPlan> local,
          bool reused, bool checked, std::shared_ptr<runtime::Communicator> communicator);
  void run(std::size_t count, const Members& members, bool checked) const;
  Request begin(std::size_t count, const Members& members, bool checked) const;
  Index held_bytes() const;
  /// Throws `Error` unless the operands have the types of that member.
  const RawOperands& if_fit(const TypedOperands& operands, std::size_t member) const;

  std::shared_ptr<runtime::Session> session_;
  std::shared_ptr<runtime::LocalPlan> local_;
  bool reused_;
  bool checked_;
  std::shared_ptr<runtime::Communicator> communicator_;  ///< Holds none until it is asked for.
};

/// A redistribution that can be executed as often as needed, on any storage and with any scalars.
///
/// `execute` is collective. With `beta == 0` the target is not read, and with `alpha == 0` the
/// source is not. It throws `Error` on every rank, with all targets untouched, if on any rank a
/// view does not fit the plan or a target overlaps another array of the batch.
///
/// With two types, it makes a `Conversion` from the source's to the target's. `Source` is
/// `View<const From>`, and `Target` is `View<T>`.
///
/// `start` takes the same arguments, and waits for no other rank. All ranks start or execute a
/// context's plans in the same order.
template <class From, class T = From>
class Plan : public RawPlan {
  using Source = View<const From>;
  using Target = View<T>;

 public:
  /// `target = op(source)`.
  void execute(const Source& source, const Target& target) const {
    RawPlan::execute(1, only(detail::operands_of<T, From>(source, target)));
  }
  /// `target = alpha * op(source) + beta * target`.
  void execute(const Source& source, const Target& target, T alpha,
               T beta = {}) const requires Number<T> {
    RawPlan::execute(1, only(detail::operands_of<T, From>(source, target, &alpha, &beta)));
  }
  /// A whole batch in one round of communication, from lists of arrays or views.
  template <std::ranges::random_access_range Sources = std::initializer_list<Source>,
            std::ranges::random_access_range Targets = std::initializer_list<Target>>
  void execute(const Sources& sources, Targets&& targets, const std::vector<T>& alpha = {},
               const std::vector<T>& beta = {}) const {
    auto members = detail::members_of<From>(sources, targets, alpha, beta);
    RawPlan::execute(std::size(sources), std::ref(members));
  }

  /// As `execute`, but it waits for no other rank.
  [[nodiscard]] Request start(const Source& source, const Target& target) const {
    return RawPlan::start(1, only(detail::operands_of<T, From>(source, target)));
  }
  [[nodiscard]] Request start(const Source& source, const Target& target, T alpha,
                              T beta = {}) const requires Number<T> {
    return RawPlan::start(1, only(detail::operands_of<T, From>(source, target, &alpha, &beta)));
  }
  template <std::ranges::random_access_range Sources = std::initializer_list<Source>,
            std::ranges::random_access_range Targets = std::initializer_list<Target>>
  [[nodiscard]] Request start(const Sources& sources, Targets&& targets,
                              const std::vector<T>& alpha = {},
                              const std::vector<T>& beta = {}) const {
    auto members = detail::members_of<From>(sources, targets, alpha, beta);
    return RawPlan::start(std::size(sources), std::ref(members));
  }

#include <relayout/released/plan.inc>

 private:
  friend class Context;
  explicit Plan(RawPlan raw) : RawPlan(std::move(raw)) {}
  static Members only(const RawOperands& operands) {
    return [&](std::size_t /*member*/) -> const RawOperands& { return operands; };
  }
};

}  // namespace relayout
