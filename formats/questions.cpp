#include "formats/questions.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <filesystem>
#include <set>

#include "formats/hosts.hpp"
#include "formats/layouts.hpp"
#include "formats/topology.hpp"
#include "planning/layout/permutation.hpp"
#include "planning/packages/problem.hpp"
#include "planning/profile_choice.hpp"

namespace relayout::formats {
namespace {

/// The place of a word among the choices.
int choice(std::string_view word, const std::vector<std::string>& choices) {
  for (size_t n = 0; n < choices.size(); ++n) {
    if (lower_case(choices[n]) == lower_case(trimmed(word))) return static_cast<int>(n);
  }
  refuse("'{}' is not one of {}", word, joined(choices));
}

/// Parses the string at a key, or `otherwise`.
template <class Parse>
auto word(const Json& json, const std::string& key, const char* otherwise, Parse parse) {
  if (otherwise != nullptr && !json.find(key)) return parse(otherwise);
  const std::string text = json[key].string();
  try {
    return parse(text);
  } catch (const Error& error) {
    json[key].refuse(error.what());
  }
}

std::filesystem::path folder_of(const Json& json) {
  return std::filesystem::path(json.file()).parent_path();
}

Transform read_transform(const Json& json) {
  const Shape size = word(json, "size", nullptr, parse_shape);
  std::vector<int> axes;
  if (json.find("axes") && json["axes"].is_string()) {
    axes = word(json, "axes", nullptr, parse_axes);
  } else {
    for (const Json& axis : json.one_or_many("axes"))
      axes.push_back(static_cast<int>(std::clamp<Index>(axis.integer(), -1, INT_MAX)));
  }
  const Op op = word(json, "op", "N", parse_op);
  const auto layout = [&](const std::string& key, const Shape& shape) {
    if (!json[key].is_string()) return parse_layout(json[key], shape);
    return word(json, key, nullptr,
                [&](const std::string& text) { return load_layout(text, shape, folder_of(json)); });
  };
  Triangle triangle = word(json, "triangle", "all", parse_triangle);
  if (const std::optional<Json> diagonal = json.find("diagonal")) {
    if (triangle.side == Triangle::Side::all)
      diagonal->refuse("it has no meaning without a triangle");
    triangle.diagonal += diagonal->integer();
  }
  return {layout("from", at(json.place(), [&] { return source_shape(size, op, axes); })),
          layout("to", size),
          op,
          triangle,
          axes,
          false,
          word(json, "combine", "one", parse_combine),
          word(json, "missing", "error", parse_missing),
          json.find("depth") ? std::optional(json["depth"].integer()) : std::nullopt,
          !json.find("corners") || json["corners"].boolean()};
}

/// Of a request or of a member. A record has only sizes.
Conversion read_types(const Json& json, Conversion otherwise) {
  const auto type_at = [&](const char* name, const char* size) -> std::optional<ElementType> {
    const std::optional<Json> bytes = json.find(size);
    if (!bytes)
      return json.find(name) ? std::optional(word(json, name, nullptr, parse_type)) : std::nullopt;
    if (json.find(name)) bytes->refuse("give it or the type, not both");
    if (bytes->integer() < 1) bytes->refuse("it must be at least 1");
    return ElementType{.bytes = bytes->integer()};
  };
  const std::optional<ElementType> source = type_at("type", "element_bytes");
  return {source.value_or(otherwise.from),
          type_at("target_type", "sum_bytes").value_or(source.value_or(otherwise.to))};
}

void read_record(const Json& json, Question& question) {
  if (const std::optional<Json> calls = json.find("calls")) {
    question.calls = calls->integer();
    if (question.calls < 0) calls->refuse("it must not be negative");
  }
  if (const std::optional<Json> seconds = json.find("seconds")) {
    question.seconds = seconds->number();
    if (!(question.seconds >= 0 && question.seconds < 1e30)) seconds->refuse("it is not a time");
  }
  std::set<Index> seen;
  for (const Json& rank : json.one_or_many("world")) {
    if (rank.integer() < 0 || rank.integer() >= planning::kMaxRanks ||
        !seen.insert(rank.integer()).second)
      rank.refuse("it is not a rank, or is there twice");
    question.world.push_back(static_cast<int>(rank.integer()));
  }
  if (!question.world.empty() && std::ssize(question.world) != question.ranks)
    json["world"].refuse(fmt::format("it needs an entry for each of {} ranks", question.ranks));
}

Question read_question(const Json& json) {
  const std::vector<std::string> transform_keys = {"size",     "from",     "to",     "op",
                                                   "triangle", "diagonal", "axes",   "combine",
                                                   "missing",  "depth",    "corners"};
  std::vector<std::string> member_keys = transform_keys;
  member_keys.insert(member_keys.end(), {"type", "target_type", "element_bytes", "sum_bytes"});
  // A budget is taken and left out, as a cache is warmed with whole searches.
  std::vector<std::string> keys = {
      "batch",          "type",      "ranks",         "relabel",         "profile", "topology",
      "slurm_topology", "hosts",     "element_bytes", "calls",           "seconds", "world",
      "target_type",    "sum_bytes", "budget",        "oversubscription"};
  const std::optional<Json> batch = json.find("batch");
  if (!batch) keys.insert(keys.begin(), transform_keys.begin(), transform_keys.end());
  json.expect_keys(keys);

  Question question;
  const Conversion types = read_types(json, question.types);
  question.set_types(types.from, types.to);
  std::vector<MemberBytes> sizes;
  for (const Json& member : batch ? batch->items() : std::vector{json}) {
    if (batch) member.expect_keys(member_keys);
    question.batch.push_back(read_transform(member));
    const Conversion own = read_types(member, types);
    sizes.push_back({own.sent_bytes(), own.to.bytes > own.from.bytes ? own.to.bytes : 0});
  }
  if (std::ranges::count(sizes, MemberBytes{question.element_bytes(), question.options.sum_bytes}) <
      std::ssize(sizes))
    question.options.member_bytes = std::move(sizes);
  question.options.relabel = word(json, "relabel", "optimal", parse_relabel);
  if (const std::optional<Json> ranks = json.find("ranks")) {
    if (ranks->integer() < 1 || ranks->integer() > planning::kMaxRanks)
      ranks->refuse("it is not a number of ranks");
    question.ranks = static_cast<int>(ranks->integer());
  }
  question.options.profile = word(json, "profile", "", [](const std::string& text) {
    planning::ProfileChoice::parse(text);
    return text;
  });
  const auto file = [&](const std::string& path) { return read_text(folder_of(json) / path); };
  SlurmOptions slurm;
  if (json.find("slurm_topology")) slurm.name = json["slurm_topology"].string();
  if (const std::optional<Json> ratio = json.find("oversubscription")) {
    slurm.oversubscription = at(ratio->place(), [&] {
      return parse_oversubscription(ratio->is_string() ? ratio->string()
                                                       : fmt::format("{}", ratio->number()));
    });
  }
  if (json.find("topology") || !slurm.name.empty() || !slurm.oversubscription.empty()) {
    question.options.topology =
        std::make_shared<Topology>(parse_topology(word(json, "topology", nullptr, file), slurm));
  }
  if (json.find("hosts")) {
    question.options.hosts = word(json, "hosts", nullptr, [&](const std::string& given) {
      return load_hosts(given, folder_of(json));
    });
  }
  question.infer_ranks();
  read_record(json, question);
  try {
    planning::validate(question.batch, question.ranks, question.element_bytes());
  } catch (const Error& error) {
    json.refuse(error.what());
  }
  return question;
}

}  // namespace

ElementType parse_type(std::string_view word) {
  using Type = ElementType;
  constexpr std::array kTypes = {Type::of<float>(),
                                 Type::of<double>(),
                                 Type::of<std::complex<float>>(),
                                 Type::of<std::complex<double>>(),
                                 Type::of<std::int32_t>(),
                                 Type::of<std::int64_t>(),
                                 Type::of<Half>(),
                                 Type::of<BFloat16>(),
                                 Type::of<std::int8_t>(),
                                 Type::of<std::int16_t>(),
                                 Type::of<std::uint8_t>(),
                                 Type::of<std::uint16_t>(),
                                 Type::of<std::uint32_t>(),
                                 Type::of<std::uint64_t>()};
  return kTypes[choice(word, {"f32", "f64", "c64", "c128", "i32", "i64", "f16", "bf16", "i8", "i16",
                              "u8", "u16", "u32", "u64"})];
}

Combine parse_combine(std::string_view word) {
  return static_cast<Combine>(
      choice(word, {planning::kCombineNames.begin(), planning::kCombineNames.end()}));
}
Missing parse_missing(std::string_view word) {
  return static_cast<Missing>(choice(word, {"error", "zero", "keep"}));
}
Op parse_op(std::string_view word) { return static_cast<Op>(choice(word, {"N", "T", "C", "R"})); }

std::vector<int> parse_axes(std::string_view text) {
  std::vector<int> axes;
  if (trimmed(text).empty()) return axes;
  for (const std::string& item : split(text, ",")) {
    const Index axis = parse_integer(item).value_or(-1);
    if (axis < 0 || axis >= kMaxAxes) refuse("'{}' is not a list of axes such as 2,0,1", text);
    axes.push_back(static_cast<int>(axis));
  }
  return axes;
}

Relabel parse_relabel(std::string_view word) {
  return static_cast<Relabel>(choice(word, {"none", "greedy", "optimal", "fastest"}));
}

Triangle parse_triangle(std::string_view word) {
  return std::array{
      Triangle{}, Triangle::upper(), Triangle::lower(), Triangle::upper(1),
      Triangle::lower(-1)}[choice(word, {"all", "upper", "lower", "strict-upper", "strict-lower"})];
}

Shape source_shape(const Shape& shape, Op op, const std::vector<int>& axes) {
  const int count = static_cast<int>(shape.size());
  const planning::Permutation order = planning::checked_permutation(op, axes, count);
  Shape source(count);
  for (int d = 0; d < count; ++d) source[order[d]] = shape[d];
  return source;
}

void Question::infer_ranks() {
  if (ranks == 0) ranks = static_cast<int>(options.hosts.size());
  if (ranks == 0 && options.topology && options.topology->hosts.empty())
    ranks = static_cast<int>(options.topology->pairs.size());
  if (ranks < std::ssize(options.hosts)) options.hosts.resize(ranks);
  if (ranks > 0) return;
  ranks = 1;
  for (const Transform& member : batch)
    ranks = std::max({ranks, member.source.rank_count(), member.target.rank_count()});
}

std::vector<Question> parse_questions(const Json& json) {
  json.expect_keys({"requests", "others", "job", "written_unix_ms"});
  std::vector<Question> questions;
  for (const Json& request : json["requests"].items()) questions.push_back(read_question(request));
  return questions;
}

}  // namespace relayout::formats
