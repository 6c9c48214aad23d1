#include "runtime/files/contents.hpp"

#include <fmt/ranges.h>

#include "runtime/ranks/first_fault.hpp"

namespace relayout::runtime {

void Contents::refuse_name(const std::string& name) const {
  if (hdf5_ == nullptr) {
    refuse(
        "it is no HDF5 or NetCDF-4 file, so it has no dataset '{}'; a new one needs a path that "
        "ends in .h5 or .hdf5",
        name);
  }
  constexpr size_t kMostLetters = 2000;
  std::vector<std::string> names = hdf5_->names();
  size_t shown = 0;
  for (size_t letters = 0; shown < names.size() && letters < kMostLetters; ++shown)
    letters += names[shown].size() + 2;
  refuse("{}; it has {}{}",
         name.empty() ? "it is an HDF5 file, so the array needs a name"
                      : fmt::format("it has no dataset '{}'", name),
         names.empty() ? "none" : fmt::format("{}", fmt::join(std::span(names).first(shown), ", ")),
         shown < names.size() ? fmt::format(", and {} more", names.size() - shown) : "");
}

StoredArray Contents::find(const std::string& name, bool reversed) const {
  if (name.empty() && hdf5_ == nullptr) return {parse_npy(file_.read_text(0, kMostHeaderBytes))};
  const auto dataset = hdf5_ != nullptr && !name.empty() ? hdf5_->find(name) : std::nullopt;
  if (!dataset) refuse_name(name);
  return StoredArray::of(*dataset, reversed);
}

void Contents::add_dataset(StoredArray& array, const std::string& name,
                           bool is_written_whole) const {
  const Index old_size = file_.size();
  // With some room for HDF5's own.
  check_size_limit(old_size + array.bytes().size() + (Index{64} << 10));
  hdf5_->create(name, array.as_dataset());
  array.offset = hdf5_->find(name)->offset;
  if (!array.is_in_one_piece()) return;
  const planning::Range bytes = array.bytes();
  try {
    if (is_written_whole) file_.reserve(bytes.begin, bytes.end);
    file_.extend(bytes.end);
    if (is_written_whole) return;
    // HDF5 may have used the room of something that it has removed.
    constexpr Index kStep = Index{1} << 20;
    const Index used = std::min(bytes.end, old_size);
    const std::vector<std::byte> zeros(std::clamp<Index>(used - bytes.begin, 0, kStep));
    for (Index at = bytes.begin; at < used; at += kStep)
      file_.write(at, std::span(zeros).first(std::min(kStep, used - at)));
  } catch (const Error&) {
    attempt([&] { hdf5_->remove(name); });
    throw;
  }
}

StoredArray Contents::place(StoredArray asked, ElementType own, const Layout& layout,
                            const FileOptions& options) const {
  const std::string& name = options.name;
  if (!options.offset && name.empty() != (hdf5_ == nullptr)) refuse_name(name);
  const bool is_there = !options.offset && (name.empty() ? file_.size() > 0 : !!hdf5_->find(name));
  if (!is_there && !options.start.empty() && options.shape.empty())
    refuse("a window of an array that is raw, or new to the file, needs that array's shape");
  StoredArray array = is_there ? find(name, options.reversed) : std::move(asked);
  if (!options.shape.empty() && options.shape != array.shape) {
    refuse("its array has the shape {}, not {}", fmt::join(array.shape, "x"),
           fmt::join(options.shape, "x"));
  }
  array.start_of(layout, options.start);
  StoredArray matched = array;
  matched.match_type(own, options);
  Conversion(own, matched.type).validate();
  if (is_there) return array;

  const bool is_written_whole = array.shape == layout.shape();
  if (!name.empty()) {
    add_dataset(array, name, is_written_whole);
    return array;
  }
  const std::string header = options.offset ? "" : npy_header(array);
  array.offset += std::ssize(header);
  check_size_limit(array.bytes().end);
  file_.write(0, std::as_bytes(std::span(header)));
  if (is_written_whole) file_.reserve(array.offset, array.bytes().end);
  file_.extend(array.bytes().end);
  return array;
}

}  // namespace relayout::runtime
