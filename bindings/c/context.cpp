// Contexts, and their calls that need no plan.

#include "bindings/c/collective.hpp"
#include "bindings/c/private.h"
#include "runtime/session/for_bindings.hpp"

using namespace relayout;
using c::collectively;
using c::required;
using c::Resolver;
using c::sized;
using c::status_of;

namespace {

ContextOptions context_options(const relayout_context_options_t& given) {
  const auto unless_zero = [](auto value) { return value ? std::optional(value) : std::nullopt; };
  ContextOptions options = {.workspace_bytes = unless_zero(given.workspace_bytes),
                            .chunk_bytes = unless_zero(given.chunk_bytes),
                            .stream_bytes = unless_zero(given.stream_bytes),
                            .threads = unless_zero(given.threads),
                            .copy_overlapping_source = given.copy_overlapping_source > 0};
  if (given.planner != nullptr) options.planner = given.planner;
  if (given.host != nullptr) options.host = given.host;
  if (given.strict != 0) options.strict = given.strict > 0;
  if (given.shared_memory != 0) options.shared_memory = given.shared_memory > 0;
  if (given.plan_cache_bytes != 0) options.plan_cache_bytes = given.plan_cache_bytes;
  return options;
}

/// `transform_of(resolver)` gives the transform.
template <class TransformOf>
int move_once(relayout_context* handle, relayout_type type, TransformOf transform_of,
              const relayout_view_t* source, const relayout_view_t* target) {
  Transform transform;
  RawOperands operands;
  const auto prepare = [&](Resolver& resolve) {
    c::conversion_of(type);
    transform = transform_of(resolve);
    const int rank = handle->context.rank();
    operands = {c::single_view("source", transform.source, rank, source),
                c::single_view("target", transform.target, rank, target)};
  };
  return collectively(handle, prepare, [&](Context& context) {
    context.reshard(c::conversion_of(type), {&transform, 1}, {&operands, 1});
  });
}

const relayout_view_t* on_root(const relayout_context* handle, int root,
                               const relayout_view_t* whole) {
  return handle != nullptr && handle->context.rank() == root ? whole : nullptr;
}

}  // namespace

int relayout_make_context(MPI_Comm communicator, const relayout_context_options_t* options,
                          relayout_context** context) {
  return status_of([&] {
    ContextOptions chosen;
    std::optional<Error> fault = runtime::attempt([&] {
      required(context, "context") = nullptr;
      chosen = context_options(sized(options, "the options"));
    });
    if (fault) detail::refuse_context(communicator, *fault);
    const Context made(communicator, chosen);
    std::unique_ptr<relayout_context> handle;
    fault = runtime::attempt([&] { handle = std::make_unique<relayout_context>(made); });
    fault ? made.refuse(*fault) : made.meet();
    *context = handle.release();
  });
}

int relayout_make_context_f(MPI_Fint communicator, const relayout_context_options_t* options,
                            relayout_context** context) {
  // MPI ends the process for a conversion while it is not running.
  return relayout_make_context(
      runtime::mpi_is_running() ? MPI_Comm_f2c(communicator) : MPI_COMM_NULL, options, context);
}

void relayout_context_free(relayout_context* context) { delete context; }

int relayout_context_rank(const relayout_context* context, int* rank, int* size) {
  return status_of([&] {
    required(rank, "rank") = required(context, "context").context.rank();
    required(size, "size") = context->context.size();
  });
}

int relayout_get_statistics(const relayout_context* context, relayout_statistics_t* statistics) {
  return status_of([&] {
    const Statistics counts = required(context, "context").context.statistics();
    c::give(statistics, "the statistics",
            {0, counts.planner_calls, counts.plans_made, counts.executions, counts.messages_sent,
             counts.bytes_sent, counts.bytes_sent_shared, counts.workspace_bytes,
             counts.workspace_limit, counts.threads});
  });
}

int relayout_release_workspace(relayout_context* context) {
  return status_of([&] { required(context, "context").context.release_workspace(); });
}

int relayout_make_layout(relayout_context* context, int axes, const int64_t* shape,
                         const relayout_own_part_t* own, relayout_layout** layout) {
  Shape whole;
  OwnPart part;
  std::unique_ptr<relayout_layout> made;
  const auto prepare = [&](Resolver& /*resolve*/) {
    required(layout, "layout") = nullptr;
    made = std::make_unique<relayout_layout>();
    whole = c::by_axis(shape, axes, "shape");
    const relayout_own_part_t given = sized(own, "the rank's part");
    if (given.start != nullptr || given.stop != nullptr)
      part.box = {c::list(given.start, axes, "start"), c::list(given.stop, axes, "stop")};
    if (given.indices != nullptr || given.index_count != 0 || given.listed != 0)
      part.indices = c::list(given.indices, given.index_count, "indices");
    part.axis = given.axis;
  };
  return collectively(context, prepare, [&](Context& ranks) {
    made->plain = ranks.layout(whole, part);
    *layout = made.release();
  });
}

int relayout_from_descriptor(const int* descriptor, relayout_context* context,
                             relayout_layout** layout) {
  std::unique_ptr<relayout_layout> made;
  const auto prepare = [&](Resolver& /*resolve*/) {
    required(layout, "layout") = nullptr;
    made = std::make_unique<relayout_layout>();
  };
  return collectively(context, prepare, [&](Context& ranks) {
    made->plain = Layout::from_descriptor(descriptor, ranks);
    *layout = made.release();
  });
}

int relayout_reshard(relayout_context* context, relayout_type type,
                     const relayout_transform_t* transform, const relayout_view_t* local,
                     const relayout_view_t* out) {
  const auto given = [&](Resolver& resolve) {
    return resolve(sized(&required(transform, "transform"), "the transform"));
  };
  return move_once(context, type, given, local, out);
}

int relayout_private_reshard(relayout_context* context, relayout_type type,
                             const relayout_transform_t* transform, const relayout_view_t* local,
                             const relayout_view_t* out) {
  const Index before = relayout_private_disagreements(context);
  const int status = relayout_reshard(context, type, transform, local, out);
  return status != RELAYOUT_OK && relayout_private_disagreements(context) > before
             ? RELAYOUT_CANCELLED
             : status;
}

int64_t relayout_private_disagreements(const relayout_context* context) {
  return context != nullptr ? detail::count_disagreements(context->context) : 0;
}

int relayout_private_reshard_batch(relayout_context* context, int count,
                                   const relayout_transform_t* batch, const relayout_view_t* locals,
                                   const relayout_view_t* outs) {
  std::vector<Transform> members;
  std::vector<Conversion> types;
  std::vector<RawOperands> operands;
  const auto prepare = [&](Resolver& resolve) {
    resolve(RELAYOUT_OWN_TYPES, count, batch, members, types);
    const int rank = context->context.rank();
    operands.resize(count);
    for (int n = 0; n < count; ++n) {
      operands[n] = {c::single_view("source", members[n].source, rank, &locals[n]),
                     c::single_view("target", members[n].target, rank, &outs[n])};
    }
  };
  return collectively(context, prepare,
                      [&](Context& ranks) { ranks.reshard(types, members, operands); });
}

int relayout_scatter(relayout_context* context, relayout_type type, const relayout_view_t* whole,
                     const relayout_layout* layout, const relayout_view_t* local, int root) {
  const auto outward = [&](Resolver& resolve) {
    const Layout spread = resolve(layout);
    return Transform{context->context.on_root(spread, root), spread};
  };
  return move_once(context, type, outward, on_root(context, root, whole), local);
}

int relayout_gather(relayout_context* context, relayout_type type, const relayout_view_t* local,
                    const relayout_layout* layout, const relayout_view_t* whole, int root) {
  return relayout_collect(context, type, local, layout, whole, root, RELAYOUT_MISSING_ERROR);
}

int relayout_collect(relayout_context* context, relayout_type type, const relayout_view_t* local,
                     const relayout_layout* layout, const relayout_view_t* whole, int root,
                     int missing) {
  const auto inward = [&](Resolver& resolve) {
    const Layout spread = resolve(layout);
    return Transform{.source = spread,
                     .target = context->context.on_root(spread, root),
                     .missing = static_cast<Missing>(missing)};
  };
  return move_once(context, type, inward, local, on_root(context, root, whole));
}

int relayout_refuse(relayout_context* context, int status, const char* message) {
  const auto fail = [&](Resolver& /*resolve*/) {
    const bool known = status > RELAYOUT_OK && status <= RELAYOUT_FILE_ERROR;
    throw Error(known ? static_cast<ErrorCode>(status) : ErrorCode::invalid_argument,
                &required(message, "message"));
  };
  return collectively(context, fail, [](Context& /*ranks*/) {});
}

int relayout_first_text(relayout_context* context, const char* own, const char** first) {
  return collectively(
      context, [&](Resolver& /*resolve*/) { required(first, "first") = nullptr; },
      [&](Context& ranks) {
        if (auto found = detail::first_text(ranks, own))
          *first = (context->first_text = std::move(*found)).c_str();
      });
}
