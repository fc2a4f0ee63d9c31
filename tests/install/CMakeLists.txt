# A user's project, which finds an installed mvrem or fetches it from MVREM_URL.
cmake_minimum_required(VERSION 3.20)
project(user LANGUAGES C CXX)
# The package must raise this to what its header needs.
set(CMAKE_CXX_STANDARD 11)

if(MVREM_URL)
  include(FetchContent)
  FetchContent_Declare(mvrem GIT_REPOSITORY "${MVREM_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(mvrem)
else()
  find_package(mvrem ${MVREM_VERSION} EXACT REQUIRED)
endif()

add_library(draws OBJECT draws.cpp)
target_link_libraries(draws PRIVATE mvrem::mvrem)
add_executable(with_shared $<TARGET_OBJECTS:draws>)
target_link_libraries(with_shared PRIVATE mvrem::mvrem)
add_executable(with_static $<TARGET_OBJECTS:draws>)
target_link_libraries(with_static PRIVATE mvrem::static)

add_library(plugin MODULE plugin.c)
target_link_libraries(plugin PRIVATE mvrem::static)
find_package(Threads REQUIRED)
add_executable(unload unload.c)
target_include_directories(unload PRIVATE $<TARGET_PROPERTY:mvrem::mvrem,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(unload PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
