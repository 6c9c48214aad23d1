#pragma once

#include <relayout/element.hpp>
#include <relayout/planner.hpp>

#include "formats/json.hpp"

namespace relayout::formats {

// Each takes any letter case, and refuses other words.
ElementType parse_type(std::string_view word);
Combine parse_combine(std::string_view word);
Missing parse_missing(std::string_view word);
Op parse_op(std::string_view word);
/// "2,0,1", or nothing.
std::vector<int> parse_axes(std::string_view text);
Triangle parse_triangle(std::string_view word);
Relabel parse_relabel(std::string_view word);

/// All that it takes to ask for a plan.
struct Question {
  std::vector<Transform> batch;
  Conversion types = Conversion::of<double, double>();
  int ranks = 0;
  PlanningOptions options = {Relabel::optimal};

  // From a record of a job.
  Index calls = 1;
  double seconds = 0;
  std::vector<int> world = {};  ///< Each rank's number in the whole job, unless it is its own.

  Index element_bytes() const { return types.sent_bytes(); }
  Index element_bytes(size_t member) const {
    return options.member_bytes.empty() ? element_bytes()
                                        : options.member_bytes[member].element_bytes;
  }
  void set_types(ElementType source, ElementType target) {
    types = {source, target};
    options.sum_bytes = target.bytes > source.bytes ? target.bytes : 0;
  }

  /// Unless `ranks` is set, takes it from the hosts, a pair matrix by rank, or else the layouts.
  /// Of more slots than ranks, the first are kept.
  void infer_ranks();
};

/// The shape of a source, from that of its target. Refuses axes that do not fit.
Shape source_shape(const Shape& shape, Op op, const std::vector<int>& axes = {});

/// The questions of a request file. Paths in it are relative to the file.
std::vector<Question> parse_questions(const Json& json);

}  // namespace relayout::formats
