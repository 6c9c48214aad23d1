#include <algorithm>

#include "bindings/c/handles.hpp"
#include "runtime/schedule/strided_block.hpp"

using namespace relayout;
using c::required;
using c::status_of;

namespace {

RawView view_of(const relayout_storage& storage, const Layout& layout, int rank,
                relayout_plan::Blocks& list) {
  RawView view = {layout, rank, storage.data, storage.leading_dimension,
                  c::order_of(storage.order)};
  if (storage.blocks == nullptr) return view;
  // A request may still have the last one.
  if (list.use_count() != 1) list = std::make_shared<relayout_plan::Blocks::element_type>();
  list->clear();
  for (const relayout_block_storage& block :
       std::span(storage.blocks, std::max<Index>(storage.block_count, 0))) {
    const Order order = block.order == runtime::kStridedBlock ? static_cast<Order>(block.order)
                                                              : c::order_of(block.order);
    list->push_back({block.row, block.col, block.data, block.leading_dimension, order});
  }
  view.blocks = list;
  return view;
}

RawOperands& convert(relayout_plan& handle, size_t member, const relayout_operands& given) {
  const c::Type type = c::type_of(handle.type);
  RawOperands& operands = handle.operands;
  operands.source.blocks = operands.target.blocks = nullptr;
  operands = {view_of(given.source, handle.plan.source(member), handle.rank, handle.blocks[0]),
              view_of(given.target, handle.plan.target(member), handle.rank, handle.blocks[1]),
              true, type.one};
  if (given.alpha != nullptr) std::memcpy(operands.alpha.data(), given.alpha, type.element.bytes);
  if (given.beta != nullptr) std::memcpy(operands.beta.data(), given.beta, type.element.bytes);
  return operands;
}

void set_strides(RawView& view, const int64_t* strides) {
  if (strides == nullptr) return;
  view.stride_count = view.layout.axis_count();
  std::copy_n(strides, view.stride_count, view.strides.begin());
}

RawOperands& convert(relayout_plan& handle, size_t member, const relayout_strided_operands& given) {
  RawOperands& operands = convert(handle, member, given.operands);
  set_strides(operands.source, given.source_strides);
  set_strides(operands.target, given.target_strides);
  return operands;
}

/// Gives the operands of each member.
template <class Member>
auto members(relayout_plan* plan, const Member* batch) {
  return [=](size_t n) -> const RawOperands& {
    return convert(*plan, n, (&required(batch, "batch"))[n]);
  };
}

auto refusal(const char* message) {
  return [=](size_t /*member*/) -> const RawOperands& {
    throw Error(ErrorCode::invalid_argument, &required(message, "message"));
  };
}

int count_to_refuse(const relayout_plan* plan) {
  return plan != nullptr ? std::max(static_cast<int>(plan->plan.batch_size()), 1) : 0;
}

using OperandsOf = std::function<const RawOperands&(size_t)>;

int execute(const relayout_plan* plan, int count, const OperandsOf& operands) {
  return status_of([&] {
    const RawPlan& raw = required(plan, "plan").plan;
    plan->checked ? raw.execute(std::max(count, 0), operands)
                  : raw.execute_unchecked(std::max(count, 0), operands);
  });
}

int start(const relayout_plan* plan, int count, const OperandsOf& operands,
          relayout_request** request) {
  if (request == nullptr) return execute(plan, count_to_refuse(plan), refusal("request is NULL"));
  return status_of([&] {
    *request = nullptr;
    const RawPlan& raw = required(plan, "plan").plan;
    *request =
        new relayout_request{plan->checked ? raw.start(std::max(count, 0), operands)
                                           : raw.start_unchecked(std::max(count, 0), operands)};
  });
}

}  // namespace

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
  return status_of([&] { required(plan, "plan").checked = checked != 0; });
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

int relayout_request_test(relayout_request* request, int* over) {
  return status_of([&] {
    required(over, "over") = 1;
    *over = required(request, "request").request.test() ? 1 : 0;
  });
}

int relayout_request_wait(relayout_request* request) {
  return status_of([&] { required(request, "request").request.wait(); });
}

void relayout_request_free(relayout_request* request) { delete request; }
