#include <new>

#include "cli/actions.hpp"
#include "cli/memory.hpp"
#include "cli/terminal.hpp"

int main(int count, char** arguments) {
  using namespace tlsim;
  const auto stop = [](ExitStatus status, const char* message) {
    print_diagnostic({Severity::error, message});
    return static_cast<int>(status);
  };
  prefer_huge_pages();
  try {
    const std::optional<Options> options = read_options(count, arguments);
    return static_cast<int>(options ? perform(*options) : ExitStatus::success);
  } catch (const DiagnosticError& error) {
    for (const Diagnostic& diagnostic : error.diagnostics()) print_diagnostic(diagnostic);
    return static_cast<int>(ExitStatus::bad_input);
  } catch (const InputError& error) {
    return stop(ExitStatus::bad_input, error.what());
  } catch (const std::bad_alloc&) {
    return stop(ExitStatus::untrusted, "out of memory");
  } catch (const std::exception& error) {
    return stop(ExitStatus::untrusted, error.what());
  }
}
