//! Pascal's standard procedures and library as MINIMAL externals.
