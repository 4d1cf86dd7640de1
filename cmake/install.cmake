include(CMakePackageConfigHelpers)

# The interface only grows, so the name that programs link against does not change.
set_target_properties(lossq PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lossq)
install(TARGETS lossq EXPORT lossq-targets)
install(DIRECTORY cpp/include/ TYPE INCLUDE)
install(EXPORT lossq-targets NAMESPACE lossq:: DESTINATION ${package_dir})
write_basic_package_version_file(lossq-config-version.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/lossq-config.cmake.in lossq-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/lossq-config.cmake ${PROJECT_BINARY_DIR}/lossq-config-version.cmake
        DESTINATION ${package_dir})

# Paths are relative to the .pc file, so that `cmake --install --prefix` and moving both work.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(NOT BUILD_SHARED_LIBS)
  set(pc_static_flags " -DLOSSQ_STATIC")
  if(APPLE)
    set(pc_static_libs " -lc++")
  elseif(NOT MSVC)
    set(pc_static_libs " -lstdc++ -lm -pthread")
  endif()
endif()
configure_file(cmake/lossq.pc.in lossq.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/lossq.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
