#pragma once

#include <relayout/planner.hpp>

#include "formats/json.hpp"

namespace relayout::formats {

/// The element types that have a name: f32, f64, c64, c128, i32 and i64.
enum class TypeName { f32, f64, c64, c128, i32, i64 };
Index bytes_of(TypeName type);

// Each takes any letter case, and refuses other words.
TypeName parse_type(std::string_view word);
Op parse_op(std::string_view word);
/// "2,0,1", or nothing.
std::vector<int> parse_axes(std::string_view text);
Triangle parse_triangle(std::string_view word);
Relabel parse_relabel(std::string_view word);

/// All that it takes to ask for a plan.
struct Question {
  std::vector<Transform> batch;
  TypeName type = TypeName::f64;
  int ranks = 0;
  PlanningOptions options = {Relabel::optimal};
  Index other_bytes = 0;  ///< Of an element whose type has no name.

  // From a record of a job.
  Index calls = 1;
  double seconds = 0;
  std::vector<int> world = {};  ///< Each rank's number in the whole job, unless it is its own.

  Index element_bytes() const { return other_bytes > 0 ? other_bytes : bytes_of(type); }

  /// Unless `ranks` is set, takes it from the hosts, a pair matrix by rank, or else the layouts.
  /// Of more slots than ranks, the first are kept.
  void infer_ranks();
};

/// The shape of a source, from that of its target. Refuses axes that do not fit.
Shape source_shape(const Shape& shape, Op op, const std::vector<int>& axes = {});

/// The questions of a request file. Paths in it are relative to the file.
std::vector<Question> parse_questions(const Json& json);

}  // namespace relayout::formats
