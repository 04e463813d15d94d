cmake_minimum_required(VERSION 3.22)
project(tlsim VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Solver for netlists of multiconductor transmission lines")

option(TLSIM_BUILD_TESTS "Build the tests, which need doctest" OFF)
option(TLSIM_WERROR "Treat warnings in the source as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "" FORCE)
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp grammar/*.cpp)
add_library(tlsim_library STATIC ${sources})
target_compile_features(tlsim_library PUBLIC cxx_std_20)
target_include_directories(tlsim_library PUBLIC include src)
target_link_libraries(tlsim_library PUBLIC Eigen3::Eigen Boost::headers fmt::fmt Threads::Threads)
target_compile_options(tlsim_library PRIVATE -Wall -Wextra -Wconversion $<$<BOOL:${TLSIM_WERROR}>:-Werror>)

if(TLSIM_BUILD_TESTS)
  find_package(doctest REQUIRED)
  file(GLOB_RECURSE tests CONFIGURE_DEPENDS tests/*_test.cpp)
  add_executable(tlsim_tests tests/main.cpp ${tests})
  target_include_directories(tlsim_tests PRIVATE tests)
  target_link_libraries(tlsim_tests PRIVATE tlsim_library doctest::doctest)
endif()
