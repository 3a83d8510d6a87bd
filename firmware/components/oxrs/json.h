#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

struct cJSON;

namespace esphome::oxrs {

/// A borrowed JSON value. A missing value is a view too, so `config["a"]["b"].as_int(7)` needs no checks.
class JsonView {
 public:
  class Iterator {
   public:
    explicit Iterator(const cJSON *node) : node_(node) {}
    JsonView operator*() const { return JsonView(node_); }
    Iterator &operator++();
    bool operator==(const Iterator &) const = default;

   private:
    const cJSON *node_;
  };

  JsonView() = default;

  bool exists() const { return node_ != nullptr; }
  bool is_null() const;
  bool is_bool() const;
  bool is_number() const;
  bool is_integer() const;
  bool is_string() const;
  bool is_array() const;
  bool is_object() const;

  /// Each `as_` gives the fallback for a missing value or one of another type.
  bool as_bool(bool fallback = false) const;
  /// A number outside the range of `int` gives the fallback too.
  int as_int(int fallback = 0) const;
  double as_number(double fallback = 0) const;
  std::string_view as_string(std::string_view fallback = "") const;

  JsonView operator[](std::string_view key) const;
  JsonView at(size_t index) const;
  /// The elements of an array, or the members of an object, each of which knows its `key()`.
  Iterator begin() const;
  Iterator end() const { return Iterator(nullptr); }
  size_t size() const;
  std::string_view key() const;

  bool equals(JsonView other) const;
  std::string dump() const;

 protected:
  friend class Json;
  explicit JsonView(const cJSON *node) : node_(node) {}

  const cJSON *node_{nullptr};
};

/// An owned JSON value, on cJSON: `Json::object().set("index", 3).set("event", "open")`.
class Json : public JsonView {
 public:
  /// cJSON recurses, and takes some 60 bytes of heap for each value, so both are capped before it runs.
  static constexpr size_t MAX_DEPTH = 10;
  static constexpr size_t MAX_VALUES = 1024;

  /// The result does not `exist()` if the text is broken or past a limit.
  static Json parse(std::string_view text, size_t max_values = MAX_VALUES);
  static Json object();
  static Json array();
  static Json null();
  static Json copy_of(JsonView value);

  /// No value at all: `set` and `push` leave it out.
  Json() = default;
  Json(bool value);
  Json(double value);
  /// Keeps six digits, so that 21.3f is written as 21.3.
  Json(float value);
  template <std::integral Integer>
  Json(Integer value) : Json(static_cast<double>(value)) {}
  Json(const char *value);
  Json(const std::string &value) : Json(value.c_str()) {}
  Json(std::string_view value) : Json(std::string(value)) {}

  Json(const Json &other) : Json(copy_of(other)) {}
  Json(Json &&other) noexcept : JsonView(std::exchange(other.node_, nullptr)) {}
  Json &operator=(Json other) noexcept;
  ~Json();

  /// Adds or replaces a member of an object.
  Json &set(std::string_view key, Json value) &;
  Json &&set(std::string_view key, Json value) && { return std::move(set(key, std::move(value))); }
  Json &push(Json value) &;
  Json &&push(Json value) && { return std::move(push(std::move(value))); }
  void remove(std::string_view key);

 private:
  explicit Json(cJSON *owned) : JsonView(owned) {}
  cJSON *owned() { return const_cast<cJSON *>(node_); }
};

/// When memory runs out, a `Json` is left without the value that could not be allocated. Create a watch before building
/// a document that must be complete, and ask it before using the document. Main loop only.
class AllocationWatch {
 public:
  AllocationWatch();
  /// cJSON does not say why a parse failed, so broken text counts too: parse a client's text before the watch starts.
  bool failed() const;

 private:
  uint32_t failures_at_start_;
};

}  // namespace esphome::oxrs
