#pragma once

#include "runtime/ranks/voting.hpp"
#include "runtime/transport/shared_memory.hpp"

namespace relayout::runtime {

/// Small packages between hosts, in parcels as `Hosts` describes them. It needs no copy that a
/// message for each package would not need.
///
/// In an exchange that uses it, every rank sends a parcel to every other host, even an empty one,
/// and is the courier for its share of the senders. So all ranks must take part.
class ParcelTransport final : public Transport {
 public:
  ParcelTransport(const Communicator& communicator, const Settings& settings, Workspace& workspace);

  /// Until the ranks have found out whether every host can share its inboxes.
  bool is_new() const { return state_ < State::ready; }
  bool is_ready() const { return state_ == State::ready; }
  /// Collective, while it is new.
  bool meet(Pace pace);
  Index memory_bytes() const { return inboxes_.memory_bytes(); }

  /// `memory` is what the schedule's parcels lie in. Nothing is sent or received yet.
  void begin(const Schedule& schedule, std::byte* memory);
  /// Sends the parcels that are full, and does the courier's work. False if there was nothing.
  bool advance(Statistics& statistics);
  bool is_over() const { return has_delivered_ && has_released_ && unsent_ + pending_ == 0; }

  void open(Channel& /*channel*/) override {}
  bool awaits_peer(const Channel& channel) const override { return !channel.outgoing; }
  std::byte* buffer(const Channel& channel, Index /*chunk*/) override {
    return memory_ + schedule_->parcels[hosts_.of(channel.peer)].offset + channel.offset;
  }
  void send(const Channel& channel, Index chunk, std::span<const std::byte> content) override;
  bool drained(const Channel& /*channel*/) override { return true; }
  std::optional<Chunk> received(const Channel& channel, Index chunk) override;
  void release(const Channel& /*channel*/, Index /*chunk*/) override { --unread_; }

 private:
  enum class State { unmet, meeting, voting, ready, failed };

  bool send_full_parcels(Statistics& statistics);
  void post_receives();
  /// Notices the messages that have finished.
  bool poll();

  const Communicator& communicator_;
  const Hosts& hosts_;
  int own_host_;
  int own_place_;
  Index slot_bytes_;
  Index inbox_bytes_;
  int own_slots_ = 0;
  State state_ = State::unmet;
  Voting voting_;
  /// A courier's inbox goes to each of its neighbours as one chunk.
  SharedTransport inboxes_;
  /// By place on the host: the channel to that rank, and the one from it.
  std::vector<std::array<Channel, 2>> neighbours_;
  std::vector<MPI_Request> requests_;  ///< A send for each host, and then the receives.
  std::vector<int> finished_;

  // Of one exchange.
  const Schedule* schedule_ = nullptr;
  std::byte* memory_ = nullptr;
  std::byte* inbox_ = nullptr;  ///< Null while a neighbour still reads the last exchange's.
  std::vector<int> unpacked_;   ///< The packages that each host's parcel lacks. -1 once it is sent.
  int unsent_ = 0;
  int pending_ = 0;
  int posted_ = 0;
  int arrived_ = 0;
  int unread_ = 0;
  bool has_delivered_ = false;
  bool has_released_ = false;
};

}  // namespace relayout::runtime
