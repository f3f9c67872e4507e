//! Uploads, downloads and `attach`.
