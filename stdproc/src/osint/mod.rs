//! OSINT, the operating system interface that SPITBOL calls.
