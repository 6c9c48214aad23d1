#include <fmt/format.h>
#include <fmt/ranges.h>

#include <deque>
#include <map>
#include <thread>

#include "tests/random/cases.hpp"
#include "tests/random/local_array.hpp"
#include "tests/random/member.hpp"
#include "tests/random/numbers.hpp"

namespace relayout::test {
namespace {

/// One member's arrays and scalars in one execution, and what they must become.
class Operands {
 public:
  /// `wanted` is what this rank holds of the target. `forms` seed how the arrays are stored.
  Operands(const Member& member, const Layout& placed, int rank, int label,
           const Model::Elements& wanted, std::array<Random, 2>& forms, const Operands* before)
      : member_(member),
        types_(member.types),
        rank_(rank),
        wanted_(wanted),
        source_(forms[0], forms[1], member.source, member.source.layout, rank, rank,
                types_.from.bytes, may_have_blocks()),
        target_(forms[0], forms[1], member.target, placed, rank, label, types_.to.bytes,
                may_have_blocks()) {
    if (member.placing == Placing::same || member.placing == Placing::mirrored) target_ = source_;
    if (member.placing == Placing::source_inside)
      source_ = target_.part(member.target, member.source);
    if (member.placing == Placing::target_inside)
      target_ = source_.part(member.source, member.target);
    if (member.placing == Placing::anyhow) target_.move_into(source_);
    if (member.placing == Placing::shared_target) target_ = before->target_;
  }

  /// The same on all ranks.
  void choose_values(Random& random) {
    key_ = random.between(0, 1 << 30);
    const bool is_complex = types_.to.kind == ElementType::Kind::complex;
    if (types_.to.scales() &&
        (member_.sums() || !member_.is_in_place() || member_.placing == Placing::mirrored) &&
        random.chance(45)) {
      is_scaled_ = true;
      alpha_ = {random.one_of({1.0, 1.0, 2.0, -1.0, 0.0}),
                is_complex && random.chance(30) ? 1.0 : 0.0};
      if (member_.placing != Placing::anyhow) beta_ = random.one_of({0.0, 0.0, 1.0, 3.0, -1.0});
      if (member_.compares()) alpha_ = 1;
      if (member_.compares() && beta_ != 0.0) beta_ = 1;
    }
    const int terms =
        member_.sums() && !member_.terms.empty() ? std::ranges::max(member_.terms) : 1;
    most_ = std::min(most_exact(types_.from), most_exact(types_.to)) / std::max(terms, 1);
  }

  /// What must not be read stays poisoned.
  void fill() {
    for (size_t n = 0; n < wanted_.places.size(); ++n) {
      if (is_written(wanted_.places[n]) && beta_ != 0.0)
        encode(types_.to,
               value_of(types_.to, member_.compares() ? most_ : 99, ~key_ + rank_,
                        static_cast<Index>(n)),
               target_.at(n));
    }
    sums_.assign(member_.terms.size(), 0);
    std::vector<bool> has_term(sums_.size());
    for (int rank = 0; rank < std::ssize(member_.given); ++rank) {
      const auto& [places, in_rim] = member_.given[rank];
      for (size_t n = 0; n < places.size() && alpha_ != 0.0; ++n) {
        if (places[n] < 0 || (in_rim[n] != 0 && !member_.sums())) continue;
        const Value value = member_.sums()
                                ? value_of(types_.from, most_, key_ + rank, static_cast<Index>(n))
                                : value_of(types_.from, most_, key_, places[n]);
        sums_[places[n]] = has_term[places[n]] ? combined(sums_[places[n]], value) : value;
        has_term[places[n]] = member_.sums();
        if (rank == rank_) encode(types_.from, value, source_.at(n));
      }
    }
  }

  RawOperands raw() const {
    RawOperands operands = {source_.view(), target_.view(), is_scaled_};
    if (is_scaled_) encode(types_.to, alpha_, operands.alpha.data());
    if (is_scaled_) encode(types_.to, beta_, operands.beta.data());
    return operands;
  }
  bool reads_source() const { return alpha_ != 0.0; }
  bool has_target() const {
    return std::ranges::any_of(wanted_.places, [](Index place) { return place >= 0; });
  }

  /// Byte by byte.
  bool overlaps() const {
    if (member_.placing != Placing::anyhow || !reads_source()) return false;
    std::vector<bool> is_read(source_.memory->size());
    // A rim lies in the box around what a rank holds, with the elements that a window leaves out.
    const bool all_count = member_.source.may_wrap() || member_.target.may_wrap();
    for (size_t n = 0; n < source_.offsets.size(); ++n) {
      if (all_count || member_.given[rank_].places[n] >= 0)
        std::fill_n(is_read.begin() + source_.offsets[n], types_.from.bytes, true);
    }
    for (size_t n = 0; n < target_.offsets.size(); ++n) {
      for (Index byte = 0; byte < types_.to.bytes && (all_count || wanted_.places[n] >= 0);
           ++byte) {
        if (is_read[target_.offsets[n] + byte]) return true;
      }
    }
    return false;
  }

  using Snapshot = std::map<const LocalArray::Memory*, LocalArray::Memory>;
  void add_to(Snapshot& snapshot) const {
    for (const LocalArray* array : {&source_, &target_})
      snapshot.try_emplace(array->memory.get(), *array->memory);
  }

  /// Does to a snapshot what the execution must have done.
  void apply_to(Snapshot& snapshot) const {
    std::byte* const memory = snapshot.at(target_.memory.get()).data();
    for (size_t n = 0; n < wanted_.places.size(); ++n) {
      if (!is_written(wanted_.places[n])) continue;
      std::byte* const element = memory + target_.offsets[n];
      const Value sum = sums_[wanted_.places[n]];
      Value value = alpha_ * (member_.conjugates ? std::conj(sum) : sum);
      if (beta_ != 0.0) value = combined(beta_ * decode(types_.to, element), value);
      encode(types_.to, value, element);
      // A zero may have either sign.
      if (types_.to.scales() && (is_scaled_ || member_.conjugates) &&
          decode(types_.to, target_.at(n)) == value)
        std::memcpy(element, target_.at(n), types_.to.bytes);
    }
  }

 private:
  Value combined(Value a, Value b) const {
    if (!member_.compares()) return a + b;
    return member_.transform.combine == Combine::min ? std::min(a.real(), b.real())
                                                     : std::max(a.real(), b.real());
  }
  bool may_have_blocks() const {
    return member_.placing == Placing::apart || member_.placing == Placing::mirrored ||
           (member_.placing == Placing::same && member_.sums());
  }
  bool is_written(Index place) const {
    return place >= 0 && member_.is_in_triangle(place) &&
           (member_.terms[place] > 0 || member_.transform.missing != Missing::keep);
  }

  const Member& member_;
  Conversion types_;
  int rank_;
  const Model::Elements& wanted_;
  LocalArray source_;
  LocalArray target_;
  bool is_scaled_ = false;
  Value alpha_ = 1;
  Value beta_ = 0;
  std::uint64_t key_ = 0;
  Index most_ = 0;
  std::vector<Value> sums_;  ///< By place.
};

template <class Work>
std::optional<std::string> refusal_of(Work work) {
  try {
    work();
    return std::nullopt;
  } catch (const Error& error) {
    return error.what();
  }
}

/// One execution.
struct Round {
  std::deque<Operands> members;
  std::vector<RawOperands> raw;
  Operands::Snapshot before;
  Request request;
  std::optional<std::string> refusal;
  int bad_rank = -1;         ///< One that passes no target.
  bool may_overlap = false;  ///< On some rank.
};

class ExchangeCase {
 public:
  explicit ExchangeCase(Case& one) : one_(one), context_(one.context), rank_(context_.rank()) {
    for (int n = one.most_elements > kLargeArray ? random_.one_of({1, 1, 1, 1, 2})
                                                 : random_.one_of({1, 1, 1, 2, 3});
         n > 0; --n) {
      const Conversion types =
          members_.empty() || random_.chance(40) ? random_types(random_) : types_.back();
      members_.push_back(
          random_member(random_, one, types, members_.empty() ? nullptr : &members_.back()));
      types_.push_back(members_.back().types);
      batch_.push_back(members_.back().transform);
    }
    const bool may_relabel = !at_once_ && std::ranges::none_of(members_, &Member::is_in_place);
    options_.relabel = may_relabel && random_.chance(40)
                           ? static_cast<Relabel>(random_.between(1, 3))
                           : Relabel::none;
    if (random_.chance(20)) options_.profile = "@none";
    if (random_.chance(30)) options_.budget = random_.one_of({0.0, 1000.0});
    options_.checked = at_once_ || random_.chance(60);
  }

  void run() {
    const bool is_refused = std::ranges::any_of(members_, &Member::is_refused);
    const bool may_be_refused = std::ranges::any_of(members_, &Member::may_be_refused);
    if (!at_once_ || may_be_refused) {
      const auto refusal = refusal_of([&] { plan_ = context_.plan(types_, batch_, options_); });
      one_.require(refusal ? may_be_refused : !is_refused,
                   refusal.value_or("the plan was not refused"));
      if (refusal || is_refused) return;
    }
    for (const Member& member : members_)
      wanted_.push_back(member.target.elements(label_of(member), {}, member.transform));
    const Index sent_before = context_.statistics().bytes_sent;
    // A plan records its paths only after some executions with the same strides.
    std::deque<Round> rounds(
        one_.most_elements < kLargeArray && random_.chance(30) ? 7 : random_.between(1, 3));
    const bool starts_all = plan_ && random_.chance(15);
    for (Round& round : rounds) prepare(round);
    // A rank is late, and so the others may get several calls ahead.
    if (own_.chance(3)) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    for (Round& round : rounds) execute(round, starts_all);
    for (size_t n = rounds.size(); n-- > 0 && starts_all;)
      rounds[n].refusal = refusal_of([&] { rounds[n].request.wait(); });
    for (Round& round : rounds) check(round);
    check_counts(rounds, context_.statistics().bytes_sent - sent_before);
  }

  std::string description() const {
    std::string text = fmt::format("relabel {}, checked {}, reshard {}",
                                   static_cast<int>(options_.relabel), options_.checked, at_once_);
    for (const Member& member : members_) text += describe(member);
    return text;
  }

 private:
  int label_of(const Member& member) const {
    return plan_ && member.target.list_axis < 0 ? plan_->summary().label : rank_;
  }

  void prepare(Round& round) {
    if (forms_ == 0 || random_.chance(15)) forms_ = random_.between(1, 1 << 30);
    // Mostly all ranks order their axes alike.
    std::array forms = {Random(forms_ + (forms_ % 5 == 0 ? rank_ : 0)),
                        Random(forms_ * 64 + rank_)};
    for (size_t n = 0; n < members_.size(); ++n) {
      const Operands* const before = n > 0 ? &round.members.back() : nullptr;
      round.members
          .emplace_back(members_[n], plan_ ? plan_->target(n) : batch_[n].target, rank_,
                        label_of(members_[n]), wanted_[n], forms, before)
          .choose_values(random_);
    }
    for (Operands& member : round.members) member.fill();
    for (const Operands& member : round.members) {
      round.raw.push_back(member.raw());
      member.add_to(round.before);
    }
    const auto may_overlap = [](const Member& member) { return member.placing == Placing::anyhow; };
    if (plan_ && !one_.copies_overlaps && std::ranges::any_of(members_, may_overlap))
      round.may_overlap =
          sum_over_ranks(std::ranges::count_if(round.members, &Operands::overlaps)) > 0;
    if (!random_.chance(3)) return;
    const int victim = random_.between(0, context_.size() - 1);
    if (sum_over_ranks(rank_ == victim && round.members.back().has_target() ? 1 : 0) > 0)
      round.bad_rank = victim;
    if (rank_ == round.bad_rank) round.raw.back().target = {round.raw.back().target.layout, rank_};
  }

  void execute(Round& round, bool only_starts) {
    const auto operands = [&](size_t n) -> const RawOperands& { return round.raw[n]; };
    const int way = only_starts ? 1 : own_.between(0, 3);
    round.refusal = refusal_of([&] {
      if (!plan_) return context_.reshard(types_, batch_, round.raw);
      if (way % 3 == 0) return plan_->execute(batch_.size(), operands);
      round.request = plan_->start(batch_.size(), operands);
      while (way == 2 && !round.request.test()) sched_yield();
      if (!only_starts) round.request.wait();
    });
  }

  void check(Round& round) {
    const bool is_bad = rank_ == round.bad_rank;
    if (round.refusal) {
      one_.require(round.bad_rank >= 0 || round.may_overlap, "refused: " + *round.refusal);
    } else {
      one_.require(!is_bad && (round.bad_rank < 0 || !options_.checked),
                   "a bad array was not refused");
      for (const Operands& member : round.members) member.apply_to(round.before);
    }
    // Without an agreement, a rank that needed a bad one's data has an incomplete target.
    if (round.refusal && !options_.checked && !is_bad) return;
    for (const auto& [memory, expected] : round.before) {
      const auto [found, wanted] = std::ranges::mismatch(*memory, expected);
      if (found == memory->end()) continue;
      const Index count = std::min<Index>(memory->end() - found, 8);
      const auto shown = [&](auto first) { return fmt::join(first, first + count, " "); };
      one_.require(
          false, fmt::format("from byte {} of {} it has {:02x}, and not {:02x}",
                             found - memory->begin(), memory->size(), shown(found), shown(wanted)));
    }
  }

  /// Without a sum, each element that a rank lacks travels once for each place in which it wants
  /// it.
  void check_counts(const std::deque<Round>& rounds, Index sent) {
    const Statistics statistics = context_.statistics();
    one_.require(statistics.workspace_bytes <= statistics.workspace_limit,
                 "the workspace is too large");
    if (!plan_) return;
    const Summary& summary = plan_->summary();
    const auto sends_all = [](const Round& round) {
      return round.bad_rank < 0 && !round.may_overlap &&
             std::ranges::all_of(round.members, &Operands::reads_source);
    };
    if (std::ranges::all_of(rounds, sends_all))
      one_.require(sent == std::ssize(rounds) * summary.bytes_to_send,
                   "it sent other bytes than planned");
    one_.require(sum_over_ranks(summary.bytes_to_send) == summary.remote_bytes_after,
                 "the summary is wrong");
    if (std::ranges::any_of(members_, &Member::sums)) return;
    Index remote = 0;
    for (size_t n = 0; n < members_.size(); ++n) {
      const Member& member = members_[n];
      std::vector<int> elsewhere = member.in_boxes;
      const auto& [places, in_rim] = member.given[rank_];
      for (size_t k = 0; k < places.size(); ++k) {
        if (places[k] >= 0 && in_rim[k] == 0) elsewhere[places[k]] = 0;
      }
      for (const Index place : wanted_[n].places)
        remote += place >= 0 && member.is_in_triangle(place) && elsewhere[place] > 0
                      ? member.types.sent_bytes()
                      : 0;
    }
    one_.require(sum_over_ranks(remote) == summary.remote_bytes_after,
                 "more or less travels than must");
  }

  Case& one_;
  Context& context_;
  int rank_;
  Random random_{one_.seed};
  Random own_{one_.seed * 64 + rank_};
  std::vector<Conversion> types_;
  bool at_once_ = random_.chance(15);  ///< By `reshard`.
  std::deque<Member> members_;
  std::vector<Transform> batch_;
  PlanningOptions options_;
  std::optional<RawPlan> plan_;
  std::vector<Model::Elements> wanted_;
  std::uint64_t forms_ = 0;
};

}  // namespace

void check_exchange(Case& one) {
  ExchangeCase exchange(one);
  if (one.is_verbose) std::fprintf(stderr, "%s\n", exchange.description().c_str());
  exchange.run();
  if (!one.failure.empty()) one.description = exchange.description();
}

}  // namespace relayout::test
