#pragma once

#include "runtime/executor/gatekeeper.hpp"
#include "runtime/executor/script.hpp"
#include "runtime/executor/table.hpp"
#include "runtime/executor/worker.hpp"
#include "runtime/memory/new_pages.hpp"
#include "runtime/transport/messages.hpp"
#include "runtime/transport/shared_memory.hpp"

namespace relayout::runtime {

/// Runs schedules: packs, sends, receives and unpacks chunk by chunk through one workspace.
///
/// The calling thread alone talks to the transports. It gathers tasks for all threads, and once
/// they are done, sends the chunks that they filled and releases those that they emptied.
class Exchange {
 public:
  Exchange(const Communicator& communicator, const Settings& settings);

  Sharing sharing() const { return sharing_; }
  void begin_sharing();
  /// Needs `begin_sharing`. These are those of `SharedTransport`.
  bool has_strangers() const { return shared_->has_strangers(); }
  void invite(int rank) { shared_->invite(rank); }
  bool meet(Pace pace) { return shared_->meet(pace); }
  /// Collective.
  void invite_all();
  Position position() const;
  /// Says that all ranks have finished their earlier exchanges.
  void note_agreement() { messages_.note_agreement(); }

  /// Borrows the buffers for a schedule, until `give_back`. Before them lie so many bytes that it
  /// leaves alone.
  void reserve(const Schedule& schedule, Index spare_bytes);
  std::byte* spare() const { return workspace_.data(); }
  /// Those of the targets, which `advance` maps until `give_back`.
  NewPages& new_pages() { return new_pages_; }
  void give_back() {
    workspace_.give_back();
    new_pages_.finish();
  }
  void release_memory() { workspace_.release(); }
  Index memory_bytes() const;

  /// With bad operands, a rank goes through the motions and touches none of them.
  enum class Operands { bound, bad };

  /// What has been worked out for the bound arrays: one of the two, or neither.
  struct Shortcut {
    Script* script = nullptr;
    const Table* table = nullptr;
  };

  /// Needs `reserve`. Neither this nor `advance` allocates.
  void begin(const Schedule& schedule, Shortcut shortcut, Statistics& statistics,
             Operands operands);
  bool advance(Pace pace);
  /// One that had bad operands, or -1. The target is then incomplete.
  int faulty_peer() const { return faulty_peer_; }

 private:
  /// What both directions keep for a package.
  struct Flow {
    const Package* package = nullptr;
    Transport* transport = nullptr;
    Channel channel = {};
    bool opened = false;
    Index chunk = 0;    ///< The next to fill, or the one being read.
    Index settled = 0;  ///< Chunks sent, or released.
  };

  struct Sending : Flow {
    TileCursor cursor = {};
    size_t part = 0;
    std::span<const std::byte> filled = {};  ///< The chunk that waits for its tasks.
    bool finished = false;
  };

  struct Receiving : Flow {
    std::span<const std::byte> unread = {};
    Index emptied = 0;  ///< Chunks whose pieces are all in tasks.
  };

  struct LaneState {
    const Lane* lane = nullptr;
    TileCursor cursor = {};
    Index area_done = 0;
    Task task = {};
    size_t parts_found = 0;
    Index next_bytes = -1;  ///< Of the piece that it waits for, if any.
  };

  template <class State>
  void start_flows(std::span<const Package> packages, std::vector<State>& flows);
  void open(Flow& flow);
  void open_waiting_packages();

  /// Each returns whether it got anything done.
  bool sweep();
  bool fill_chunk(Sending& sending);
  bool advance_lane(LaneState& state);
  bool advance_local(LaneState& state, bool idle);
  bool find_pieces(LaneState& state);
  bool sweep_script();
  bool sweep_table();
  bool send_wave();
  bool receive_wave();

  /// Calls `visit(tile, part, bytes)` for the pieces of the next chunk, until it returns false.
  template <class Visit>
  bool for_each_piece(Sending& sending, Visit visit) const;
  std::span<const std::byte> already_packed(Sending& sending) const;

  void submit(const Task& task);
  /// Submits the tile whose pieces were found, and moves on to the next.
  void submit_tile(LaneState& state);
  /// Finishes the submitted tasks, and settles their chunks.
  void flush();
  void send(Sending& sending, std::span<const std::byte> data);
  /// True if some rank has not come to this exchange yet, as far as this one knows.
  bool awaits_peer() const;
  void wait(int idle_sweeps);
  Worker worker(int thread);

  const Communicator& communicator_;
  const Settings& settings_;
  Workspace workspace_;  ///< The spare bytes, the threads' scratch, then the messages' buffers.
  Index spare_bytes_ = 0;
  NewPages new_pages_;
  Gatekeeper gatekeeper_;
  MessageTransport messages_;
  std::unique_ptr<SharedTransport> shared_;
  std::vector<RingWriter> writers_;  ///< By thread, and then by neighbour.
  Sharing sharing_ = Sharing::off;

  const Schedule* schedule_ = nullptr;
  Statistics* statistics_ = nullptr;
  Script* script_ = nullptr;
  const Table* table_ = nullptr;
  size_t waves_sent_ = 0;
  size_t waves_received_ = 0;
  bool has_run_local_ = false;
  std::vector<Sending> sending_;
  std::vector<Receiving> receiving_;
  std::vector<LaneState> lanes_;
  std::vector<Task> tasks_;
  Index task_bytes_ = 0;
  std::vector<Sending*> to_send_;
  std::vector<Receiving*> to_release_;
  Index unfinished_ = 0;  ///< Outgoing packages and lanes.
  Index unopened_ = 0;
  Index bytes_to_send_ = 0;
  Index bytes_packed_ = 0;
  bool uses_shared_ = false;
  bool bad_operands_ = false;
  int faulty_peer_ = -1;
};

}  // namespace relayout::runtime
