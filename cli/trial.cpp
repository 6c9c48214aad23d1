#include "cli/trial.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/quantity.hpp"
#include "cli/ask.hpp"
#include "planning/layout/holdings.hpp"
#include "runtime/session/for_bindings.hpp"

namespace relayout::cli {
namespace {

using Complex = std::complex<double>;
using Kind = ElementType::Kind;

/// Of any number type. An integer also has `whole`, which wraps around.
struct Value {
  Complex number = 0;
  std::uint64_t whole = 0;
};

template <class T>
T read_as(const std::byte* at) {
  T value;
  std::memcpy(static_cast<void*>(&value), at, sizeof(T));
  return value;
}

double read_real(ElementType type, Index bytes, const std::byte* at) {
  if (bytes > 2) return bytes == 4 ? read_as<float>(at) : read_as<double>(at);
  const std::uint32_t bits = read_as<std::uint16_t>(at);
  if (type.tag != 0) return std::bit_cast<float>(bits << 16);
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const double fraction = bits & 1023;
  const double size = exponent == 31  ? (fraction == 0 ? HUGE_VAL : std::nan(""))
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(1024 + fraction, exponent - 25);
  return bits >> 15 != 0 ? -size : size;
}

Value read(ElementType type, const std::byte* at) {
  if (type.kind == Kind::real) return {read_real(type, type.bytes, at)};
  const Index half = type.bytes / 2;
  if (type.kind == Kind::complex)
    return {{read_real(type, half, at), read_real(type, half, at + half)}};
  const std::uint64_t bits = type.bytes == 1   ? read_as<std::uint8_t>(at)
                             : type.bytes == 2 ? read_as<std::uint16_t>(at)
                             : type.bytes == 4 ? read_as<std::uint32_t>(at)
                                               : read_as<std::uint64_t>(at);
  const std::uint64_t sign = type.tag != 0 ? 0 : std::uint64_t{1} << (8 * type.bytes - 1);
  const std::uint64_t whole = (bits ^ sign) - sign;
  return {type.tag != 0 ? static_cast<double>(whole)
                        : static_cast<double>(static_cast<std::int64_t>(whole)),
          whole};
}

/// Of 16-bit reals it writes only NaN, and the whole numbers that they hold.
void write(ElementType type, Value value, std::byte* at) {
  const auto put = [&](auto bits) { std::memcpy(at, &bits, sizeof(bits)); };
  const auto single = static_cast<float>(value.number.real());
  const auto bits = std::bit_cast<std::uint32_t>(single);
  if (type.kind == Kind::integer) {
    type.bytes == 1   ? put(static_cast<std::uint8_t>(value.whole))
    : type.bytes == 2 ? put(static_cast<std::uint16_t>(value.whole))
    : type.bytes == 4 ? put(static_cast<std::uint32_t>(value.whole))
                      : put(value.whole);
  } else if (type.kind == Kind::complex) {
    type.bytes == 8 ? put(std::complex<float>(value.number)) : put(value.number);
  } else if (type.bytes > 2) {
    type.bytes == 4 ? put(single) : put(value.number.real());
  } else if (type.tag != 0 || single == 0 || std::isnan(single)) {
    put(static_cast<std::uint16_t>(bits >> 16));
  } else {
    put(static_cast<std::uint16_t>((bits >> 16 & 0x8000) |
                                   ((bits & 0x7FFFFFFF) - (112 << 23)) >> 13));
  }
}

/// "2", "-0.5", "1+2i" or "3i".
Complex parse_number(const std::string& text) {
  char* end = nullptr;
  const double first = std::strtod(text.c_str(), &end);
  const char* rest = end;
  if (rest != text.c_str() && std::isfinite(first)) {
    if (*rest == '\0') return first;
    if (std::string_view(rest) == "i") return {0, first};
    const double second = std::strtod(rest, &end);
    if ((*rest == '+' || *rest == '-') && std::string_view(end) == "i" && std::isfinite(second))
      return {first, second};
  }
  refuse("'{}' is not a number such as 2, -0.5 or 1+2i", text);
}

Value parse_scalar(ElementType type, const std::string& text) {
  const Complex value = parse_number(text);
  if (type.kind != Kind::complex && value.imag() != 0)
    refuse("{} is complex, but the type is not", text);
  if (type.kind != Kind::integer) return {value};
  if (value.real() != std::floor(value.real()) || std::abs(value.real()) > 1000)
    refuse("an integer type needs a whole number from -1000 to 1000, not {}", text);
  return {value, static_cast<std::uint64_t>(static_cast<std::int64_t>(value.real()))};
}

/// The relative error of one rounding, and the sizes below and above which there is more.
struct Precision {
  double epsilon;
  double least;
  double most;
};

Precision precision_of(ElementType type) {
  const Index bytes = type.kind == Kind::complex ? type.bytes / 2 : type.bytes;
  if (bytes == 8) return {0x1p-52, 0x1p-1074, 0x1.fp1023};
  if (bytes == 4) return {0x1p-23, 0x1p-149, 0x1.fp127};
  return type.tag != 0 ? Precision{0x1p-8, 0x1p-133, 0x1.fp127}
                       : Precision{0x1p-11, 0x1p-24, 0x1.fp15};
}

/// The elements of a .npy file.
class Mapped {
 public:
  explicit Mapped(const std::string& path) : header_(header_of(path)) {
    const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    size_ = lseek(file, 0, SEEK_END);
    data_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    if (data_ == MAP_FAILED) refuse("{} cannot be mapped into memory", path);
    if (header_.type.kind == Kind::opaque) refuse("{} does not hold numbers", path);
  }
  Mapped(const Mapped&) = delete;
  ~Mapped() { munmap(data_, size_); }

  Value at(const Shape& index) const {
    Index place = 0;
    for (size_t n = 0; n < index.size(); ++n) {
      const size_t d = header_.order == Order::row_major ? n : index.size() - 1 - n;
      place = place * header_.shape[d] + index[d];
    }
    std::array<std::byte, 16> element;
    const Index bytes = header_.type.bytes;
    std::memcpy(element.data(), static_cast<std::byte*>(data_) + header_.offset + place * bytes,
                bytes);
    runtime::swap_bytes(std::span(element).first(bytes), bytes, header_.swaps);
    return read(header_.type, element.data());
  }
  const runtime::NpyHeader& header() const { return header_; }

 private:
  runtime::NpyHeader header_;
  void* data_;
  size_t size_;
};

/// An `Array` of a type that is known only now.
class AnyArray {
 public:
  AnyArray(const Layout& layout, int rank, Order order, Index element_bytes)
      : element_bytes_(element_bytes) {
    make<1>(layout, rank, order);
  }

  /// Calls `visit(index, address)` for each element, of the rims only what the transform uses.
  void for_each(const Transform& transform,
                const std::function<void(const Shape&, std::byte*)>& visit) const {
    Shape index(view.layout.axis_count());
    detail::for_each_part(view, element_bytes_, transform, [&](const RawView::Part& part) {
      const auto walk = [&](const auto& self, size_t level, std::byte* at) -> void {
        if (level == index.size()) return visit(index, at);
        const size_t d = view.order == Order::row_major ? level : index.size() - 1 - level;
        for (const Index one : part.indices[d]) {
          index[d] = one;
          self(self, level + 1, std::exchange(at, at + part.strides[d]));
        }
      };
      walk(walk, 0, part.data);
    });
  }

  RawView view;

 private:
  template <Index kBytes>
  void make(const Layout& layout, int rank, Order order) {
    if constexpr (kBytes < 16) {
      if (element_bytes_ > kBytes) return make<2 * kBytes>(layout, rank, order);
    }
    const auto array = std::make_shared<Array<std::array<std::byte, kBytes>>>(layout, rank, order);
    view = array->view().raw();
    view.order = order;
    memory_ = array;
  }

  Index element_bytes_;
  std::shared_ptr<void> memory_;
};

Order storage_order(const Flags& flags) {
  const std::string word = lower_case(flags.storage);
  if (word != "col" && word != "row")
    refuse("--storage: '{}' is not one of col, row", flags.storage);
  return word == "row" ? Order::row_major : Order::column_major;
}

constexpr std::uint64_t kTargetSalt = 0x5555555555;

}  // namespace

struct Trial::State {
  /// A value that both types hold exactly, and that tells neighbouring elements apart.
  Value generated(const Shape& index, std::uint64_t salt, ElementType type) const {
    std::uint64_t hash = salt + 1;
    for (const Index at : index) hash = hash * 0x9E3779B97F4A7C15U + at;
    hash *= 0xD6E8FEB86659FD93U;
    hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
    const auto real = static_cast<std::int64_t>(hash) >> (types.sent_bytes() < 4 ? 57 : 45);
    const Value value = {{static_cast<double>(real), static_cast<double>(hash >> 20 & 0xFFFF)},
                         static_cast<std::uint64_t>(real)};
    return as(type, value);
  }

  static Value as(ElementType type, Value value) {
    std::array<std::byte, 16> element = {};
    write(type, value, element.data());
    return read(type, element.data());
  }

  /// In a sum, each rank has other values.
  Value term(const Shape& in_window, int rank) const {
    if (!file) return generated(in_window, planning::has_terms(transform) ? rank : 0, types.from);
    Shape index = in_window;
    for (size_t d = 0; d < index.size() && file->header().shape != transform.source.shape(); ++d)
      index[d] += transform.source.start(static_cast<int>(d));
    return types.from.kind == Kind::integer ? as(types.from, file->at(index)) : file->at(index);
  }

  /// Calls `visit(rank)` for each term of an element of the source.
  template <class Visit>
  void for_each_holder(const Shape& index, Visit visit) const {
    if (!planning::has_terms(transform)) {
      if (transform.missing == Missing::error || transform.source.owner(index) >= 0) visit(0);
      return;
    }
    const auto& copies = transform.source.distribution().owners->copies();
    const auto visit_all = [&](const int owner) {
      std::ranges::for_each(copies.holders(owner), visit);
    };
    if (holdings.empty() && transform.source.distribution().owners->is_grid())
      return visit_all(transform.source.owner(index));
    planning::Region element;
    for (size_t d = 0; d < index.size(); ++d) element.ranges[d] = {index[d], index[d] + 1};
    for (const planning::Holding& holding : holdings) {
      if (meet(holding.region, element)) visit_all(holding.owner);
    }
  }

  bool is_written(const Shape& index) const {
    if (transform.missing == Missing::keep) {
      const planning::Permutation axes = planning::permutation(transform);
      Shape in_source(index.size());
      for (size_t d = 0; d < index.size(); ++d) in_source[axes[d]] = index[d];
      bool is_held = false;
      for_each_holder(in_source, [&](int /*rank*/) { is_held = true; });
      if (!is_held) return false;
    }
    const auto [side, diagonal] = transform.triangle;
    return side == Triangle::Side::all ||
           (side == Triangle::Side::upper ? index[1] - index[0] >= diagonal
                                          : index[1] - index[0] <= diagonal);
  }

  /// True if it is the least term, or the greatest, as far as the target's type can tell.
  bool is_extreme(const Shape& in_source, Value old, Value got) const {
    std::vector<double> terms;
    for_each_holder(in_source, [&](int rank) {
      const Value one = term(in_source, rank);
      terms.push_back((types.to.kind == Kind::integer ? as(types.to, one) : one).number.real());
    });
    if (terms.empty()) terms.push_back(0);
    if (beta.number != 0.0) terms.push_back(old.number.real());
    if (std::ranges::any_of(terms, [](double x) { return std::isnan(x); }))
      return std::isnan(got.number.real());
    const double wanted =
        transform.combine == Combine::min ? std::ranges::min(terms) : std::ranges::max(terms);
    if (got.number == wanted || types.to.kind == Kind::integer) return got.number == wanted;
    const auto [epsilon, least, most] = precision_of(types.to);
    return std::abs(wanted) >= most ||
           std::abs(got.number - wanted) <= epsilon * std::abs(wanted) + least;
  }

  bool is_right(const Shape& index, const Shape& in_source, Value got) const {
    const Value old = generated(index, kTargetSalt, types.to);
    if (!is_written(index)) return got.number == old.number && got.whole == old.whole;
    if (transform.combine > Combine::sum) return is_extreme(in_source, old, got);
    Value wanted = {beta.number * old.number, beta.whole * old.whole};
    const auto size_of = [](Complex x) { return std::abs(x.real()) + std::abs(x.imag()); };
    double size = size_of(wanted.number);
    double roundings = 2;
    for_each_holder(in_source, [&](int rank) {
      const Value one = term(in_source, rank);
      const Complex added =
          (planning::conjugates(transform.op) ? std::conj(one.number) : one.number) * alpha.number;
      if (alpha.number != 0.0)
        wanted = {wanted.number + added, wanted.whole + alpha.whole * one.whole};
      size += size_of(added);
      ++roundings;
    });
    if (types.to.kind == Kind::integer) return got.whole == as(types.to, wanted).whole;
    // A file's values may be anything, and are rounded to the source's type first.
    const Precision from =
        precision_of(file && types.from.kind != Kind::integer ? types.from : types.to);
    const Precision to = precision_of(types.to);
    if (!std::isfinite(size_of(got.number))) return !(size < std::min(from.most, to.most));
    return size_of(got.number - wanted.number) <=
           roundings * (std::max(from.epsilon, to.epsilon) * size +
                        std::max(from.least, to.least) * (1 + size_of(alpha.number)));
  }

  const Transform& transform;
  Conversion types;
  Value alpha;
  Value beta;
  AnyArray source;
  AnyArray target;
  RawOperands operands = {source.view, target.view};
  planning::Holdings holdings = {};  ///< Of a sum's source, unless its owners say all.
  std::unique_ptr<Mapped> file = {};
};

Trial::Trial(const Flags& flags, const formats::Question& question, const RawPlan& plan, int rank) {
  const Conversion types = question.types;
  if (types.from.kind == Kind::opaque) refuse("{} does not hold numbers", flags.load);
  const auto scalar = [&](const char* flag, const std::string& text) {
    return formats::at(flag, [&] { return parse_scalar(types.to, text); });
  };
  state_ =
      std::make_unique<State>(State{question.batch.front(),
                                    types,
                                    scalar("--alpha", flags.alpha),
                                    scalar("--beta", flags.beta),
                                    {plan.source(), rank, storage_order(flags), types.from.bytes},
                                    {plan.target(), rank, storage_order(flags), types.to.bytes}});
  State& state = *state_;
  state.operands.scaled = state.alpha.number != 1.0 || state.beta.number != 0.0;
  write(types.to, state.alpha, state.operands.alpha.data());
  write(types.to, state.beta, state.operands.beta.data());
  const planning::Distribution& source = plan.source().distribution();
  if (planning::has_terms(state.transform) && (source.halo.any() || !source.owners->is_grid()))
    state.holdings = planning::holdings_of(plan.source(), planning::Zone::both,
                                           planning::rim_part(state.transform));
  if (!flags.load.empty()) {
    state.file = std::make_unique<Mapped>(flags.load);
    return;
  }
  state.source.for_each({}, [&](const Shape& index, std::byte* at) {
    write(types.from, state.term(index, rank), at);
  });
}

Trial::~Trial() = default;

const RawOperands& Trial::operands() const { return state_->operands; }

void Trial::reset() {
  const State& state = *state_;
  const Value unread = {std::nan(""), 1'000'000'007};
  state.target.for_each(state.transform, [&](const Shape& index, std::byte* at) {
    write(state.types.to,
          state.beta.number == 0.0 && state.is_written(index)
              ? unread
              : state.generated(index, kTargetSalt, state.types.to),
          at);
  });
}

Index Trial::count_wrong() const {
  const State& state = *state_;
  const planning::Permutation axes = planning::permutation(state.transform);
  Shape in_source(state.transform.source.axis_count());
  Index wrong = 0;
  state.target.for_each(state.transform, [&](const Shape& index, const std::byte* at) {
    for (size_t d = 0; d < index.size(); ++d) in_source[axes[d]] = index[d];
    wrong += state.is_right(index, in_source, read(state.types.to, at)) ? 0 : 1;
  });
  return wrong;
}

}  // namespace relayout::cli
