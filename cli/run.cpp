#include <relayout/relayout.hpp>

#include "cli/ask.hpp"
#include "cli/job.hpp"
#include "cli/summary.hpp"
#include "cli/trial.hpp"
#include "planning/layout/mask.hpp"

namespace relayout::cli {
namespace {

template <class Work>
double slowest_rank(Work work) {
  MPI_Barrier(MPI_COMM_WORLD);
  double seconds = MPI_Wtime();
  work();
  seconds = MPI_Wtime() - seconds;
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return seconds;
}

int run_checked(const Job& job, const Flags& flags, const formats::Question& question) {
  ContextOptions options;
  options.planner = planner_address(flags);
  if (flags.strict) options.strict = true;
  Context context(MPI_COMM_WORLD, options);
  const RawPlan plan = context.plan(question.types, question.batch, question.options);
  std::unique_ptr<Trial> trial;
  job.together([&] { trial = std::make_unique<Trial>(flags, question, plan, job.rank()); });
  if (!flags.load.empty()) context.load(flags.load, question.types.from, trial->operands().source);
  const RawPlan::Members operands = [&](size_t /*member*/) -> const RawOperands& {
    return trial->operands();
  };

  double best = std::numeric_limits<double>::infinity();
  std::array<Index, 2> sums = {};
  auto& [wrong, sent] = sums;
  sent = context.statistics().bytes_sent;
  for (int round = 0; round < flags.repeat; ++round) {
    trial->reset();
    best = std::min(best, slowest_rank([&] { plan.execute(1, operands); }));
    wrong += trial->count_wrong();
  }
  sent = (context.statistics().bytes_sent - sent) / flags.repeat;
  Index workspace = context.statistics().workspace_bytes;
  MPI_Allreduce(MPI_IN_PLACE, sums.data(), sums.size(), MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &workspace, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
  if (!flags.save.empty()) context.save(flags.save, question.types.to, trial->operands().target);

  const Index elements = planning::count_written({plan.source(), plan.target()});
  Output output;
  add_answer(output, {plan.summary(), question.options.topology || !plan.summary().profile.empty()},
             *options.planner);
  output["verified"] = wrong == 0;
  output["seconds"] = best;
  output["bytes_sent"] = sent;
  output["workspace_bytes"] = workspace;
  output.line("execution",
              fmt::format("{}, {} sent, at most {} of workspace per rank", format_seconds(best),
                          format_bytes(sent), format_bytes(workspace)));
  output.line("verified", wrong == 0 ? fmt::format("yes, all {} elements", elements)
                                     : fmt::format("NO: {} elements are wrong", wrong));
  if (job.rank() == 0) output.print(flags.json);
  return wrong == 0 ? 0 : 1;
}

}  // namespace

int run(const Flags& flags) {
  const Job job;
  return job.report_errors([&] {
    formats::Question question;
    job.together([&] {
      if (flags.repeat < 1) refuse("--repeat is {}; it must be at least 1", flags.repeat);
      question = read_question(flags, job.size());
    });
    return run_checked(job, flags, question);
  });
}

}  // namespace relayout::cli
