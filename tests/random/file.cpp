#include <fmt/format.h>

#include <fstream>
#include <sstream>

#include "tests/random/cases.hpp"
#include "tests/random/dataset.hpp"
#include "tests/random/local_array.hpp"
#include "tests/random/numbers.hpp"

namespace relayout::test {
namespace {

constexpr bool kHasHdf5 = HAS_HDF5;

/// An array is saved, a window of it is written anew, and another window is loaded.
class FileCase {
 public:
  FileCase(Case& one, const std::string& stem) : one_(one) {
    options_ = {.type = stored_, .order = random_.one_of({Order::column_major, Order::row_major})};
    const int kind = random_.between(0, kHasHdf5 ? 3 : 1);
    if (kind == 1) options_.offset = random_.between(0, 99);
    if (kind > 1) options_.name = random_.one_of({"a", "a/b/c"});
    options_.reversed = kind > 1 && random_.chance(40);
    const bool may_swap =
        stored_.kind != ElementType::Kind::opaque && stored_ != ElementType::of<BFloat16>();
    if (may_swap && random_.chance(30)) options_.byte_order = ByteOrder::big;
    path_ = stem + (kind > 1 ? ".h5" : "");
    one.description = fmt::format("a file of the kind {}", kind);
  }

  void run() {
    save({Shape(shape_.size()), shape_}, random_.chance(50) ? "w" : nullptr);
    if (!options_.name.empty() && random_.chance(50)) {
      Random for_first(one_.seed);
      if constexpr (kHasHdf5) {
        if (rank_ == 0) rewrite_dataset(for_first, path_, options_.name);
      }
      MPI_Barrier(MPI_COMM_WORLD);
    }
    if (random_.chance(50)) save(random_window(), random_.chance(50) ? "r+" : nullptr);
    load(random_.chance(50) ? Window{Shape(shape_.size()), shape_} : random_window());
    if (rank_ == 0) std::remove(path_.c_str());
  }

 private:
  struct Window {
    Shape start;
    Shape shape;
  };

  Window random_window() {
    Window window;
    for (const Index length : shape_) {
      window.start.push_back(random_.between(0, length / 3));
      window.shape.push_back(length - window.start.back() - random_.between(0, length / 3));
    }
    return window;
  }

  Model model_for(const Window& window, const char* role) {
    Model model = random_model(random_, one_.context, window.shape, Family::any,
                               random_.between(0, std::ssize(shape_) - 1));
    one_.description += fmt::format(", {} {} {:.300}", role, model.kind, model.layout.describe());
    return model;
  }

  Index first_of(const Window& window) const {
    return std::inner_product(steps_.begin(), steps_.end(), window.start.begin(), Index{0});
  }

  /// In a file that is opened with a `mode`, or else by one call.
  void save(const Window& window, const char* mode) {
    const Model source = model_for(window, mode != nullptr ? mode : "saved from");
    const LocalArray local(alike_, own_, source, source.layout, rank_, rank_, types_.from.bytes,
                           true);
    const Index first = first_of(window);
    std::vector<bool> is_held(whole_.size());
    for (int other = 0; other < one_.context.size(); ++other) {
      const auto [places, in_rim] = source.elements(other, steps_);
      for (size_t n = 0; n < places.size(); ++n) {
        if (places[n] < 0 || in_rim[n] != 0) continue;
        const Index place = first + places[n];
        is_held[place] = true;
        whole_[place] = value_of(types_.from, most_, one_.seed + saves_, place);
        if (other == rank_) encode(types_.from, *whole_[place], local.at(n));
      }
    }
    FileOptions options = options_;
    for (const Index place :
         sums_over(window.shape, [&](size_t d, Index n) { return n * steps_[d]; })) {
      if (is_held[first + place]) continue;
      whole_[first + place].reset();
      options.missing = Missing::zero;
    }
    if (saves_++ > 0) options.start = window.start;
    if (options.offset) options.shape = shape_;
    if (mode != nullptr) {
      ArrayFile file = one_.context.open(path_, mode);
      file.save(types_.from, local.view(), options);
      file.close();
    } else {
      one_.context.save(path_, types_.from, local.view(), options);
    }
    if (rank_ == 0) check_bytes();
  }

  void check_bytes() const {
    std::ostringstream content;
    content << std::ifstream(path_).rdbuf();
    std::string file = content.str();
    if constexpr (kHasHdf5) {
      if (!options_.name.empty()) file = read_dataset(path_, options_.name);
    }
    const bool by_columns = options_.offset ? options_.order == Order::column_major
                            : !options_.name.empty()
                                ? options_.reversed
                                : file.find("'fortran_order': True") != std::string::npos;
    Shape steps = steps_;
    for (Index d = 0, step = 1; d < std::ssize(shape_) && by_columns; step *= shape_[d++])
      steps[d] = step;
    const std::vector<Index> in_file =
        sums_over(shape_, [&](size_t d, Index n) { return n * steps[d]; });
    std::string expected(whole_.size() * stored_.bytes, '\0');
    for (size_t n = 0; n < whole_.size(); ++n) {
      if (whole_[n])
        encode(stored_, *whole_[n],
               reinterpret_cast<std::byte*>(&expected[in_file[n] * stored_.bytes]));
    }
    const Index word = stored_.bytes / (stored_.kind == ElementType::Kind::complex ? 2 : 1);
    for (auto at = expected.begin(); at != expected.end() && options_.byte_order == ByteOrder::big;
         at += word)
      std::reverse(at, at + word);
    one_.require(file.ends_with(expected), fmt::format("the file is wrong after save {}", saves_));
  }

  void load(const Window& window) {
    const Model target = model_for(window, "loaded into");
    const LocalArray out(alike_, own_, target, target.layout, rank_, rank_, types_.to.bytes, true);
    LocalArray::Memory loaded = *out.memory;
    const std::vector<Index> places = target.elements(rank_, steps_).places;
    for (size_t n = 0; n < places.size(); ++n) {
      if (places[n] >= 0)
        encode(types_.to, whole_[first_of(window) + places[n]].value_or(0),
               &loaded[out.offsets[n]]);
    }
    FileOptions options = options_;
    options.start = window.start;
    options.offset ? void(options.shape = shape_) : void(options.byte_order = ByteOrder::native);
    random_.chance(20) ? one_.context.open(path_, "r+").load(types_.to, out.view(), options)
                       : one_.context.load(path_, types_.to, out.view(), options);
    one_.require(*out.memory == loaded, "what was loaded is wrong");
  }

  Case& one_;
  int rank_ = one_.context.rank();
  Random random_{one_.seed};
  Random alike_{one_.seed + (one_.seed % 5 == 0 ? rank_ : 0)};
  Random own_{one_.seed * 64 + rank_};
  Conversion types_ = random_types(random_);
  ElementType stored_ = random_.chance(50) ? types_.from : types_.to;
  Index most_ = std::min(most_exact(types_.from), most_exact(types_.to));
  Shape shape_ = random_shape(random_, one_.most_elements);
  Shape steps_ = steps_of(shape_);
  /// What no rank held has only zero bytes.
  std::vector<std::optional<Value>> whole_ = decltype(whole_)(volume(shape_));
  FileOptions options_;
  std::string path_;
  int saves_ = 0;
};

}  // namespace

void check_file(Case& one, const std::string& path) { FileCase(one, path).run(); }

}  // namespace relayout::test
