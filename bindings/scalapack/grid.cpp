#include "bindings/scalapack/grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <mutex>
#include <relayout/error.hpp>
#include <utility>

namespace relayout::scalapack {
namespace {

/// One bit of a word each, with one to spare.
constexpr size_t kMostEntries = 63;
constexpr std::uint64_t kNoFault = std::uint64_t{1} << kMostEntries;
constexpr Index kMostEntryBytes = Index{16} << 20;

ContextOptions options() {
  ContextOptions result;
  result.copy_overlapping_source = true;
  result.plan_cache_bytes = kMostEntryBytes;
  return result;
}

/// The grids of this process. Never destroyed, as MPI may free a grid during exit.
struct Registry {
  std::mutex mutex;
  std::vector<Grid*> idle;  ///< Those that no thread is using, and that may hold a workspace.
};

Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

[[noreturn]] void refuse(const std::string& why) { throw Error(ErrorCode::invalid_argument, why); }

}  // namespace

Call Call::of(ElementType type, Op op, Triangle triangle, std::array<int, 2> size,
              const Operand& source, const Operand& target) {
  return {type,
          op,
          triangle,
          size,
          {source.description, target.description},
          {{{source.place.row, source.place.col}, {target.place.row, target.place.col}}}};
}

Grid& Grid::of(int context) {
  static const int key = [] {
    const auto destroy = [](MPI_Comm /*communicator*/, int /*key*/, void* grid, void* /*extra*/) {
      delete static_cast<Grid*>(grid);
      return MPI_SUCCESS;
    };
    int made = MPI_KEYVAL_INVALID;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, destroy, &made, nullptr);
    return made;
  }();
  MPI_Comm communicator = grid_communicator(context);
  Grid* grid = nullptr;
  int found = 0;
  MPI_Comm_get_attr(communicator, key, &grid, &found);
  if (found == 0) {
    grid = new Grid(communicator);
    MPI_Comm_set_attr(communicator, key, grid);
  }
  return *grid;
}

Grid::Grid(MPI_Comm communicator)
    : communicator_(communicator), context_(communicator, options()) {}

Grid::~Grid() {
  const std::lock_guard lock(registry().mutex);
  std::erase(registry().idle, this);
}

void Grid::throw_first_fault(const std::string& fault) const {
  int first = fault.empty() ? context_.size() : context_.rank();
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, communicator_);
  std::array<char, 256> text = {};
  fault.copy(text.data(), text.size() - 1);
  MPI_Bcast(text.data(), text.size(), MPI_CHAR, first, communicator_);
  refuse(text.data());
}

Transform Grid::assemble(const Call& call) const {
  std::vector<Call> calls(context_.size());
  MPI_Allgather(&call, sizeof(Call), MPI_BYTE, calls.data(), sizeof(Call), MPI_BYTE, communicator_);
  for (const Call& other : calls) {
    if (other.size != calls[0].size || other.type != calls[0].type || other.op != calls[0].op ||
        other.triangle != calls[0].triangle) {
      refuse("the processes disagree on M, N or an option");
    }
  }
  std::array<Layout, 2> layouts;
  for (const int side : {0, 1}) {
    const char* name = side == 0 ? "source" : "target";
    const Description* description = nullptr;
    std::vector<int> ranks;
    for (int rank = 0; rank < context_.size(); ++rank) {
      const auto [row, col] = calls[rank].positions[side];
      if (row < 0) continue;
      if (description == nullptr) {
        description = &calls[rank].matrices[side];
        ranks.assign(static_cast<size_t>(description->grid[0]) * description->grid[1], -1);
      }
      if (*description != calls[rank].matrices[side]) {
        refuse(fmt::format("the processes disagree on the {}'s descriptor or offsets", name));
      }
      if (std::exchange(ranks[row * description->grid[1] + col], rank) >= 0) {
        refuse(fmt::format("the processes pass different grids for the {}", name));
      }
    }
    if (ranks.empty() || std::ranges::count(ranks, -1) > 0) {
      refuse(
          fmt::format("ICTXT does not hold every process of the {}'s grid, or one of them passed "
                      "-1 as its CTXT_",
                      name));
    }
    layouts[side] = make_layout(*description, std::move(ranks));
  }
  return {layouts[0], layouts[1], call.op, call.triangle};
}

const RawPlan& Grid::find_plan(const Call& call, const std::string& fault) {
  // A process outside a grid cannot tell some calls apart, so all say which entries fit.
  std::uint64_t fitting = fault.empty() ? kNoFault : 0;
  for (size_t n = 0; n < entries_.size(); ++n) {
    if (entries_[n].call == call) fitting |= std::uint64_t{1} << n;
  }
  MPI_Allreduce(MPI_IN_PLACE, &fitting, 1, MPI_UINT64_T, MPI_BAND, communicator_);
  if ((fitting & kNoFault) == 0) throw_first_fault(fault);
  if (fitting != kNoFault) {
    const auto found = entries_.begin() + std::countr_zero(fitting);
    std::rotate(entries_.begin(), found, found + 1);
    return entries_.front().plan;
  }

  const Transform transform = assemble(call);
  RawPlan plan = context_.plan(call.type, {&transform, 1});
  Index bytes = plan.memory_bytes();
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_INT64_T, MPI_MAX, communicator_);
  entries_.insert(entries_.begin(), {call, std::move(plan), bytes});
  size_t kept = 1;
  while (kept < std::min(entries_.size(), kMostEntries) &&
         (bytes += entries_[kept].bytes) <= kMostEntryBytes)
    ++kept;
  entries_.erase(entries_.begin() + static_cast<Index>(kept), entries_.end());
  return entries_.front().plan;
}

void Grid::trim_other_workspaces() {
  // A program may use many grids. Those not in use keep a quarter of a workspace between them.
  const std::lock_guard lock(registry().mutex);
  std::vector<Grid*>& idle = registry().idle;
  std::erase(idle, this);
  Index bytes = 0;
  for (const Grid* other : idle) bytes += other->context_.workspace_bytes();
  if (bytes <= context_.workspace_limit() / 4) return;
  for (Grid* other : idle) other->context_.release_workspace();
  idle.clear();
}

void Grid::execute(Routine& routine, const Call& call, const std::string& fault,
                   const Operand& source, const Operand& target, const void* alpha,
                   const void* beta) {
  trim_other_workspaces();
  const Statistics before = context_.statistics();
  const RawPlan& plan = find_plan(call, fault);
  RawOperands operands = {source.view(plan.source(), context_.rank()),
                          target.view(plan.target(), context_.rank()), alpha != nullptr};
  if (operands.scaled) {
    std::memcpy(operands.alpha.data(), alpha, call.type.bytes);
    std::memcpy(operands.beta.data(), beta, call.type.bytes);
  }
  plan.execute({&operands, 1});

  const Statistics after = context_.statistics();
  routine.bytes += plan.summary().total_bytes;
  routine.bytes_sent += after.bytes_sent - before.bytes_sent;
  routine.planner_calls += after.planner_calls - before.planner_calls;
  const std::lock_guard lock(registry().mutex);
  registry().idle.push_back(this);
}

}  // namespace relayout::scalapack
