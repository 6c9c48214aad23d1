#include <numeric>
#include <relayout/context.hpp>

#include "runtime/session/for_bindings.hpp"
#include "runtime/session/session.hpp"

namespace relayout {

Index workspace_estimate(int peers, Index element_bytes) {
  const runtime::BufferSizes sizes({}, peers, element_bytes, false);
  return sizes.scratch_bytes() +
         Index{runtime::kSendDepth + sizes.receive_depth(peers, peers, true)} *
             std::min(sizes.open_packages, peers) * sizes.message_bytes;
}

Context::Context(MPI_Comm communicator, const ContextOptions& options)
    : session_(runtime::Session::make(communicator, options)) {}

int Context::rank() const { return session_->communicator().rank(); }
int Context::size() const { return session_->communicator().size(); }
MPI_Comm Context::own_communicator() const { return session_->communicator().get(); }

Statistics Context::statistics() const {
  const auto lock = session_->calls().hold();
  Statistics counts = session_->machinery().statistics;
  counts.workspace_bytes = session_->machinery().exchange.memory_bytes();
  counts.workspace_limit = session_->settings().sizing.workspace_bytes;
  counts.threads = session_->settings().threads;
  return counts;
}

void Context::release_workspace() {
  const auto lock = session_->calls().hold();
  session_->machinery().exchange.release_memory();
}

RawPlan Context::plan(Conversion types, std::span<const Transform> batch,
                      const PlanningOptions& options) {
  auto [local, reused, communicator] = session_->plan(types, batch, options);
  return {session_, std::move(local), reused, options.checked, std::move(communicator)};
}

RawPlan Context::plan(const std::vector<Conversion>& types, std::span<const Transform> batch,
                      const PlanningOptions& options) {
  auto [local, reused, communicator] = session_->plan({types, batch.size()}, batch, options);
  return {session_, std::move(local), reused, options.checked, std::move(communicator)};
}

void Context::reshard(const std::vector<Conversion>& types, std::span<const Transform> batch,
                      std::span<const RawOperands> operands) {
  session_->run_once({types, batch.size()}, batch, operands, true);
}

void Context::reshard_each(std::span<const TypedOperands> members, const ReshardOptions& options) {
  std::vector<Conversion> types;
  std::vector<Transform> batch;
  std::vector<RawOperands> operands;
  or_refuse([&] {
    for (const TypedOperands& member : members) {
      types.push_back(member.types);
      batch.push_back(transform_of(member, options));
      operands.push_back(member);
    }
  });
  reshard(types, batch, operands);
}

void Context::run_once(Conversion types, std::span<const Transform> batch,
                       std::span<const RawOperands> operands, bool may_overlap) {
  session_->run_once(types, batch, operands, may_overlap);
}

void Context::meet() const {
  runtime::require_mpi();
  session_->calls().agree({runtime::Vote::kSetup});
}

void Context::refuse(const Error& fault) const {
  runtime::require_mpi();
  // A vote with an error fits any step, and throws that of the lowest rank.
  session_->calls().agree({runtime::Vote::kSetup, fault});
  throw fault;
}

void Context::refuse_for_memory() const { refuse(runtime::kOutOfMemory); }

Layout Context::on_root(const Layout& spread, int root, std::optional<Index> elements) const {
  if (!spread.distribution().fault.empty()) return spread;
  if (root < 0 || root >= size())
    return Layout::invalid(fmt::format("the root is {}; the ranks are 0 to {}", root, size() - 1));
  const Shape shape = spread.shape();
  const double needed = std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies());
  if (elements && rank() == root && static_cast<double>(*elements) != needed) {
    return Layout::invalid(fmt::format("the whole array has {} elements; its shape is {}",
                                       *elements, planning::shape_text(shape)));
  }
  return Layout::split(shape, std::vector(shape.size(), 1), {root});
}

void detail::refuse_context(MPI_Comm communicator, const Error& fault) {
  runtime::Session::make(communicator, {}, &fault);
  throw fault;
}

std::optional<std::string> detail::first_text(const Context& context, const char* own) {
  const runtime::Communicator& communicator = context.session().communicator();
  std::string text;
  const std::optional<Error> fault = runtime::attempt([&] { text = own != nullptr ? own : ""; });
  fault ? context.refuse(*fault) : context.meet();
  const int first = -communicator.maximum(-(own != nullptr ? context.rank() : context.size()));
  if (first == context.size()) return std::nullopt;
  communicator.broadcast(text, first);
  return text;
}

Index detail::count_disagreements(const Context& context) {
  const auto lock = context.session().calls().hold();
  return context.session().machinery().disagreements;
}

detail::Network detail::network_of(const Context& context) {
  const runtime::Settings& settings = context.session().settings();
  return {settings.hosts.count(),
          settings.sizing.most_host_ranks,
          !settings.sizing.has_slow_links,
          settings.round_trip,
          runtime::known_links().eager_limit,
          settings.sizing.merge_bytes,
          settings.own.info.host_receives};
}

RawPlan::RawPlan(std::shared_ptr<runtime::Session> session,
                 std::shared_ptr<runtime::LocalPlan> local, bool reused, bool checked,
                 std::shared_ptr<runtime::Communicator> communicator)
    : session_(std::move(session)),
      local_(std::move(local)),
      reused_(reused),
      checked_(checked),
      communicator_(std::move(communicator)) {}

const Summary& RawPlan::summary() const { return local_->summary(reused_); }
Conversion RawPlan::conversion(std::size_t member) const {
  const std::span<const Conversion> types = local_->types();
  return types.size() == 1 ? types[0] : local_->products(member).types;
}
std::size_t RawPlan::batch_size() const { return local_->requested().size(); }
const Layout& RawPlan::source(std::size_t member) const {
  return local_->products(member).source.layout();
}
const Layout& RawPlan::target(std::size_t member) const {
  return local_->products(member).target.layout();
}

const RawOperands& RawPlan::if_fit(const TypedOperands& operands, std::size_t member) const {
  const auto [from, to] = conversion(member);
  if (operands.types == conversion(member)) return operands;
  refuse("{}the arrays are of {} and {}, but the plan is from {} to {}",
         member_prefix(member, batch_size()), runtime::name_of(operands.types.from),
         runtime::name_of(operands.types.to), runtime::name_of(from), runtime::name_of(to));
}

Index RawPlan::held_bytes() const {
  const auto lock = session_->calls().hold();
  return local_->memory_bytes();
}

MPI_Comm RawPlan::communicator() const {
  if (communicator_->get() == MPI_COMM_NULL) *communicator_ = session_->reordered(local_->label());
  return communicator_->get();
}

MPI_Comm RawPlan::new_communicator() const {
  return session_->reordered(local_->label()).release();
}

void RawPlan::run(std::size_t count, const Members& members, bool checked) const {
  runtime::require_mpi();
  session_->execute({local_.get(), count, &members, runtime::checking_of(checked)});
}

}  // namespace relayout
