//! The debugger, tracer, profiler and listings, for either machine.
