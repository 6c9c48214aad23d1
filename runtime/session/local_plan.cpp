#include "runtime/session/local_plan.hpp"

#include <numeric>

#include "base/fail.hpp"
#include "planning/layout/reach.hpp"
#include "planning/packages/adders.hpp"
#include "runtime/schedule/solid_ranges.hpp"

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

bool same_place(const Patch& x, const Patch& y) {
  return x.data == y.data && std::equal(x.stride, x.stride + x.axes, y.stride);
}

/// For a sum of two steps or of one term, which reads all of an element before it writes that.
bool sums_in_place(const LocalTransform& transform) {
  return transform.source.layout() == transform.target.layout() &&
         transform.axes == planning::kUnpermuted && transform.convert == nullptr &&
         std::ranges::equal(transform.source.patches(), transform.target.patches(), same_place);
}

}  // namespace

LocalPlan::LocalPlan(std::span<const Transform> batch, Conversion types,
                     std::optional<Solution> solution, std::uint64_t identity, const Place& place,
                     Matches matches)
    : requested_(batch.begin(), batch.end()),
      types_(types),
      identity_(identity),
      rank_(place.rank),
      ranks_(place.ranks),
      hosts_(place.hosts),
      label_(place.rank),
      listed_degree_(matches.degree),
      leaves_spare_bytes_(place.leaves_spare_bytes) {
  if (solution) {
    solution_ = std::move(*solution);
  } else {
    Index bytes = 0;
    for (const Transform& member : batch)
      bytes +=
          planning::has_list(member) ? 0 : planning::count_written(member) * types.sent_bytes();
    set_bytes(bytes, bytes);
  }
  const std::vector<int>& relabeling = solution_.summary.relabeling;
  for (int label = 0; label < std::ssize(relabeling); ++label) {
    if (relabeling[label] == rank_) label_ = label;
    identity_ = mix(identity_, relabeling[label]);
  }
  Stage direct;
  for (const Transform& member : batch) {
    order_bits_ = std::max(order_bits_, order_bits(member.target.distribution().axis_count()));
    if (planning::has_list(member)) {
      direct.transforms.push_back(
          transforms_.emplace_back(std::move(matches.transforms[transforms_.size()])).get());
      continue;
    }
    std::optional<Transform> relabeled;
    if (!relabeling.empty()) relabeled.emplace(member).target = member.target.relabeled(relabeling);
    const Transform& placed = relabeled ? *relabeled : member;
    LocalTransform& transform =
        *transforms_.emplace_back(std::make_unique<LocalTransform>(placed, rank_, types));
    const auto adders = transform.sums ? planning::find_adders(member) : std::nullopt;
    if (!adders) {
      find_products(transform, rank_, place.hosts);
      direct.transforms.push_back(&transform);
      continue;
    }
    if (!relay_)
      relay_ =
          std::make_unique<Relay>(types, rank_, place.hosts, spare_bytes_of(place.workspace_bytes));
    relay_->add(transform, placed, *adders);
    relayed_.resize(batch.size());
    relayed_[transforms_.size() - 1] = leaves_spare_bytes_ = true;
  }
  append_stage(std::move(direct));
  if (relay_) relay_->append_stages([&](Stage stage) { append_stage(std::move(stage)); });
}

void LocalPlan::append_stage(Stage stage) {
  Stage rims = {.transforms = {}, .rims = true};
  for (LocalTransform* const transform : stage.transforms) {
    if (transform->sums && transform->source.layout().distribution().halo.any())
      rims.transforms.push_back(transform);
  }
  for (Stage* const one : {&stage, &rims}) {
    if (one->rims && one->transforms.empty()) continue;
    static_cast<Stage&>(*stages_.emplace_back(std::make_unique<ScheduledStage>())) =
        std::move(*one);
  }
}

template <class Visit>
void LocalPlan::for_each_step(Visit visit) const {
  for (const auto& stage : stages_) {
    if (stage->rims) continue;
    for (const LocalTransform* const transform : stage->transforms) visit(*transform);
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

void LocalPlan::set_bytes(Index total, Index remote) {
  PlanSummary& summary = solution_.summary;
  summary.total_bytes = total;
  summary.remote_bytes_before = summary.remote_bytes_after = remote;
  summary.cost_before = summary.cost_after = static_cast<double>(remote);
}

const LocalTransform& LocalPlan::transform(size_t member) const {
  if (member >= transforms_.size())
    refuse("there is no member {} in a batch of {}", member, transforms_.size());
  return *transforms_[member];
}

Index LocalPlan::bytes_to_write() const {
  Index bytes = 0;
  for_each_step([&](const LocalTransform& step) {
    for (const Product& product : step.receives)
      bytes += product.term == Term::none ? 0 : step.elements(product) * step.sent_bytes;
  });
  return bytes;
}

Index LocalPlan::bytes_to_send() const {
  Index bytes = 0;
  for_each_step([&](const LocalTransform& step) {
    for (const Product& product : step.sends) bytes += step.elements(product) * step.sent_bytes;
  });
  return bytes;
}

void LocalPlan::for_each_peer(const std::function<void(int)>& visit) const {
  for_each_step([&](const LocalTransform& step) {
    for (const auto* products : {&step.sends, &step.receives}) {
      for (const Product& product : *products) {
        if (product.peer != rank_ && step.elements(product) > 0) visit(product.peer);
      }
    }
  });
}

Index LocalPlan::memory_bytes() const {
  Index bytes = std::ssize(solution_.summary.relabeling) * Index{sizeof(int)} +
                (relay_ ? relay_->memory_bytes() : 0);
  for (const auto& stage : stages_)
    bytes += Index{sizeof(ScheduledStage)} + stage->script.memory_bytes() +
             stage->table.memory_bytes() + (stage->schedule ? stage->schedule->memory_bytes() : 0);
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

void LocalPlan::bind_member(size_t member, const RawOperands& given) {
  LocalTransform& transform = *transforms_[member];
  transform.set_arithmetic(choose_arithmetic(
      types_.to, transform.op, given.scaled ? given.alpha.data() : nullptr, given.beta.data()));
  if (!transform.reads_source) silent_members_ = mix(silent_members_, member) | 1;
  transform.in_place = false;
  for (const Coordinate side : {kSource, kTarget}) {
    const bool is_target = side == kTarget;
    const Storage* storage = is_target                ? &transform.target
                             : transform.reads_source ? &transform.source
                                                      : nullptr;
    if (storage != nullptr) bind_view(member, side, is_target ? given.target : given.source);
    aliases_.add(storage, is_target);
    if (storage != nullptr) own_orders_ |= order_votes(*storage) << first_bit(member, side);
  }
}

void LocalPlan::bind(size_t count, const OperandsOf& operands, const OwnSettings& settings,
                     bool may_overlap, Vote& vote) {
  if (count != transforms_.size())
    refuse("the plan has {} members, but {} were passed", transforms_.size(), count);
  const RawOperands* const only = count == 1 ? &operands(0) : nullptr;
  if (const auto shifts = only != nullptr ? last_operands_.follow(*only) : std::nullopt) {
    transforms_[0]->source.shift((*shifts)[kSource]);
    transforms_[0]->target.shift((*shifts)[kTarget]);
  } else {
    last_operands_.forget();
    silent_members_ = own_orders_ = 0;
    aliases_.clear();
    for (size_t n = 0; n < count; ++n) bind_member(n, only != nullptr ? *only : operands(n));
    const bool as_given = resolve_aliases(may_overlap || settings.copy_overlapping_source);
    set_pace(settings.stream_bytes);
    if (only != nullptr && as_given)
      last_operands_.keep(*only, {aliases_.bounds(0), aliases_.bounds(1)});
  }
  if (relay_) relay_->bind();
  vote.subject = identity_ ^ silent_members_;
  vote.flags |= own_orders_;
}

void LocalPlan::set_pace(Index stream_bytes) {
  Index source_span = 0;
  std::array<Index, 2> bytes = {};
  for (const auto& transform : transforms_) {
    const Index unmoved = transform->in_place ? transform->staying_elements : 0;
    for (const Coordinate side : {kSource, kTarget}) {
      if (side == kSource && !transform->reads_source) continue;
      const Storage& storage = side == kSource ? transform->source : transform->target;
      Index elements = -unmoved;
      for (const Patch& patch : storage.patches()) {
        elements += patch.elements();
        if (side == kSource && !patch.empty()) source_span += patch.bounds(0).size();
      }
      bytes[side] += elements * storage.element_bytes();
    }
  }
  const bool streams = bytes[kTarget] >= stream_bytes;
  const bool large = streams || std::max(bytes[kSource], bytes[kTarget]) >= kNearCacheBytes;
  for (const auto& transform : transforms_) {
    // The next term of a sum is to find its tile in the cache.
    transform->arithmetic[0].scalars.stream = streams && transform->precedences.empty();
    transform->arithmetic[2].scalars.stream = streams;
    transform->large = large;
    transform->cold_source = large || source_span >= kNearCacheBytes;
    for (Arithmetic& arithmetic : transform->arithmetic) arithmetic.scalars.cold_target = large;
  }
}

bool LocalPlan::resolve_aliases(bool copy_overlapping_source) {
  bool as_given = true;
  // Matrix 2n is the source of member n, and 2n + 1 its target.
  for (const auto [first, second] : aliases_.find()) {
    if (first % 2 == 1 && second % 2 == 1) {
      const LocalTransform& a = *transforms_[first / 2];
      const LocalTransform& b = *transforms_[second / 2];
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
    const bool relayed = relay_ && relayed_[source];
    const bool reads_first = relayed || (requested_[source].combine == Combine::sum && !own.sums);
    if (source == target &&
        ((!relayed && own.is_in_place()) || (reads_first && sums_in_place(own)))) {
      own.in_place = own.arithmetic[0].kernel == kernels().copy;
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
    as_given = false;
  }
  return as_given;
}

void LocalPlan::unbind() {
  for (const auto& transform : transforms_) transform->source.drop_copy();
}

void LocalPlan::find_new_pages(NewPages& pages) const {
  for (const auto& transform : transforms_) {
    if (transform->large && !transform->in_place && !transform->mask.active() &&
        transform->missing != Missing::keep && transform->arithmetic[0].kernel != nullptr &&
        (transform->missing == Missing::error || transform->arithmetic[2].kernel != nullptr))
      add_solid_ranges(transform->target, pages);
  }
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
    if (relay_) relay_->orient(transform, source_votes, flags >> first_bit(n, kTarget));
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

void LocalPlan::reschedule(const Sizing& sizing, const Position& position) {
  const std::uint64_t key = schedule_key(position);
  if (key == schedule_key_) return;
  schedule_key_ = 0;
  Sizing left = sizing;
  // Its buffers take 5/8 of that, so this leaves them the spare bytes.
  if (leaves_spare_bytes_) left.workspace_bytes -= 2 * spare_bytes_of(sizing.workspace_bytes);
  const int others = position.ranks - 1;
  const int degree =
      relay_ ? others
             : std::min(listed_degree_ + planning::most_peers(requested(), position.ranks), others);
  const BufferSizes sizes(left, degree, types_.to.bytes, position.sharing != Sharing::off);
  for (const auto& transform : transforms_) {
    if (transform->joins_cells) join_products(*transform, rank_, hosts_);
  }
  for (const auto& stage : stages_) {
    stage->script.forget();
    stage->schedule.emplace(
        *stage, sizes,
        Position{rank_, ranks_, position.host_ranks, position.sharing, position.sharers});
    stage->table.reserve(*stage, *stage->schedule);
  }
  schedule_key_ = key;
}

}  // namespace relayout::runtime
