// The released functions for contexts and plans.

#include "bindings/c/handles.hpp"

using namespace relayout;
using c::required;
using c::status_of;

namespace {

relayout_context_options_t context_options(const char* planner, int64_t workspace_bytes) {
  return {
      sizeof(relayout_context_options_t), planner, nullptr, workspace_bytes, 0, 0, 0, 0, 0, 0, 0};
}

relayout_plan_options_t plan_options(const relayout_options* options) {
  const relayout_options given = options != nullptr ? *options : relayout_options{};
  return {sizeof(relayout_plan_options_t),
          given.relabel,
          0,
          given.topology,
          given.profile,
          given.hosts,
          nullptr,
          nullptr,
          0};
}

relayout_transform_t current(const relayout_transform& old, const int* axes = nullptr,
                             int count = 0) {
  relayout_transform_t now = {};
  now.size = sizeof(now);
  now.source = old.source;
  now.target = old.target;
  now.axes = axes;
  now.axis_count = count;
  now.op = old.op;
  now.triangle = old.triangle;
  now.diagonal = old.diagonal;
  return now;
}

relayout_transform_t current(const relayout_permutation& old) {
  // A count that is none is refused as negative.
  return current(old.transform, old.axes, old.axis_count <= kMaxAxes ? old.axis_count : -1);
}

/// Calls `work(type, batch)`. A negative type was none. `context` is that of a collective call.
template <class Member, class Work>
int with_batch(int type, int count, const Member* batch, relayout_context* context, Work work) {
  std::vector<relayout_transform_t> members;
  const int status = status_of([&] {
    for (int n = 0; n < count && batch != nullptr; ++n) members.push_back(current(batch[n]));
  });
  if (status != 0 && context != nullptr)
    return relayout_refuse(context, status, relayout_error_message());
  return status != 0 ? status : work(static_cast<unsigned>(type), members.data());
}

/// `fill(summary)` returns a status.
template <class Fill>
int give_results(int* relabeling, relayout_summary* summary, relayout_prediction* prediction,
                 Fill fill) {
  relayout_summary_t all = {};
  all.size = sizeof(all);
  all.relabeling = relabeling;
  if (const int status = fill(&all)) return status;
  if (summary != nullptr) {
    *summary = {all.total_bytes, all.remote_bytes_before, all.remote_bytes_after,
                all.cost_before, all.cost_after,          all.from_daemon,
                all.cached};
  }
  if (prediction != nullptr)
    *prediction = {all.time_before_s, all.time_after_s, all.time_bound_s, all.has_times};
  return RELAYOUT_OK;
}

template <class Member>
int find_for(int type, int count, const Member* batch, int ranks, const relayout_options* options,
             int* relabeling, relayout_summary* summary, relayout_prediction* prediction) {
  const relayout_plan_options_t chosen = plan_options(options);
  return with_batch(type, count, batch, nullptr, [&](relayout_type code, const auto* members) {
    return give_results(relabeling, summary, prediction, [&](relayout_summary_t* all) {
      return relayout_find_summary(ranks, code, count, members, &chosen, all);
    });
  });
}

template <class Member>
int create_plan(relayout_context* context, int type, int count, const Member* batch,
                const relayout_options* options, relayout_plan** plan) {
  const relayout_plan_options_t chosen = plan_options(options);
  return with_batch(type, count, batch, context, [&](relayout_type code, const auto* members) {
    return relayout_make_plan(context, code, count, members, &chosen, plan);
  });
}

RawView view_of(c::Side& side, const relayout_storage& storage, const int64_t* strides) {
  RawView view = side.view({sizeof(relayout_view_t), storage.data, storage.leading_dimension,
                            strides, storage.order, 0, nullptr, nullptr, 0, nullptr});
  if (storage.blocks == nullptr) return view;
  const auto list = side.new_list();
  for (const auto& [row, col, data, leading_dimension, order] :
       std::span(storage.blocks, std::max<Index>(storage.block_count, 0)))
    list->push_back({row, col, data, leading_dimension, c::order_of(order)});
  view.blocks = list;
  return view;
}

relayout_strided_operands strided(const relayout_operands& given) {
  return {given, nullptr, nullptr};
}
relayout_strided_operands strided(const relayout_strided_operands& given) { return given; }

template <class Member>
RawPlan::Members members(relayout_plan* plan, const Member* batch) {
  return [=](size_t n) -> const RawOperands& {
    const auto [given, source_strides, target_strides] = strided((&required(batch, "batch"))[n]);
    RawOperands& operands = plan->operands;
    operands.source.blocks = operands.target.blocks = nullptr;
    operands.source = view_of(plan->sides[n][0], given.source, source_strides);
    operands.target = view_of(plan->sides[n][1], given.target, target_strides);
    c::set_scalars(operands, plan->plan.element_type(n), given.alpha, given.beta);
    return operands;
  };
}

RawPlan::Members refusal(const char* message) {
  return [=](size_t) -> const RawOperands& { refuse("{}", &required(message, "message")); };
}

int count_to_refuse(const relayout_plan* plan) {
  return plan != nullptr ? std::max(static_cast<int>(plan->sides.size()), 1) : 0;
}

int execute(const relayout_plan* plan, int count, const RawPlan::Members& operands) {
  return status_of([&] { required(plan, "plan").plan.execute(std::max(count, 0), operands); });
}

int start(const relayout_plan* plan, int count, const RawPlan::Members& operands,
          relayout_request** request) {
  if (request == nullptr) return execute(plan, count_to_refuse(plan), refusal("request is NULL"));
  return status_of([&] {
    *request = nullptr;
    *request = required(plan, "plan").start(std::max(count, 0), operands);
  });
}

}  // namespace

int relayout_context_create(MPI_Comm communicator, const char* planner, int64_t workspace_bytes,
                            relayout_context** context) {
  const relayout_context_options_t options = context_options(planner, workspace_bytes);
  return relayout_make_context(communicator, &options, context);
}

int relayout_context_create_f(MPI_Fint communicator, const char* planner, int64_t workspace_bytes,
                              relayout_context** context) {
  const relayout_context_options_t options = context_options(planner, workspace_bytes);
  return relayout_make_context_f(communicator, &options, context);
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

int relayout_plan_summary(const relayout_plan* plan, int* relabeling, relayout_summary* summary) {
  return give_results(relabeling, summary, nullptr,
                      [&](relayout_summary_t* all) { return relayout_get_summary(plan, all); });
}

int relayout_plan_prediction(const relayout_plan* plan, relayout_prediction* prediction) {
  if (const int status = status_of([&] { required(prediction, "prediction"); })) return status;
  return give_results(nullptr, nullptr, prediction,
                      [&](relayout_summary_t* all) { return relayout_get_summary(plan, all); });
}

int relayout_plan_execute(relayout_plan* plan, int count, const relayout_operands* batch) {
  return execute(plan, count, members(plan, batch));
}

int relayout_plan_execute_strided(relayout_plan* plan, int count,
                                  const relayout_strided_operands* batch) {
  return execute(plan, count, members(plan, batch));
}

int relayout_plan_refuse(relayout_plan* plan, const char* message) {
  return execute(plan, count_to_refuse(plan), refusal(message));
}

int relayout_plan_set_checked(relayout_plan* plan, int checked) {
  return status_of([&] { required(plan, "plan").plan.set_checked(checked != 0); });
}

int relayout_plan_start(relayout_plan* plan, int count, const relayout_operands* batch,
                        relayout_request** request) {
  return start(plan, count, members(plan, batch), request);
}

int relayout_plan_start_strided(relayout_plan* plan, int count,
                                const relayout_strided_operands* batch,
                                relayout_request** request) {
  return start(plan, count, members(plan, batch), request);
}

int relayout_plan_start_refusal(relayout_plan* plan, const char* message,
                                relayout_request** request) {
  return start(plan, count_to_refuse(plan), refusal(message), request);
}
