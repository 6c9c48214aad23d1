#include <algorithm>
#include <sstream>

#include "bindings/c/handles.hpp"

using namespace relayout;
using c::required;
using c::status_of;
using c::type_of;

namespace {

/// Gives the layout of each handle that is not NULL, by its place in the batch.
using Resolve = std::function<Layout(const relayout_layout& handle, size_t place)>;

const relayout_transform& plain(const relayout_transform& member) { return member; }
const relayout_transform& plain(const relayout_permutation& member) { return member.transform; }

Transform transform_of(const relayout_transform& member, size_t number, const Resolve& resolve) {
  const auto layout = [&](const relayout_layout* handle, size_t side) {
    return handle != nullptr ? resolve(*handle, 2 * number + side) : Layout::invalid("it is NULL");
  };
  return {layout(member.source, 0),
          layout(member.target, 1),
          static_cast<Op>(member.op),
          {static_cast<Triangle::Side>(member.triangle), member.diagonal}};
}

Transform transform_of(const relayout_permutation& member, size_t number, const Resolve& resolve) {
  if (member.axis_count < 0 || member.axis_count > kMaxAxes)
    return {Layout::invalid("it is permuted by " + std::to_string(member.axis_count) + " axes")};
  Transform transform = transform_of(member.transform, number, resolve);
  transform.axes.assign(member.axes, member.axes + member.axis_count);
  return transform;
}

/// Faults go into the layouts, so that they are reported on every rank.
template <class Member>
std::vector<Transform> transforms(int type, int count, const Member* batch,
                                  const Resolve& resolve) {
  if (type_of(type).element.bytes == 0)
    return {{Layout::invalid(std::to_string(type) + " is not an element type")}};
  if (count < 0 || (count > 0 && batch == nullptr))
    return {{Layout::invalid("the batch is NULL, or its count is negative")}};
  std::vector<Transform> result;
  for (const Member& member : std::span(batch, count))
    result.push_back(transform_of(member, result.size(), resolve));
  return result;
}

ElementType element_of(int type) {
  return type_of(type).element.bytes > 0 ? type_of(type).element : ElementType::of<char>();
}

void give_summary(const PlanSummary& from, Provenance provenance, int* relabeling,
                  relayout_summary* summary) {
  if (relabeling != nullptr) std::ranges::copy(from.relabeling, relabeling);
  if (summary == nullptr) return;
  *summary = {from.total_bytes,         from.remote_bytes_before, from.remote_bytes_after,
              from.cost_before,         from.cost_after,          provenance.from_daemon ? 1 : 0,
              provenance.cached ? 1 : 0};
}

relayout_prediction prediction_of(const std::optional<Prediction>& times) {
  if (!times) return {};
  return {times->time_before_s, times->time_after_s, times->time_bound_s, 1};
}

PlanOptions options_of(const relayout_options* given) {
  if (given == nullptr) return {};
  PlanOptions options = static_cast<Relabel>(given->relabel);
  if (given->profile != nullptr) options.profile = given->profile;
  if (given->topology != nullptr) options.topology = given->topology->topology;
  std::istringstream names(given->hosts != nullptr ? given->hosts : "");
  for (std::string name; std::getline(names >> std::ws, name, ',');)
    options.hosts.push_back(name.substr(0, name.find_last_not_of(" \t\n") + 1));
  return options;
}

template <class Member>
int find_for(int type, int count, const Member* batch, int ranks, const relayout_options* options,
             int* relabeling, relayout_summary* summary, relayout_prediction* prediction) {
  return status_of([&] {
    const auto resolve = [](const relayout_layout& handle, size_t /*place*/) {
      return handle.get();
    };
    const TimedSummary found = find_timed_relabeling(transforms(type, count, batch, resolve), ranks,
                                                     element_of(type).bytes, options_of(options));
    give_summary(found.summary, {}, relabeling, summary);
    if (prediction != nullptr) *prediction = prediction_of(found.prediction);
  });
}

template <class Member>
int create_plan(relayout_context* context, int type, int count, const Member* batch,
                const relayout_options* options, relayout_plan** plan) {
  return status_of([&] {
    required(plan, "plan") = nullptr;
    Context& owner = required(context, "context").context;
    std::vector<std::shared_ptr<const c::BlacsLayout>> on_blacs;
    for (int n = 0; n < count && batch != nullptr; ++n) {
      for (const relayout_layout* handle : {plain(batch[n]).source, plain(batch[n]).target})
        on_blacs.push_back(handle != nullptr ? handle->on_blacs : nullptr);
    }
    const auto resolve = [&](const relayout_layout& handle, size_t place) {
      return on_blacs[place] ? on_blacs[place]->in(owner) : handle.plain;
    };
    const auto make = [&] {
      return owner.plan(element_of(type), transforms(type, count, batch, resolve),
                        options_of(options));
    };
    try {
      *plan = new relayout_plan{make(), owner.rank(), type};
    } catch (const Error& error) {
      // All ranks have the same error, so all come here or none.
      if (!c::BlacsLayout::asks_for_grid(error)) throw;
      c::BlacsLayout::share(on_blacs, owner);
      *plan = new relayout_plan{make(), owner.rank(), type};
    }
  });
}

template <class Read>
int give_topology(Read read, const char* given, const char* name, relayout_topology** topology) {
  return status_of([&] {
    required(topology, "topology") = nullptr;
    *topology = new relayout_topology{std::make_shared<Topology>(read(&required(given, name)))};
  });
}

int give_layout(const relayout_plan* plan, const Layout& (RawPlan::*side)(size_t) const, int member,
                relayout_layout** layout) {
  return status_of([&] {
    required(layout, "layout") = nullptr;
    *layout = new relayout_layout{(required(plan, "plan").plan.*side)(member)};
  });
}

}  // namespace

int relayout_context_create(MPI_Comm communicator, const char* planner, int64_t workspace_bytes,
                            relayout_context** context) {
  return status_of([&] {
    required(context, "context") = nullptr;
    ContextOptions options;
    if (planner != nullptr) options.planner = planner;
    if (workspace_bytes != 0) options.workspace_bytes = workspace_bytes;
    *context = new relayout_context(communicator, options);
  });
}

int relayout_context_create_f(MPI_Fint communicator, const char* planner, int64_t workspace_bytes,
                              relayout_context** context) {
  // MPI ends the process for a conversion while it is not running.
  int started = 0;
  int finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return relayout_context_create(
      started != 0 && finished == 0 ? MPI_Comm_f2c(communicator) : MPI_COMM_NULL, planner,
      workspace_bytes, context);
}

void relayout_context_free(relayout_context* context) { delete context; }

int relayout_context_rank(const relayout_context* context, int* rank, int* size) {
  return status_of([&] {
    required(rank, "rank") = required(context, "context").context.rank();
    required(size, "size") = context->context.size();
  });
}

int relayout_context_workspace(const relayout_context* context, int64_t* bytes, int64_t* limit) {
  return status_of([&] {
    required(bytes, "bytes") = required(context, "context").context.workspace_bytes();
    required(limit, "limit") = context->context.workspace_limit();
  });
}

int relayout_find_relabeling(int type, int count, const relayout_transform* batch, int ranks,
                             int relabel, int* relabeling, relayout_summary* summary) {
  const relayout_options options = {relabel, nullptr, nullptr, nullptr};
  return relayout_find_relabeling_with(type, count, batch, ranks, &options, relabeling, summary,
                                       nullptr);
}

int relayout_find_relabeling_with(int type, int count, const relayout_transform* batch, int ranks,
                                  const relayout_options* options, int* relabeling,
                                  relayout_summary* summary, relayout_prediction* prediction) {
  return find_for(type, count, batch, ranks, options, relabeling, summary, prediction);
}

int relayout_find_relabeling_permuted(int type, int count, const relayout_permutation* batch,
                                      int ranks, const relayout_options* options, int* relabeling,
                                      relayout_summary* summary, relayout_prediction* prediction) {
  return find_for(type, count, batch, ranks, options, relabeling, summary, prediction);
}

int relayout_plan_create(relayout_context* context, int type, int count,
                         const relayout_transform* batch, int relabel, const char* profile,
                         relayout_plan** plan) {
  const relayout_options options = {relabel, profile, nullptr, nullptr};
  return relayout_plan_create_with(context, type, count, batch, &options, plan);
}

int relayout_plan_create_with(relayout_context* context, int type, int count,
                              const relayout_transform* batch, const relayout_options* options,
                              relayout_plan** plan) {
  return create_plan(context, type, count, batch, options, plan);
}

int relayout_plan_create_permuted(relayout_context* context, int type, int count,
                                  const relayout_permutation* batch,
                                  const relayout_options* options, relayout_plan** plan) {
  return create_plan(context, type, count, batch, options, plan);
}

int relayout_plan_prediction(const relayout_plan* plan, relayout_prediction* prediction) {
  return status_of([&] {
    required(prediction, "prediction") = prediction_of(required(plan, "plan").plan.prediction());
  });
}

int relayout_topology_read(const char* path, relayout_topology** topology) {
  return give_topology(read_topology, path, "path", topology);
}

int relayout_topology_parse(const char* text, relayout_topology** topology) {
  return give_topology(parse_topology, text, "text", topology);
}

void relayout_topology_free(relayout_topology* topology) { delete topology; }

void relayout_plan_free(relayout_plan* plan) { delete plan; }

int relayout_plan_summary(const relayout_plan* plan, int* relabeling, relayout_summary* summary) {
  return status_of([&] {
    const RawPlan& raw = required(plan, "plan").plan;
    give_summary(raw.summary(), raw.provenance(), relabeling, summary);
  });
}

int relayout_plan_source(const relayout_plan* plan, int member, relayout_layout** layout) {
  return give_layout(plan, &RawPlan::source, member, layout);
}

int relayout_plan_target(const relayout_plan* plan, int member, relayout_layout** layout) {
  return give_layout(plan, &RawPlan::target, member, layout);
}

int relayout_plan_communicator(const relayout_plan* plan, MPI_Comm* communicator) {
  return status_of(
      [&] { required(communicator, "communicator") = required(plan, "plan").plan.communicator(); });
}

int relayout_plan_communicator_f(const relayout_plan* plan, MPI_Fint* communicator) {
  return status_of([&] {
    required(communicator, "communicator") =
        MPI_Comm_c2f(required(plan, "plan").plan.communicator());
  });
}

int relayout_plan_new_communicator_f(const relayout_plan* plan, MPI_Fint* communicator) {
  return status_of([&] {
    required(communicator, "communicator") =
        MPI_Comm_c2f(required(plan, "plan").plan.new_communicator());
  });
}
