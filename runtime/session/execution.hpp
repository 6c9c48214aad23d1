#pragma once

#include "runtime/executor/exchange.hpp"
#include "runtime/session/local_plan.hpp"

namespace relayout::runtime {

/// What the executions of a context use, one after the other.
struct Machinery {
  const Communicator& communicator;
  const Settings& settings;
  std::unique_ptr<Board> board = nullptr;
  std::unique_ptr<Voting> voting =
      nullptr;  ///< Null for a guest, which never votes and has many sessions.
  Statistics statistics = {};
  Exchange exchange{communicator, settings};
  Index disagreements = 0;  ///< Calls to which the ranks had passed different arguments.
  /// The bytes that would have gained from shared memory, until that is set up.
  Index traffic = 0;
  Index spared_messages = 0;  ///< Until there are parcels: by this rank, had there been.
};

enum class Checking {
  agreed,
  first_only,  ///< Without the agreement, once the plan has had one.
};

inline Checking checking_of(bool checked) {
  return checked ? Checking::agreed : Checking::first_only;
}

/// One execution of a plan, from checking its operands to its last chunk. It touches neither the
/// plan nor the machinery until it is first advanced.
class Execution {
 public:
  struct Call {
    LocalPlan* local;  ///< May be null if there is an `error`.
    size_t count;
    const OperandsOf* operands;
    Checking checking = Checking::agreed;
    Vote::Step step = Vote::kExecute;
    std::optional<Error> error = {};
    bool may_overlap = false;  ///< A source and a target, whatever the settings say.
  };

  Execution(Machinery& machinery, Call call) : machinery_(machinery), call_(std::move(call)) {}

  /// A failure ends it too.
  bool advance(Pace pace);
  bool is_over() const { return phase_ == Phase::over; }
  // Once it is over. These do nothing if it went well.
  void throw_error();
  /// For one that nobody has asked about, and nobody will.
  void print_unreported_error();

  int tag() const { return static_cast<int>(number % kCallTags); }

  Index number = 0;           ///< Among its context's calls, from 1.
  Execution* next = nullptr;  ///< The next in its queue.

 private:
  enum class Phase {
    queued,
    voting,
    pooling_orders,
    meeting,
    meeting_couriers,
    confirming,
    moving,
    over
  };

  /// Returns false if the phase has to wait.
  bool finish_phase(Pace pace);
  void bind();
  void take_agreement();
  /// Agrees on the next word of storage orders, or goes on.
  void pool_orders();
  /// Sets up shared memory and then parcels, each once it would have saved its cost.
  void meet();
  /// Returns false if there is no neighbour to set up shared memory with now.
  bool invite_neighbours();
  void meet_couriers();
  void after_meeting();
  bool wants_parcels() const;
  Position position() const { return machinery_.exchange.position(wants_parcels()); }
  /// Makes the plan's schedules and borrows their buffers. It notes in a vote what they are.
  void prepare(Vote& vote);
  [[noreturn]] void refuse_bad_chunk() const;
  void begin_moving();
  /// Advances the exchange, and times that for the meter.
  bool move(Pace pace);
  void begin_stage();

  Machinery& machinery_;
  Call call_;
  Phase phase_ = Phase::queued;
  size_t stage_ = 0;
  size_t order_word_ = 0;  ///< The one that is being pooled.
  std::optional<BadChunk> bad_chunk_;
  Meter* meter_ = nullptr;
  Index moving_nanoseconds_ = 0;
  bool checked_ = true;
  bool has_packed_ahead_ = false;
  bool reported_ = false;
  std::uint64_t prepared_ = 0;  ///< The schedule that all ranks are known to be ready for, or 0.
};

}  // namespace relayout::runtime
