#pragma once

#include <memory>
#include <relayout/relayout.hpp>

#include "cli/commands.hpp"

namespace relayout::cli {

/// The arrays of `relayout run`, and what each element must become. It has conversions of its own.
class Trial {
 public:
  /// The source has generated values, until a file is loaded into it.
  Trial(const Flags& flags, const formats::Question& question, const RawPlan& plan, int rank);
  ~Trial();

  const RawOperands& operands() const;
  /// Gives the target its first values.
  void reset();
  Index count_wrong() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace relayout::cli
