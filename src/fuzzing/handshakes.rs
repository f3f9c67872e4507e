//! The answers of proxies and STARTTLS servers, and certificates.
