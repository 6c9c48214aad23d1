// Checking a call's operands, and binding them to a plan.

#include "base/counting.hpp"
#include "runtime/binding/in_place.hpp"
#include "runtime/binding/solid_ranges.hpp"
#include "runtime/session/local_plan.hpp"

namespace relayout::runtime {
namespace {

bool disjoint(Triangle a, Triangle b) {
  if (a.side == Triangle::Side::lower) std::swap(a, b);
  return a.side == Triangle::Side::upper && b.side == Triangle::Side::lower &&
         a.diagonal > b.diagonal;
}

bool is_empty_triangle(const Transform& member) {
  return member.triangle != Triangle{} && planning::count_written(member) == 0;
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

void LocalPlan::bind(size_t count, const OperandsOf& operands, const OwnSettings& settings,
                     bool may_overlap, Vote& vote) {
  if (count != bindings_.size())
    refuse("the plan has {} members, but {} were passed", bindings_.size(), count);
  const RawOperands* const only = count == 1 ? &operands(0) : nullptr;
  if (const auto shifts = only != nullptr ? last_operands_.follow(*only) : std::nullopt) {
    bindings_[0]->source.shift((*shifts)[kSource]);
    bindings_[0]->target.shift((*shifts)[kTarget]);
  } else {
    last_operands_.forget();
    zero_alphas_ = 0;
    aliases_.clear();
    for (size_t n = 0; n < count; ++n) bind_member(n, only != nullptr ? *only : operands(n));
    const bool as_given = resolve_aliases(may_overlap || settings.copy_overlapping_source);
    choose_cache_policy(bindings_.span(), settings.stream_bytes);
    if (only != nullptr && as_given)
      last_operands_.keep(*only, {aliases_.bounds(0), aliases_.bounds(1)});
  }
  if (relay_) relay_->bind();
  vote.subject = identity_ ^ zero_alphas_;
  vote.flags |= own_orders_[0];
  if (has_new_orders) vote.remarks |= Vote::kHasNewOrders;
}

void LocalPlan::bind_member(size_t member, const RawOperands& given) {
  Binding& binding = *bindings_[member];
  const Products& products = *binding.products;
  const void* const alpha = given.scaled ? given.alpha.data() : nullptr;
  binding.set_arithmetic(
      products.combine > Combine::sum
          ? choose_extreme(products.types.to, products.combine, alpha, given.beta.data())
          : choose_arithmetic(products.types.to, products.op, alpha, given.beta.data()));
  if (!binding.reads_source()) zero_alphas_ = mix(zero_alphas_, member) | 1;
  binding.in_place = false;
  for (const Coordinate side : {kSource, kTarget}) {
    const bool is_used = side == kTarget || binding.reads_source();
    if (is_used) bind_view(member, side, side == kTarget ? given.target : given.source);
    aliases_.add(is_used ? &binding.storage(side) : nullptr, side == kTarget);
    const auto [word, bit] = order_place(member, side);
    const std::uint64_t others =
        own_orders_[word] & ~(((std::uint64_t{1} << order_bits_) - 1) << bit);
    const std::uint64_t now = others | (is_used ? binding.storage(side).order_votes() << bit : 0);
    if (std::exchange(own_orders_[word], now) != now && word > 0) has_new_orders = true;
  }
}

void LocalPlan::bind_view(size_t member, Coordinate side, const RawView& view) try {
  const bool is_target = side == kTarget;
  Storage& storage = is_target ? bindings_[member]->target : bindings_[member]->source;
  view.layout.validate();
  // The requested target under this rank's label is the same memory as the relabeled one.
  const bool as_requested = is_target && same_blocks(view.layout, requested_[member].target);
  const bool as_planned = same_blocks(view.layout, storage.layout());
  if (!(as_planned && view.rank == rank_) && !(as_requested && view.rank == label_)) {
    if (as_planned) refuse("the view is for rank {}, but this is rank {}", view.rank, rank_);
    if (as_requested) refuse("the plan relabels it; place it by the plan's target layout");
    refuse("the view's layout is not the one that was planned");
  }
  if (planning::has_window(view.layout) && !same_window(view.layout, storage.layout()))
    refuse("the view's window is not the one that was planned");
  storage.bind(view);
  if (is_target) storage.require_distinct(view);
} catch (const Error& error) {
  refuse("{}{}: {}", member_prefix(member, bindings_.size()), side == kTarget ? "target" : "source",
         error.what());
}

LocalPlan::Overlap LocalPlan::own_overlap(size_t member) const {
  const Binding& binding = *bindings_[member];
  const Products& products = *binding.products;
  const bool relayed = relay_ && relayed_[member];
  if (mirrors_triangle(binding)) return Overlap::mirrored;
  if (!relayed && lies_in_place(binding) && spares_what_is_read(binding)) return Overlap::in_place;
  const bool is_same = products.axes == planning::kUnpermuted && products.convert == nullptr &&
                       are_the_same(binding.source, binding.target);
  if (products.combine == Combine::one || products.has(kListed) ||
      !(is_same || is_inner_part(binding)))
    return Overlap::unwanted;
  // A sum of two steps, or of one term, reads all terms of an element before it writes the element.
  return relayed || !products.has(kAdds) ? Overlap::in_place : Overlap::promised;
}

bool LocalPlan::resolve_aliases(bool copy_overlapping_source) {
  bool as_given = true;
  // Matrix 2n is the source of member n, and 2n + 1 its target.
  for (const auto& [first, second] : aliases_.find()) {
    if (is_empty_triangle(requested_[first / 2]) || is_empty_triangle(requested_[second / 2]))
      continue;
    if (first % 2 == 1 && second % 2 == 1) {
      if (disjoint(requested_[first / 2].triangle, requested_[second / 2].triangle) &&
          are_the_same(bindings_[first / 2]->target, bindings_[second / 2]->target))
        continue;
      refuse("the targets of batch members {} and {} overlap in memory", counted(first / 2),
             counted(second / 2));
    }
    const int source = (first % 2 == 0 ? first : second) / 2;
    const int target = (first % 2 == 0 ? second : first) / 2;
    Binding& reader = *bindings_[source];
    if (reader.source.is_copy()) continue;
    const Overlap overlap = source == target ? own_overlap(source) : Overlap::unwanted;
    reader.in_place = overlap == Overlap::in_place;
    if (reader.in_place || overlap == Overlap::mirrored) continue;
    if (overlap == Overlap::unwanted && !copy_overlapping_source) {
      refuse("{} in memory; separate them, or set the context's copy_overlapping_source",
             bindings_.size() == 1
                 ? "the source and the target overlap"
                 : fmt::format("the source of batch member {} and the target of member {} overlap",
                               counted(source), counted(target)));
    }
    reader.source.copy_aside();
    as_given = false;
  }
  return as_given;
}

void LocalPlan::unbind() {
  for (const auto& binding : bindings_) binding->source.drop_copy();
}

void LocalPlan::find_new_pages(NewPages& pages) const {
  for (const auto& binding : bindings_) {
    const Products& products = *binding->products;
    const bool writes_gaps = !products.has(kFills) || (products.missing == Missing::zero &&
                                                       binding->no_term.kernel != nullptr);
    if (binding->large && !binding->in_place && !products.has(kMasked) && writes_gaps &&
        products.rim_part.corners && binding->first_term.kernel != nullptr)
      add_solid_ranges(binding->target, pages);
  }
}

}  // namespace relayout::runtime
