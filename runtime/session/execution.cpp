#include "runtime/session/execution.hpp"

#include <cassert>
#include <cstdio>

#include "runtime/schedule/formats.hpp"

namespace relayout::runtime {
namespace {

/// Setting up shared memory costs as much as it saves on this many bytes per rank, or 256 calls.
constexpr Index kWorthSharing = Index{4} << 20;
constexpr Index kLatencyInBytes = kWorthSharing / 256;
/// Setting up parcels costs a rank as much as this many messages for each rank of its host.
constexpr Index kWorthParcels = 32;
/// Less is packed in the time that it takes to leave an agreement and come back to it.
constexpr Index kLeastPackedAhead = 2048;

void check_signatures([[maybe_unused]] const Agreement& agreement) {
  assert(agreement.signatures_cancel && "the two ends of a package expect different pieces");
}

}  // namespace

bool Execution::advance(Pace pace) {
  Recorded* const recorded = call_.local != nullptr ? call_.local->recorded : nullptr;
  const Stopwatch stopwatch(recorded);
  std::optional<Error> failure = attempt([&] {
    while (!is_over() && finish_phase(pace)) {
    }
  });
  if (failure) {
    call_.error = std::move(failure);
    phase_ = Phase::over;
  }
  if (!is_over()) return false;
  if (call_.local != nullptr) call_.local->unbind();
  machinery_.exchange.give_back();
  if (recorded != nullptr) ++recorded->calls;
  if (!call_.error) ++machinery_.statistics.executions;
  if (!call_.error && meter_ != nullptr) meter_->count(moving_nanoseconds_);
  return true;
}

void Execution::throw_error() {
  reported_ = true;
  if (call_.error) throw Error(*call_.error);
}

void Execution::print_unreported_error() {
  if (std::exchange(reported_, true) || !call_.error) return;
  std::fprintf(stderr, "relayout: a request that was dropped has failed: %s\n",
               call_.error->what());
}

bool Execution::finish_phase(Pace pace) {
  Exchange& exchange = machinery_.exchange;
  switch (phase_) {
    case Phase::queued:
      bind();
      break;
    case Phase::voting:
      if (!machinery_.voting->advance(pace)) return false;
      take_agreement();
      break;
    case Phase::pooling_orders:
      if (!machinery_.voting->advance(pace)) return false;
      call_.local->take_orders(order_word_++, machinery_.voting->result().flags);
      pool_orders();
      break;
    case Phase::meeting:
      if (!exchange.shared().meet(pace)) return false;
      call_.local->forget_schedule();
      prepared_ = 0;
      meet_couriers();
      break;
    case Phase::meeting_couriers:
      if (!exchange.parcels()->meet(pace)) return false;
      after_meeting();
      break;
    case Phase::confirming:
      if (!machinery_.voting->advance(pace)) return false;
      check_signatures(machinery_.voting->result());
      begin_moving();
      break;
    default:
      if (!move(pace)) return false;
      if (!bad_chunk_) bad_chunk_ = exchange.bad_chunk();
      if (++stage_ < call_.local->stage_count()) {
        begin_stage();
        break;
      }
      if (!call_.error && bad_chunk_) refuse_bad_chunk();
      phase_ = Phase::over;
  }
  return true;
}

void Execution::bind() {
  LocalPlan* const local = call_.local;
  checked_ = call_.checking == Checking::agreed || !local->has_agreed;
  Vote vote = {call_.step};
  if (local != nullptr) meter_ = local->solution().meter.get();
  if (meter_ != nullptr) vote.last_time = meter_->last_time();
  if (!call_.error) {
    call_.error = attempt([&] {
      local->bind(call_.count, *call_.operands, machinery_.settings.own, call_.may_overlap, vote);
      if (!checked_) return;
      // Mostly the ranks store their matrices as last time, or else as this one does.
      local->orient(LocalPlan::ZeroAlphas::agreed);
      prepare(vote);
      prepared_ = vote.state;
    });
  }
  if (!checked_) {
    local->orient(LocalPlan::ZeroAlphas::unknown);
    return meet();
  }
  vote.error = call_.error;
  machinery_.voting->begin(vote, tag());
  phase_ = Phase::voting;
  if (call_.error || local->relay() != nullptr) return;
  const Schedule& first = *local->stage(0).schedule;
  if (first.sent_bytes < kLeastPackedAhead) return;
  machinery_.voting->hurry();
  begin_stage();
  machinery_.exchange.pack_ahead(number);
  has_packed_ahead_ = true;
}

void Execution::take_agreement() {
  const Agreement agreement = machinery_.voting->result();
  if (!agreement.same_subject) {
    ++machinery_.disagreements;
    refuse("the ranks {}, or alpha is zero on only some of them",
           call_.step == Vote::kExecute ? "execute different plans"
                                        : "passed different layouts, ops or element types");
  }
  machinery_.exchange.note_agreement();
  if (meter_ != nullptr) meter_->take_longest(agreement.longest_last_time);
  if (!agreement.same_state) prepared_ = 0;
  if (agreement.same_state) check_signatures(agreement);
  LocalPlan& local = *call_.local;
  local.small_packages = agreement.small_packages;
  local.is_all_to_all = (agreement.remarks & Vote::kHasStrangers) == 0;
  local.take_orders(0, agreement.flags);
  order_word_ = (agreement.remarks & Vote::kHasNewOrders) != 0 ? 1 : local.own_orders().size();
  pool_orders();
}

void Execution::pool_orders() {
  LocalPlan& local = *call_.local;
  if (order_word_ < local.own_orders().size()) {
    machinery_.voting->begin({.step = Vote::kExecute, .flags = local.own_orders()[order_word_]},
                             tag());
    phase_ = Phase::pooling_orders;
    return;
  }
  local.has_agreed = true;
  local.has_new_orders = false;
  local.orient(LocalPlan::ZeroAlphas::agreed);
  meet();
}

void Execution::meet() {
  if (!invite_neighbours()) return meet_couriers();
  phase_ = Phase::meeting;
}

bool Execution::wants_parcels() const {
  // With parcels, each rank waits for all. An agreement does that too. They see only bytes, so
  // nothing is needed of them.
  return (checked_ || call_.local->is_all_to_all) &&
         formats.parcels.applies(call_.local->small_packages, machinery_.settings.hosts) &&
         formats.parcels.serves(0);
}

void Execution::meet_couriers() {
  if (!wants_parcels() || !machinery_.exchange.parcels()->is_new()) return after_meeting();
  const Settings& settings = machinery_.settings;
  machinery_.spared_messages += planning::divide_up(
      call_.local->small_packages - settings.hosts.parcel_count(), machinery_.communicator.size());
  if (!settings.share_at_once &&
      machinery_.spared_messages < kWorthParcels * settings.sizing.most_host_ranks)
    return after_meeting();
  phase_ = Phase::meeting_couriers;
}

bool Execution::invite_neighbours() {
  SharedTransport& shared = machinery_.exchange.shared();
  LocalPlan& local = *call_.local;
  const Index remote = local.solution().summary.remote_bytes_after;
  if (shared.sharing() == Sharing::with_all || !machinery_.settings.may_share || remote == 0)
    return false;
  if (shared.sharing() == Sharing::off) {
    // All ranks count alike, so they begin in the same call.
    machinery_.traffic += remote / machinery_.communicator.size() + kLatencyInBytes;
    if (!machinery_.settings.share_at_once && machinery_.traffic < kWorthSharing) return false;
  }
  if (checked_) {
    shared.invite_all();
    return true;
  }
  // Without an agreement, only this plan's peers are sure to come before they wait for others.
  if (std::exchange(local.has_met_peers, true)) return false;
  shared.begin_sharing();
  if (shared.has_strangers()) local.for_each_peer([&](int peer) { shared.invite(peer); });
  return true;
}

void Execution::after_meeting() {
  Vote vote = {Vote::kExecute};
  if (!checked_) {
    prepare(vote);
  } else if (prepared_ != call_.local->schedule_key(position())) {
    // Some rank has to allocate, which may fail.
    vote.error = attempt([&] { prepare(vote); });
    machinery_.voting->begin(vote, tag());
    phase_ = Phase::confirming;
    return;
  }
  begin_moving();
  if (checked_) machinery_.exchange.shared().take_offers(number);
}

void Execution::prepare(Vote& vote) {
  const Position place = position();
  LocalPlan& local = *call_.local;
  has_packed_ahead_ = false;
  local.reschedule(machinery_.settings.sizing, place);
  std::optional<Index> fewest_small;
  for (size_t n = 0; n < local.stage_count(); ++n) {
    const Schedule& schedule = *local.stage(n).schedule;
    machinery_.exchange.reserve(schedule,
                                local.relay() != nullptr ? local.relay()->spare_bytes() : 0);
    if (schedule.members.empty()) continue;
    vote.signature += schedule.signature;
    fewest_small =
        std::min(fewest_small.value_or(schedule.small_packages), schedule.small_packages);
    if (schedule.senders + 1 < place.ranks) vote.remarks |= Vote::kHasStrangers;
  }
  vote.small_packages = fewest_small.value_or(0);
  vote.state = local.schedule_key(place);
}

void Execution::begin_moving() {
  if (Relay* const relay = call_.local->relay(); relay != nullptr && !call_.error)
    relay->place(machinery_.exchange.spare());
  if (!call_.error) call_.local->find_new_pages(machinery_.exchange.new_pages());
  phase_ = Phase::moving;
  if (!has_packed_ahead_) begin_stage();
}

bool Execution::move(Pace pace) {
  if (meter_ == nullptr || !meter_->times_next()) return machinery_.exchange.advance(pace);
  const detail::CallClock clock;
  const bool is_done = machinery_.exchange.advance(pace);
  // After an agreement no rank is late, so all waiting is for the network.
  const detail::Spent spent = clock.read();
  moving_nanoseconds_ += spent.calls - (checked_ ? 0 : spent.waiting);
  return is_done;
}

void Execution::begin_stage() {
  machinery_.exchange.begin(
      call_.local->stage(stage_), machinery_.statistics,
      call_.error || bad_chunk_ ? Exchange::Operands::bad : Exchange::Operands::bound);
}

void Execution::refuse_bad_chunk() const {
  const auto [sender, bytes, expected] = *bad_chunk_;
  if (bytes == 0)
    refuse("rank {} has bad operands and sent no data, so the target is incomplete", sender);
  refuse(
      "rank {} sent {} bytes where {} were expected, so the target is incomplete; all ranks must "
      "execute the same plan",
      sender, bytes, expected);
}

}  // namespace relayout::runtime
