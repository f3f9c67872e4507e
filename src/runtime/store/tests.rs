//! The guards of a download, on a real folder.

use super::*;
use std::os::unix::fs::symlink;
use tempfile::TempDir;

fn entered() -> (Store, TempDir) {
    let (mut store, folder) = (Store::default(), tempfile::tempdir().unwrap());
    assert_eq!(store.perform(Request::Enter(folder.path().into())), Reply::Done);
    (store, folder)
}

fn begin(store: &mut Store, name: &str, mode: u32) {
    assert_eq!(store.perform(Request::Create { name: name.into(), mode: Some(mode) }), Reply::Done);
    assert_eq!(store.perform(Request::Write(b"new".into())), Reply::Done);
}

fn names(folder: &TempDir) -> Vec<OsString> {
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    names
}

#[track_caller]
fn assert_fails(reply: Reply, words: &str) {
    assert!(matches!(&reply, Reply::Failed(why) if why.contains(words)), "{reply:?}");
}

#[test]
fn a_file_gets_its_name_and_time_only_when_whole_and_never_an_execute_bit() {
    let (mut store, folder) = entered();
    begin(&mut store, "a", 0o104700);
    assert_eq!(names(&folder), [".a.part"]);
    assert_eq!(store.perform(Request::Finish { modified: Some(1000) }), Reply::Saved("a".into()));
    let status = fs::metadata(folder.path().join("a")).unwrap();
    assert_eq!((names(&folder), status.mode(), status.mtime()), (vec!["a".into()], 0o100600, 1000));
}

#[test]
fn files_and_links_are_left_alone_even_if_they_appear_meanwhile() {
    let (mut store, folder) = entered();
    let path = |name| folder.path().join(name);
    symlink("target", path(".a.part")).unwrap();
    begin(&mut store, "a", 0o644);
    fs::write(path("a"), "old").unwrap();
    symlink("target", path("a.1")).unwrap();
    assert_eq!(store.perform(Request::Finish { modified: Some(u64::MAX) }), Reply::Saved("a.2".into()));
    assert_eq!(names(&folder), [".a.part", "a", "a.1", "a.2"]);
    assert_eq!([path("a"), path("a.2")].map(|path| fs::read(path).unwrap()), [b"old", b"new"]);
    for taken in ["a", "a.1"] {
        assert_fails(store.perform(Request::CreateAt(path(taken))), "never overwrites");
    }
}

#[test]
fn no_name_leads_out_of_the_folder() {
    let (mut store, folder) = entered();
    for name in ["../a", "b/a", "..", ".", "", "a/", folder.path().join("a").to_str().unwrap()] {
        assert_fails(store.perform(Request::Create { name: name.into(), mode: None }), "out of the folder");
    }
}

#[test]
fn an_unfinished_file_is_removed() {
    let (mut store, folder) = entered();
    begin(&mut store, "a", 0o644);
    store.perform(Request::Discard);
    begin(&mut store, "b", 0o644);
    drop(store);
    assert!(names(&folder).is_empty());
}

#[test]
fn only_regular_files_of_a_steady_size_are_sent() {
    let (mut store, folder) = entered();
    let path = |name| folder.path().join(name);
    assert!(std::process::Command::new("mkfifo").arg(path("pipe")).status().unwrap().success());
    assert_fails(store.perform(Request::Inspect(path("pipe"))), "not a regular file");
    assert_fails(store.perform(Request::Inspect(path("."))), "Is a directory");
    assert_fails(store.perform(Request::Enter(path("pipe"))), "Not a directory");
    fs::write(path("a"), "abc").unwrap();
    assert_eq!(
        store.perform(Request::Read { path: path("a"), offset: 1, length: 2 }),
        Reply::Data(b"bc".into())
    );
    assert_fails(store.perform(Request::Read { path: path("a"), offset: 1, length: 3 }), "shorter");
}
