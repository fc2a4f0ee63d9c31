# Defines the target mvrem_cargo, which builds the static library `archive` (named `archive_name`), and the
# `system_libraries` that it needs.

find_program(MVREM_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH
             DOC "The cargo program")
if(NOT MVREM_CARGO)
  message(FATAL_ERROR "mvrem is built with Rust, but cargo was not found. Install Rust, or set MVREM_CARGO.")
endif()
cmake_path(GET MVREM_CARGO PARENT_PATH rust_programs)
find_program(MVREM_RUSTC rustc HINTS "${rust_programs}" NO_CMAKE_FIND_ROOT_PATH REQUIRED DOC "The rustc program")

set(MVREM_CARGO_PROFILE release CACHE STRING "The cargo profile, whatever the CMake build type")
set(MVREM_CARGO_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING "The Rust target triple; empty for this machine")
set(MVREM_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(MVREM_CARGO_FLAGS "" CACHE STRING "A list of further arguments for cargo, such as --offline")
set(MVREM_BUILT "" CACHE PATH "A folder in which cargo has built the static library, to take that and compile nothing")

# The target is always named, so that cargo's own configuration cannot choose another and move the archive.
set(triple "${MVREM_CARGO_TARGET}")
if(NOT triple)
  if(CMAKE_CROSSCOMPILING)
    message(FATAL_ERROR "To cross-compile mvrem, set MVREM_CARGO_TARGET to the Rust target triple.")
  endif()
  execute_process(COMMAND "${MVREM_RUSTC}" --print host-tuple OUTPUT_VARIABLE triple OUTPUT_STRIP_TRAILING_WHITESPACE
                  COMMAND_ERROR_IS_FATAL ANY)
endif()

# An empty crate tells which system libraries Rust's standard library needs; mvrem adds none.
if(NOT DEFINED MVREM_SYSTEM_LIBRARIES)
  file(WRITE "${PROJECT_BINARY_DIR}/probe.rs" "")
  execute_process(
    COMMAND "${MVREM_RUSTC}" --target ${triple} --crate-type staticlib --color never --print native-static-libs
            -o probe.a probe.rs
    WORKING_DIRECTORY "${PROJECT_BINARY_DIR}" ERROR_VARIABLE answer)
  file(REMOVE "${PROJECT_BINARY_DIR}/probe.a")
  if(NOT answer MATCHES "native-static-libs: ([^\r\n]*)")
    message(FATAL_ERROR "rustc cannot build for this target:\n${answer}")
  endif()
  separate_arguments(MVREM_SYSTEM_LIBRARIES NATIVE_COMMAND "${CMAKE_MATCH_1}")
  # The C compiler adds its own run-time libraries, and knows that a static program cannot have libgcc_s.
  list(FILTER MVREM_SYSTEM_LIBRARIES EXCLUDE REGEX "^(-lgcc_s|-lc|/defaultlib:.*)$")
endif()
set(system_libraries ${MVREM_SYSTEM_LIBRARIES})

set(archive_name libmvrem.a)
if(MSVC)
  set(archive_name mvrem.lib)
endif()
set(archive "${PROJECT_BINARY_DIR}/${archive_name}")

if(MVREM_BUILT)
  set(built "${MVREM_BUILT}")
  set(compile "")
else()
  string(REGEX REPLACE "^dev$" "debug" profile_dir "${MVREM_CARGO_PROFILE}")
  set(built "${MVREM_CARGO_TARGET_DIR}/${triple}/${profile_dir}")
  # Without default features the command line stays out.
  set(compile COMMAND "${CMAKE_COMMAND}" -E env "RUSTC=${MVREM_RUSTC}"
    "${MVREM_CARGO}" rustc --lib --crate-type staticlib --no-default-features --locked --target ${triple}
    --profile ${MVREM_CARGO_PROFILE} --target-dir "${MVREM_CARGO_TARGET_DIR}" ${MVREM_CARGO_FLAGS})
endif()

# It always runs: cargo knows what is out of date.
add_custom_target(mvrem_cargo ALL ${compile}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}/${archive_name}" "${archive}"
  BYPRODUCTS "${archive}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
