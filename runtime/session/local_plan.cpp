#include "runtime/session/local_plan.hpp"

#include <numeric>

#include "base/fail.hpp"
#include "planning/layout/reach.hpp"
#include "runtime/schedule/arithmetic.hpp"

namespace relayout::runtime {
namespace {

using planning::Coordinate;
using planning::kSource;
using planning::kTarget;

/// About half of a core's second-level cache. Beyond it, data is prefetched and written in order.
constexpr Index kNearCacheBytes = Index{512} << 10;

bool disjoint(Triangle a, Triangle b) {
  if (a.side == Triangle::Side::lower) std::swap(a, b);
  return a.side == Triangle::Side::upper && b.side == Triangle::Side::lower &&
         a.diagonal > b.diagonal;
}

bool same_blocks(const Layout& a, const Layout& b) {
  return a.distribution().fingerprint == b.distribution().fingerprint;
}

bool same_window(const Layout& a, const Layout& b) {
  for (int d = 0; d < a.distribution().axis_count(); ++d) {
    if (a.start(d) != b.start(d) || a.extent(d) != b.extent(d)) return false;
  }
  return true;
}

}  // namespace

LocalPlan::LocalPlan(std::span<const Transform> batch, ElementType type,
                     std::optional<Solution> solution, std::uint64_t identity, int rank, int ranks,
                     std::span<const int> hosts)
    : requested_(batch.begin(), batch.end()),
      type_(type),
      identity_(identity),
      rank_(rank),
      ranks_(ranks),
      label_(rank) {
  if (solution) {
    solution_ = std::move(*solution);
  } else {
    for (const Transform& member : batch)
      solution_.summary.total_bytes += planning::count_written(member);
    set_remote_bytes(solution_.summary.total_bytes *= type.bytes);
  }
  const std::vector<int>& relabeling = solution_.summary.relabeling;
  for (int label = 0; label < std::ssize(relabeling); ++label) {
    if (relabeling[label] == rank) label_ = label;
    identity_ = mix(identity_, relabeling[label]);
  }
  for (const Transform& member : batch) {
    order_bits_ = std::max(order_bits_, order_bits(member.target.distribution().axis_count()));
    std::optional<Transform> relabeled;
    if (!relabeling.empty()) relabeled.emplace(member).target = member.target.relabeled(relabeling);
    transforms_.push_back(
        std::make_unique<LocalTransform>(relabeled ? *relabeled : member, rank, type.bytes, hosts));
  }
}

int LocalPlan::first_bit(size_t member, Coordinate side) const {
  const size_t place = member == 0 ? 0 : member % (32 / order_bits_);
  return static_cast<int>(place * 2 + side) * order_bits_;
}

const Summary& LocalPlan::summary(bool reused) {
  std::unique_ptr<Summary>& made = summaries_[reused ? 1 : 0];
  if (made) return *made;
  Summary summary = {solution_.summary,     solution_.prediction,
                     solution_.from_daemon, reused || solution_.cached,
                     solution_.profile,     label_,
                     bytes_to_send()};
  if (summary.relabeling.empty()) {
    summary.relabeling.resize(ranks_);
    std::iota(summary.relabeling.begin(), summary.relabeling.end(), 0);
  }
  return *(made = std::make_unique<Summary>(std::move(summary)));
}

void LocalPlan::set_remote_bytes(Index bytes) {
  PlanSummary& summary = solution_.summary;
  summary.remote_bytes_before = summary.remote_bytes_after = bytes;
  summary.cost_before = summary.cost_after = static_cast<double>(bytes);
}

const LocalTransform& LocalPlan::transform(size_t member) const {
  if (member >= transforms_.size())
    refuse("there is no member {} in a batch of {}", member, transforms_.size());
  return *transforms_[member];
}

Index LocalPlan::bytes_to_send() const {
  Index elements = 0;
  for (const auto& transform : transforms_) {
    for (const Product& product : transform->sends) elements += transform->elements(product);
  }
  return elements * type_.bytes;
}

void LocalPlan::for_each_peer(const std::function<void(int)>& visit) const {
  for (const auto& transform : transforms_) {
    for (const auto* products : {&transform->sends, &transform->receives}) {
      for (const Product& product : *products) {
        if (product.peer != rank_ && transform->elements(product) > 0) visit(product.peer);
      }
    }
  }
}

Index LocalPlan::memory_bytes() const {
  Index bytes = std::ssize(solution_.summary.relabeling) * Index{sizeof(int)} +
                (schedule_ ? schedule_->memory_bytes() : 0);
  for (const auto& transform : transforms_) bytes += transform->memory_bytes();
  return bytes + Index{sizeof(LocalPlan)};
}

void LocalPlan::bind_view(size_t member, Coordinate side, const RawView& view) {
  const bool is_target = side == kTarget;
  Storage& storage = is_target ? transforms_[member]->target : transforms_[member]->source;
  try {
    view.layout.validate();
    // The requested target under this rank's label is the same memory as the relabeled one.
    const bool as_requested = is_target && same_blocks(view.layout, requested_[member].target);
    const bool as_planned = same_blocks(view.layout, storage.layout());
    if (!(as_planned && view.rank == rank_) && !(as_requested && view.rank == label_)) {
      if (as_planned) refuse("the view is for rank {}, but this is rank {}", view.rank, rank_);
      if (as_requested) refuse("the plan relabels it; place it by the plan's target layout");
      refuse("the view's layout is not the one that was planned");
    }
    if (planning::has_window(view.layout) && !same_window(view.layout, storage.layout())) {
      refuse("the view's window is not the one that was planned");
    }
    storage.bind(view);
    if (is_target && view.stride_count != 0 && !view.blocks) storage.require_distinct();
  } catch (const Error& error) {
    refuse("{}{}: {}", transforms_.size() > 1 ? fmt::format("batch member {}: ", member) : "",
           is_target ? "target" : "source", error.what());
  }
}

void LocalPlan::bind(size_t count, const OperandsOf& operands, const OwnSettings& settings,
                     bool may_overlap, Vote& vote) {
  if (count != transforms_.size())
    refuse("the plan has {} members, but {} were passed", transforms_.size(), count);
  silent_members_ = 0;
  aliases_.clear();
  Index source_span = 0;
  Index source_bytes = 0;
  Index target_bytes = 0;
  for (size_t n = 0; n < count; ++n) {
    LocalTransform& transform = *transforms_[n];
    const RawOperands& given = operands(n);
    const Arithmetic arithmetic = choose_arithmetic(
        type_, transform.op, given.scaled ? given.alpha.data() : nullptr, given.beta.data());
    transform.reads_source = arithmetic.reads_source;
    transform.kernel = arithmetic.kernel;
    transform.scalars = arithmetic.scalars;
    transform.unscaled = arithmetic.unscaled;
    if (!transform.reads_source) silent_members_ = mix(silent_members_, n) | 1;
    transform.in_place = false;
    for (const Coordinate side : {kSource, kTarget}) {
      const bool is_target = side == kTarget;
      const Storage* storage = is_target                 ? &transform.target
                               : arithmetic.reads_source ? &transform.source
                                                         : nullptr;
      if (storage != nullptr) bind_view(n, side, is_target ? given.target : given.source);
      aliases_.add(storage, is_target);
      if (storage == nullptr) continue;
      vote.flags |= order_votes(*storage) << first_bit(n, side);
      for (const Patch& patch : storage->patches()) {
        const Index elements = patch.elements();
        if (!is_target && elements > 0) source_span += patch.bounds(0).size();
        (is_target ? target_bytes : source_bytes) += elements * type_.bytes;
      }
    }
  }
  vote.subject = identity_ ^ silent_members_;
  for (const auto& transform : transforms_) {
    transform->scalars.stream = target_bytes >= settings.stream_bytes;
    transform->large = transform->scalars.cold_target =
        transform->scalars.stream || std::max(source_bytes, target_bytes) >= kNearCacheBytes;
    transform->cold_source = transform->large || source_span >= kNearCacheBytes;
  }
  resolve_aliases(may_overlap || settings.copy_overlapping_source);
}

void LocalPlan::resolve_aliases(bool copy_overlapping_source) {
  // Matrix 2n is the source of member n, and 2n + 1 its target.
  for (const auto [first, second] : aliases_.find()) {
    if (first % 2 == 1 && second % 2 == 1) {
      const LocalTransform& a = *transforms_[first / 2];
      const LocalTransform& b = *transforms_[second / 2];
      const auto same_place = [](const Patch& x, const Patch& y) {
        return x.data == y.data && std::equal(x.stride, x.stride + x.axes, y.stride);
      };
      if (disjoint(a.triangle, b.triangle) && a.target.layout() == b.target.layout() &&
          std::ranges::equal(a.target.patches(), b.target.patches(), same_place)) {
        continue;
      }
      refuse("the targets of batch members {} and {} overlap in memory", first / 2, second / 2);
    }
    const int source = (first % 2 == 0 ? first : second) / 2;
    const int target = (first % 2 == 0 ? second : first) / 2;
    // A halo or a copy is filled around the part that a rank has.
    LocalTransform& own = *transforms_[source];
    if (source == target && own.kernel == kernels().copy && own.is_in_place()) {
      own.in_place = true;
      continue;
    }
    if (!copy_overlapping_source) {
      refuse("{} in memory; separate them, or set the context's copy_overlapping_source",
             transforms_.size() == 1
                 ? "the source and the target overlap"
                 : fmt::format("the source of batch member {} and the target of member {} overlap",
                               source, target));
    }
    transforms_[source]->source.copy_aside();
  }
}

void LocalPlan::unbind() {
  for (const auto& transform : transforms_) transform->source.drop_copy();
}

void LocalPlan::orient(std::uint64_t flags, Silence silence) {
  const std::pair wanted(flags, silence == Silence::agreed ? silent_members_ : 0);
  if (std::exchange(oriented_, wanted) == wanted) return;
  orientation_key_ = 0;
  for (size_t n = 0; n < transforms_.size(); ++n) {
    LocalTransform& transform = *transforms_[n];
    std::optional<std::uint64_t> source_votes;
    if (transform.reads_source || silence == Silence::unknown)
      source_votes = flags >> first_bit(n, kSource);
    const Orientation& orientation = transform.orientation =
        orientation_of(transform.source.layout(), source_votes, transform.target.layout(),
                       flags >> first_bit(n, kTarget), transform.axes);
    std::uint64_t key =
        orientation.source_along * 4 + orientation.target_along * 2 + (orientation.silent ? 1 : 0);
    for (int d = 0; d < transform.axis_count; ++d)
      key = (key * kMaxAxes + orientation.source_order[d]) * kMaxAxes + orientation.target_order[d];
    orientation_key_ = mix(orientation_key_, key);
  }
}

std::uint64_t LocalPlan::schedule_key(const Position& position) const {
  return orientation_key_ << 2 | (static_cast<std::uint64_t>(position.sharing) + 1);
}

const Schedule& LocalPlan::reschedule(const Sizing& sizing, const Position& position) {
  const std::uint64_t key = schedule_key(position);
  if (schedule_ && key == schedule_key_) return *schedule_;
  const BufferSizes sizes(sizing, planning::most_peers(requested(), position.ranks), type_.bytes,
                          position.sharing != Sharing::off);
  schedule_.emplace(
      transforms_, sizes,
      Position{rank_, ranks_, position.host_ranks, position.sharing, position.sharers});
  schedule_key_ = key;
  return *schedule_;
}

}  // namespace relayout::runtime
