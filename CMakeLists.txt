cmake_minimum_required(VERSION 3.22)
project(tlsim VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Solver for netlists of multiconductor transmission lines")

option(TLSIM_BUILD_PROGRAM "Build the tlsim program, and not only the library" ${PROJECT_IS_TOP_LEVEL})
option(TLSIM_BUILD_TESTS "Build the tests, which need doctest" OFF)
option(TLSIM_STATIC_RUNTIME "Link the program statically, since loading libraries outlasts a small sweep" ON)
option(TLSIM_WERROR "Treat warnings in the source as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}") # as fast, and builds sooner
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_path(TLSIM_XSIMD_INCLUDE xsimd/xsimd.hpp REQUIRED) # Debian's CMake package asks for a library that it lacks
find_package(Threads REQUIRED)

# What every target of the project is compiled with. None of it reaches a user of the library.
add_library(tlsim_internals INTERFACE)
target_compile_features(tlsim_internals INTERFACE cxx_std_20)
target_include_directories(tlsim_internals INTERFACE include src grammar)
target_include_directories(tlsim_internals SYSTEM INTERFACE ${TLSIM_XSIMD_INCLUDE})
target_compile_definitions(tlsim_internals INTERFACE TLSIM_VERSION="${PROJECT_VERSION}")
target_link_libraries(tlsim_internals INTERFACE Eigen3::Eigen Boost::headers fmt::fmt-header-only Threads::Threads)
# Complex products need not rescue a NaN, and without that they are inlined.
target_compile_options(tlsim_internals INTERFACE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)

# Lists the sources under some folders. Each folder is compiled as one unit, which takes less than half the time,
# since its files share their headers. The grammars and the SIMD kernels stay apart.
option(TLSIM_UNITY "Compile the sources of each folder as one unit" ON)
function(tlsim_sources variable)
  list(TRANSFORM ARGN APPEND "/*.cpp")
  file(GLOB_RECURSE found CONFIGURE_DEPENDS ${ARGN})
  foreach(source IN LISTS found)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    if(NOT group MATCHES "^(grammar|kernels)$")
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
  set(${variable} ${found} PARENT_SCOPE)
endfunction()

function(tlsim_source_target target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${TLSIM_UNITY} UNITY_BUILD_MODE GROUP)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion $<$<BOOL:${TLSIM_WERROR}>:-Werror>)
endfunction()

# The library: from a netlist or the API to the results of the analyses.
tlsim_sources(library_sources grammar src/support src/numerics src/fields src/circuit
              src/netlist src/solver src/analysis src/api)
set(avx2_kernel ${PROJECT_SOURCE_DIR}/src/solver/kernels/avx2.cpp)
set(avx512_kernel ${PROJECT_SOURCE_DIR}/src/solver/kernels/avx512.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(${avx2_kernel} PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
  # g++ 12 warns of the values that its own AVX-512 header leaves undefined on purpose.
  set_source_files_properties(${avx512_kernel} PROPERTIES
                              COMPILE_OPTIONS "-mavx512f;-ffp-contract=fast;$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")
  target_compile_definitions(tlsim_internals INTERFACE TLSIM_X86_KERNELS)
else()
  list(REMOVE_ITEM library_sources ${avx2_kernel} ${avx512_kernel})
endif()
add_library(tlsim_library STATIC ${library_sources})
add_library(tlsim::tlsim ALIAS tlsim_library)
set_target_properties(tlsim_library PROPERTIES OUTPUT_NAME tlsim EXPORT_NAME tlsim POSITION_INDEPENDENT_CODE ON)
target_compile_features(tlsim_library PUBLIC cxx_std_20)
tlsim_source_target(tlsim_library)
target_compile_options(tlsim_library PRIVATE -fno-semantic-interposition)
target_include_directories(tlsim_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(tlsim_library PRIVATE $<BUILD_INTERFACE:tlsim_internals> Threads::Threads)

if(TLSIM_BUILD_PROGRAM OR TLSIM_BUILD_TESTS)
  find_package(CLI11 REQUIRED)
  find_package(dragonbox REQUIRED)
  find_package(nlohmann_json REQUIRED)

  # What only the program needs: studies, fits and writers.
  tlsim_sources(application_sources src/study src/formats src/fit src/report)
  add_library(tlsim_application STATIC ${application_sources})
  tlsim_source_target(tlsim_application)
  target_link_libraries(tlsim_application PUBLIC tlsim_library tlsim_internals
                        PRIVATE dragonbox::dragonbox_to_chars nlohmann_json::nlohmann_json)

  include(src/report/plots/assets.cmake)

  file(READ src/cli/language_summary.txt language_summary)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS src/cli/language_summary.txt)
  configure_file(src/cli/help.hpp.in generated/help.hpp @ONLY)
  configure_file(docs/tlsim.1.in generated/tlsim.1 @ONLY)

  tlsim_sources(program_sources src/cli)
  add_executable(tlsim_program ${program_sources})
  set_target_properties(tlsim_program PROPERTIES OUTPUT_NAME tlsim)
  tlsim_source_target(tlsim_program)
  target_include_directories(tlsim_program PRIVATE ${PROJECT_BINARY_DIR}/generated)
  target_link_libraries(tlsim_program PRIVATE tlsim_application CLI11::CLI11)
  include(CheckLinkerFlag)
  check_linker_flag(CXX -static TLSIM_CAN_LINK_STATICALLY)
  if(TLSIM_STATIC_RUNTIME AND TLSIM_CAN_LINK_STATICALLY)
    target_link_options(tlsim_program PRIVATE $<$<CONFIG:Release>:-static>)
  endif()
endif()

if(TLSIM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(src/packaging/install.cmake)
endif()
