#include "runtime/files/stored_array.hpp"

#include <fmt/ranges.h>

#include <sstream>

#include "planning/packages/problem.hpp"
#include "runtime/binding/arithmetic.hpp"

namespace relayout::runtime {
namespace {

Shape reversed_if(bool reverses, Shape shape) {
  if (reverses) std::ranges::reverse(shape);
  return shape;
}

}  // namespace

StoredArray StoredArray::of(const Dataset& dataset, bool reversed) {
  StoredArray array = {parse_descr(dataset.descr), reversed_if(reversed, dataset.chunk),
                       dataset.has_filters};
  array.shape = reversed_if(reversed, dataset.shape);
  const auto has_below = [](const Shape& list, Index least) {
    return !list.empty() && std::ranges::min(list) < least;
  };
  if (array.type.bytes != dataset.element_bytes || dataset.element_bytes == 0 ||
      has_below(array.shape, 0) || has_below(array.chunk, 1) ||
      dataset.offset > planning::kMaxBytes ||
      (!array.chunk.empty() && array.chunk.size() != array.shape.size()))
    fail(ErrorCode::file, "the description of the dataset is damaged");
  array.order = reversed ? Order::column_major : Order::row_major;
  array.offset = dataset.offset;
  return array;
}

Dataset StoredArray::as_dataset() const {
  return {reversed_if(order == Order::column_major, shape), descr, type.bytes};
}

StoredArray StoredArray::asked(ElementType own, const Layout& layout, const FileOptions& options) {
  const ElementType type = options.type.value_or(own);
  StoredArray array = {
      parse_descr(options.descr.empty() ? descr_of(type, options.byte_order) : options.descr)};
  if (array.type.bytes != type.bytes) {
    refuse("the descr {} has {} bytes, but an element has {}", array.descr, array.type.bytes,
           type.bytes);
  }
  array.shape = options.shape.empty() ? layout.shape() : options.shape;
  if (std::ranges::min(array.shape) < 0)
    refuse("the shape is {}; no length may be negative", planning::tuple_text(array.shape));
  array.order = options.offset     ? options.order
                : options.reversed ? Order::column_major
                                   : Order::row_major;
  array.offset = options.offset.value_or(0);
  return array;
}

std::string StoredArray::encode() const {
  return fmt::format("{} {} {:d} {} {} {} {} {}", offset, static_cast<int>(order), has_filters,
                     shape.size(), fmt::join(shape, " "), chunk.size(), fmt::join(chunk, " "),
                     descr);
}

StoredArray StoredArray::decode(const std::string& bytes) {
  std::istringstream words(bytes);
  words.imbue(std::locale::classic());
  words.exceptions(std::ios::badbit);
  const auto number = [&] { return *std::istream_iterator<Index>(words); };
  const auto list = [&] {
    Shape lengths(number());
    std::ranges::generate(lengths, number);
    return lengths;
  };
  StoredArray array;
  array.offset = number();
  array.order = static_cast<Order>(number());
  array.has_filters = number() != 0;
  array.shape = list();
  array.chunk = list();
  NpyHeader elements = parse_descr(bytes.substr(words.tellg()));
  array.descr = std::move(elements.descr);
  array.type = elements.type;
  array.swaps = std::move(elements.swaps);
  return array;
}

planning::Range StoredArray::bytes() const {
  Index size = std::ranges::count(shape, 0) > 0 ? 0 : type.bytes;
  for (const Index length : shape) {
    if (__builtin_mul_overflow(size, length, &size) || size > planning::kMaxBytes)
      refuse("a {} array is too large for a file", planning::shape_text(shape));
  }
  return {offset, offset + size};
}

Shape StoredArray::start_of(const Layout& layout, const Shape& start) const {
  const Shape part = layout.shape();
  // A scalar goes into one element.
  if (shape.empty() && part == Shape{1} && (start.empty() || start == Shape{0})) return {0};
  Shape first = start;
  if (start.empty()) {
    Shape unwindowed;
    for (int d = 0; d < layout.axis_count(); ++d)
      unwindowed.push_back(layout.distribution().axes[d].extent());
    if (shape != part && shape != unwindowed) {
      refuse("its array has the shape {}, but the layout has {}; a window needs a start",
             planning::tuple_text(shape), planning::tuple_text(part));
    }
    first = shape == part ? Shape(part.size()) : layout.start();
  }
  bool fits = first.size() == part.size() && shape.size() == part.size();
  for (size_t d = 0; fits && d < part.size(); ++d)
    fits = first[d] >= 0 && shape[d] >= part[d] && first[d] <= shape[d] - part[d];
  if (!fits) {
    refuse("the {} window at {} does not lie inside its array, of the shape {}",
           planning::shape_text(part), planning::index_text(first), planning::tuple_text(shape));
  }
  bytes();
  return first;
}

void StoredArray::match_type(ElementType own, const FileOptions& options) {
  // A caller that describes its bytes has them as they go into the file.
  if (!options.descr.empty()) {
    if (descr != parse_descr(options.descr).descr)
      refuse("it holds {}, not {}", descr, options.descr);
    type = options.type.value_or(own);
    swaps.clear();
  }
  // An opaque type takes any bytes, and ml_dtypes writes its bfloat16 as one.
  const bool is_bytes = own.kind == ElementType::Kind::opaque ||
                        (own == ElementType::of<BFloat16>() && descr.ends_with("V2'"));
  if (is_bytes && type.bytes == own.bytes) type = own;
  if (options.type && *options.type != type)
    refuse("it holds {}, not {}", name_of(type), name_of(*options.type));
}

}  // namespace relayout::runtime
