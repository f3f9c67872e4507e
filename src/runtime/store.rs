//! The files of uploads and downloads.
