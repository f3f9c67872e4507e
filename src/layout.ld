/* Moves the code that a plain connection never runs away from the code that it does. The kernel maps a file
   in large pieces, so scattered calls would bring most of the binary into memory. The first rule to match a
   function decides, and a function that is misplaced costs only memory. */
SECTIONS {
  .text.shared : {
    /* The compiler merges equal functions, so ours may bear the name of a type from any crate. */
    *(.text.*raw_vec* .text.*3vec*Drop* .text.*drop_in_place*)
  }
  .text.rare : {
    *libring*:*(.text .text.*)
    *(.text.*4ring* .text.*ring..* .text.*rustls* .text.*webpki* .text.*7runtime3tls* .text.*runtime..tls*)
    *(.text.*regex* .text.*aho_corasick* .text.*encoding_rs* .text.*rustyline* .text.*env_logger* .text.*env_filter*)
    *(.text.*clap_* .text.*roff* .text.*anstyle* .text.*anstream* .text.*strsim* .text.*3cli6manual*)
    *(.text.*gimli* .text.*addr2line* .text.*rustc_demangle* .text.*miniz_oxide* .text.*backtrace_rs*)
    *(.text.*5slice4sort* .text.*fmt..Debug* .text.*3fmt5Debug* .text.*3fmt5float* .text.*flt2dec* .text.*dec2flt*)
    *(.text.*5shell5parse* .text.*5shell7execute* .text.*5shell4help* .text.*8protocol8describe*)
  }
} INSERT AFTER .text;
