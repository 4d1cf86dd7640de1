# The wheel: the extension, and beside it the C library, its header and the examples.
set(PYBIND11_FINDPYTHON ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources} ${core_objects})
target_include_directories(_core PRIVATE cpp/include)
target_compile_definitions(_core PRIVATE LOSSQ_STATIC)
target_link_libraries(_core PRIVATE Threads::Threads)
# The core's objects are made for the library. Were their symbols exported here too, a process that
# loads another version of the library could have its calls bound to the wrong copy.
if(APPLE)
  target_link_options(_core PRIVATE "LINKER:-exported_symbol,_PyInit__core")
elseif(NOT WIN32)
  file(CONFIGURE OUTPUT core.map CONTENT "{ global: PyInit__core; local: *; };\n")
  target_link_options(_core PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/core.map")
endif()
# One unit parses pybind11 once, which is most of the time that the bindings take to build.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

install(TARGETS _core DESTINATION lossq)
install(TARGETS lossq LIBRARY DESTINATION lossq/lib RUNTIME DESTINATION lossq/lib
                      ARCHIVE DESTINATION lossq/lib)
install(DIRECTORY cpp/include/ DESTINATION lossq/include)
install(DIRECTORY examples/ DESTINATION lossq/examples)
