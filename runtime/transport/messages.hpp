#pragma once

#include <vector>

#include "runtime/ranks/pending.hpp"
#include "runtime/ranks/settings.hpp"
#include "runtime/transport/flight_limit.hpp"
#include "runtime/transport/transport.hpp"

namespace relayout::runtime {

/// MPI point-to-point, which always works. `send` also takes data outside its buffers.
///
/// On a quick link and within a host, chunks go *direct*: whole, at once, and by synchronous sends,
/// which hold the sender back. If packages take turns, it first waits until its receiver has opened
/// the package.
///
/// On a slow link, a receiver posts its receives and then *grants* the sender those chunks, and as
/// many of their bytes as a `FlightLimit` finds to suit the link. MPI's handshake for a large
/// message would queue behind the data that flows the other way, and leave the link idle half the
/// time. So a chunk goes in *fragments* that need none.
///
/// On any link, a package of one small chunk goes unasked, to save the wait.
class MessageTransport final : public Transport {
 public:
  MessageTransport(const Communicator& communicator, const Settings& settings)
      : communicator_(communicator), settings_(settings) {}

  /// Allocates what exchanges with so many slots need, apart from their buffers.
  void reserve(int slots, const BufferSizes& sizes);
  /// Says that all ranks have finished their earlier exchanges.
  void note_agreement() { ++agreements_; }
  void begin(std::byte* memory, int slots, const BufferSizes& sizes);
  /// A rank that only polls may not be back for long, so it ignores the limit on bytes in flight.
  void set_pace(Pace pace) { limits_flight_ = pace == Pace::block; }

  /// Notices what has finished, and does what that allows. False if nothing has.
  bool poll();
  /// As `poll`, after waiting for something to finish.
  void wait();
  bool idle() const { return pending_ == 0; }

  void open(Channel& channel) override;
  bool awaits_peer(const Channel& channel) const override;
  std::byte* buffer(const Channel& channel, Index chunk) override;
  void send(const Channel& channel, Index chunk, std::span<const std::byte> content) override;
  bool drained(const Channel& channel) override;
  std::optional<Chunk> received(const Channel& channel, Index chunk) override;
  void release(const Channel& channel, Index chunk) override;

 private:
  /// Chunks below `chunks` may be sent, the newly granted ones in fragments of at most this size.
  struct Grant {
    Index chunks = 0;
    Index fragment = 0;
    Index bytes = 0;  ///< How much of the package may be sent. No message should start beyond.

    bool is_last(const Channel& channel) const {
      return chunks == channel.chunks && bytes == channel.bytes;
    }
  };

  /// A chunk on its way.
  struct Transfer {
    const std::byte* data = nullptr;  ///< Null if only empty messages are sent for it.
    Index bytes = 0;
    Index arrived = 0;  ///< Bytes.
    int fragment = 0;
    int messages = 0;  ///< How many receives are posted.

    /// The size of each message but the last.
    Index message_bytes() const;
  };

  /// One end of a package. Chunks are ready, then posted, then complete.
  struct Slot {
    const Channel* channel = nullptr;
    Index ready = 0;  ///< Packed, or with a free buffer.
    Index posted = 0;
    Index complete = 0;
    int message = 0;     ///< The first of the oldest chunk's that is not known to be complete.
    Index bytes = 0;     ///< How many have been sent, or have arrived.
    double arrival = 0;  ///< When the last message came, or else when it was opened.
    std::byte* landing = nullptr;  ///< Where the next chunk is received, if not into a buffer.
    Grant grant = {};              ///< The last that was sent or received.
    Grant arriving = {};
    std::array<Transfer, kMostReceiveDepth> transfers = {};
  };

  /// What a peer may not have received yet of the messages that it did not ask for.
  struct Lead {
    std::uint32_t agreement = 0;
    std::uint32_t bytes = 0;
  };

  // MPI watches two requests of each slot: its oldest message, and its grant.
  MPI_Request& oldest_message(int slot) { return watched_[2 * slot]; }
  MPI_Request& grant_request(int slot) { return watched_[2 * slot + 1]; }
  MPI_Request* requests_of(const Channel& channel, Index chunk);
  std::byte* address(const Channel& channel, Index chunk) const;
  bool goes_unasked(const Channel& channel) const;
  /// Counts a message that the peer did not ask for. True if the sender must wait for it now.
  bool leads_too_far(int peer, Index bytes);

  void post_sends(Slot& slot);
  void post_receives(Slot& slot);
  void take_grant(Slot& slot);
  int fragment_for(const Channel& channel) const;
  /// The bytes of an incoming package that should be granted by now.
  Index bytes_to_grant(const Slot& slot) const;
  /// Calls `start(data, bytes, request)` for the messages of the slot's next chunk, and stops if
  /// that returns false.
  template <class Start>
  bool post(Slot& slot, Start start);
  void watch_next(int slot);
  void finish(int watched, const MPI_Status& status);
  void finish_message(Slot& slot, const MPI_Status& status);

  const Communicator& communicator_;
  const Settings& settings_;
  std::vector<Slot> slots_;
  std::vector<MPI_Request> watched_;
  std::vector<MPI_Request> requests_;  ///< By slot, chunk and message.
  int most_messages_ = 1;              ///< The most that one chunk is cut into.
  std::vector<int> finished_;
  std::vector<MPI_Status> statuses_;
  std::vector<Lead> leads_;                 ///< By rank.
  std::vector<FlightLimit> flight_limits_;  ///< By rank.
  std::uint32_t agreements_ = 0;

  std::byte* memory_ = nullptr;
  int watching_ = 0;
  int pending_ = 0;
  bool limits_flight_ = false;
  Index unasked_bytes_ = 0;
};

}  // namespace relayout::runtime
