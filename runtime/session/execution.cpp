#include "runtime/session/execution.hpp"

#include <cstdio>

namespace relayout::runtime {
namespace {

/// Setting up shared memory costs as much as it saves on this many bytes per rank, or 256 calls.
constexpr Index kWorthSharing = Index{4} << 20;
constexpr Index kLatencyInBytes = kWorthSharing / 256;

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
    case Phase::meeting:
      if (!exchange.meet(pace)) return false;
      call_.local->forget_schedule();
      prepared_ = 0;
      after_meeting();
      break;
    case Phase::confirming:
      if (!machinery_.voting->advance(pace)) return false;
      machinery_.voting->result();
      begin_moving();
      break;
    default:
      if (!exchange.advance(pace)) return false;
      if (faulty_peer_ < 0) faulty_peer_ = exchange.faulty_peer();
      if (++stage_ < call_.local->stage_count()) {
        begin_stage();
        break;
      }
      if (!call_.error && faulty_peer_ >= 0)
        refuse("rank {} has bad operands and sent no data, so the target is incomplete",
               faulty_peer_);
      phase_ = Phase::over;
  }
  return true;
}

void Execution::bind() {
  LocalPlan* const local = call_.local;
  checked_ = call_.checking == Checking::agreed || !local->agreed_orders;
  Vote vote = {call_.step};
  if (!call_.error) {
    call_.error = attempt([&] {
      local->bind(call_.count, *call_.operands, machinery_.settings.own, call_.may_overlap, vote);
      if (!checked_) return;
      // Mostly the ranks store their matrices as last time, or else as this one does.
      local->orient(local->agreed_orders.value_or(vote.flags), LocalPlan::Silence::agreed);
      prepared_ = vote.state = prepare();
    });
  }
  if (checked_) {
    vote.error = call_.error;
    machinery_.voting->begin(vote, tag);
    phase_ = Phase::voting;
    return;
  }
  local->orient(*local->agreed_orders, LocalPlan::Silence::unknown);
  if (!invite_neighbours()) return after_meeting();
  phase_ = Phase::meeting;
}

void Execution::take_agreement() {
  const Agreement agreement = machinery_.voting->result();
  if (!agreement.same_subject) {
    refuse("the ranks {}, or alpha is zero on only some of them",
           call_.step == Vote::kExecute ? "execute different plans"
                                        : "passed different layouts, ops or element types");
  }
  machinery_.exchange.note_agreement();
  call_.local->agreed_orders = agreement.flags;
  call_.local->orient(agreement.flags, LocalPlan::Silence::agreed);
  if (!agreement.same_state) prepared_ = 0;
  if (!invite_neighbours()) return after_meeting();
  phase_ = Phase::meeting;
}

bool Execution::invite_neighbours() {
  Exchange& exchange = machinery_.exchange;
  LocalPlan& local = *call_.local;
  const Index remote = local.solution().summary.remote_bytes_after;
  if (exchange.sharing() == Sharing::with_all || !machinery_.settings.may_share || remote == 0)
    return false;
  if (exchange.sharing() == Sharing::off) {
    // All ranks count alike, so they begin in the same call.
    machinery_.traffic += remote / machinery_.communicator.size() + kLatencyInBytes;
    if (!machinery_.settings.share_at_once && machinery_.traffic < kWorthSharing) return false;
  }
  if (checked_) {
    exchange.invite_all();
    return true;
  }
  // Without an agreement, only this plan's peers are sure to come before they wait for others.
  if (std::exchange(local.has_met_peers, true)) return false;
  exchange.begin_sharing();
  if (exchange.has_strangers()) local.for_each_peer([&](int peer) { exchange.invite(peer); });
  return true;
}

void Execution::after_meeting() {
  if (!checked_) {
    prepare();
  } else if (prepared_ != call_.local->schedule_key(machinery_.exchange.position())) {
    // Some rank has to allocate, which may fail.
    machinery_.voting->begin({Vote::kExecute, attempt([&] { prepare(); })}, tag);
    phase_ = Phase::confirming;
    return;
  }
  begin_moving();
}

std::uint64_t Execution::prepare() {
  const Position position = machinery_.exchange.position();
  LocalPlan& local = *call_.local;
  local.reschedule(machinery_.settings.sizing, position);
  for (size_t stage = 0; stage < local.stage_count(); ++stage) {
    machinery_.exchange.reserve(local.schedule(stage),
                                local.relay() != nullptr ? local.relay()->spare_bytes() : 0);
  }
  return local.schedule_key(position);
}

void Execution::begin_moving() {
  if (Relay* const relay = call_.local->relay(); relay != nullptr && !call_.error)
    relay->place(machinery_.exchange.spare());
  if (!call_.error && machinery_.settings.own.prepares_pages)
    call_.local->find_new_pages(machinery_.exchange.new_pages());
  phase_ = Phase::moving;
  begin_stage();
}

void Execution::begin_stage() {
  const bool is_bad = call_.error || faulty_peer_ >= 0;
  machinery_.exchange.begin(
      call_.local->schedule(stage_),
      is_bad ? Exchange::Shortcut() : call_.local->shortcut(stage_, machinery_.settings.threads),
      machinery_.statistics, is_bad ? Exchange::Operands::bad : Exchange::Operands::bound);
}

}  // namespace relayout::runtime
