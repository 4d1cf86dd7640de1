# The core is compiled once, and linked into both the library and the Python extension.
find_package(Threads REQUIRED)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
set(c_sources ${core_sources})
list(FILTER c_sources INCLUDE REGEX "/cpp/src/capi/[^/]+$")
list(REMOVE_ITEM core_sources ${c_sources})
add_library(lossq_core OBJECT ${core_sources})
target_include_directories(lossq_core PUBLIC cpp/include PRIVATE cpp/src)
target_compile_definitions(lossq_core PRIVATE
  LOSSQ_BUILDING LOSSQ_VERSION_TEXT="${PROJECT_VERSION}")
set(core_objects $<TARGET_OBJECTS:lossq_core>)

# One unit for each directory builds in half the time, and lets the hot loops inline their helpers.
set_target_properties(lossq_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source ${core_sources})
  if(source MATCHES "/cpp/src/([a-z]+)/([a-z]+/)?[a-z_]+.cpp$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
  endif()
endforeach()

# Asking the compiler, not the host, keeps cross builds right.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" LOSSQ_TARGETS_X86_64)
if(LOSSQ_TARGETS_X86_64)
  add_library(lossq_avx2 OBJECT cpp/src/kernels/kernels.cpp)
  target_include_directories(lossq_avx2 PRIVATE cpp/src)
  target_compile_definitions(lossq_avx2 PRIVATE LOSSQ_HAS_AVX2 LOSSQ_COMPILING_AVX2)
  target_compile_options(lossq_avx2 PRIVATE
    "$<IF:$<BOOL:${MSVC}>,/arch:AVX2,-mavx2;-mfma;-ffp-contract=fast>")
  target_compile_definitions(lossq_core PRIVATE LOSSQ_HAS_AVX2)
  list(APPEND core_objects $<TARGET_OBJECTS:lossq_avx2>)
endif()
if(NOT MSVC)
  target_compile_options(lossq_core PRIVATE -fno-math-errno)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(lossq_core PRIVATE -fno-semantic-interposition)
endif()

# Only the library has the C interface.
add_library(lossq ${core_objects} ${c_sources})
add_library(lossq::lossq ALIAS lossq)
set_target_properties(lossq PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(lossq PRIVATE cpp/src)
math(EXPR version_number
  "10000 * ${PROJECT_VERSION_MAJOR} + 100 * ${PROJECT_VERSION_MINOR} + ${PROJECT_VERSION_PATCH}")
target_compile_definitions(lossq PRIVATE LOSSQ_BUILDING LOSSQ_VERSION_NUMBER=${version_number})
target_include_directories(lossq PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(lossq INTERFACE cxx_std_17)
target_link_libraries(lossq PRIVATE Threads::Threads)
if(NOT BUILD_SHARED_LIBS)
  target_compile_definitions(lossq_core PRIVATE LOSSQ_STATIC)
  target_compile_definitions(lossq PUBLIC LOSSQ_STATIC)
endif()
