#include "http_connection.h"

#include <algorithm>
#include <limits>

#include "text.h"

namespace esphome::oxrs {
namespace {

constexpr size_t READ_SIZE = 1024;
constexpr int READS_PER_POLL = 16;
constexpr size_t MAX_HEADERS = 48;
/// How long a client keeps its place when another is waiting. A request's head normally follows the handshake at once.
constexpr uint32_t HEAD_GRACE_MS = 100;
constexpr uint32_t TRANSFER_GRACE_MS = 1000;
constexpr size_t UNKNOWN_LENGTH = std::numeric_limits<size_t>::max();
constexpr std::string_view END_OF_HEAD = "\r\n\r\n";

std::optional<HttpRequest> parse_head(std::string_view head) {
  HttpRequest request;
  std::string_view line = take_until(head, "\r\n");
  request.method = take_until(line, " ");
  std::string_view target = take_until(line, " ");
  if (!target.starts_with('/') || !line.starts_with("HTTP/1.")) return {};
  request.path = take_until(target, "?");
  request.query = target;
  while (!head.empty()) {
    line = take_until(head, "\r\n");
    if (line.find(':') == std::string_view::npos || request.headers.size() == MAX_HEADERS) return {};
    std::string name = lower_case(take_until(line, ":"));
    request.headers.emplace_back(std::move(name), trim(line));
  }
  return request;
}

}  // namespace

bool HttpConnection::is_idle(uint32_t now) const {
  return phase_ != Phase::UPLOAD && now - since_ > (phase_ == Phase::HEAD ? HEAD_GRACE_MS : TRANSFER_GRACE_MS);
}

void HttpConnection::poll(uint32_t now) {
  char buffer[READ_SIZE];
  int count = 0;
  for (int reads = 0; reads < READS_PER_POLL; reads++) {
    count = stream_->read(buffer, sizeof(buffer));
    if (count <= 0) break;
    receive({buffer, static_cast<size_t>(count)}, now);
  }
  const bool client_is_done = count == Stream::CLOSED;
  const bool timed_out = now - since_ > (phase_ == Phase::UPLOAD ? UPLOAD_TIMEOUT_MS : TIMEOUT_MS);
  if (phase_ != Phase::RESPONSE && timed_out) {
    unread_ = 0;
    respond(HttpResponse::error(408, "the request took too long"), now);
  }
  const bool writable = stream_->flush(outgoing_);
  const bool delivered = outgoing_.empty() && (unread_ == 0 || client_is_done);
  if (!writable || timed_out || (phase_ == Phase::RESPONSE ? delivered : client_is_done)) phase_ = Phase::FINISHED;
}

void HttpConnection::receive(std::string_view bytes, uint32_t now) {
  if (phase_ == Phase::HEAD) return receive_head(bytes, now);
  bytes = bytes.substr(0, unread_);
  unread_ -= bytes.size();
  if (phase_ == Phase::BODY || phase_ == Phase::UPLOAD) receive_body(bytes, now);
}

void HttpConnection::receive_head(std::string_view bytes, uint32_t now) {
  head_ += bytes;
  const size_t end = head_.find(END_OF_HEAD);
  unread_ = UNKNOWN_LENGTH;
  if (std::min(end, head_.size()) > MAX_HEAD) return respond(HttpResponse::error(431, "the head is too large"), now);
  if (end == std::string::npos) return;

  const std::string received = std::exchange(head_, {});
  std::optional<HttpRequest> request = parse_head(std::string_view(received).substr(0, end));
  if (!request) return respond(HttpResponse::error(400, "not an HTTP request"), now);
  request_ = std::move(*request);
  admit(now);
  receive(std::string_view(received).substr(end + END_OF_HEAD.size()), now);
}

void HttpConnection::admit(uint32_t now) {
  if (!request_.header("transfer-encoding").empty()) {
    return respond(HttpResponse::error(411, "send a Content-Length, not chunks"), now);
  }
  const std::string_view declared = request_.header("content-length");
  const std::optional<uint32_t> length = parse_unsigned(declared.empty() ? "0" : declared);
  if (!length) return respond(HttpResponse::error(400, "bad Content-Length"), now);
  unread_ = *length;

  HttpHandler::Admission admission = handler_.admit(request_, unread_);
  if (const auto *response = std::get_if<HttpResponse>(&admission)) return respond(*response, now);
  if (auto *upload = std::get_if<std::unique_ptr<Upload>>(&admission)) upload_ = std::move(*upload);
  if (!upload_ && unread_ > MAX_BODY) {
    return respond(HttpResponse::error(413, "the body is over " + std::to_string(MAX_BODY) + " bytes"), now);
  }
  phase_ = upload_ ? Phase::UPLOAD : Phase::BODY;
  if (lower_case(request_.header("expect")) == "100-continue") outgoing_ = "HTTP/1.1 100 Continue\r\n\r\n";
}

void HttpConnection::receive_body(std::string_view bytes, uint32_t now) {
  if (phase_ == Phase::BODY) {
    request_.body += bytes;
    if (unread_ == 0) respond(handler_.handle(request_), now);
    return;
  }
  since_ = now;
  Problem problem = bytes.empty() ? Problem() : upload_->write(bytes);
  if (!problem && unread_ > 0) return;
  if (!problem) problem = upload_->finish();
  respond(problem ? HttpResponse::error(400, *problem) : HttpResponse(), now);
}

void HttpConnection::respond(const HttpResponse &response, uint32_t now) {
  outgoing_ += response.serialize();
  phase_ = Phase::RESPONSE;
  since_ = now;
  upload_.reset();
  request_ = {};
}

}  // namespace esphome::oxrs
