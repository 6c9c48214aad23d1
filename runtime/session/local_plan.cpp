#include "runtime/session/local_plan.hpp"

#include <numeric>

#include "base/counting.hpp"
#include "planning/layout/reach.hpp"
#include "planning/packages/adders.hpp"

namespace relayout::runtime {

LocalPlan::LocalPlan(std::span<const Transform> batch, BatchTypes types,
                     std::optional<Solution> solution, std::uint64_t identity, const Place& place,
                     Matches matches)
    : requested_(batch.begin(), batch.end()),
      types_(types.list().begin(), types.list().end()),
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
    for (size_t n = 0; n < batch.size(); ++n) {
      if (!planning::has_list(batch[n]))
        bytes += planning::count_written(batch[n]) * types[n].sent_bytes();
    }
    set_bytes(bytes, bytes);
  }
  const std::vector<int>& relabeling = solution_.summary.relabeling;
  for (int label = 0; label < std::ssize(relabeling); ++label) {
    if (relabeling[label] == rank_) label_ = label;
    identity_ = mix(identity_, relabeling[label]);
  }
  SmallVector<Binding*, 1> direct;
  for (const Transform& member : batch) {
    order_bits_ = std::max(order_bits_, order_bits(member.target.distribution().axis_count()));
    const auto append = [&](std::shared_ptr<Products> products) {
      return bindings_.emplace_back(std::make_unique<Binding>(std::move(products))).get();
    };
    if (planning::has_list(member)) {
      direct.push_back(append(std::move(matches.products[bindings_.size()])));
      continue;
    }
    std::optional<Transform> relabeled;
    if (!relabeling.empty()) relabeled.emplace(member).target = member.target.relabeled(relabeling);
    const Transform& placed = relabeled ? *relabeled : member;
    Binding* const binding =
        append(std::make_shared<Products>(placed, rank_, types[bindings_.size()]));
    const auto adders =
        binding->products->has(kAdds) ? planning::find_adders(member) : std::nullopt;
    if (!adders) {
      find_products(*binding->products, place.hosts);
      direct.push_back(binding);
      continue;
    }
    if (!relay_)
      relay_ = std::make_unique<Relay>(rank_, place.hosts, spare_bytes_of(place.workspace_bytes));
    relay_->add(*binding, placed, *adders);
    relayed_.resize(batch.size());
    relayed_[bindings_.size() - 1] = leaves_spare_bytes_ = true;
  }
  own_orders_.resize(batch.empty() ? 1 : order_place(batch.size() - 1, kSource).first + 1);
  pooled_orders_ = own_orders_;
  append_stage(direct.span());
  if (relay_) relay_->append_stages([&](std::span<Binding* const> steps) { append_stage(steps); });
}

void LocalPlan::append_stage(std::span<Binding* const> bindings) {
  stages_.push_back(std::make_unique<Stage>(bindings, Terms::of_boxes));
  SmallVector<Binding*, 1> with_rims;
  for (Binding* const binding : bindings) {
    if (binding->products->has(kAdds) && binding->source.layout().distribution().halo.has_rim())
      with_rims.push_back(binding);
  }
  if (!with_rims.empty())
    stages_.push_back(std::make_unique<Stage>(with_rims.span(), Terms::of_rims));
}

template <class Visit>
void LocalPlan::for_each_step(Visit visit) const {
  for (const auto& stage : stages_) {
    if (stage->terms == Terms::of_rims) continue;
    for (const Binding* const binding : stage->bindings) visit(*binding->products);
  }
}

std::pair<size_t, int> LocalPlan::order_place(size_t member, Coordinate side) const {
  const size_t in_word = 32 / order_bits_;
  return {member / in_word, static_cast<int>(member % in_word * 2 + side) * order_bits_};
}

void LocalPlan::take_orders(size_t word, std::uint64_t pooled) {
  if (std::exchange(pooled_orders_[word], pooled) != pooled) oriented_.reset();
}

const Summary& LocalPlan::summary(bool reused) {
  std::unique_ptr<Summary>& made = summaries_[reused ? 1 : 0];
  if (made) return *made;
  Summary summary = {solution_.summary,     solution_.prediction,
                     solution_.from_daemon, reused || solution_.cached,
                     solution_.profile,     label_,
                     bytes_to_send(),       solution_.cut_short};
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

const Products& LocalPlan::products(size_t member) const {
  if (member >= bindings_.size())
    refuse("there is no member {} in a batch of {}", counted(member), bindings_.size());
  return *bindings_[member]->products;
}

Index LocalPlan::bytes_to_write() const {
  Index bytes = 0;
  for_each_step([&](const Products& step) {
    for (const Product& product : step.receives)
      bytes += product.term == Term::none ? 0 : step.elements(product) * step.sent_bytes;
  });
  return bytes;
}

Index LocalPlan::bytes_to_send() const {
  Index bytes = 0;
  for_each_step([&](const Products& step) {
    for (const Product& product : step.sends) bytes += step.elements(product) * step.sent_bytes;
  });
  return bytes;
}

void LocalPlan::for_each_peer(const std::function<void(int)>& visit) const {
  for_each_step([&](const Products& step) {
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
  for (const auto& stage : stages_) bytes += stage->memory_bytes();
  for (const auto& binding : bindings_) bytes += binding->memory_bytes();
  return bytes + Index{sizeof(LocalPlan)};
}

void LocalPlan::orient(ZeroAlphas zero_alphas) {
  for (size_t word = 0; word < own_orders_.size() && !has_agreed; ++word)
    take_orders(word, own_orders_[word]);
  const std::uint64_t wanted = zero_alphas == ZeroAlphas::agreed ? zero_alphas_ : 0;
  if (std::exchange(oriented_, wanted) == wanted) return;
  const auto votes = [&](size_t member, Coordinate side) {
    const auto [word, bit] = order_place(member, side);
    return pooled_orders_[word] >> bit;
  };
  orientation_key_ = 0;
  for (size_t n = 0; n < bindings_.size(); ++n) {
    Binding& binding = *bindings_[n];
    std::optional<std::uint64_t> source_votes;
    if (binding.reads_source() || zero_alphas == ZeroAlphas::unknown)
      source_votes = votes(n, kSource);
    binding.orientation =
        orientation_of(binding.source.layout(), source_votes, binding.target.layout(),
                       votes(n, kTarget), binding.products->axes);
    if (relay_) relay_->orient(binding, source_votes, votes(n, kTarget));
  }
  // The steps of a relayed sum may change their orientations where the whole sum does not.
  for (const auto& stage : stages_) {
    for (const Binding* const step : stage->bindings) {
      const Orientation& orientation = step->orientation;
      std::uint64_t key = orientation.source_along * 4 + orientation.target_along * 2 +
                          (orientation.alpha_is_zero ? 1 : 0);
      for (int d = 0; d < step->products->axis_count; ++d) {
        key =
            (key * kMaxAxes + orientation.source_order[d]) * kMaxAxes + orientation.target_order[d];
      }
      orientation_key_ = mix(orientation_key_, key);
    }
  }
}

std::uint64_t LocalPlan::schedule_key(const Position& position) const {
  return orientation_key_ << 3 | (position.has_parcels ? 4 : 0) |
         (static_cast<std::uint64_t>(position.sharing) + 1);
}

void LocalPlan::reschedule(const Sizing& sizing, const Position& position) {
  const std::uint64_t key = schedule_key(position);
  if (key == schedule_key_) return;
  schedule_key_ = 0;
  Sizing left = sizing;
  // Buffers use 5/8 of the workspace, so subtracting twice the spare bytes frees enough.
  if (leaves_spare_bytes_) left.workspace_bytes -= 2 * spare_bytes_of(sizing.workspace_bytes);
  const int others = position.ranks - 1;
  const int degree =
      relay_ ? others
             : std::min(listed_degree_ + planning::most_peers(requested(), position.ranks), others);
  Index element_bytes = 0;
  for (const Conversion& types : types_) element_bytes = std::max(element_bytes, types.to.bytes);
  const BufferSizes sizes(left, degree, element_bytes, position.sharing != Sharing::off);
  for (const auto& binding : bindings_) {
    if (binding->products->has(kJoined))
      join_products(*binding->products, binding->orientation, hosts_);
  }
  // A call of the drop-in in which nothing leaves a rank has a context of one.
  Position own = position;
  own.rank = rank_;
  own.ranks = ranks_;
  for (const auto& stage : stages_) stage->reschedule(sizes, own);
  schedule_key_ = key;
}

}  // namespace relayout::runtime
