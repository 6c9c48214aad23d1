// `relayout advise`: where a recorded job's time went, and what other grids would save.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "cli/admin.hpp"
#include "formats/questions.hpp"
#include "planning/layout/permutation.hpp"
#include "planning/tuning/advice.hpp"

namespace relayout::cli {
namespace {

using planning::Advice;
using planning::GridAdvice;

std::string layout_words(const Layout& layout) {
  const planning::Distribution& distribution = layout.distribution();
  if (!distribution.owners->is_grid())
    return fmt::format("{} boxes", distribution.owners->cell_count());
  Shape blocks;
  Shape grid;
  for (const planning::Axis& axis : distribution.axes.span().first(layout.axis_count())) {
    blocks.push_back(axis.block());
    grid.push_back(axis.classes());
  }
  return (distribution.axes[0].is_cyclic() ? planning::shape_text(blocks) + " on " : "a grid of ") +
         planning::shape_text(grid);
}

std::string question_words(const formats::Question& question) {
  if (question.batch.size() != 1) return fmt::format("a batch of {}", question.batch.size());
  const Transform& only = question.batch.front();
  return fmt::format("{} {}, {} to {}", planning::shape_text(only.target.shape()),
                     planning::letter_of(only.op), layout_words(only.source),
                     layout_words(only.target));
}

std::string saving(Index before, Index after) {
  return format_saving(static_cast<double>(before), static_cast<double>(after));
}

/// Over all of a question's calls.
struct RemoteBytes {
  Index now;
  Index advised;
};

Index bytes_if_relabeled(const formats::Question& question) {
  return question.calls * find_relabeling(question.batch, question.ranks, question.element_bytes(),
                                          {.relabel = Relabel::optimal,
                                           .member_bytes = question.options.member_bytes})
                              .remote_bytes_after;
}

std::vector<RemoteBytes> remote_bytes(const std::vector<formats::Question>& questions,
                                      const Advice& advice) {
  std::vector<RemoteBytes> bytes;
  for (size_t n = 0; n < questions.size(); ++n) {
    if (questions[n].options.relabel == Relabel::none) {
      bytes.push_back({advice.remote_bytes[n], advice.remote_bytes_advised[n]});
    } else {
      const Index relabeled = bytes_if_relabeled(questions[n]);
      bytes.push_back({relabeled, relabeled});
    }
  }
  return bytes;
}

void add_questions(Output& output, const Flags& flags,
                   const std::vector<formats::Question>& questions,
                   const std::vector<RemoteBytes>& bytes) {
  std::vector<size_t> order(questions.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](size_t n) { return questions[n].seconds; });
  if (flags.limit > 0) order.resize(std::min<size_t>(order.size(), flags.limit));
  output["requests"] = nlohmann::ordered_json::array();
  output.line("time", fmt::format("{:>7}  {:>10}  {:>9}  {:>7}  request", "calls", "remote",
                                  "relabeled", "advised"));
  for (const size_t n : order) {
    const formats::Question& question = questions[n];
    const bool relabels = question.options.relabel != Relabel::none;
    const auto [now, advised] = bytes[n];
    const Index best = relabels ? now : bytes_if_relabeled(question);
    output["requests"].push_back({{"request", n},
                                  {"calls", question.calls},
                                  {"seconds", question.seconds},
                                  {"remote_bytes", now},
                                  {"remote_bytes_relabeled", best},
                                  {"remote_bytes_advised", advised}});
    output.line(format_seconds(question.seconds),
                fmt::format("{:7}  {:>10}  {:>9}  {:>7}  {}{}", question.calls, format_bytes(now),
                            saving(now, best), saving(now, advised), question_words(question),
                            relabels ? "; it relabels already" : ""));
  }
}

void add_grid(Output& output, const GridAdvice& grid) {
  const auto [rows, cols] = grid.shape;
  // blacs_gridmap takes its map by columns.
  std::vector<int> map;
  for (Index n = 0; n < rows * cols; ++n) map.push_back(grid.advised[n % rows * cols + n / rows]);
  output["grids"].push_back({{"shape", {rows, cols}},
                             {"ranks", grid.ranks},
                             {"advised_ranks", grid.advised},
                             {"blacs_gridmap", map},
                             {"calls", grid.calls},
                             {"saved_bytes", grid.saved_bytes}});
  output.line("advice",
              fmt::format("for the {} with ranks={}: saves {} in {} calls",
                          rows > 0 ? fmt::format("{}x{} grid", rows, cols) : "layout",
                          fmt::join(grid.ranks, ":"), format_bytes(grid.saved_bytes), grid.calls));
  output.line("", fmt::format("ranks={}", fmt::join(grid.advised, ":")));
  if (rows > 0) {
    output.line("", fmt::format("blacs_gridmap(context, [{}], {}, {}, {})", fmt::join(map, ", "),
                                rows, rows, cols));
  }
}

/// Of a rank that wrote the record, on average.
struct Times {
  double wall = 0;  ///< 0 if the record does not tell.
  double calls = 0;
  double waiting = 0;
  double planning = 0;  ///< For the daemon or the planner in the process.
};

/// `listed` is the time of its requests, which is all that earlier releases recorded.
Times read_times(const formats::Json& record, double listed) {
  const auto job = record.find("job");
  if (!job) return {.calls = listed};
  job->expect_keys(
      {"ranks", "wall_seconds", "call_seconds", "waiting_seconds", "planning_seconds"});
  const auto ranks = static_cast<double>(std::max<Index>((*job)["ranks"].integer(), 1));
  const auto mean = [&](const char* key) { return std::max((*job)[key].number(), 0.0) / ranks; };
  const double calls = mean("call_seconds");
  const double waiting = std::min(mean("waiting_seconds"), calls);
  const double planning = job->find("planning_seconds") ? mean("planning_seconds") : 0;
  return {mean("wall_seconds"), calls, waiting, std::min(planning, calls - waiting)};
}

void add_share(Output& output, const Times& times) {
  if (times.wall <= 0 || times.calls <= 0) return;
  output["job_seconds"] = times.wall;
  output["call_seconds"] = times.calls;
  output["waiting_seconds"] = times.waiting;
  output.line("share", fmt::format("{:.2f}% of the job's {}, and {:.0f}% of that was waiting for "
                                   "late ranks",
                                   100 * times.calls / times.wall, format_seconds(times.wall),
                                   100 * times.waiting / times.calls));
  output["planning_seconds"] = times.planning;
  if (times.planning <= 0) return;
  const bool is_most = 2 * times.planning > times.calls - times.waiting;
  output.line("planner",
              fmt::format("{}, {:.0f}% of the time in calls{}", format_seconds(times.planning),
                          100 * times.planning / times.calls,
                          is_most ? "; a budget, or @none with a daemon, would shorten that" : ""));
}

/// A late rank stays late, however fast the calls are.
void add_most_gain(Output& output, const Times& times) {
  const double most = times.calls - times.waiting - times.planning;
  output["most_gain_seconds"] = most;
  if (most <= 0) return;
  const std::string share =
      times.wall > 0 ? fmt::format(", {:.2f}% of the job,", 100 * most / times.wall) : "";
  output.line("at most", fmt::format("any change of layouts or network gains {}{} if the calls "
                                     "then take no time",
                                     format_seconds(most), share));
}

}  // namespace

int advise(const Flags& flags) {
  const formats::Json record = formats::Json::parse(formats::read_text(flags.file));
  const std::vector<formats::Question> questions = formats::parse_questions(record);
  std::vector<planning::RecordedQuestion> recorded;
  Index calls = 0;
  double seconds = 0;
  for (const formats::Question& question : questions) {
    calls += question.calls;
    seconds += question.seconds;
    std::vector<Index> element_bytes(question.batch.size());
    for (size_t n = 0; n < element_bytes.size(); ++n) element_bytes[n] = question.element_bytes(n);
    recorded.push_back({question.batch, question.ranks, std::move(element_bytes),
                        question.options.relabel != Relabel::none, question.calls, question.world});
  }
  const Advice advice = planning::advise_grids(recorded);
  const std::vector<RemoteBytes> bytes = remote_bytes(questions, advice);
  Index before = 0;
  Index after = 0;
  for (const auto [now, advised] : bytes) {
    before += now;
    after += advised;
  }
  Output output;
  output["calls"] = calls;
  output["seconds"] = seconds;
  output["remote_bytes_before"] = before;
  output["remote_bytes_after"] = after;
  output["grids"] = nlohmann::ordered_json::array();
  output.line("record", fmt::format("{} requests, {} calls, {}", questions.size(), calls,
                                    format_seconds(seconds)));
  if (const auto others = record.find("others"); others && (*others)["calls"].integer() > 0) {
    seconds += (*others)["seconds"].number();
    output.line("left out",
                fmt::format("{} calls, {}, for lack of room", (*others)["calls"].integer(),
                            format_seconds((*others)["seconds"].number())));
  }
  const Times times = read_times(record, seconds);
  add_share(output, times);
  output.line("remote bytes", fmt::format("{} now, {} as advised ({} saved)", format_bytes(before),
                                          format_bytes(after), saving(before, after)));
  add_questions(output, flags, questions, bytes);
  for (const GridAdvice& grid : advice.grids) add_grid(output, grid);
  if (advice.grids.empty()) output.line("advice", "no other order of a grid's ranks saves bytes");
  add_most_gain(output, times);
  return finish(flags, output);
}

}  // namespace relayout::cli
