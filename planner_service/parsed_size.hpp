#pragma once

#include <google/protobuf/message.h>

#include <map>
#include <relayout/layout.hpp>

namespace relayout::service {

struct ParsedSize {
  /// An upper estimate, for the message and for the planner's own copy of its values.
  Index bytes = 0;
  /// How often each known field of the outermost message occurs, by its number.
  std::map<int, Index> counts;
};

/// What it would take to parse a message, found without building anything: two bytes on the wire
/// can become a hundred. Throws `Error` if the bytes are no message.
ParsedSize parsed_size(std::string_view bytes, const google::protobuf::Descriptor& type);

}  // namespace relayout::service
