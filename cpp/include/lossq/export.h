/* Marks the symbols that the shared library exports. */
#ifndef LOSSQ_EXPORT_H
#define LOSSQ_EXPORT_H

#if defined(LOSSQ_STATIC)
#define LOSSQ_API
#elif defined(_WIN32) && defined(LOSSQ_BUILDING)
#define LOSSQ_API __declspec(dllexport)
#elif defined(_WIN32)
#define LOSSQ_API __declspec(dllimport)
#else
#define LOSSQ_API __attribute__((visibility("default")))
#endif

#endif
