# Installs the libraries, the headers, and the files by which CMake and pkg-config find them. None of these
# holds the prefix, so the installed tree can be moved.

include(CMakePackageConfigHelpers)

install(TARGETS mvrem_shared mvrem_static EXPORT mvrem)
install(FILES "${archive}" TYPE LIB)
install(FILES include/mvrem.h bindings/cpp/mvrem.hpp TYPE INCLUDE)
install(FILES LICENSE-APACHE LICENSE-MIT NOTICES DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/mvrem")

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/mvrem")
install(EXPORT mvrem NAMESPACE mvrem:: FILE mvremTargets.cmake DESTINATION "${package_dir}")
write_basic_package_version_file(mvremConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/mvremConfig.cmake "${PROJECT_BINARY_DIR}/mvremConfigVersion.cmake" DESTINATION "${package_dir}")

file(RELATIVE_PATH pc_to_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
string(REGEX REPLACE "/$" "" pc_to_prefix "${pc_to_prefix}")
set(pc_prefix "\${prefix}")
cmake_path(APPEND pc_prefix "${CMAKE_INSTALL_LIBDIR}" OUTPUT_VARIABLE pc_libdir)
cmake_path(APPEND pc_prefix "${CMAKE_INSTALL_INCLUDEDIR}" OUTPUT_VARIABLE pc_includedir)
string(JOIN " " pc_private ${system_libraries} ${stay_mapped} ${drop_unused})
configure_file(cmake/mvrem.pc.in mvrem.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/mvrem.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
