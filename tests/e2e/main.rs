//! Tests of the real binary, on a pty or on pipes, against servers on loopback. Those against other
//! people's servers and clients are ignored here; `.ci/run` fetches those programs and runs them.

mod classic;
mod connecting;
mod consoles;
mod devices;
mod faults;
mod files;
mod gnu_client;
mod help;
mod language;
mod protocol;
mod real_servers;
mod recipes;
mod redirected;
mod routes;
mod screen;
mod scripts;
mod stopping;
mod support;
mod terminal;
mod tls;
mod transfers;
