#include "libcoap_link.h"

#ifdef USE_ESP32
// Comes first: coap.h needs `sockaddr_in6`, which Espressif's port declares here when lwIP is built without IPv6.
#include <coap_config.h>
#endif
#include <coap3/coap.h>

#include <bit>
#include <cstring>
#include <vector>

namespace esphome::coap_client {
namespace {

constexpr const char *TAG = "coap_client";
constexpr size_t MAX_URL_LENGTH = 200;
constexpr size_t MAX_WAITING_MESSAGES = 4;

const uint8_t *bytes_of(std::string_view text) { return reinterpret_cast<const uint8_t *>(text.data()); }

std::string text_of(const uint8_t *bytes, size_t size) {
  return size == 0 ? std::string() : std::string(reinterpret_cast<const char *>(bytes), size);
}

/// Collects the options of a message in any order.
class Options {
 public:
  Options() = default;
  Options(const Options &) = delete;
  Options &operator=(const Options &) = delete;
  ~Options() { coap_delete_optlist(list_); }

  void add(uint16_t number, const uint8_t *value, size_t size) {
    coap_insert_optlist(&list_, coap_new_optlist(number, size, value));
  }

  void add(uint16_t number, std::optional<uint32_t> value) {
    uint8_t bytes[4];
    if (value) add(number, bytes, coap_encode_var_safe(bytes, sizeof(bytes), *value));
  }

  void add(uint16_t number, std::optional<BlockOption> block) {
    if (!block) return;
    const size_t exponent = std::countr_zero(block->size) - 4;
    add(number, static_cast<uint32_t>((block->offset / block->size) << 4 | (block->more ? 8 : 0) | exponent));
  }

  /// One option for each segment of a path or a query.
  void add(uint16_t number, coap_str_const_t text, decltype(coap_split_path) split) {
    if (text.length == 0) return;
    std::vector<uint8_t> buffer(2 * text.length + 4);
    size_t size = buffer.size();
    const uint8_t *option = buffer.data();
    for (int left = split(text.s, text.length, buffer.data(), &size); left > 0; left--) {
      add(number, coap_opt_value(option), coap_opt_length(option));
      option += coap_opt_size(option);
    }
  }

  bool write_to(coap_pdu_t *pdu) { return list_ == nullptr || coap_add_optlist_pdu(pdu, &list_) != 0; }

 private:
  coap_optlist_t *list_{nullptr};
};

const coap_opt_t *find_option(const coap_pdu_t *pdu, uint16_t number) {
  coap_opt_iterator_t iterator;
  return coap_check_option(pdu, number, &iterator);
}

std::optional<uint32_t> read_number(const coap_pdu_t *pdu, uint16_t number) {
  const coap_opt_t *option = find_option(pdu, number);
  if (option == nullptr) return {};
  return coap_decode_var_bytes(coap_opt_value(option), coap_opt_length(option));
}

std::optional<BlockOption> read_block(const coap_pdu_t *pdu, uint16_t number) {
  const std::optional<uint32_t> value = read_number(pdu, number);
  if (!value) return {};
  const size_t size = size_t{16} << (*value & 7);
  return BlockOption{(*value >> 4) * size, size, (*value & 8) != 0};
}

Incoming read_message(const coap_pdu_t *pdu, uint32_t token) {
  const int code = coap_pdu_get_code(pdu);
  Incoming message{.token = token,
                   .status = (code >> 5) * 100 + (code & 0x1F),
                   .observe = read_number(pdu, COAP_OPTION_OBSERVE),
                   .max_age = read_number(pdu, COAP_OPTION_MAXAGE),
                   .block1 = read_block(pdu, COAP_OPTION_BLOCK1),
                   .block2 = read_block(pdu, COAP_OPTION_BLOCK2)};
  size_t size = 0;
  const uint8_t *data = nullptr;
  if (coap_get_data(pdu, &size, &data) != 0) message.payload = text_of(data, size);
  if (const coap_opt_t *etag = find_option(pdu, COAP_OPTION_ETAG)) {
    message.etag = text_of(coap_opt_value(etag), coap_opt_length(etag));
  }
  return message;
}

bool split_url(const std::string &url, coap_uri_t &parts) {
  return url.size() <= MAX_URL_LENGTH && coap_split_uri(bytes_of(url), url.size(), &parts) >= 0 &&
         parts.scheme == COAP_URI_SCHEME_COAP && parts.host.length > 0;
}

}  // namespace

/// What libcoap calls. They only take note, so that no automation runs inside the library.
struct LibcoapLink::Handlers {
  static LibcoapLink &link_of(coap_session_t *session) {
    return *static_cast<LibcoapLink *>(coap_session_get_app_data(session));
  }

  static coap_response_t on_response(coap_session_t *session, const coap_pdu_t *, const coap_pdu_t *pdu, coap_mid_t) {
    const coap_bin_const_t bytes = coap_pdu_get_token(pdu);
    uint32_t token = 0;
    if (bytes.length != sizeof(token)) return COAP_RESPONSE_FAIL;
    std::memcpy(&token, bytes.s, sizeof(token));
    std::deque<Incoming> &inbox = link_of(session).inbox_;
    if (inbox.size() == MAX_WAITING_MESSAGES) inbox.pop_front();
    inbox.push_back(read_message(pdu, token));
    return COAP_RESPONSE_OK;
  }

  static void on_failure(coap_session_t *session, const coap_pdu_t *, coap_nack_reason_t reason, coap_mid_t) {
    const char *&fault = link_of(session).fault_;
    fault = "the server cannot be reached";
    if (reason == COAP_NACK_TOO_MANY_RETRIES) fault = "no answer to any resend";
    if (reason == COAP_NACK_RST) fault = "the server rejected the message";
  }
};

void LibcoapLink::open(const std::string &url) {
  url_ = url;
  coap_uri_t parts{};
  if (!split_url(url_, parts)) {
    fault_ = "the URL must be like coap://host/path, in up to 200 characters";
    return;
  }
  host_ = text_of(parts.host.s, parts.host.length);
  port_ = parts.port;
  do {
    resolver_.forget();
  } while (resolver_.ready());
  resolver_.consume_failure();
}

void LibcoapLink::close() {
  // This frees the session too.
  if (context_ != nullptr) coap_free_context(context_);
  context_ = nullptr;
  session_ = nullptr;
  inbox_.clear();
  fault_ = nullptr;
}

bool LibcoapLink::is_ready() {
  if (fault_ == nullptr && resolver_.consume_failure()) fault_ = "the host is not known";
  if (fault_ == nullptr && session_ == nullptr) {
    resolver_.start(host_.c_str(), port_, TAG);
    if (resolver_.ready()) connect();
  }
  return session_ != nullptr;
}

void LibcoapLink::connect() {
  coap_startup();
  coap_address_t address;
  coap_address_init(&address);
  address.size = resolver_.to_sockaddr(&address.addr.sa, sizeof(address.addr), port_);
  context_ = coap_new_context(nullptr);
  if (context_ != nullptr) session_ = coap_new_client_session(context_, nullptr, &address, COAP_PROTO_UDP);
  if (session_ == nullptr) {
    fault_ = "no socket could be opened";
    return;
  }
  coap_session_set_app_data(session_, this);
  coap_register_response_handler(context_, Handlers::on_response);
  coap_register_nack_handler(context_, Handlers::on_failure);
  const uint32_t ms = resending_.ack_timeout_ms;
  coap_session_set_ack_timeout(session_, {static_cast<uint16_t>(ms / 1000), static_cast<uint16_t>(ms % 1000)});
  coap_session_set_max_retransmit(session_, resending_.max_retransmit);
}

void LibcoapLink::send(const Outgoing &message) {
  coap_uri_t parts{};
  split_url(url_, parts);
  Options options;
  if (host_.find_first_not_of("0123456789.") != std::string::npos) {
    options.add(COAP_OPTION_URI_HOST, parts.host.s, parts.host.length);
  }
  options.add(COAP_OPTION_URI_PATH, parts.path, coap_split_path);
  options.add(COAP_OPTION_URI_QUERY, parts.query, coap_split_query);
  options.add(COAP_OPTION_OBSERVE, message.observe);
  options.add(COAP_OPTION_CONTENT_FORMAT, message.content_format);
  options.add(COAP_OPTION_BLOCK1, message.block1);
  options.add(COAP_OPTION_BLOCK2, message.block2);
  options.add(COAP_OPTION_SIZE1, message.size1);

  coap_pdu_t *pdu = coap_new_pdu(message.confirmable ? COAP_MESSAGE_CON : COAP_MESSAGE_NON,
                                 static_cast<coap_pdu_code_t>(message.method), session_);
  const auto *token = reinterpret_cast<const uint8_t *>(&message.token);
  if (pdu == nullptr || coap_add_token(pdu, sizeof(message.token), token) == 0 || !options.write_to(pdu) ||
      coap_add_data(pdu, message.payload.size(), bytes_of(message.payload)) == 0) {
    coap_delete_pdu(pdu);
    fault_ = "the URL and a block do not fit one message; lower max_block_size";
  } else if (coap_send(session_, pdu) == COAP_INVALID_MID) {
    fault_ = "the message could not be sent";
  }
}

std::optional<Incoming> LibcoapLink::receive() {
  coap_io_process(context_, COAP_IO_NO_WAIT);
  if (inbox_.empty()) return {};
  Incoming message = std::move(inbox_.front());
  inbox_.pop_front();
  return message;
}

}  // namespace esphome::coap_client
