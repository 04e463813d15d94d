cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(TLSIM_REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(tlsim GIT_REPOSITORY ${TLSIM_REPOSITORY} GIT_TAG ${TLSIM_COMMIT})
  FetchContent_MakeAvailable(tlsim)
else()
  find_package(tlsim 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE tlsim::tlsim)
