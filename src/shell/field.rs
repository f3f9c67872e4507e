//! Gives the table of settings access to the fields of [`Settings`], whatever their types.

use super::values::SettingValue;
use crate::settings::{Expression, LITERAL_MARK, Settings};
use crate::text::codec::Encoding;
use crate::text::printable;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

/// The functions that parse, show, compare and copy one field of [`Settings`].
pub struct SettingField {
    /// Parses text into the field. The error says what was expected.
    pub read: fn(&mut Settings, &[u8]) -> Result<(), &'static str>,
    pub show: fn(&Settings) -> String,
    /// Compares the field in two settings. Comparing the results of `show` would miss a hidden password.
    pub same: fn(&Settings, &Settings) -> bool,
    /// Copies the field from the second argument into the first.
    pub copy: fn(&mut Settings, &Settings),
    pub choices: fn(&Settings) -> &'static [&'static str],
}

/// The completions for a field. The argument only selects the type.
pub fn choices<T: SettingValue>(_: &T) -> &'static [&'static str] {
    T::CHOICES
}

macro_rules! field {
    ($($path:tt)+) => {
        SettingField {
            read: |settings, text| SettingValue::parse(text).map(|value| settings.$($path)+ = value),
            show: |settings| settings.$($path)+.show(),
            same: |one, other| one.$($path)+ == other.$($path)+,
            copy: |to, from| to.$($path)+.clone_from(&from.$($path)+),
            choices: |settings| choices(&settings.$($path)+),
        }
    };
}

/// The three routes are one choice: setting one clears the others, and they are compared and copied together.
macro_rules! route {
    ($name:ident) => {
        SettingField {
            read: |settings, text| {
                let value: Option<_> = SettingValue::parse(text)?;
                if value.is_some() {
                    (settings.jump, settings.proxy_command, settings.proxy) = (None, None, None);
                }
                settings.$name = value;
                Ok(())
            },
            same: |a, b| (&a.jump, &a.proxy_command, &a.proxy) == (&b.jump, &b.proxy_command, &b.proxy),
            copy: |to, from| {
                to.jump.clone_from(&from.jump);
                to.proxy_command.clone_from(&from.proxy_command);
                to.proxy.clone_from(&from.proxy);
            },
            ..field!($name)
        }
    };
}

macro_rules! template {
    ($name:ident) => {
        SettingField {
            read: |settings, text| read_template(text).map(|value| settings.$name = value),
            show: |settings| settings.$name.as_deref().map_or("off".into(), show_template),
            ..field!($name)
        }
    };
}

/// A list of expressions: each value is added to it, and `off` empties it.
macro_rules! list {
    ($name:ident) => {
        SettingField {
            read: |settings, text| add_to_list(&mut settings.$name, text),
            show: |settings| show_list(&settings.$name),
            same: |one, other| one.$name == other.$name,
            copy: |to, from| to.$name.clone_from(&from.$name),
            choices: |_| &[],
        }
    };
}

pub(super) use field;

fn add_to_list(list: &mut Vec<Expression>, text: &[u8]) -> Result<(), &'static str> {
    match SettingValue::parse(text)? {
        Some(expression) if list.contains(&expression) => {}
        Some(expression) => list.push(expression),
        None => list.clear(),
    }
    Ok(())
}

fn show_list(list: &[Expression]) -> String {
    if list.is_empty() {
        "off".into()
    } else {
        list.iter().map(Expression::show).collect::<Vec<_>>().join(", ")
    }
}

/// Parses a file name with placeholders. A name that came from `${NAME}` is never taken for `off`.
fn read_template(text: &[u8]) -> Result<Option<OsString>, &'static str> {
    if text.contains(&LITERAL_MARK) {
        Ok(Some(OsStr::from_bytes(text).into()))
    } else {
        SettingValue::parse(text)
    }
}

fn show_template(template: &OsStr) -> String {
    template.as_bytes().split(|&byte| byte == LITERAL_MARK).map(printable).collect()
}

pub const JUMP: SettingField = route!(jump);
pub const PROXY_COMMAND: SettingField = route!(proxy_command);
pub const PROXY: SettingField = route!(proxy);

pub const REQUIRE: SettingField = list!(require);
pub const OMIT: SettingField = list!(omit);

pub const LOG: SettingField = template!(log);
/// `-` is standard output, as it is for other tools.
pub const OUTPUT: SettingField = SettingField {
    read: |settings, text| {
        read_template(if text == b"-" { b"off" } else { text }).map(|name| settings.output = name)
    },
    ..template!(output)
};
pub const HISTORY: SettingField = template!(history);

pub const BINARY: SettingField = SettingField {
    read: |settings, text| bool::parse(text).map(|on| (settings.binary_in, settings.binary_out) = (on, on)),
    show: |settings| (settings.binary_in && settings.binary_out).show(),
    same: |one, other| (one.binary_in, one.binary_out) == (other.binary_in, other.binary_out),
    copy: |to, from| (to.binary_in, to.binary_out) = (from.binary_in, from.binary_out),
    choices: |_| bool::CHOICES,
};

pub const ENCODING: SettingField = SettingField {
    // UTF-8 needs no conversion, so it is the same as none.
    read: |settings, text| {
        SettingValue::parse(if Encoding::is_utf8(text) { b"off" } else { text })
            .map(|value| settings.encoding = value)
    },
    ..field!(encoding)
};
