#include "bindings/costa/grid.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace costa {
inline namespace on_relayout {
namespace detail {
namespace {

using relayout::Context;
using relayout::runtime::check_mpi;

/// It is made at the first call, and goes with the communicator.
Context& context_of(MPI_Comm communicator) {
  if (communicator == MPI_COMM_NULL) relayout::refuse("the communicator is MPI_COMM_NULL");
  static const int key = [] {
    const auto destroy = [](MPI_Comm, int, void* context, void*) {
      delete static_cast<Context*>(context);
      return MPI_SUCCESS;
    };
    int made = MPI_KEYVAL_INVALID;
    check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, destroy, &made, nullptr));
    return made;
  }();
  void* context = nullptr;
  int found = 0;
  check_mpi(MPI_Comm_get_attr(communicator, key, &context, &found));
  if (found == 0) {
    const Context made(communicator);
    std::unique_ptr<Context> kept;
    const auto fault = relayout::runtime::attempt([&] { kept = std::make_unique<Context>(made); });
    fault ? made.refuse(*fault) : made.meet();
    context = kept.release();
    check_mpi(MPI_Comm_set_attr(communicator, key, context));
  }
  return *static_cast<Context*>(context);
}

}  // namespace

relayout::Transform transform_of(relayout::Layout from, relayout::Layout to, char trans) {
  const size_t op = std::string_view("NnTtCc").find(trans);
  if (op == std::string_view::npos)
    return {relayout::Layout::invalid(fmt::format("trans is '{}'; it must be N, T or C", trans))};
  return {std::move(from), std::move(to), static_cast<relayout::Op>(op / 2)};
}

void transform(const std::vector<Member>& batch, Number number, std::size_t bytes,
               MPI_Comm communicator) {
  if (batch.empty()) return;
  using Kind = relayout::ElementType::Kind;
  const relayout::ElementType type = {
      std::array{Kind::real, Kind::complex, Kind::integer}[static_cast<size_t>(number)],
      static_cast<relayout::Index>(bytes)};
  Context& context = context_of(communicator);
  std::vector<relayout::Transform> transforms;
  std::vector<relayout::RawOperands> operands;
  const auto fault = relayout::runtime::attempt([&] {
    transforms.reserve(batch.size());
    operands.reserve(batch.size());
    for (const Member& member : batch) {
      relayout::RawOperands& given = operands.emplace_back(relayout::RawOperands{
          view_of(member.from, context.rank()), view_of(member.to, context.rank())});
      transforms.push_back(transform_of(given.source.layout, given.target.layout,
                                        member.from.grid != nullptr ? member.trans : 'N'));
      given.scaled =
          member.alpha != nullptr && member.beta != nullptr && bytes <= given.alpha.size();
      if (!given.scaled) continue;
      std::memcpy(given.alpha.data(), member.alpha, bytes);
      std::memcpy(given.beta.data(), member.beta, bytes);
    }
  });
  if (fault) context.refuse(*fault);
  context.reshard(type, transforms, operands);
}

}  // namespace detail
}  // namespace on_relayout
}  // namespace costa
