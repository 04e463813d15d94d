find_package(doctest REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(tlsim_tests main.cpp circuits.cpp ${test_sources})
target_include_directories(tlsim_tests PRIVATE .)
target_compile_definitions(tlsim_tests PRIVATE TLSIM_NETLISTS="${PROJECT_SOURCE_DIR}/netlists")
target_compile_options(tlsim_tests PRIVATE -O0) # the work is done in the library
target_link_libraries(tlsim_tests PRIVATE tlsim_application doctest::doctest)
add_test(NAME library COMMAND tlsim_tests)

add_executable(cross_section_benchmark EXCLUDE_FROM_ALL bench/cross_sections.cpp)
target_link_libraries(cross_section_benchmark PRIVATE tlsim_library tlsim_internals)

# These need clang, and a build with -fsanitize=fuzzer-no-link,address,undefined.
foreach(reader netlist trace)
  add_executable(${reader}_fuzzer EXCLUDE_FROM_ALL fuzz/${reader}_fuzzer.cpp)
  target_link_libraries(${reader}_fuzzer PRIVATE tlsim_application)
  target_link_options(${reader}_fuzzer PRIVATE -fsanitize=fuzzer)
endforeach()
