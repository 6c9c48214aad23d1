#pragma once

#include "runtime/executor/gatekeeper.hpp"
#include "runtime/executor/work.hpp"
#include "runtime/executor/worker.hpp"
#include "runtime/ranks/settings.hpp"

namespace relayout::runtime {

/// The work that serves any exchange. It walks the schedule's tiles, and gathers tasks for the
/// workers of all threads.
class TileWork final : public Work {
 public:
  explicit TileWork(const Settings& settings) : settings_(settings) {}

  void reserve(const Schedule& schedule);
  /// `scratch` has the schedule's `scratch_bytes` for each thread.
  void begin(const Schedule& schedule, std::span<Binding* const> bindings, std::byte* scratch,
             Flows& flows);

  const std::byte* pack(const Room& room) override;
  bool write(int lane, Flows& flows, bool is_idle) override;
  void finish() override;

 private:
  /// The next piece of an outgoing package.
  struct Packing {
    TileCursor cursor = {};
    size_t part = 0;
  };

  /// The next tile of a lane.
  struct Writing {
    TileCursor cursor = {};
    Task task = {};
    size_t parts_found = 0;
    Index awaited_bytes = -1;  ///< The size of the piece that has not come yet, or -1.
    bool lands = false;        ///< Its one package is received straight into the target.
  };

  /// Calls `visit(task)` for the pieces of the next chunk, until it returns false.
  template <class Visit>
  bool for_each_piece(Packing& packing, const Room& room, Visit visit) const;
  /// Null unless the chunk lies in the source as it would be packed.
  const std::byte* find_in_source(const Room& room);
  /// Lets the lane's package land in the target, if it is one and lies there as it travels.
  bool land(const Lane& lane, Flows& flows) const;

  bool write_local(Writing& lane, Flows& flows, bool is_idle);
  /// Submits the lane's next tile and moves on, if all its pieces have come.
  bool submit_tile(Writing& lane, Flows& flows);
  void submit(const Task& task);
  Worker worker(int thread) const;

  const Settings& settings_;
  const Schedule* schedule_ = nullptr;
  std::span<Binding* const> bindings_;
  std::byte* scratch_ = nullptr;
  Gatekeeper gatekeeper_;
  std::vector<Packing> packages_;
  std::vector<Writing> lanes_;
  std::vector<Task> tasks_;
  Index task_bytes_ = 0;
  bool streams_to_ring_ = false;  ///< A chunk has been streamed since the last `finish`.
};

}  // namespace relayout::runtime
