#include "runtime/files/npy.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstring>
#include <utility>

#include "base/fail.hpp"

namespace relayout::runtime {
namespace {

using Kind = ElementType::Kind;

constexpr char kOwnOrder = std::endian::native == std::endian::little ? '<' : '>';
/// NumPy has no such type, so it is a record of one field.
constexpr std::string_view kBFloatDescr = "[('bfloat16', '|V2')]";
constexpr Index kMostElementBytes = INT32_MAX;

/// For a message.
std::string printable(std::string_view text) {
  std::string shown(text);
  std::ranges::replace_if(
      shown, [](char c) { return c < ' ' || c > '~'; }, '?');
  return shown;
}

/// What a `descr` comes to.
struct Dtype {
  void append(const Dtype& field, Index count) {
    constexpr size_t kMostSwaps = 1 << 16;
    if (count > 0 && field.type.bytes > (kMostElementBytes - type.bytes) / count)
      refuse("its elements have more than {} bytes", kMostElementBytes);
    for (Index n = 0; n < count && !field.swaps.empty(); ++n) {
      const Swap& first = field.swaps[0];
      if (first.width * first.count == field.type.bytes) {
        swaps.push_back({type.bytes, first.width, first.count * count});
        break;
      }
      for (const auto [offset, width, words] : field.swaps)
        swaps.push_back({type.bytes + n * field.type.bytes + offset, width, words});
      if (swaps.size() > kMostSwaps)
        refuse("its elements have too many fields of another byte order");
    }
    type.bytes += field.type.bytes * count;
  }

  ElementType type;
  std::vector<Swap> swaps = {};
};

/// NumPy's other names for a type, as they are on 64-bit Linux.
std::string_view usual_name(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 17> kOthers = {{
      {"b1", " ? bool bool_ bool8 "},
      {"i1", " b int8 byte "},
      {"u1", " B uint8 ubyte "},
      {"i2", " h int16 short "},
      {"u2", " H uint16 ushort "},
      {"i4", " i int32 intc "},
      {"u4", " I uint32 uintc "},
      {"i8", " l q p n int64 int int_ intp long longlong "},
      {"u8", " L Q P N uint64 uint uintp ulong ulonglong "},
      {"f2", " e float16 half "},
      {"f4", " f float32 single "},
      {"f8", " d float64 float float_ double "},
      {"f16", " g float128 longdouble "},
      {"c8", " F complex64 csingle "},
      {"c16", " D complex128 complex complex_ cdouble "},
      {"c32", " G complex256 clongdouble "},
      {"S1", " c "},
  }};
  for (const auto& [usual, others] : kOthers) {
    if (others.find(fmt::format(" {} ", name)) != std::string_view::npos) return usual;
  }
  return name.starts_with("datetime64") || name.starts_with("timedelta64") ? "m8" : name;
}

/// "<f8", "|S5", "<M8[ns]" or "float32".
Dtype plain_type(std::string_view text) {
  const std::string_view whole = text.substr(0, 40);
  const bool foreign = text.starts_with(kOwnOrder == '<' ? '>' : '<');
  if (text.find_first_of("<>|=") == 0) text.remove_prefix(1);
  text = usual_name(text);
  if (text.starts_with('O') || text == "object" || text.starts_with('T'))
    refuse("it holds Python objects, which cannot be read in parts");
  Index size = -1;
  const char* const end = text.data() + text.size();
  const char* const rest = text.empty() ? end : std::from_chars(text.data() + 1, end, size).ptr;
  const char letter = text.empty() ? ' ' : text[0];
  const bool is_text = std::string_view("SaUV").find(letter) != std::string_view::npos;
  const bool is_time = letter == 'M' || letter == 'm';
  const bool is_number = std::string_view("biufc").find(letter) != std::string_view::npos;
  if (size < (is_text ? 0 : 1) || size > (is_text ? kMostElementBytes / 4 : 32) ||
      (rest != end && !is_time) || !(is_text || is_time || is_number))
    refuse("its header has the unknown type '{}'", printable(whole));

  Dtype record = {{Kind::opaque, letter == 'U' ? 4 * size : size}};
  const bool is_usual = std::has_single_bit(static_cast<std::uint64_t>(size));
  if ((letter == 'i' || letter == 'u') && is_usual && size <= 8)
    record.type = {Kind::integer, size, letter == 'u' ? ElementType::kUnsigned : 0};
  if (letter == 'f' && is_usual && size >= 2 && size <= 8) record.type.kind = Kind::real;
  if (letter == 'c' && (size == 8 || size == 16)) record.type.kind = Kind::complex;
  const Index width = letter == 'U' ? 4 : letter == 'c' ? size / 2 : is_text ? 1 : size;
  if (foreign && width > 1 && size > 0) record.swaps = {{0, width, record.type.bytes / width}};
  return record;
}

/// One type, or a record such as "<f8,<i4".
Dtype listed_types(std::string_view text) {
  if (text.find(',') == std::string_view::npos) return plain_type(text);
  Dtype record = {};
  while (!text.empty()) {
    const size_t end = std::min(text.find(','), text.size());
    record.append(plain_type(text.substr(0, end)), 1);
    text.remove_prefix(std::min(text.find_first_not_of(", ", end), text.size()));
  }
  return record;
}

/// Reads the few kinds of Python's literals that a header has.
class Parser {
 public:
  explicit Parser(std::string_view text) : rest_(text) {}

  NpyHeader header() {
    NpyHeader found;
    int seen = 0;
    expect('{');
    for_each_until('}', [&] {
      const std::string_view key = text();
      expect(':');
      if (key == "descr") {
        read_descr(found);
      } else if (key == "shape") {
        found.shape = shape();
      } else if (key == "fortran_order") {
        found.order = take("True") ? Order::column_major : Order::row_major;
        if (found.order == Order::row_major && !take("False")) malformed("True or False");
      } else {
        refuse("its header has the unknown key '{}'", printable(key.substr(0, 40)));
      }
      seen |= key == "descr" ? 1 : key == "shape" ? 2 : 4;
    });
    expect_end();
    if (seen != 7) refuse("its header lacks one of descr, fortran_order and shape");
    return found;
  }

  NpyHeader whole_descr() {
    NpyHeader found;
    read_descr(found);
    expect_end();
    return found;
  }

 private:
  void read_descr(NpyHeader& found) {
    skip_space();
    const std::string_view from = rest_;
    long_marks_.clear();
    Dtype record = descr(0);
    found.descr = from.substr(0, from.size() - rest_.size());
    for (auto mark = long_marks_.rbegin(); mark != long_marks_.rend(); ++mark)
      found.descr.erase(*mark - from.data(), 1);
    found.type = found.descr == kBFloatDescr ? ElementType::of<BFloat16>() : record.type;
    found.swaps = std::move(record.swaps);
  }

  [[noreturn]] void malformed(std::string_view expected) const {
    refuse("its header is malformed: expected {} before '{}'", expected,
           printable(rest_.substr(0, 20)));
  }
  void skip_space() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
  }
  bool is_next(char symbol) {
    skip_space();
    return rest_.starts_with(symbol);
  }
  bool take(std::string_view word) {
    skip_space();
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  void expect(char symbol) {
    if (!take({&symbol, 1})) malformed({&symbol, 1});
  }
  void expect_end() {
    skip_space();
    if (!rest_.empty()) malformed("the end");
  }

  /// Items with commas between them, and perhaps after the last.
  template <class Read>
  void for_each_until(char closing, Read read) {
    while (!is_next(closing)) {
      read();
      if (!take(",")) break;
    }
    expect(closing);
  }

  std::string_view text() {
    // As Python 2 wrote it.
    static_cast<void>(take("u") || take("U"));
    if (!is_next('\'') && !is_next('"')) malformed("a string");
    size_t end = 1;
    while (end < rest_.size() && rest_[end] != rest_[0]) end += rest_[end] == '\\' ? 2 : 1;
    if (end >= rest_.size()) malformed("a string that ends");
    return std::exchange(rest_, rest_.substr(end + 1)).substr(1, end - 1);
  }

  Index length() {
    skip_space();
    Index value = -1;
    const char* const end = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value).ptr;
    if (value < 0) malformed("a length");
    rest_.remove_prefix(end - rest_.data());
    if (take("L")) long_marks_.push_back(rest_.data() - 1);
    return value;
  }

  Shape shape() {
    Shape lengths;
    expect('(');
    for_each_until(')', [&] { lengths.push_back(length()); });
    if (lengths.size() > 64) refuse("its header has a shape of {} axes", lengths.size());
    return lengths;
  }

  /// A type, or a list of (name, descr) and (name, descr, shape).
  Dtype descr(int depth) {
    constexpr int kMostDepth = 32;
    if (!take("[")) return listed_types(text());
    if (depth == kMostDepth) refuse("its header has records within {} others", kMostDepth);
    Dtype record = {};
    for_each_until(']', [&] {
      expect('(');
      take("(") ? for_each_until(')', [&] { text(); }) : static_cast<void>(text());
      expect(',');
      const Dtype field = descr(depth + 1);
      Index count = 1;
      if (take(",") && !is_next(')')) {
        for (const Index side : is_next('(') ? shape() : Shape{length()})
          count = std::min(count * std::min(side, kMostElementBytes + 1), kMostElementBytes + 1);
        take(",");
      }
      expect(')');
      record.append(field, count);
    });
    return record;
  }

  std::string_view rest_;
  std::vector<const char*> long_marks_;  ///< The L of Python 2's numbers, which Python 3 refuses.
};

template <class Word>
void swap_words(std::span<std::byte> words) {
  for (size_t at = 0; at < words.size(); at += sizeof(Word)) {
    Word word;
    std::memcpy(&word, &words[at], sizeof(Word));
    word = static_cast<Word>(__builtin_bswap64(word) >> (64 - 8 * sizeof(Word)));
    std::memcpy(&words[at], &word, sizeof(Word));
  }
}

}  // namespace

NpyHeader parse_npy(std::string_view start) {
  if (!start.starts_with(kNpyMagic))
    refuse(
        "it is no .npy file, as it does not start with NumPy's mark; raw elements need an offset");
  const auto byte = [&](size_t at) -> Index {
    if (at >= start.size()) refuse("it ends within its header");
    return static_cast<unsigned char>(start[at]);
  };
  if (byte(6) < 1 || byte(6) > 3 || byte(7) != 0)
    refuse("it has version {}.{} of the .npy format; those known are 1.0 to 3.0", byte(6), byte(7));
  const Index first = byte(6) == 1 ? 10 : 12;
  Index length = 0;
  for (Index at = first; at-- > 8;) length = length << 8 | byte(at);
  if (first + length > kMostHeaderBytes)
    refuse("its header has {} bytes; the most is {}", first + length, kMostHeaderBytes);
  byte(first + length - 1);
  NpyHeader header = Parser(start.substr(first, length)).header();
  header.offset = first + length;
  if (header.type.bytes == 0) refuse("its elements have no bytes");
  return header;
}

NpyHeader parse_descr(const std::string& descr) { return Parser(descr).whole_descr(); }

std::string descr_of(ElementType type, ByteOrder order) {
  const char mark = order == ByteOrder::native ? kOwnOrder : order == ByteOrder::big ? '>' : '<';
  const bool is_bfloat = type == ElementType::of<BFloat16>();
  if (mark != kOwnOrder && (is_bfloat || type.kind == Kind::opaque))
    refuse("only integers and IEEE numbers can have the other byte order");
  if (is_bfloat) return std::string(kBFloatDescr);
  const char letter =
      type.kind == Kind::integer && type.tag != 0 ? 'u' : "Vfci"[static_cast<int>(type.kind)];
  return fmt::format("'{}{}{}'", letter == 'V' || type.bytes == 1 ? '|' : mark, letter, type.bytes);
}

std::string npy_header(const FileHeader& array) {
  std::string text = fmt::format("{{'descr': {}, 'fortran_order': {}, 'shape': ({}{}), }}",
                                 array.descr, array.order == Order::column_major ? "True" : "False",
                                 fmt::join(array.shape, ", "), array.shape.size() == 1 ? "," : "");
  constexpr size_t kAlignment = 64;
  const bool is_ascii = std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; });
  const char version = !is_ascii ? '\3' : text.size() + kAlignment > UINT16_MAX ? '\2' : '\1';
  std::string all = std::string(kNpyMagic) + version + '\0';
  const size_t first = version == 1 ? 10 : 12;
  text.append(kAlignment - 1 - (first + text.size()) % kAlignment, ' ') += '\n';
  for (size_t length = text.size(); all.size() < first; length >>= 8)
    all += static_cast<char>(length);
  if (std::ssize(all += text) > kMostHeaderBytes)
    refuse("its header would have {} bytes; the most is {}", all.size(), kMostHeaderBytes);
  return all;
}

void swap_bytes(std::span<std::byte> elements, Index element_bytes, std::span<const Swap> swaps) {
  if (swaps.empty()) return;
  const Index width = swaps[0].width * swaps[0].count == element_bytes ? swaps[0].width : 0;
  if (width == 2) return swap_words<std::uint16_t>(elements);
  if (width == 4) return swap_words<std::uint32_t>(elements);
  if (width == 8) return swap_words<std::uint64_t>(elements);
  for (auto element = elements.begin(); element != elements.end(); element += element_bytes) {
    for (const Swap& swap : swaps) {
      for (Index n = 0; n < swap.count; ++n) {
        const auto word = element + swap.offset + n * swap.width;
        std::reverse(word, word + swap.width);
      }
    }
  }
}

}  // namespace relayout::runtime
