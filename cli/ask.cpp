#include "cli/ask.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "base/environment.hpp"
#include "formats/hosts.hpp"
#include "formats/layouts.hpp"
#include "formats/topology.hpp"
#include "planner_service/address.hpp"
#include "planning/plan.hpp"

namespace relayout::cli {
namespace {

Shape permuted(const Shape& source, Op op, const std::vector<int>& axes) {
  const auto order = planning::checked_permutation(op, axes, static_cast<int>(source.size()));
  Shape target;
  for (size_t d = 0; d < source.size(); ++d) target.push_back(source[order[d]]);
  return target;
}

}  // namespace

runtime::NpyHeader header_of(const std::string& path) {
  std::string start(runtime::kMostHeaderBytes, '\0');
  std::ifstream file;
  if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
    file.open(path, std::ios::binary);
  if (!file.is_open()) refuse("{} is not a file that can be read", path);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  runtime::NpyHeader header = formats::at(path, [&] { return runtime::parse_npy(start); });
  if (header.shape.empty() || header.shape.size() > kMaxAxes)
    refuse("{} has {} axes; an array must have from 1 to {}", path, header.shape.size(), kMaxAxes);
  return header;
}

formats::SlurmOptions slurm_options(const Flags& flags) {
  const auto ratios = [&] { return formats::parse_oversubscription(flags.oversubscription); };
  return {.oversubscription = formats::at("--oversubscription", ratios),
          .name = flags.slurm_topology};
}

formats::Question read_question(const Flags& flags, int ranks) {
  using formats::at;
  const Op op = at("--op", [&] { return formats::parse_op(flags.op); });
  const std::vector<int> axes = at("--axes", [&] { return formats::parse_axes(flags.axes); });
  std::optional<runtime::NpyHeader> file;
  if (!flags.load.empty()) file = at("--load", [&] { return header_of(flags.load); });
  const Shape size = file && flags.size.empty()
                         ? at("--axes", [&] { return permuted(file->shape, op, axes); })
                         : at("--size", [&] { return formats::parse_shape(flags.size); });
  const Shape source_size = at("--axes", [&] { return formats::source_shape(size, op, axes); });
  formats::Question question;
  question.batch = {{at("--from", [&] { return formats::load_layout(flags.from, source_size); }),
                     at("--to", [&] { return formats::load_layout(flags.to, size); }), op,
                     at("--triangle", [&] { return formats::parse_triangle(flags.triangle); }),
                     axes, false,
                     at("--combine", [&] { return formats::parse_combine(flags.combine); }),
                     at("--missing", [&] { return formats::parse_missing(flags.missing); })}};
  question.batch[0].corners = !flags.no_corners;
  if (!flags.depth.empty() && !(question.batch[0].depth = parse_integer(flags.depth)))
    refuse("--depth is '{}'; it must be a whole number", flags.depth);
  const auto type = [](const char* flag, const std::string& word, ElementType otherwise) {
    return word.empty() ? otherwise : at(flag, [&] { return formats::parse_type(word); });
  };
  const ElementType source =
      type("--type", flags.type, file ? file->type : ElementType::of<double>());
  question.set_types(source, type("--target-type", flags.target_type, source));
  question.types.validate();
  question.ranks = ranks;
  PlanningOptions& options = question.options;
  options.relabel = at("--relabel", [&] { return formats::parse_relabel(flags.relabel); });
  options.profile = flags.profile;
  if (!flags.topology.empty()) {
    options.topology = std::make_shared<Topology>(
        formats::parse_topology(formats::read_text(flags.topology), slurm_options(flags)));
  } else if (!flags.slurm_topology.empty()) {
    refuse("--slurm-topology needs --topology FILE");
  } else if (!flags.oversubscription.empty()) {
    refuse("--oversubscription needs --topology FILE");
  }
  if (!flags.budget.empty() && !(options.budget = parse_real(flags.budget)))
    refuse("--budget is '{}'; it must be a number of seconds", flags.budget);
  if (!flags.hosts.empty()) options.hosts = formats::load_hosts(flags.hosts);
  if (ranks < 0) refuse("--ranks is {}; it must be at least 1", ranks);
  question.infer_ranks();
  if (!options.hosts.empty() && std::ssize(options.hosts) != question.ranks) {
    refuse("{} places {} ranks, but there are {}", flags.hosts, options.hosts.size(),
           question.ranks);
  }
  planning::validate(options);
  planning::validate(question.batch, question.ranks, question.element_bytes());
  return question;
}

std::string planner_address(const Flags& flags) {
  if (!flags.planner.empty()) return flags.planner;
  if (std::getenv("RELAYOUT_PLANNER") != nullptr)
    return text_variable("RELAYOUT_PLANNER").value_or("");
  // It may be in /tmp, where someone else could have made it.
  const std::string usual = service::default_address();
  struct stat status = {};
  const bool is_own = lstat(usual.substr(usual.find(':') + 1).c_str(), &status) == 0 &&
                      S_ISSOCK(status.st_mode) && status.st_uid == getuid();
  return is_own ? usual : "";
}

void warn(const std::string& text) { fmt::print(stderr, "relayout: warning: {}\n", text); }

}  // namespace relayout::cli
