#include "auth.h"

#include <cinttypes>
#include <cstdio>
#include <map>

#include "../oxrs/text.h"

namespace esphome::node_link {
namespace {

constexpr const char *REALM = "sensors";
constexpr uint32_t NONCE_LIFETIME_MS = 300'000;

using Fields = std::map<std::string, std::string>;

std::string scheme_of(std::string_view header) { return oxrs::lower_case(oxrs::take_until(header, " ")); }

/// Takes a quoted string from the front of `rest`.
std::string take_quoted(std::string_view &rest) {
  std::string text;
  for (rest.remove_prefix(1); !rest.empty() && rest[0] != '"'; rest.remove_prefix(1)) {
    if (rest[0] == '\\' && rest.size() > 1) rest.remove_prefix(1);
    text += rest[0];
  }
  oxrs::take_until(rest, ",");
  return text;
}

/// The `name=value` pairs that follow a header's scheme.
Fields fields_of(std::string_view header) {
  Fields fields;
  oxrs::take_until(header, " ");
  while (!header.empty()) {
    const std::string name = oxrs::lower_case(oxrs::trim(oxrs::take_until(header, "=")));
    header = oxrs::trim(header);
    fields[name] =
        header.starts_with('"') ? take_quoted(header) : std::string(oxrs::trim(oxrs::take_until(header, ",")));
  }
  return fields;
}

std::string quoted(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    if (c != '\r' && c != '\n') result += c;
  }
  return result + '"';
}

std::string digest_of(const Crypto &crypto, const Login &login, Fields fields) {
  const std::string secret = crypto.md5_hex(login.username + ":" + fields["realm"] + ":" + login.password);
  const std::string counter = fields["qop"].empty() ? "" : fields["nc"] + ":" + fields["cnonce"] + ":auth:";
  return crypto.md5_hex(secret + ":" + fields["nonce"] + ":" + counter + crypto.md5_hex("GET:" + fields["uri"]));
}

bool is_md5_digest(const std::string &challenge) {
  const std::string algorithm = oxrs::lower_case(fields_of(challenge)["algorithm"]);
  return scheme_of(challenge) == "digest" && (algorithm.empty() || algorithm == "md5");
}

}  // namespace

bool Credentials::accept(const std::vector<std::string> &challenges) {
  forget();
  uses_ = 0;
  for (const std::string &offer : challenges) {
    if (is_md5_digest(offer) || (challenge_.empty() && scheme_of(offer) == "basic")) challenge_ = offer;
  }
  return !challenge_.empty();
}

std::string Credentials::authorization(const Login &login, const std::string &target) {
  if (challenge_.empty()) return "";
  if (scheme_of(challenge_) == "basic") return "Basic " + crypto_.base64(login.username + ":" + login.password);

  char count[9];
  std::snprintf(count, sizeof(count), "%08" PRIx32, ++uses_);
  Fields fields = fields_of(challenge_);
  fields["uri"] = target;
  fields["nc"] = count;
  fields["cnonce"] = crypto_.random_hex();
  std::string header = "Digest username=" + quoted(login.username);
  for (const char *name : {"realm", "nonce", "uri", "opaque"}) {
    if (fields.contains(name)) header += std::string(", ") + name + "=" + quoted(fields[name]);
  }
  if (fields.contains("algorithm")) header += ", algorithm=MD5";
  if (!fields["qop"].empty()) header += ", qop=auth, nc=" + fields["nc"] + ", cnonce=" + quoted(fields["cnonce"]);
  return header + ", response=" + quoted(digest_of(crypto_, login, fields));
}

void Gate::configure(Login login, bool uses_digest) {
  login_ = std::move(login);
  uses_digest_ = uses_digest;
  if (nonce_.empty()) nonce_ = crypto_.random_hex();
}

void Gate::loop(uint32_t now_ms) {
  if (now_ms - nonce_made_ms_ < NONCE_LIFETIME_MS) return;
  nonce_ = crypto_.random_hex();
  nonce_made_ms_ = now_ms;
}

bool Gate::admits(std::string_view authorization, const std::string &target) const {
  if (scheme_of(authorization) != (uses_digest_ ? "digest" : "basic")) return false;
  // Hashes are compared, so the time that it takes says nothing about the secret.
  const auto is_same = [this](const std::string &given, const std::string &right) {
    return crypto_.md5_hex(given) == crypto_.md5_hex(right);
  };
  if (!uses_digest_) {
    oxrs::take_until(authorization, " ");
    return is_same(oxrs::decode_base64(oxrs::trim(authorization)), login_.username + ":" + login_.password);
  }
  Fields fields = fields_of(authorization);
  return fields["realm"] == REALM && fields["nonce"] == nonce_ && fields["uri"] == target &&
         is_same(fields["response"], digest_of(crypto_, login_, fields));
}

std::string Gate::challenge() const {
  if (!uses_digest_) return "Basic realm=" + quoted(REALM);
  return "Digest realm=" + quoted(REALM) + ", qop=\"auth\", nonce=" + quoted(nonce_);
}

}  // namespace esphome::node_link
