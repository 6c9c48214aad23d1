#include "planner_service/parsed_size.hpp"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>

#include <algorithm>

#include "base/fail.hpp"

namespace relayout::service {
namespace {

using google::protobuf::Descriptor;
using Field = google::protobuf::FieldDescriptor;

enum WireType { kVarint = 0, kFixed64 = 1, kBytes = 2, kFixed32 = 5 };

/// An object's header, the allocator's, and its pointer in an array that has just doubled.
constexpr Index kObjectBytes = 48;
constexpr Index kStringBytes = kObjectBytes + sizeof(std::string);
constexpr Index kUnknownFieldBytes = 32;

Index number_bytes(const Field& field) {
  const auto type = field.cpp_type();
  return type == Field::CPPTYPE_INT32 || type == Field::CPPTYPE_ENUM ? 4 : 8;
}

Index packed_bytes(const Field& field, std::string_view payload) {
  if (field.type() == Field::TYPE_DOUBLE) return std::ssize(payload);
  const auto ends_number = [](unsigned char byte) { return byte < 0x80; };
  return 2 * number_bytes(field) * std::ranges::count_if(payload, ends_number);
}

/// The protocol has no message that holds one of its own type, so this ends.
Index measure(std::string_view bytes, const Descriptor& type, std::map<int, Index>* counts) {
  google::protobuf::io::CodedInputStream input(reinterpret_cast<const std::uint8_t*>(bytes.data()),
                                               static_cast<int>(bytes.size()));
  Index total = kObjectBytes + 16 * type.field_count();
  while (input.CurrentPosition() < std::ssize(bytes)) {
    const std::uint32_t tag = input.ReadTag();
    const std::uint32_t wire = tag & 7;
    std::uint64_t length = wire == kFixed64 ? 8 : 4;
    const bool sound = wire == kVarint || wire == kBytes ? input.ReadVarint64(&length)
                                                         : wire == kFixed64 || wire == kFixed32;
    if (wire == kVarint) length = 0;
    const size_t start = input.CurrentPosition();
    if (tag < 8 || !sound || length > bytes.size() - start || !input.Skip(static_cast<int>(length)))
      refuse("the request is not a {}", type.name());
    const std::string_view payload = bytes.substr(start, length);

    const Field* field = type.FindFieldByNumber(static_cast<int>(tag >> 3));
    if (field != nullptr && counts != nullptr) ++(*counts)[field->number()];
    if (wire != kBytes) {
      // It may be of the wrong type for its field, and is then kept as an unknown one.
      total += kUnknownFieldBytes;
    } else if (field != nullptr && field->type() == Field::TYPE_MESSAGE) {
      total += measure(payload, *field->message_type(), nullptr);
    } else if (field != nullptr && field->is_packable()) {
      total += kObjectBytes + packed_bytes(*field, payload);
    } else {
      total += kStringBytes + std::ssize(payload);
    }
  }
  return total;
}

}  // namespace

ParsedSize parsed_size(std::string_view bytes, const Descriptor& type) {
  ParsedSize size;
  // The planner's copy is the smaller one.
  size.bytes = measure(bytes, type, &size.counts) * 3 / 2;
  return size;
}

}  // namespace relayout::service
