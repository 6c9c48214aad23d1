#include "runtime/files/arguments.hpp"

#include "planning/packages/problem.hpp"

namespace relayout::runtime {
namespace {

// In a vote.
constexpr std::uint64_t kByColumns = 1;
constexpr std::uint64_t kByRows = 2;
constexpr std::uint64_t kBlockList = 4;

void check_options(bool reads, const FileOptions& options) {
  if (options.offset && (*options.offset < 0 || *options.offset > planning::kMaxBytes))
    refuse("the offset is {}; it must be from 0 to {}", *options.offset, planning::kMaxBytes);
  if (options.offset && !options.name.empty()) refuse("give a name or an offset, but not both");
  if (options.name.find('\0') != std::string::npos) refuse("the name has a null character");
  if (options.reversed && options.name.empty()) refuse("only a dataset's axes can be reversed");
  if (reads && !options.offset &&
      (!options.shape.empty() || options.byte_order != ByteOrder::native))
    refuse("to load, a shape or a byte order is only for raw elements");
  if (options.byte_order < ByteOrder::native || options.byte_order > ByteOrder::big)
    refuse("{} is not a byte order", static_cast<int>(options.byte_order));
  if (options.missing != Missing::error && (reads || options.missing != Missing::zero))
    refuse("only saving can do anything about missing elements, and only write zeros");
}

std::uint64_t hash_options(const FileOptions& options) {
  Encoder encoder;
  encoder.add_all(options.start);
  encoder.add_all(options.shape);
  encoder.add_all(std::array<Index, 6>{
      options.offset.value_or(-1), options.offset ? static_cast<int>(options.order) : 0,
      options.type ? 1 : 0, static_cast<int>(options.missing), options.reversed ? 1 : 0,
      static_cast<int>(options.byte_order)});
  return mix(fingerprint(encoder.bytes())[0], fingerprint(options.name)[0]);
}

/// Checks this rank's memory, and returns its flags.
std::uint64_t check_memory(int rank, bool is_written, ElementType type, const RawView& view) {
  if (view.rank != rank) refuse("the view is for rank {}, but this is rank {}", view.rank, rank);
  const Share share(view.layout, rank, type.bytes,
                    is_written ? planning::Zone::both : planning::Zone::box);
  Storage storage(share);
  storage.bind(view);
  if (is_written) storage.require_distinct(view);
  const std::uint64_t flags = view.blocks ? kBlockList : 0;
  const auto patch = std::ranges::find_if_not(storage.patches(), &Patch::empty);
  if (patch == storage.patches().end() || view.layout.axis_count() == 1) return flags;
  return flags | (std::abs(patch->stride[0]) < std::abs(patch->stride[patch->axes - 1]) ? kByColumns
                                                                                        : kByRows);
}

}  // namespace

LocalForms check_arguments(const FileSteps& steps, bool reads, ElementType type,
                           const RawView& local, const FileOptions& options) {
  const Communicator& communicator = steps.session().communicator();
  const std::uint64_t flags = steps.voting([&](Vote& vote) {
    check_options(reads, options);
    const Layout& layout = local.layout;
    layout.validate();
    const Layout whole = Layout::split(layout.shape(), std::vector(layout.axis_count(), 1));
    Transform transform = reads ? Transform{whole, layout} : Transform{layout, whole};
    transform.missing = options.missing;
    const ElementType stored = options.type.value_or(type);
    (reads ? Conversion(stored, type) : Conversion(type, stored)).validate();
    planning::validate({&transform, 1}, communicator.size(), std::max(type.bytes, stored.bytes));
    vote.subject =
        mix(hash_type(hash_type(planning::hash_layout(vote.subject, layout), type), stored),
            hash_options(options));
    vote.flags = check_memory(communicator.rank(), reads, type, local);
  });
  return {(flags & (kByColumns | kByRows)) == kByColumns ? Order::column_major : Order::row_major,
          (flags & kBlockList) != 0};
}

}  // namespace relayout::runtime
