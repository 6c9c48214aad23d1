#include <relayout/context.hpp>

#include "runtime/session/session.hpp"

namespace relayout {

Index workspace_estimate(int peers, Index element_bytes) {
  const runtime::BufferSizes sizes({}, peers, element_bytes, false);
  return sizes.scratch_bytes() + Index{runtime::kSendDepth + sizes.receive_depth(peers, peers)} *
                                     std::min(sizes.window, peers) * sizes.message_bytes;
}

Context::Context(MPI_Comm communicator, const ContextOptions& options)
    : session_(std::make_shared<runtime::Session>(communicator, options)) {}

int Context::rank() const { return session_->communicator().rank(); }
int Context::size() const { return session_->communicator().size(); }
MPI_Comm Context::own_communicator() const { return session_->communicator().get(); }
int Context::threads() const { return session_->settings().threads; }
Index Context::workspace_limit() const { return session_->settings().sizing.workspace_bytes; }

Statistics Context::statistics() const {
  const auto lock = session_->calls().hold();
  return session_->machinery().statistics;
}

Index Context::workspace_bytes() const {
  const auto lock = session_->calls().hold();
  return session_->machinery().exchange.memory_bytes();
}

void Context::release_workspace() {
  const auto lock = session_->calls().hold();
  session_->machinery().exchange.release_memory();
}

RawPlan Context::plan(ElementType type, std::span<const Transform> batch,
                      const PlanOptions& options) {
  auto [local, reused] = session_->plan(type, batch, options);
  return {session_, std::move(local), reused};
}

void Context::transform(ElementType type, std::span<const Transform> batch,
                        std::span<const RawOperands> operands) {
  session_->transform(type, batch, operands);
}

void Context::transform(ElementType type, Op op, Triangle triangle, const RawOperands& operands) {
  const Transform member = {operands.source.layout, operands.target.layout, op, triangle};
  session_->transform(type, {&member, 1}, {&operands, 1});
}

void Context::permute(ElementType type, const std::vector<int>& axes, Op op,
                      const RawOperands& operands) {
  const Transform member = {operands.source.layout, operands.target.layout, op, {}, axes};
  session_->transform(type, {&member, 1}, {&operands, 1});
}

RawPlan::RawPlan(std::shared_ptr<runtime::Session> session,
                 std::shared_ptr<runtime::LocalPlan> local, bool reused)
    : session_(std::move(session)),
      local_(std::move(local)),
      reused_(reused),
      communicator_(std::make_shared<runtime::Communicator>()) {}

const PlanSummary& RawPlan::summary() const { return local_->summary(); }
std::optional<Prediction> RawPlan::prediction() const { return local_->solution().prediction; }
ElementType RawPlan::element_type() const { return local_->type(); }
std::size_t RawPlan::batch_size() const { return local_->requested().size(); }
const Layout& RawPlan::source(std::size_t member) const {
  return local_->transform(member).source.layout();
}
const Layout& RawPlan::target(std::size_t member) const {
  return local_->transform(member).target.layout();
}
int RawPlan::label() const { return local_->label(); }
Index RawPlan::bytes_to_send() const { return local_->bytes_to_send(); }

Index RawPlan::memory_bytes() const {
  const auto lock = session_->calls().hold();
  return local_->memory_bytes();
}

Provenance RawPlan::provenance() const {
  const runtime::Solution& solution = local_->solution();
  return {solution.from_daemon, reused_ || solution.cached, solution.profile};
}

MPI_Comm RawPlan::communicator() const {
  if (communicator_->get() == MPI_COMM_NULL) *communicator_ = session_->reordered(label());
  return communicator_->get();
}

MPI_Comm RawPlan::new_communicator() const { return session_->reordered(label()).release(); }

void RawPlan::execute(std::size_t count, const runtime::OperandsOf& operands) const {
  runtime::require_mpi();
  session_->execute({local_.get(), count, &operands});
}

void RawPlan::execute_unchecked(std::size_t count, const runtime::OperandsOf& operands) const {
  runtime::require_mpi();
  session_->execute({local_.get(), count, &operands, runtime::Checking::first_only});
}

}  // namespace relayout
