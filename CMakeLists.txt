# Builds the library with cargo, and installs it for C and C++. See docs/embedding.md.
cmake_minimum_required(VERSION 3.20)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml include/mvrem.h)
file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(mvrem VERSION ${version} LANGUAGES C
        DESCRIPTION "Objective Bayesian inference in the multivariate random-effects model")

include(GNUInstallDirs)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(MVREM_INSTALL "Install mvrem with the project" ${top_level})

include(cmake/cargo.cmake)

# What both libraries offer: the C header, and the C++ header with the standard that it needs.
function(mvrem_offer_headers target)
  target_compile_features(${target} INTERFACE cxx_std_17)
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/bindings/cpp>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endfunction()

# mvrem::static
set(installed_archive "$<INSTALL_PREFIX>")
cmake_path(APPEND installed_archive "${CMAKE_INSTALL_LIBDIR}" "${archive_name}")
add_library(mvrem_static INTERFACE)
add_library(mvrem::static ALIAS mvrem_static)
add_dependencies(mvrem_static mvrem_cargo)
set_target_properties(mvrem_static PROPERTIES EXPORT_NAME static)
mvrem_offer_headers(mvrem_static)
target_link_libraries(mvrem_static INTERFACE
  "$<BUILD_INTERFACE:${archive}>" "$<INSTALL_INTERFACE:${installed_archive}>" ${system_libraries})
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  # A plugin that holds the library must stay mapped, for the reason that build.rs gives.
  set(stay_mapped "-Wl,-z,nodelete")
  set(drop_unused "-Wl,--gc-sections")
  target_link_options(mvrem_static INTERFACE "LINKER:-z,nodelete" "LINKER:--gc-sections")
endif()

# mvrem::mvrem is linked here, from the archive, so that CMake gives it its SONAME, install name or import library.
add_library(mvrem_shared SHARED)
add_library(mvrem::mvrem ALIAS mvrem_shared)
set_target_properties(mvrem_shared PROPERTIES
  OUTPUT_NAME mvrem EXPORT_NAME mvrem C_STANDARD 99 VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
mvrem_offer_headers(mvrem_shared)
target_link_libraries(mvrem_shared PRIVATE "$<BUILD_INTERFACE:mvrem_static>")
include(cmake/exports.cmake)

if(MVREM_INSTALL)
  include(cmake/install.cmake)
endif()
