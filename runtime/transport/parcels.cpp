#include "runtime/transport/parcels.hpp"

#include <cstring>

namespace relayout::runtime {
namespace {

constexpr int kTo = 0;
constexpr int kFrom = 1;

}  // namespace

ParcelTransport::ParcelTransport(const Communicator& communicator, const Settings& settings,
                                 Workspace& workspace)
    : communicator_(communicator),
      hosts_(settings.hosts),
      own_host_(hosts_.of(communicator.rank())),
      own_place_(hosts_.place_on_host(communicator.rank())),
      slot_bytes_(round_up(std::ssize(settings.neighbours) *
                               (settings.sizing.merge_bytes + Index{sizeof(ParcelEntry)}),
                           kCacheLine)),
      inbox_bytes_((communicator.size() - 1) / std::ssize(settings.neighbours) * slot_bytes_),
      voting_(communicator),
      inboxes_(communicator, settings, workspace, inbox_bytes_),
      unpacked_(hosts_.count()) {
  while (hosts_.takes_parcels(own_host_) && hosts_.sender({own_place_, own_slots_}, own_host_) >= 0)
    ++own_slots_;
  requests_.resize(hosts_.count() + std::min<Index>(settings.sizing.parcel_receives(), own_slots_),
                   MPI_REQUEST_NULL);
  finished_.resize(requests_.size());
  for (const int rank : settings.neighbours) {
    neighbours_.push_back(
        {Channel{.peer = rank, .outgoing = true, .chunks = 1}, Channel{.peer = rank, .chunks = 1}});
  }
}

bool ParcelTransport::meet(Pace pace) {
  if (state_ == State::unmet) {
    inboxes_.invite_all();
    state_ = State::meeting;
  }
  if (state_ == State::meeting) {
    if (!inboxes_.meet(pace)) return false;
    const bool has_all = inboxes_.peers().size() + 1 == neighbours_.size();
    voting_.begin({.flags = has_all ? 0U : 1U}, kParcelTag);
    state_ = State::voting;
  }
  if (!voting_.advance(pace)) return false;
  state_ = voting_.result().flags == 0 ? State::ready : State::failed;
  if (state_ == State::failed) inboxes_.drop_segments();
  return true;
}

void ParcelTransport::begin(const Schedule& schedule, std::byte* memory) {
  schedule_ = &schedule;
  memory_ = memory;
  unsent_ = posted_ = arrived_ = 0;
  for (int host = 0; host < hosts_.count(); ++host) {
    const bool goes = host != own_host_ && hosts_.takes_parcels(host);
    unpacked_[host] = goes ? schedule.parcels[host].packages : -1;
    if (!goes) continue;
    ++unsent_;
    std::memset(memory + schedule.parcels[host].offset, 0,
                hosts_.ranks_on(host).size() * sizeof(ParcelEntry));
  }
  unread_ = schedule.parcels[own_host_].packages;
  inbox_ = nullptr;
  has_delivered_ = has_released_ = !hosts_.takes_parcels(own_host_);
  inboxes_.begin(inbox_bytes_);
  for (auto& both : neighbours_) {
    for (Channel& channel : both) inboxes_.open(channel);
  }
}

void ParcelTransport::send(const Channel& channel, Index /*chunk*/,
                           std::span<const std::byte> content) {
  const int host = hosts_.of(channel.peer);
  const Index start = schedule_->parcels[host].offset;
  const ParcelEntry entry = {static_cast<int>(channel.offset), static_cast<int>(content.size())};
  std::memcpy(memory_ + start + hosts_.place_on_host(channel.peer) * sizeof(entry), &entry,
              sizeof(entry));
  --unpacked_[host];
}

bool ParcelTransport::send_full_parcels(Statistics& statistics) {
  const int before = unsent_;
  // Each host starts with the next, so that none gets all the first parcels.
  for (int step = 1; step < hosts_.count() && unsent_ > 0; ++step) {
    const int host = (own_host_ + step) % hosts_.count();
    if (unpacked_[host] != 0) continue;
    const Parcel& parcel = schedule_->parcels[host];
    const int courier = hosts_.ranks_on(host)[hosts_.delivery(communicator_.rank(), host).courier];
    check_mpi(MPI_Isend(memory_ + parcel.offset, parcel.bytes, MPI_BYTE, courier, kParcelTag,
                        communicator_.get(), &requests_[host]));
    unpacked_[host] = -1;
    --unsent_;
    ++pending_;
    ++statistics.messages_sent;
  }
  return unsent_ < before;
}

void ParcelTransport::post_receives() {
  // Any neighbour's buffer is the one inbox, which is free once all have read it.
  if (inbox_ == nullptr) inbox_ = inboxes_.buffer(neighbours_[own_place_ == 0 ? 1 : 0][kTo], 0);
  for (MPI_Request& request : std::span(requests_).subspan(hosts_.count())) {
    if (inbox_ == nullptr || posted_ == own_slots_) return;
    if (request != MPI_REQUEST_NULL) continue;
    check_mpi(MPI_Irecv(inbox_ + posted_ * slot_bytes_, static_cast<int>(slot_bytes_), MPI_BYTE,
                        hosts_.sender({own_place_, posted_}, own_host_), kParcelTag,
                        communicator_.get(), &request));
    ++posted_;
    ++pending_;
  }
}

bool ParcelTransport::poll() {
  if (pending_ == 0) return false;
  int count = 0;
  check_mpi(MPI_Testsome(static_cast<int>(requests_.size()), requests_.data(), &count,
                         finished_.data(), MPI_STATUSES_IGNORE));
  pending_ -= count;
  for (int n = 0; n < count; ++n) arrived_ += finished_[n] >= hosts_.count() ? 1 : 0;
  return count > 0;
}

bool ParcelTransport::advance(Statistics& statistics) {
  if (!has_delivered_) post_receives();
  bool progress = send_full_parcels(statistics) || poll();
  const bool delivers = !has_delivered_ && inbox_ != nullptr && arrived_ == own_slots_;
  const bool releases = !has_released_ && unread_ == 0;
  for (int place = 0; (delivers || releases) && place < std::ssize(neighbours_); ++place) {
    if (place == own_place_) continue;
    if (delivers) inboxes_.send(neighbours_[place][kTo], 0, {inbox_, 1});
    if (releases) inboxes_.release(neighbours_[place][kFrom], 0);
  }
  has_delivered_ = has_delivered_ || delivers;
  has_released_ = has_released_ || releases;
  return progress || delivers || releases;
}

std::optional<Chunk> ParcelTransport::received(const Channel& channel, Index /*chunk*/) {
  const auto [courier, slot] = hosts_.delivery(channel.peer, own_host_);
  const std::optional<Chunk> inbox = courier != own_place_
                                         ? inboxes_.received(neighbours_[courier][kFrom], 0)
                                     : has_delivered_ ? std::optional(Chunk{inbox_, 1})
                                                      : std::nullopt;
  if (!inbox) return std::nullopt;
  const std::byte* const parcel = inbox->data + slot * slot_bytes_;
  ParcelEntry entry = {};
  std::memcpy(&entry, parcel + own_place_ * sizeof(entry), sizeof(entry));
  return Chunk{parcel + entry.offset, entry.bytes};
}

}  // namespace relayout::runtime
