// The slabs of a dataset that only HDF5 can find.

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/statfs.h>
#include <sys/sysinfo.h>

#include "base/environment.hpp"
#include "runtime/files/port.hpp"

namespace relayout::runtime {
namespace {

/// Whether a folder has room to spare for so many bytes from each of a host's readers.
bool has_room(const std::string& folder, Index bytes) {
  constexpr Index kMargin = 16;
  struct statfs disk = {};
  struct sysinfo host = {};
  if (statfs(folder.c_str(), &disk) != 0 || sysinfo(&host) != 0) return false;
  auto room = static_cast<Index>(disk.f_bavail * disk.f_bsize);
  if (disk.f_type == TMPFS_MAGIC || disk.f_type == RAMFS_MAGIC)
    room = std::min(room, static_cast<Index>(host.freeram * host.mem_unit));
  return bytes <= room / kMargin;
}

class DatasetPort final : public Port {
 public:
  using Transfer = void (Hdf5File::*)(const std::string& name, const Hyperslab& box);

  DatasetPort(const SlabLane& lane, Hdf5File& file, const std::string& name, Transfer way)
      : lane_(lane), file_(file), name_(name), way_(way) {
    lane.buffer.grow(lane.slabs.buffer_bytes());
  }

  /// A slab that cannot be kept is read again in its round.
  void read_ahead() {
    const Index bytes = lane_.slabs.rounds() * lane_.slabs.buffer_bytes();
    for (const std::string& folder :
         {text_variable("TMPDIR").value_or("/tmp"), std::string("/var/tmp")}) {
      if (!spool_ && has_room(folder, bytes) && !attempt([&] { check_size_limit(bytes); }))
        attempt([&] { spool_.emplace(folder, O_TMPFILE | O_RDWR, 0600); });
    }
    bool keeps = spool_.has_value();
    for (Index round = 0; round < lane_.slabs.rounds(); ++round) {
      const planning::Region slab = lane_.slabs.slab(lane_.number, round);
      if (slab.empty()) continue;
      file_.read(name_, lane_.slabs.hyperslab(slab, lane_.buffer.data()));
      keeps = keeps && !attempt([&] { spool_->write(kept_.end, bytes_of(slab)); });
      if (keeps) kept_.end += lane_.slabs.span_of(slab);
    }
  }

  void transfer(const planning::Region& slab) override {
    if (kept_.empty())
      return (file_.*way_)(name_, lane_.slabs.hyperslab(slab, lane_.buffer.data()));
    spool_->read(kept_.begin, bytes_of(slab));
    kept_.begin += lane_.slabs.span_of(slab);
  }

 private:
  std::span<std::byte> bytes_of(const planning::Region& slab) const {
    return {lane_.buffer.data(), static_cast<size_t>(lane_.slabs.span_of(slab))};
  }

  SlabLane lane_;
  Hdf5File& file_;
  const std::string& name_;
  Transfer way_;
  std::optional<File> spool_;  ///< It has no name, so it goes when the process does.
  Range kept_;                 ///< The bytes of `spool_` whose rounds are still to come.
};

}  // namespace

std::unique_ptr<Port> make_dataset_reader(const SlabLane& lane, Hdf5File& file,
                                          const std::string& name, bool has_filters) {
  auto port = std::make_unique<DatasetPort>(lane, file, name, &Hdf5File::read);
  // The ranks agree on the first round's reads before anything is written.
  if (has_filters && lane.slabs.rounds() > 1) port->read_ahead();
  return port;
}

std::unique_ptr<Port> make_dataset_writer(const SlabLane& lane, Hdf5File& file,
                                          const std::string& name) {
  return std::make_unique<DatasetPort>(lane, file, name, &Hdf5File::write);
}

}  // namespace relayout::runtime
