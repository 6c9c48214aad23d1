#pragma once

#include <relayout/v1/planner.pb.h>

#include "planner_service/limits.hpp"
#include "runtime/session/remote.hpp"

// Between the planner's types and messages. Decoding trusts nothing, and throws `Error`.

namespace relayout::service {

/// Of the protocol. A daemon of revision 0 knows no pinned profile, budget or report.
constexpr int kRevision = 1;

/// The name, if a message can hold it.
const std::string& checked(const std::string& name);

/// The batch must be valid.
v1::GetPlanRequest encode(const planning::RemoteQuery& query);
/// Checks the limits before it builds anything, so that a small message cannot grow large.
std::vector<Transform> decode_batch(const v1::GetPlanRequest& request, const Limits& limits);
/// Empty if the request has one size for all members.
std::vector<MemberBytes> decode_member_bytes(const v1::GetPlanRequest& request);
Relabel decode(v1::Relabel relabel);

v1::Topology encode(const Topology& topology);
/// The result is valid.
Topology decode(const v1::Topology& message);

/// `fabric` is the fingerprint of the one that its times are for.
v1::Plan encode(const planning::Plan& plan, const std::string& fabric = {});
/// The result is verified against the request.
planning::Plan decode(const v1::Plan& message, const planning::Problem& problem);
PlanSummary decode_summary(const v1::Plan& message);
std::optional<Prediction> decode_prediction(const v1::Plan& message);

v1::ReportUsageRequest::PlanUsage encode(const planning::PlanUsage& usage, bool is_known_job);

}  // namespace relayout::service
