#include "planner_service/access.hpp"

#include "formats/config.hpp"

namespace relayout::service {
namespace {

constexpr size_t kShortestToken = 16;

std::string load_token(const std::string& path) {
  if (path.empty()) return {};
  std::string token = formats::read_token(path);
  if (token.size() < kShortestToken)
    refuse("{}: a token must have at least {} characters", path, kShortestToken);
  return token;
}

/// Takes a time that does not tell how much of the token was right.
bool matches(std::string_view authorization, const std::string& token) {
  const std::string expected = "Bearer " + token;
  volatile size_t difference = authorization.size() ^ expected.size();
  for (size_t n = 0; n < authorization.size(); ++n) {
    difference =
        difference | static_cast<unsigned char>(authorization[n] ^ expected[n % expected.size()]);
  }
  return !token.empty() && difference == 0;
}

}  // namespace

Access::Access(const DaemonOptions& options, bool local)
    : job_token_(load_token(options.token_file)),
      admin_token_(load_token(options.admin_token_file)),
      local_(local) {
  if (options.tls_cert.empty() != options.tls_key.empty())
    refuse("--tls-cert and --tls-key must be given together");
  if (!job_token_.empty() && job_token_ == admin_token_)
    refuse("the administrator's token must differ from the jobs' token");
  if (!local && !options.allow_insecure && (options.tls_cert.empty() || job_token_.empty())) {
    refuse(
        "{} can be reached from other hosts. Give --tls-cert, --tls-key and --token-file, or else "
        "--allow-insecure",
        options.listen);
  }
}

Right Access::right_of(std::string_view authorization) const {
  if (matches(authorization, admin_token_)) return Right::administer;
  if (!job_token_.empty()) return matches(authorization, job_token_) ? Right::plan : Right::none;
  return local_ && admin_token_.empty() ? Right::administer : Right::plan;
}

std::string Access::describe() const {
  const char* administrators = !admin_token_.empty()               ? "the administrator's token"
                               : right_of("") == Right::administer ? "anyone who can connect"
                                                                   : "nobody";
  return fmt::format("plans for {}; changes by {}",
                     job_token_.empty() ? "anyone who can connect" : "holders of a token",
                     administrators);
}

}  // namespace relayout::service
