#pragma once

#include "runtime/executor/script.hpp"
#include "runtime/executor/table.hpp"

namespace relayout::runtime {

/// One exchange of a plan, and what is kept to run it again. A plan has several only for sums, and
/// runs them one after the other.
struct Stage {
  Stage(std::span<Binding* const> members, Terms moved)
      : bindings(members.begin(), members.end()), terms(moved) {}

  /// For the orientations that the bindings have now.
  void reschedule(const BufferSizes& sizes, const Position& position) {
    SmallVector<Member, 1> members;
    for (const Binding* const binding : bindings)
      members.push_back({binding->products.get(), binding->orientation});
    script.forget();
    table.reserve(schedule.emplace(members.span(), terms, sizes, position));
  }
  Index memory_bytes() const {
    return Index{sizeof(Stage)} + script.memory_bytes() + table.memory_bytes() +
           (schedule ? schedule->memory_bytes() : 0);
  }

  SmallVector<Binding*, 1> bindings;  ///< By member.
  Terms terms;
  std::optional<Schedule> schedule;
  Script script;
  Table table;
};

}  // namespace relayout::runtime
