#include "base/counting.hpp"
#include "bindings/c/handles.hpp"

using namespace relayout;
using c::required;
using c::status_of;

namespace {

/// Gives the operands of each member.
struct Members {
  const RawOperands& operator()(size_t n) const {
    RawOperands& operands = plan.operands;
    operands.source.blocks = operands.target.blocks = nullptr;
    operands.source.boxes = operands.target.boxes = nullptr;
    operands.source = view(n, 0, c::view_at(sources, n));
    operands.target = view(n, 1, c::view_at(targets, n));
    const ElementType type = plan.plan.element_type(n);
    const size_t step = plan.has_own_types ? sizeof(relayout_scalar) : type.bytes;
    const bool takes_scalars = !plan.has_own_types || type.scales();
    const auto entry = [&](const void* list) {
      return list != nullptr && takes_scalars ? static_cast<const std::byte*>(list) + n * step
                                              : nullptr;
    };
    c::set_scalars(operands, type, entry(alpha), entry(beta));
    return operands;
  }

  RawView view(size_t n, size_t side, const relayout_view_t& given) const try {
    return plan.sides[n][side].view(given);
  } catch (const Error& error) {
    refuse("{}{}: {}", member_prefix(n, plan.sides.size()), side == 0 ? "source" : "target",
           error.what());
  }

  relayout_plan& plan;
  const relayout_view_t* sources;
  const relayout_view_t* targets;
  const void* alpha;
  const void* beta;
};

}  // namespace

relayout_request* relayout_plan::start(size_t count, const RawPlan::Members& members) const {
  std::unique_ptr<relayout_request> made(new (std::nothrow) relayout_request);
  // This rank then takes its part at once, which throws.
  if (!made)
    plan.execute(std::max<size_t>(count, 1),
                 [](size_t) -> const RawOperands& { throw std::bad_alloc(); });
  made->request = plan.start(count, members);
  return made.release();
}

int relayout_execute(relayout_plan* plan, const relayout_view_t* sources,
                     const relayout_view_t* targets, const void* alpha, const void* beta) {
  return status_of([&] {
    const Members members = {required(plan, "plan"), sources, targets, alpha, beta};
    plan->plan.execute(plan->sides.size(), std::cref(members));
  });
}

int relayout_start(relayout_plan* plan, const relayout_view_t* sources,
                   const relayout_view_t* targets, const void* alpha, const void* beta,
                   relayout_request** request) {
  return status_of([&] {
    const Members members = {required(plan, "plan"), sources, targets, alpha, beta};
    if (request == nullptr) {
      return plan->plan.execute(std::max<size_t>(plan->sides.size(), 1),
                                [](size_t) -> const RawOperands& { refuse("request is NULL"); });
    }
    *request = nullptr;
    *request = plan->start(plan->sides.size(), std::cref(members));
  });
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
