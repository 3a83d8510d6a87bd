#include "json.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#if __has_include(<cjson/cJSON.h>)
#include <cjson/cJSON.h>
#else
#include <cJSON.h>
#endif

namespace esphome::oxrs {
namespace {

uint32_t failures = 0;

/// Every result of a cJSON call that allocates goes through this.
template <typename Result>
Result counted(Result result) {
  if (!result) failures++;
  return result;
}

/// Also refuses NUL, raw or escaped, at which cJSON would silently cut a string.
bool is_safe_to_parse(std::string_view text, size_t max_values) {
  size_t depth = 0;
  size_t values = 1;
  bool in_string = false;
  for (size_t i = 0; i < text.size(); i++) {
    const char c = text[i];
    if (c == '"') {
      in_string = !in_string;
    } else if (in_string) {
      if (c == '\\' && text.substr(++i, 5) == "u0000") return false;
    } else if (c == '{' || c == '[') {
      depth++;
      values++;
    } else if ((c == '}' || c == ']') && depth > 0) {
      depth--;
    } else if (c == ',') {
      values++;
    }
    if (c == '\0' || depth > Json::MAX_DEPTH || values > max_values) return false;
  }
  return true;
}

double shortest_double(float value) {
  char digits[24];
  std::snprintf(digits, sizeof(digits), "%.6g", static_cast<double>(value));
  return std::strtod(digits, nullptr);
}

}  // namespace

JsonView::Iterator &JsonView::Iterator::operator++() {
  node_ = node_->next;
  return *this;
}

bool JsonView::is_null() const { return cJSON_IsNull(node_); }
bool JsonView::is_bool() const { return cJSON_IsBool(node_); }
bool JsonView::is_number() const { return cJSON_IsNumber(node_) && std::isfinite(node_->valuedouble); }
bool JsonView::is_integer() const { return is_number() && std::trunc(node_->valuedouble) == node_->valuedouble; }
bool JsonView::is_string() const { return cJSON_IsString(node_); }
bool JsonView::is_array() const { return cJSON_IsArray(node_); }
bool JsonView::is_object() const { return cJSON_IsObject(node_); }

bool JsonView::as_bool(bool fallback) const { return is_bool() ? cJSON_IsTrue(node_) != 0 : fallback; }
double JsonView::as_number(double fallback) const { return is_number() ? node_->valuedouble : fallback; }

int JsonView::as_int(int fallback) const {
  const double number = as_number(fallback);
  return number >= INT_MIN && number <= INT_MAX ? static_cast<int>(number) : fallback;
}

std::string_view JsonView::as_string(std::string_view fallback) const {
  return is_string() ? std::string_view(node_->valuestring) : fallback;
}

JsonView JsonView::operator[](std::string_view key) const {
  if (!is_object()) return {};
  for (JsonView member : *this) {
    if (member.key() == key) return member;
  }
  return {};
}

JsonView JsonView::at(size_t index) const { return JsonView(cJSON_GetArrayItem(node_, static_cast<int>(index))); }
JsonView::Iterator JsonView::begin() const { return Iterator(exists() ? node_->child : nullptr); }
size_t JsonView::size() const { return static_cast<size_t>(cJSON_GetArraySize(node_)); }
std::string_view JsonView::key() const { return exists() && node_->string != nullptr ? node_->string : ""; }
bool JsonView::equals(JsonView other) const { return cJSON_Compare(node_, other.node_, true); }

std::string JsonView::dump() const {
  char *printed = exists() ? counted(cJSON_PrintUnformatted(node_)) : nullptr;
  std::string text = printed != nullptr ? printed : "null";
  cJSON_free(printed);
  return text;
}

Json Json::parse(std::string_view text, size_t max_values) {
  if (!is_safe_to_parse(text, max_values)) return {};
  const char *end = nullptr;
  Json value(counted(cJSON_ParseWithLengthOpts(text.data(), text.size(), &end, false)));
  if (!value.exists()) return {};
  const size_t used = std::min(static_cast<size_t>(end - text.data()), text.size());
  if (text.find_first_not_of(" \t\r\n", used) != std::string_view::npos) return {};
  return value;
}

Json Json::object() { return Json(counted(cJSON_CreateObject())); }
Json Json::array() { return Json(counted(cJSON_CreateArray())); }
Json Json::null() { return Json(counted(cJSON_CreateNull())); }
Json Json::copy_of(JsonView value) {
  return value.exists() ? Json(counted(cJSON_Duplicate(value.node_, true))) : Json();
}

Json::Json(bool value) : Json(counted(cJSON_CreateBool(value))) {}
Json::Json(double value) : Json(counted(std::isfinite(value) ? cJSON_CreateNumber(value) : cJSON_CreateNull())) {}
Json::Json(float value) : Json(shortest_double(value)) {}
Json::Json(const char *value) : Json(counted(value != nullptr ? cJSON_CreateString(value) : cJSON_CreateNull())) {}
Json::~Json() { cJSON_Delete(owned()); }

Json &Json::operator=(Json other) noexcept {
  std::swap(node_, other.node_);
  return *this;
}

Json &Json::set(std::string_view key, Json value) & {
  if (!exists() || !value.exists()) return *this;
  const std::string name(key);
  const auto put = (*this)[key].exists() ? cJSON_ReplaceItemInObjectCaseSensitive : cJSON_AddItemToObject;
  if (put(owned(), name.c_str(), value.owned())) value.node_ = nullptr;
  // Older releases of cJSON report success for a replacement whose key they could not copy.
  counted(!value.exists() && (*this)[key].exists());
  return *this;
}

Json &Json::push(Json value) & {
  if (cJSON_AddItemToArray(owned(), value.owned())) value.node_ = nullptr;
  return *this;
}

void Json::remove(std::string_view key) { cJSON_DeleteItemFromObjectCaseSensitive(owned(), std::string(key).c_str()); }

AllocationWatch::AllocationWatch() : failures_at_start_(failures) {}
bool AllocationWatch::failed() const { return failures != failures_at_start_; }

}  // namespace esphome::oxrs
