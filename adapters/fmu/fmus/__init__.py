"""The reader of SSP and OSP systems, which does the work of `metasync import`."""
