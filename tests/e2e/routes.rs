//! Jump hosts, proxies and STARTTLS.
