cmake_minimum_required(VERSION 3.16)
project(gdal_BT2D LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

find_package(GDAL CONFIG QUIET)
if(NOT GDAL_FOUND)
    find_package(GDAL MODULE REQUIRED)
endif()
if(GDAL_VERSION VERSION_LESS 3.5)
    message(FATAL_ERROR "GDAL ${GDAL_VERSION} has no 64-bit integers; install 3.5 or later.")
endif()
find_package(Threads REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
    message(FATAL_ERROR "cargo is not found; install Rust from https://rustup.rs, or set CARGO.")
endif()

set(BT2D_CARGO_TARGET_DIR "${CMAKE_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(c_package "${PROJECT_SOURCE_DIR}/../c")
if(CMAKE_BUILD_TYPE STREQUAL "Debug")
    set(cargo_profile dev)
    set(cargo_folder debug)
else()
    set(cargo_profile release)
    set(cargo_folder release)
endif()
set(c_library
    "${BT2D_CARGO_TARGET_DIR}/${cargo_folder}/${CMAKE_STATIC_LIBRARY_PREFIX}bt2d${CMAKE_STATIC_LIBRARY_SUFFIX}")

# It always runs, since only cargo knows whether the library is current.
add_custom_target(bt2d_c
    COMMAND "${CARGO}" build --locked --profile ${cargo_profile}
        --manifest-path "${c_package}/Cargo.toml" --target-dir "${BT2D_CARGO_TARGET_DIR}"
    BYPRODUCTS "${c_library}"
    USES_TERMINAL VERBATIM)

add_library(gdal_BT2D MODULE
    src/band.cpp src/cells.cpp src/classes.cpp src/colours.cpp src/copy.cpp src/dataset.cpp
    src/description.cpp src/driver.cpp src/geo_keys.cpp src/items.cpp src/source.cpp)
add_dependencies(gdal_BT2D bt2d_c)
set_target_properties(gdal_BT2D PROPERTIES
    PREFIX "" CXX_STANDARD 17 CXX_STANDARD_REQUIRED ON CXX_VISIBILITY_PRESET hidden
    # Parsing GDAL's headers is most of the work, so it is done once.
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(gdal_BT2D PRIVATE "${c_package}/include")
target_link_libraries(gdal_BT2D PRIVATE GDAL::GDAL "${c_library}" Threads::Threads ${CMAKE_DL_LIBS})
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    # Rust's symbols must not meet those of another plugin, and its threads may outlast GDAL.
    target_link_options(gdal_BT2D PRIVATE
        "LINKER:--exclude-libs,ALL,--gc-sections,--no-undefined,-z,nodelete")
endif()

find_program(GDAL_CONFIG_PROGRAM gdal-config)
if(GDAL_CONFIG_PROGRAM)
    execute_process(COMMAND "${GDAL_CONFIG_PROGRAM}" --plugindir RESULT_VARIABLE unknown
        OUTPUT_VARIABLE plugin_folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(unknown OR NOT IS_ABSOLUTE "${plugin_folder}")
    # Older releases do not say, and look beside their library.
    find_library(BT2D_GDAL_LIBRARY gdal)
    get_filename_component(plugin_folder "${BT2D_GDAL_LIBRARY}" DIRECTORY)
    string(APPEND plugin_folder "/gdalplugins")
endif()
set(BT2D_PLUGIN_DIR "${plugin_folder}" CACHE PATH "Where the plugin is installed")
install(TARGETS gdal_BT2D LIBRARY DESTINATION "${BT2D_PLUGIN_DIR}")
