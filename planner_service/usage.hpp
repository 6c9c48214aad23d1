#pragma once

#include <relayout/v1/usage.pb.h>

#include <optional>

// How the daemon's metrics and `relayout usage` read the totals.

namespace relayout::service {

void add_to(v1::Executions& sums, const v1::Executions& more);
v1::Executions sum_of(const v1::ProfileUsage& totals);

/// Over the plans that have a prediction, if they were executed.
std::optional<double> measured_over_predicted(const v1::Executions& sums);
std::optional<double> measured_over_predicted(const v1::ProfileUsage& totals);

/// "@none" for the plans that no profile priced.
std::string name_of(const v1::ProfileUsage& totals);
/// "switch_link", and so on.
std::string name_of(v1::Bottleneck bottleneck);

}  // namespace relayout::service
