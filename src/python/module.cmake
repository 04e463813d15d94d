# The Python package, ready to import from python/ in the build folder.
find_program(Python_EXECUTABLE python3 HINTS /usr/bin DOC "The Python that the module is built for" REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)

set(package ${PROJECT_BINARY_DIR}/python/tlsim)
tlsim_sources(binding_sources src/python/native)
Python_add_library(tlsim_python MODULE WITH_SOABI ${binding_sources})
set_target_properties(tlsim_python PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${package}
                                              CXX_VISIBILITY_PRESET hidden)
tlsim_source_target(tlsim_python)
target_compile_options(tlsim_python PRIVATE -O1) # the work is done in the library
target_link_libraries(tlsim_python PRIVATE tlsim::tlsim pybind11::headers)
# Keeps the library's copies of fmt and Eigen apart from those of other modules.
target_link_options(tlsim_python PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL> $<$<CONFIG:Release>:-s>)

file(GLOB python_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/tlsim/*.py* ${CMAKE_CURRENT_LIST_DIR}/tlsim/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(source IN LISTS python_sources)
  cmake_path(GET source FILENAME name)
  file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()
