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
set(MVREM_CARGO_TARGET "" CACHE STRING "The Rust target triple; empty for this machine")
set(MVREM_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(MVREM_CARGO_FLAGS "" CACHE STRING "A list of further arguments for cargo, such as --offline")

set(target_flag "")
if(MVREM_CARGO_TARGET)
  set(target_flag --target ${MVREM_CARGO_TARGET})
elseif(CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "To cross-compile mvrem, set MVREM_CARGO_TARGET to the Rust target triple.")
endif()

# An empty crate tells which system libraries Rust's standard library needs; mvrem adds none.
if(NOT DEFINED MVREM_SYSTEM_LIBRARIES)
  file(WRITE "${PROJECT_BINARY_DIR}/probe.rs" "")
  execute_process(
    COMMAND "${MVREM_RUSTC}" ${target_flag} --crate-type staticlib --color never --print native-static-libs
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
string(REGEX REPLACE "^dev$" "debug" profile_dir "${MVREM_CARGO_PROFILE}")
cmake_path(APPEND MVREM_CARGO_TARGET_DIR "${MVREM_CARGO_TARGET}" "${profile_dir}" "${archive_name}"
           OUTPUT_VARIABLE cargo_archive)
set(archive "${PROJECT_BINARY_DIR}/${archive_name}")

# It always runs: cargo knows what is out of date. Without default features the command line stays out.
add_custom_target(mvrem_cargo ALL
  COMMAND "${CMAKE_COMMAND}" -E env "RUSTC=${MVREM_RUSTC}"
          "${MVREM_CARGO}" rustc --lib --crate-type staticlib --no-default-features --locked
          --profile ${MVREM_CARGO_PROFILE} --target-dir "${MVREM_CARGO_TARGET_DIR}" ${target_flag} ${MVREM_CARGO_FLAGS}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${cargo_archive}" "${archive}"
  BYPRODUCTS "${archive}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
