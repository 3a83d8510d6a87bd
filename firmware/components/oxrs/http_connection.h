#pragma once

#include <memory>
#include <variant>

#include "http_message.h"
#include "problem.h"
#include "stream.h"

namespace esphome::oxrs {

/// Takes a body that is too large to hold. Destroying it before `finish` abandons the upload.
class Upload {
 public:
  virtual ~Upload() = default;
  virtual Problem write(std::string_view bytes) = 0;
  virtual Problem finish() = 0;
};

class HttpHandler {
 public:
  struct ReadBody {};
  /// Read the body and call `handle`, or answer without reading it, or stream it into an upload.
  using Admission = std::variant<ReadBody, HttpResponse, std::unique_ptr<Upload>>;

  virtual ~HttpHandler() = default;
  virtual Admission admit(const HttpRequest &head, size_t body_size) = 0;
  virtual HttpResponse handle(const HttpRequest &request) = 0;
};

/// One request and its response, moved along a bounded amount at each `poll`.
class HttpConnection {
 public:
  static constexpr size_t MAX_HEAD = 4096;
  static constexpr size_t MAX_BODY = 16384;
  /// For the request, and again for the response.
  static constexpr uint32_t TIMEOUT_MS = 10000;
  /// The longest pause in an upload. As in ESPHome's OTA, it outlasts a run of TCP retransmissions on poor WiFi.
  static constexpr uint32_t UPLOAD_TIMEOUT_MS = 105000;

  HttpConnection(std::unique_ptr<Stream> stream, HttpHandler &handler, uint32_t now)
      : stream_(std::move(stream)), handler_(handler), since_(now) {}

  void poll(uint32_t now);
  bool is_finished() const { return phase_ == Phase::FINISHED; }
  /// True for a client that has had its turn, and may be dropped when another is waiting.
  bool is_idle(uint32_t now) const;

 private:
  enum class Phase { HEAD, BODY, UPLOAD, RESPONSE, FINISHED };

  void receive(std::string_view bytes, uint32_t now);
  void receive_head(std::string_view bytes, uint32_t now);
  void admit(uint32_t now);
  void receive_body(std::string_view bytes, uint32_t now);
  void respond(const HttpResponse &response, uint32_t now);

  std::unique_ptr<Stream> stream_;
  HttpHandler &handler_;
  uint32_t since_;
  Phase phase_{Phase::HEAD};
  std::string head_;
  HttpRequest request_;
  /// What the client has yet to send. Closing on unread bytes would reset the connection, and lose our response.
  size_t unread_{0};
  std::unique_ptr<Upload> upload_;
  std::string outgoing_;
};

}  // namespace esphome::oxrs
