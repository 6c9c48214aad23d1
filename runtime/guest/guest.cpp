#include "runtime/guest/guest.hpp"

#include "runtime/guest/rectangle.hpp"
#include "runtime/session/session.hpp"

namespace relayout::detail {
namespace {

using namespace runtime;

/// For each grid.
constexpr Index kPlanBytes = Index{16} << 20;

const OwnSettings& process_settings() {
  static const OwnSettings* const settings = [] {
    ContextOptions options;
    options.copy_overlapping_source = true;
    options.plan_cache_bytes = kPlanBytes;
    auto* const read = new OwnSettings(OwnSettings::read(options, Threads::programs_only));
    // Keeps the buffers for programs that make a grid for each call.
    [[maybe_unused]] static const auto* const keeper = new Workspace(read->info.workspace_bytes);
    return read;
  }();
  return *settings;
}

OwnSettings current_settings() {
  OwnSettings settings = process_settings();
  settings.refresh();
  return settings;
}

const planning::Owners* owners_of(const CyclicMatrix& matrix) {
  return matrix.grid != nullptr ? matrix.grid->distribution().owners.get() : nullptr;
}

/// Tables of owners are told apart by address, which a remembered plan keeps from being reused.
using Key = std::array<std::uint64_t, 18>;

Key key_of(const CyclicTransform& transform) {
  const auto pair = [](Index high, Index low) {
    return static_cast<std::uint64_t>(high << 32 | low);
  };
  Key key = {pair(transform.type.bytes, static_cast<int>(transform.type.kind) << 16 |
                                            static_cast<int>(transform.op) << 8 |
                                            static_cast<int>(transform.triangle.side)),
             static_cast<std::uint64_t>(transform.triangle.diagonal),
             static_cast<std::uint64_t>(transform.size.rows),
             static_cast<std::uint64_t>(transform.size.cols)};
  std::uint64_t* next = &key[4];
  for (const CyclicMatrix* matrix : {&transform.source, &transform.target}) {
    *next++ = reinterpret_cast<std::uintptr_t>(owners_of(*matrix));
    for (const CyclicAxis& axis : matrix->axes) {
      *next++ = axis.first_block;
      *next++ = axis.block;
      *next++ = pair(axis.first_owner, axis.processes);
    }
  }
  return key;
}

/// Its scalars may be any.
Needs needs_of(const CyclicTransform& transform) {
  return kFills | kScales | (transform.op != Op::identity ? kTransposes : Needs{0}) |
         (transform.triangle.side != Triangle::Side::all ? kMasked : Needs{0});
}

Layout layout_of(const CyclicMatrix& matrix, Extent size) {
  const auto& [rows, cols] = matrix.axes;
  const auto cyclic_axis = [](const CyclicAxis& axis, Index extent) {
    return planning::Axis::cyclic(extent, axis.first_block, axis.block, axis.processes,
                                  axis.first_owner);
  };
  return planning::make_layout(
      planning::both(cyclic_axis(rows, size.rows), cyclic_axis(cols, size.cols)),
      matrix.grid != nullptr ? matrix.grid->distribution().owners
                             : std::make_shared<planning::Owners>(
                                   std::array{rows.processes, cols.processes}, Order::row_major));
}

}  // namespace

class Guest::State {
 public:
  State(Communicator communicator, Settings settings)
      : session_(std::move(communicator), std::move(settings)) {}

  const Settings& settings() const { return session_.settings(); }
  const Communicator& communicator() const { return session_.communicator(); }

  /// This process takes the part of `rank` among `ranks`.
  Tally execute(const CyclicTransform& transform, int rank, int ranks, const LocalOperands& given) {
    const Statistics before = session_.machinery().statistics;
    Remembered& plan = find_plan(transform, rank, ranks);
    RawOperands& operands = plan.operands;
    operands.source.data = const_cast<void*>(given.source);
    operands.source.leading_dimension = given.source_leading_dimension;
    operands.target.data = given.target;
    operands.target.leading_dimension = given.target_leading_dimension;
    operands.scaled = given.alpha != nullptr;
    if (operands.scaled) {
      std::memcpy(operands.alpha.data(), given.alpha, transform.type.bytes);
      std::memcpy(operands.beta.data(), given.beta, transform.type.bytes);
    }
    const OperandsOf only = [&](size_t /*member*/) -> const RawOperands& { return operands; };
    session_.execute({plan.local.get(), 1, &only, Checking::first_only});
    const Statistics& after = session_.machinery().statistics;
    return {plan.local->solution().summary.total_bytes, after.bytes_sent - before.bytes_sent,
            after.planner_calls - before.planner_calls};
  }

 private:
  struct Remembered {
    Index memory_bytes() const { return local->memory_bytes(); }

    Key key;
    std::unique_ptr<LocalPlan> local;
    RawOperands operands;
  };

  Remembered& find_plan(const CyclicTransform& given, int rank, int ranks) {
    const Key key = key_of(given);
    const std::uint64_t hash =
        relayout::fingerprint({reinterpret_cast<const char*>(key.data()), sizeof(key)})[0] + rank;
    Remembered* known = plans_.find(hash);
    if (known != nullptr && known->key == key) return *known;

    const Extent size = given.size;
    Transform transform = {
        layout_of(given.source, given.op == Op::identity ? size : Extent{size.cols, size.rows}),
        layout_of(given.target, size), given.op, given.triangle};
    std::unique_ptr<LocalPlan> local = session_.plan_trusted(given.type, transform, rank, ranks);
    return plans_.insert(
        hash, {key,
               std::move(local),
               {{std::move(transform.source), rank}, {std::move(transform.target), rank}}});
  }

  Session session_;
  Lru<std::uint64_t, Remembered> plans_{kPlanBytes};
};

Guest::Guest(MPI_Comm communicator, std::span<const std::byte> note, std::span<std::byte> notes) {
  Communicator borrowed = Communicator::borrow(communicator);
  OwnSettings own = current_settings();
  const size_t each = sizeof(RankInfo) + note.size();
  std::vector<std::byte> all(each * borrowed.size());
  std::memcpy(&all[each * borrowed.rank()], &own.info, sizeof(RankInfo));
  std::ranges::copy(note, &all[each * borrowed.rank() + sizeof(RankInfo)]);
  borrowed.gather_all(all);
  std::vector<RankInfo> infos(borrowed.size());
  for (size_t rank = 0; rank < infos.size(); ++rank) {
    std::memcpy(static_cast<void*>(&infos[rank]), &all[each * rank], sizeof(RankInfo));
    std::memcpy(&notes[note.size() * rank], &all[each * rank + sizeof(RankInfo)], note.size());
  }
  Settings settings(std::move(own), infos, borrowed.rank());
  settings.find_links(borrowed, infos);
  state_ = std::make_unique<State>(std::move(borrowed), std::move(settings));
}

Guest::~Guest() = default;

void Guest::bitwise_or(std::span<std::uint64_t> words) const {
  static_assert(kMostWords <= Communicator::kMostWords);
  state_->communicator().bitwise_or(words);
}

Tally Guest::execute(const CyclicTransform& transform, const LocalOperands& operands) {
  const Communicator& communicator = state_->communicator();
  return state_->execute(transform, communicator.rank(), communicator.size(), operands);
}

Tally Guest::execute_alone(const CyclicTransform& transform, std::array<int, 2> place,
                           const LocalOperands& operands) {
  const RankInfo& info = process_settings().info;
  if (!(info.strict && info.has_planner) &&
      rectangle.is_taken(needs_of(transform), transform, place, operands))
    return {planning::count_kept(transform.triangle, transform.size) * transform.type.bytes};

  thread_local std::unique_ptr<State> alone;
  if (!alone || alone->settings().own.info.team != openmp::team_size()) {
    const OwnSettings own = current_settings();
    alone = std::make_unique<State>(Communicator::borrow(MPI_COMM_SELF),
                                    Settings(own, {&own.info, 1}, 0));
  }
  const auto& [rows, cols] = transform.target.axes;
  return alone->execute(transform, place[kRows] * cols.processes + place[kCols],
                        rows.processes * cols.processes, operands);
}

}  // namespace relayout::detail
