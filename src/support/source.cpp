#include "support/source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "support/diagnostics.hpp"
#include "support/text.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace {

enum class ByteOrder { little, big };

bool is_ascii(std::string_view bytes) {
  return std::ranges::all_of(bytes, [](char c) { return static_cast<unsigned char>(c) < 0x80; });
}

std::string from_utf16(std::string_view bytes, ByteOrder order) {
  if (bytes.size() % 2 != 0) throw InputError("the file is UTF-16 text, but ends in half a character");
  const auto unit = [&](std::size_t at) -> char32_t {
    const char32_t first = static_cast<unsigned char>(bytes[at]);
    const char32_t second = static_cast<unsigned char>(bytes[at + 1]);
    return order == ByteOrder::little ? first | second << 8 : second | first << 8;
  };
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit(at);
    if (code >> 10 == 0x36 && at + 2 < bytes.size() && unit(at + 2) >> 10 == 0x37) {  // a surrogate pair
      at += 2;
      code = 0x10000 + ((code & 0x3FF) << 10) + (unit(at) & 0x3FF);
    } else if (code >> 11 == 0x1B) {
      code = U'\uFFFD';
    }
    append_utf8(text, code);
  }
  return text;
}

/// Valid UTF-8 sequences stay, and any other byte is Windows-1252. So a file edited in both is read too.
std::string from_bytes(std::string_view bytes) {
  if (is_ascii(bytes)) return std::string(bytes);
  constexpr std::u32string_view from_0x80 = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  std::string text;
  while (!bytes.empty()) {
    const auto [code, length, valid] = first_character(bytes);
    append_utf8(text, !valid && code < 0xA0 ? from_0x80[code - 0x80] : code);
    bytes.remove_prefix(length);
  }
  return text;
}

std::string to_utf8(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv))
    throw InputError("the file is UTF-32 text; save it as UTF-8");
  if (bytes.starts_with("\xFF\xFE")) return from_utf16(bytes, ByteOrder::little);
  if (bytes.starts_with("\xFE\xFF")) return from_utf16(bytes, ByteOrder::big);
  // Without a mark, UTF-16 shows by the zero half of each ASCII character.
  const std::string_view head = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < head.size(); ++at) zeros[at % 2] += head[at] == '\0' ? 1U : 0U;
  if (zeros[1] > head.size() / 8 && zeros[1] > 4 * zeros[0]) return from_utf16(bytes, ByteOrder::little);
  if (zeros[0] > head.size() / 8 && zeros[0] > 4 * zeros[1]) return from_utf16(bytes, ByteOrder::big);
  return from_bytes(bytes);
}

char32_t plain(char32_t code) {
  if (code == 0xA0 || (code >= 0x2000 && code <= 0x200B) || code == 0x202F || code == 0x3000 ||
      code == 0xFEFF)
    return U' ';
  if (code == U'−' || (code >= 0x2010 && code <= 0x2014)) return U'-';
  if (code == U'‘' || code == U'’') return U'\'';
  if (code == U'“' || code == U'”') return U'"';
  if (code == 0x03BC) return 0x00B5;  // Greek mu to the micro sign
  if (code == 0x2126) return 0x03A9;  // the ohm sign to Greek omega
  return code;
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, const Limit& limit) {
  const auto fail = [&] {
    return InputError(fmt::format("cannot read '{}': {}", path.string(), std::strerror(errno)));
  };
  std::error_code unknown_size;
  const auto size = std::filesystem::file_size(path, unknown_size);
  if (!unknown_size) limit.enforce(static_cast<double>(size));

  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(
      path == "-" ? nullptr : std::fopen(path.c_str(), "rb"), std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  if (file == nullptr) throw fail();
  std::string bytes;
  std::array<char, 1 << 14> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file)) {
    limit.enforce(static_cast<double>(bytes.size() + count));
    bytes.append(block.data(), count);
  }
  if (std::ferror(file) != 0) throw fail();
  return bytes;
}

std::string decode_text(std::string_view bytes) {
  std::string text = to_utf8(bytes);
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  std::size_t from = 0;
  while (std::string_view(text).substr(from).starts_with(byte_order_mark)) from += byte_order_mark.size();
  while (!text.empty() && (text.back() == '\x1A' || text.back() == '\0')) text.pop_back();  // DOS's end marks
  if (text.find('\0') != std::string::npos) throw InputError("the file is not text: it holds zero bytes");

  std::size_t kept = 0;
  for (; from < text.size(); ++from) {
    if (text[from] != '\r')
      text[kept++] = text[from];
    else if (text[from + 1] != '\n')
      text[kept++] = '\n';
  }
  text.resize(kept);
  return text;
}

Source read_source(const std::filesystem::path& path) {
  const std::string bytes = read_bytes(path);
  Source source{path == "-" ? "<stdin>" : path.string(), {}};
  try {
    source.text = decode_text(bytes);
  } catch (const InputError& error) {
    throw error_at({&source, 0}, error.what());
  }
  return source;
}

std::string plain_typography(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  std::string result;
  while (!text.empty()) {
    const Character character = first_character(text);
    append_utf8(result, plain(character.code));
    text.remove_prefix(character.length);
  }
  return result;
}

}  // namespace tlsim
