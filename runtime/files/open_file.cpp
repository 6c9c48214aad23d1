#include "runtime/files/open_file.hpp"

#include <fcntl.h>

#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
namespace {

/// Never 0.
std::uint64_t hash_content(const File& file) {
  constexpr Index kStep = Index{1} << 20;
  std::uint64_t hash = 0;
  for (Index at = 0, size = file.size(); at < size; at += kStep)
    hash = mix(hash + fingerprint(file.read_text(at, kStep))[0], at);
  return hash | 1;
}

}  // namespace

bool OpenFile::open_alone(const std::string& path) {
  close();
  failure_ = attempt([&] {
    if (is_hdf5(file_.emplace(path, O_RDONLY))) hdf5_ = open_hdf5(path, Hdf5File::Mode::read);
  });
  struct stat other = {};
  return !hdf5_ || (checked(fstat(hdf5_->descriptor(), &other)) == 0 &&
                    other.st_ino == file_->status().st_ino);
}

void OpenFile::close() {
  hdf5_.reset();
  file_.reset();
}

void OpenFile::open(const Communicator& communicator, const std::string& path, bool is_reader) {
  constexpr int kMostTries = 1000;
  const int rank = communicator.rank();
  // By rank, with 0 for one that has nothing to tell.
  std::vector<std::uint64_t> told;
  std::vector<std::uint64_t> earlier;
  const auto tell_the_same = [&](auto own) {
    together(communicator, [&] {
      earlier = told;
      told.resize(communicator.size());
      told[rank] = own();
    });
    communicator.gather_all(std::as_writable_bytes(std::span(told)));
    return std::ranges::all_of(told, [&](std::uint64_t one) { return one == 0 || one == told[0]; });
  };
  const auto open_anew = [&] {
    for (int tries = 0; is_reader && !open_alone(path); ++tries) {
      if (tries == kMostTries) fail(ErrorCode::file, "it is replaced all the time");
    }
    return file_ || rank == 0 ? get().version() : 0;
  };
  for (int tries = 0; tries < kMostTries && (tries == 0 || told != earlier); ++tries) {
    if (tell_the_same(open_anew)) return;
  }
  // The first rank that has each copy reads all of it.
  const bool reads = file_ && std::ranges::find(told, told[rank]) - told.begin() == rank;
  if (!tell_the_same([&] { return reads ? hash_content(*file_) : 0; }))
    fail(ErrorCode::file, "the ranks find different files at this path; all must see the same");
}

const File& OpenFile::get() const {
  if (!file_) throw Error(*failure_);
  return *file_;
}

Hdf5File* OpenFile::hdf5() const {
  if (failure_) throw Error(*failure_);
  return hdf5_.get();
}

}  // namespace relayout::runtime
