#include "runtime/job.hpp"

#include "planning/fail.hpp"
#include "runtime/arithmetic.hpp"

namespace relayout::runtime {
namespace {

/// Each member has four flags: whether any rank stores its source or its target by columns, or by
/// rows. Members of a long batch share them.
int flag_bit(size_t member, bool is_target, int along) {
  return static_cast<int>(member % 16 * 4) + (is_target ? 2 : 0) + along;
}

bool disjoint(Triangle a, Triangle b) {
  if (a.side == Triangle::Side::lower) std::swap(a, b);
  return a.side == Triangle::Side::upper && b.side == Triangle::Side::lower &&
         a.diagonal > b.diagonal;
}

bool same_blocks(const Layout& a, const Layout& b) {
  return a.distribution().fingerprint == b.distribution().fingerprint;
}

bool has_window(const Layout& layout) {
  const auto& axes = layout.distribution().axes;
  return layout.size() != Extent{axes[kRows].extent(), axes[kCols].extent()};
}

}  // namespace

Job::Job(std::span<const Transform> batch, ElementType type, Solution solution,
         std::uint64_t identity, int rank)
    : requested_(batch.begin(), batch.end()),
      type_(type),
      solution_(std::move(solution)),
      identity_(identity),
      rank_(rank) {
  const std::vector<int>& relabeling = solution_.summary.relabeling;
  label_ =
      static_cast<int>(std::find(relabeling.begin(), relabeling.end(), rank) - relabeling.begin());
  for (const int taker : relabeling) identity_ = mix(identity_, taker);
  for (Transform member : batch) {
    member.target = member.target.relabeled(relabeling);
    shares_.emplace_back(member, rank, type.bytes);
  }
}

const Share& Job::share(size_t member) const {
  if (member >= shares_.size())
    refuse("there is no member {} in a batch of {}", member, shares_.size());
  return shares_[member];
}

Index Job::bytes_to_send() const {
  Index elements = 0;
  for (const Share& share : shares_) {
    for (const Product& product : share.sends)
      elements += share.mask.count(*product.sets[kRows], *product.sets[kCols]);
  }
  return elements * type_.bytes;
}

Index Job::memory_bytes() const {
  Index bytes = std::ssize(solution_.summary.relabeling) * Index{sizeof(int)} +
                (schedule_ ? schedule_->memory_bytes() : 0);
  for (const Share& share : shares_) bytes += share.memory_bytes();
  return bytes + Index{sizeof(Job)};
}

int Job::own_degree() const {
  Index most = 0;
  for (const auto products : {&Share::sends, &Share::receives}) {
    std::vector<bool> is_peer(solution_.summary.relabeling.size());
    for (const Share& share : shares_) {
      for (const Product& product : share.*products) is_peer[product.peer] = product.peer != rank_;
    }
    most = std::max(most, std::count(is_peer.begin(), is_peer.end(), true));
  }
  return static_cast<int>(most);
}

void Job::bind_view(size_t member, bool is_target, const RawView& view) {
  Storage& storage = is_target ? shares_[member].target : shares_[member].source;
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
    if (has_window(view.layout) && (view.layout.size() != storage.layout().size() ||
                                    view.layout.offset() != storage.layout().offset())) {
      refuse("the view's submatrix is not the one that was planned");
    }
    storage.bind(view);
  } catch (const Error& error) {
    refuse("{}{}: {}", shares_.size() > 1 ? fmt::format("batch member {}: ", member) : "",
           is_target ? "target" : "source", error.what());
  }
}

void Job::bind(size_t count, const OperandsOf& operands, const Settings& settings, Vote& vote) {
  if (count != shares_.size())
    refuse("the plan has {} members, but {} were passed", shares_.size(), count);
  vote.subject = identity_;
  aliases_.clear();
  Index target_bytes = 0;
  for (size_t n = 0; n < count; ++n) {
    Share& share = shares_[n];
    const RawOperands& given = operands(n);
    const Arithmetic arithmetic = choose_arithmetic(type_, share.op, given);
    share.orientation.silent = !arithmetic.reads_source;
    share.kernel = arithmetic.kernel;
    share.scalars = arithmetic.scalars;
    vote.subject = mix(vote.subject, share.orientation.silent ? 1 : 0);
    for (const bool is_target : {false, true}) {
      const Storage* storage = is_target                 ? &share.target
                               : arithmetic.reads_source ? &share.source
                                                         : nullptr;
      if (storage != nullptr) bind_view(n, is_target, is_target ? given.target : given.source);
      aliases_.add(storage, is_target);
      for (const Patch& patch :
           storage != nullptr ? storage->patches() : std::span<const Patch>()) {
        if (patch.empty()) continue;
        vote.flags |= std::uint64_t{1} << flag_bit(n, is_target, patch.along);
        if (is_target)
          target_bytes += patch.local[kRows].size() * patch.local[kCols].size() * type_.bytes;
      }
    }
  }
  for (Share& share : shares_)
    share.large = share.scalars.stream = target_bytes >= settings.stream_bytes;
  resolve_aliases(settings.copy_overlapping_source);
}

void Job::resolve_aliases(bool copy_overlapping_source) {
  // Matrix 2n is the source of member n, and 2n + 1 its target.
  for (const auto [first, second] : aliases_.find()) {
    if (first % 2 == 1 && second % 2 == 1) {
      const Share& a = shares_[first / 2];
      const Share& b = shares_[second / 2];
      const auto same_place = [](const Patch& x, const Patch& y) {
        return x.data == y.data && x.stride == y.stride;
      };
      if (disjoint(a.triangle, b.triangle) && a.target.layout() == b.target.layout() &&
          std::ranges::equal(a.target.patches(), b.target.patches(), same_place)) {
        continue;
      }
      refuse("the targets of batch members {} and {} overlap in memory", first / 2, second / 2);
    }
    const int source = (first % 2 == 0 ? first : second) / 2;
    const int target = (first % 2 == 0 ? second : first) / 2;
    if (!copy_overlapping_source) {
      refuse("{} in memory; separate them, or set the context's copy_overlapping_source",
             shares_.size() == 1
                 ? "the source and the target overlap"
                 : fmt::format("the source of batch member {} and the target of member {} overlap",
                               source, target));
    }
    shares_[source].source.copy_aside();
  }
}

void Job::unbind() {
  for (Share& share : shares_) share.source.drop_copy();
}

std::uint64_t Job::orient(std::uint64_t flags, bool sharing) {
  std::uint64_t key = sharing ? 2 : 1;
  for (size_t n = 0; n < shares_.size(); ++n) {
    const auto along = [&](bool is_target) {
      const bool by_columns = (flags >> flag_bit(n, is_target, kRows) & 1) != 0;
      return by_columns ? kRows : kCols;
    };
    Orientation& orientation = shares_[n].orientation;
    orientation.target_along = along(true);
    orientation.source_along =
        orientation.silent ? along(true) : planning::source_dimension(shares_[n].op, along(false));
    key = mix(key, orientation.source_along * 4 + orientation.target_along * 2 +
                       (orientation.silent ? 1 : 0));
  }
  return key | 1;
}

void Job::reschedule(std::uint64_t key, const Sizing& sizing, const SharedTransport* shared) {
  if (schedule_ && key == schedule_key_) return;
  const Geometry geometry(sizing, degree_, type_.bytes, shared != nullptr);
  const auto ranks = static_cast<int>(solution_.summary.relabeling.size());
  schedule_ = std::make_unique<Schedule>(shares_, geometry, rank_, ranks, shared);
  schedule_key_ = key;
}

}  // namespace relayout::runtime
