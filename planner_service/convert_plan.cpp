#include "planner_service/convert.hpp"

namespace relayout::service {
namespace {

using planning::kSource;
using planning::kTarget;

void encode(const planning::AxisOverlay& sets,
            google::protobuf::RepeatedPtrField<v1::IndexSet>* messages) {
  for (const planning::IndexSet& set : sets) {
    v1::IndexSet* message = messages->Add();
    message->set_source_class(set.source_class);
    message->set_target_class(set.target_class);
    message->set_size(set.size);
    message->set_head(set.head);
    message->set_source_step(set.step[kSource]);
    message->set_target_step(set.step[kTarget]);
    for (const planning::Run& run : set.runs) {
      for (const Index value : {run.start[kSource], run.start[kTarget], run.length, run.count,
                                run.stride[kSource], run.stride[kTarget]}) {
        message->add_runs(value);
      }
    }
  }
}

v1::Overlay encode(const planning::Overlay& overlay) {
  v1::Overlay message;
  encode(overlay[planning::kRows], message.mutable_rows());
  encode(overlay[planning::kCols], message.mutable_cols());
  for (size_t d = 2; d < overlay.size(); ++d)
    encode(overlay[d], message.add_further_axes()->mutable_sets());
  return message;
}

bool equal(const v1::IndexSet& a, const v1::IndexSet& b) {
  const auto scalars = [](const v1::IndexSet& set) {
    return std::tuple(set.source_class(), set.target_class(), set.size(), set.head(),
                      set.source_step(), set.target_step());
  };
  return scalars(a) == scalars(b) &&
         std::equal(a.runs().begin(), a.runs().end(), b.runs().begin(), b.runs().end());
}

bool matches(const v1::Overlay& theirs, const planning::Overlay& overlay) {
  const v1::Overlay ours = encode(overlay);
  const auto same = [](const auto& a, const auto& b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), equal);
  };
  const auto& further = ours.further_axes();
  return same(ours.rows(), theirs.rows()) && same(ours.cols(), theirs.cols()) &&
         std::equal(further.begin(), further.end(), theirs.further_axes().begin(),
                    theirs.further_axes().end(),
                    [&](const auto& a, const auto& b) { return same(a.sets(), b.sets()); });
}

}  // namespace

static_assert(static_cast<int>(planning::Bottleneck::rank) == v1::Bottleneck_MAX);

std::optional<Prediction> decode_prediction(const v1::Plan& message) {
  if (!message.has_prediction()) return std::nullopt;
  const v1::Prediction& times = message.prediction();
  return Prediction{times.time_before_s(), times.time_after_s(), times.time_bound_s()};
}

v1::Plan encode(const planning::Plan& plan, const std::string& fabric) {
  v1::Plan message;
  if (plan.prediction) {
    v1::Prediction& times = *message.mutable_prediction();
    times.set_time_before_s(plan.prediction->time_before_s);
    times.set_time_after_s(plan.prediction->time_after_s);
    times.set_time_bound_s(plan.prediction->time_bound_s);
    times.set_fabric(fabric);
    times.set_bottleneck(static_cast<v1::Bottleneck>(plan.bottleneck));
  }
  message.set_cut_short(plan.cut_short);
  const PlanSummary& summary = plan.summary;
  message.set_planner_version(planning::kPlannerVersion);
  message.mutable_relabeling()->Add(summary.relabeling.begin(), summary.relabeling.end());
  message.set_total_bytes(summary.total_bytes);
  message.set_remote_bytes_before(summary.remote_bytes_before);
  message.set_remote_bytes_after(summary.remote_bytes_after);
  message.set_cost_before(summary.cost_before);
  message.set_cost_after(summary.cost_after);
  for (const planning::Overlay& overlay : plan.overlays) *message.add_overlays() = encode(overlay);
  message.mutable_label_duals()->Add(plan.label_duals.begin(), plan.label_duals.end());
  message.mutable_rank_duals()->Add(plan.rank_duals.begin(), plan.rank_duals.end());
  return message;
}

v1::ReportUsageRequest::PlanUsage encode(const planning::PlanUsage& usage, bool is_known_job) {
  v1::ReportUsageRequest::PlanUsage message;
  message.set_profile(usage.profile);
  message.set_version(usage.version);
  message.set_is_known_job(is_known_job);
  v1::Executions& sums = *message.mutable_executions();
  sums.set_bottleneck(static_cast<v1::Bottleneck>(usage.bottleneck));
  sums.set_count(usage.executions);
  sums.set_measured_s(usage.measured_s);
  sums.set_predicted_s(usage.predicted_s);
  sums.set_planning_s(usage.planning_s);
  sums.set_bytes_saved(usage.bytes_saved);
  return message;
}

PlanSummary decode_summary(const v1::Plan& message) {
  return {{message.relabeling().begin(), message.relabeling().end()},
          message.total_bytes(),
          message.remote_bytes_before(),
          message.remote_bytes_after(),
          message.cost_before(),
          message.cost_after()};
}

planning::Plan decode(const v1::Plan& message, const planning::Problem& problem) {
  // No index from the wire is ever used. Checking them takes deriving them, so the derived ones are
  // kept.
  planning::Plan plan = {decode_summary(message),
                         planning::make_overlays(problem),
                         {message.label_duals().begin(), message.label_duals().end()},
                         {message.rank_duals().begin(), message.rank_duals().end()},
                         decode_prediction(message),
                         static_cast<planning::Bottleneck>(message.prediction().bottleneck()),
                         message.cut_short()};
  if (message.planner_version() < 1) refuse("it is empty, or has no planner version");
  // Another version of the planner may spell the same packages differently.
  if (message.planner_version() == planning::kPlannerVersion &&
      !std::equal(message.overlays().begin(), message.overlays().end(), plan.overlays.begin(),
                  plan.overlays.end(), matches)) {
    refuse("its packages are not those of the request");
  }
  planning::verify(plan, problem);
  return plan;
}

}  // namespace relayout::service
