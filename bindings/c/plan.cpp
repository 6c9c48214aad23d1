#include <sstream>

#include "bindings/c/collective.hpp"

using namespace relayout;
using c::required;
using c::Resolver;
using c::sized;
using c::status_of;

namespace {

PlanningOptions planning_options(const relayout_plan_options_t* options) {
  const relayout_plan_options_t given = sized(options, "the options");
  PlanningOptions result = {static_cast<Relabel>(given.relabel), given.unchecked == 0};
  if (given.topology != nullptr) result.topology = given.topology->topology;
  if (given.profile != nullptr) result.profile = given.profile;
  if (given.budget != 0) result.budget = given.budget;
  std::istringstream names(given.hosts != nullptr ? given.hosts : "");
  for (std::string name; std::getline(names >> std::ws, name, ',');)
    result.hosts.push_back(name.substr(0, name.find_last_not_of(" \t\n") + 1));
  if (given.cost == nullptr) return result;
  result.cost = [given](int sender, int receiver, const Package& package) {
    const relayout_package_t sizes = {sizeof(sizes), package.bytes, package.transposed_bytes,
                                      package.conjugated_bytes, package.runs};
    return given.cost(sender, receiver, &sizes, given.cost_data);
  };
  return result;
}

void give_summary(const Summary& from, relayout_summary_t* summary) {
  const Prediction times = from.times.value_or(Prediction());
  c::give(
      summary, "the summary",
      {0, required(summary, "summary").relabeling, from.profile.empty() ? "" : from.profile.c_str(),
       from.total_bytes, from.remote_bytes_before, from.remote_bytes_after, from.cost_before,
       from.cost_after, from.from_daemon ? 1 : 0, from.cached ? 1 : 0, times.time_before_s,
       times.time_after_s, times.time_bound_s, from.times ? 1 : 0, from.label, from.bytes_to_send,
       from.cut_short ? 1 : 0});
  if (summary->relabeling != nullptr) std::ranges::copy(from.relabeling, summary->relabeling);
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

int relayout_make_plan(relayout_context* context, relayout_type type, int count,
                       const relayout_transform_t* batch, const relayout_plan_options_t* options,
                       relayout_plan** plan) {
  std::vector<Transform> members;
  std::vector<Conversion> types;
  PlanningOptions chosen;
  // All memory is taken before the ranks agree, so that none fails alone afterwards.
  relayout_plan::Sides sides;
  const auto release = [](void* memory) { ::operator delete(memory); };
  std::unique_ptr<void, decltype(release)> room(nullptr, release);
  const auto prepare = [&](Resolver& resolve) {
    required(plan, "plan") = nullptr;
    resolve(type, count, batch, members, types);
    chosen = planning_options(options);
    sides.reserve(members.size());
    room.reset(::operator new(sizeof(relayout_plan)));
  };
  return c::collectively(context, prepare, [&](Context& ranks) {
    const bool has_own_types = type == RELAYOUT_OWN_TYPES;
    RawPlan made = has_own_types ? ranks.plan(types, members, chosen)
                                 : ranks.plan(c::conversion_of(type), members, chosen);
    for (size_t n = 0; n < members.size(); ++n)
      sides.push_back(
          {c::Side(made.source(n), ranks.rank()), c::Side(made.target(n), ranks.rank())});
    *plan =
        new (room.release()) relayout_plan{std::move(made), std::move(sides), {}, has_own_types};
  });
}

void relayout_plan_free(relayout_plan* plan) { delete plan; }

int relayout_get_summary(const relayout_plan* plan, relayout_summary_t* summary) {
  return status_of([&] { give_summary(required(plan, "plan").plan.summary(), summary); });
}

int relayout_find_summary(int ranks, relayout_type type, int count,
                          const relayout_transform_t* batch, const relayout_plan_options_t* options,
                          relayout_summary_t* summary) {
  return status_of([&] {
    std::vector<Transform> members;
    std::vector<Conversion> types;
    Resolver(nullptr)(type, count, batch, members, types);
    const Conversion shared =
        c::conversion_of(type == RELAYOUT_OWN_TYPES ? relayout_type{RELAYOUT_F64} : type);
    shared.validate();
    PlanningOptions chosen = planning_options(options);
    chosen.sum_bytes = shared.to.bytes;
    for (const Conversion own : types) {
      own.validate();
      chosen.member_bytes.push_back({own.sent_bytes(), own.to.bytes});
    }
    give_summary(find_relabeling(members, ranks, shared.sent_bytes(), chosen), summary);
  });
}

int relayout_topology_read(const char* path, relayout_topology** topology) {
  return give_topology(read_topology, path, "path", topology);
}

int relayout_topology_parse(const char* text, relayout_topology** topology) {
  return give_topology(parse_topology, text, "text", topology);
}

void relayout_topology_free(relayout_topology* topology) { delete topology; }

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
