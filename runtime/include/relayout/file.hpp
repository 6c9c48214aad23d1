#pragma once

#include <relayout/export.h>

#include <optional>
#include <relayout/array.hpp>
#include <relayout/element.hpp>
#include <relayout/transform.hpp>
#include <string>

namespace relayout {

namespace runtime {
class ArrayStore;
}

/// Of the numbers in a file.
enum class ByteOrder { native, little, big };

/// For `save` and `load`. All ranks pass the same.
struct FileOptions {
  /// Where the layout's first element lies in a larger array of the file.
  Shape start = {};
  /// The type in the file, if `save` is to convert, or if raw elements have another.
  std::optional<ElementType> type = {};
  /// For `save`: NumPy's description of an opaque type, such as `'<U8'`, with the quotes.
  std::string descr = {};
  /// For `save`: wait until the data is on the disk, before it takes the old file's place.
  bool sync = false;

  /// If set, the file has raw elements from this byte on, and its other bytes stay as they are.
  std::optional<Index> offset = {};
  Order order = Order::column_major;  ///< Of raw elements.
  /// Of the larger array, if that is raw or is new to the file.
  Shape shape = {};

  /// For `save`: `zero` writes zeros where no rank holds anything.
  Missing missing = Missing::error;

  /// A dataset of an HDF5 file, or a variable of a NetCDF-4 file, such as `"fields/density"`.
  std::string name = {};
  /// The layout's axes are the dataset's in reverse, as Fortran has them. So are `start` and
  /// `shape`. An array that is stored by columns then needs no transpose.
  bool reversed = false;
  /// Of raw numbers, and of those that `save` adds to a file.
  ByteOrder byte_order = ByteOrder::native;
};

/// What a file says of an array in it.
struct FileHeader {
  Shape shape = {};                ///< The length of each axis.
  Order order = Order::row_major;  ///< In which the elements lie.
  ElementType type = {};           ///< Opaque unless they are numbers.
  std::string descr = {};          ///< As `FileOptions` has it.
  Index offset = 0;  ///< Of the first element, or -1 for a dataset that is not in one piece.
};

/// A file that all ranks of a context have open, for any number of saves and loads.
///
/// All its calls are collective. Destroying it is not: one that was opened with "w" and never
/// closed is then removed, and the old file stays.
///
///     relayout::ArrayFile file = context.open("state.h5", "w");
///     file.save(density, {.name = "fields/density"});
///     file.save(energy, {.name = "fields/energy"});
///     file.close();
class RELAYOUT_EXPORT ArrayFile {
 public:
  /// A file comes from `Context::open`, and can be moved but not copied.
  ArrayFile(ArrayFile&& other) noexcept;
  /// The file that it replaces is destroyed.
  ArrayFile& operator=(ArrayFile&& other) noexcept;
  /// It does not close the file.
  ~ArrayFile();

  /// Writes an `Array` or a `View`. An array that the file has already keeps its shape and type.
  template <class Local, class T = typename Local::value_type>
  void save(const Local& local, const FileOptions& options = {}) {
    save(ElementType::of<T>(), View<const T>(local).raw(), options);
  }
  /// The same, for a type that is known only at run time.
  void save(ElementType type, const RawView& local, const FileOptions& options = {});

  /// Reads into an `Array` or a `View`, with its rims, and converts to its type.
  template <class Out, class T = typename std::remove_reference_t<Out>::value_type>
  void load(Out&& out, const FileOptions& options = {}) {
    load(ElementType::of<T>(), View<T>(out).raw(), options);
  }
  /// The same into a new array, which is stored by columns.
  template <class T>
  Array<T> load(const Layout& layout, const FileOptions& options = {}) {
    std::optional<Array<T>> out;
    try {
      out.emplace(layout, rank());
    } catch (const std::bad_alloc&) {
      refuse_for_memory();
    }
    load(*out, options);
    return std::move(*out);
  }
  /// The same, for a type that is known only at run time.
  void load(ElementType type, const RawView& out, const FileOptions& options = {});

  /// Of a dataset, or without a name of a `.npy` file's array.
  FileHeader read_header(const std::string& name = {});
  /// The datasets of an HDF5 file, in all its groups. Other files have none.
  std::vector<std::string> names();

  /// With "w", the new file now takes the old one's place. If a save has failed while it wrote,
  /// this throws instead. A second call does nothing.
  void close();

 private:
  friend class Context;
  explicit ArrayFile(std::unique_ptr<runtime::ArrayStore> store);
  int rank() const;
  [[noreturn]] void refuse_for_memory() const;

  std::unique_ptr<runtime::ArrayStore> store_;
};

}  // namespace relayout
