//! What is said before the user's connection begins: SOCKS5, HTTP CONNECT and STARTTLS. No I/O, no clock.
