#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace esphome::node_link {

/// What HTTP's logins need of the platform.
class Crypto {
 public:
  virtual ~Crypto() = default;
  virtual std::string md5_hex(std::string_view text) const = 0;
  virtual std::string base64(std::string_view text) const = 0;
  virtual std::string random_hex() const = 0;
};

struct Login {
  std::string username;
  std::string password;

  bool operator==(const Login &) const = default;
};

/// The client's side of Basic and Digest (MD5). One challenge serves many requests.
class Credentials {
 public:
  explicit Credentials(const Crypto &crypto) : crypto_(crypto) {}

  /// Picks from a 401's challenges, Digest before Basic. False if it can answer none.
  bool accept(const std::vector<std::string> &challenges);
  void forget() { challenge_.clear(); }
  /// The Authorization header of a GET; empty until a challenge has come.
  std::string authorization(const Login &login, const std::string &target);

 private:
  const Crypto &crypto_;
  std::string challenge_;
  uint32_t uses_{0};
};

/// The server's side.
class Gate {
 public:
  explicit Gate(const Crypto &crypto) : crypto_(crypto) {}

  void configure(Login login, bool uses_digest);
  bool has_login() const { return !login_.password.empty(); }
  /// Retires the nonce when it is old, so that an overheard header soon stops working.
  void loop(uint32_t now_ms);
  bool admits(std::string_view authorization, const std::string &target) const;
  /// The WWW-Authenticate header.
  std::string challenge() const;

 private:
  const Crypto &crypto_;
  Login login_;
  bool uses_digest_{true};
  std::string nonce_;
  uint32_t nonce_made_ms_{0};
};

}  // namespace esphome::node_link
