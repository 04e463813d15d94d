# What `cmake --install` and the Debian package hold.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/tlsim)
install(TARGETS tlsim_library EXPORT tlsim-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/tlsim TYPE INCLUDE)
install(EXPORT tlsim-targets NAMESPACE tlsim:: DESTINATION ${package_folder})
write_basic_package_version_file(generated/tlsim-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/tlsim-config.cmake ${PROJECT_BINARY_DIR}/generated/tlsim-config-version.cmake
        DESTINATION ${package_folder})

if(TLSIM_BUILD_PROGRAM)
  install(TARGETS tlsim_program)
  install(FILES ${PROJECT_BINARY_DIR}/generated/tlsim.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(DIRECTORY netlists DESTINATION ${CMAKE_INSTALL_DATADIR}/tlsim)
  install(FILES README.md TYPE DOC)
  install(DIRECTORY docs TYPE DOC PATTERN "*.in" EXCLUDE)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The tlsim maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "S-parameters, and every resonance with its Q, of superconducting readout resonators and detector arrays.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION electronics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
