//! The guards of a download, on a real folder.

use super::*;
use std::ffi::OsString;
use std::os::unix::fs::symlink;
use tempfile::TempDir;

fn store_in_new_folder() -> (TransferStore, TempDir) {
    let (mut store, folder) = (TransferStore::default(), tempfile::tempdir().unwrap());
    assert_eq!(store.perform(FileRequest::UseFolder(folder.path().into())), FileReply::Done);
    (store, folder)
}

fn begin(store: &mut TransferStore, name: &str, mode: u32) {
    assert_eq!(store.perform(FileRequest::Create { name: name.into(), mode: Some(mode) }), FileReply::Done);
    assert_eq!(store.perform(FileRequest::Write(b"new".into())), FileReply::Done);
}

fn names(folder: &TempDir) -> Vec<OsString> {
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    names
}

#[track_caller]
fn assert_fails(reply: FileReply, words: &str) {
    assert!(matches!(&reply, FileReply::Failed(why) if why.contains(words)), "{reply:?}");
}

#[test]
fn a_file_gets_its_name_and_time_only_when_whole_and_never_an_execute_bit() {
    let (mut store, folder) = store_in_new_folder();
    begin(&mut store, "a", 0o104700);
    assert_eq!(names(&folder), [".a.part"]);
    assert_eq!(store.perform(FileRequest::Finish { modified: Some(1000) }), FileReply::Saved("a".into()));
    let status = fs::metadata(folder.path().join("a")).unwrap();
    assert_eq!((names(&folder), status.mode(), status.mtime()), (vec!["a".into()], 0o100600, 1000));
}

#[test]
fn files_and_links_are_left_alone_even_if_they_appear_meanwhile() {
    let (mut store, folder) = store_in_new_folder();
    let path = |name| folder.path().join(name);
    symlink("target", path(".a.part")).unwrap();
    begin(&mut store, "a", 0o644);
    fs::write(path("a"), "old").unwrap();
    symlink("target", path("a.1")).unwrap();
    assert_eq!(
        store.perform(FileRequest::Finish { modified: Some(u64::MAX) }),
        FileReply::Saved("a.2".into())
    );
    assert_eq!(names(&folder), [".a.part", "a", "a.1", "a.2"]);
    assert_eq!([path("a"), path("a.2")].map(|path| fs::read(path).unwrap()), [b"old", b"new"]);
    for taken in ["a", "a.1"] {
        assert_fails(store.perform(FileRequest::CreateAt(path(taken))), "never overwrites");
    }
}

#[test]
fn no_name_leads_out_of_the_folder() {
    let (mut store, folder) = store_in_new_folder();
    for name in ["../a", "b/a", "..", ".", "", "a/", folder.path().join("a").to_str().unwrap()] {
        assert_fails(
            store.perform(FileRequest::Create { name: name.into(), mode: None }),
            "out of the folder",
        );
    }
}

#[test]
fn an_unfinished_file_is_removed() {
    let (mut store, folder) = store_in_new_folder();
    begin(&mut store, "a", 0o644);
    store.perform(FileRequest::Discard);
    begin(&mut store, "b", 0o644);
    drop(store);
    assert!(names(&folder).is_empty());
}

#[test]
fn only_regular_files_of_a_steady_size_are_sent() {
    let (mut store, folder) = store_in_new_folder();
    let path = |name| folder.path().join(name);
    assert!(std::process::Command::new("mkfifo").arg(path("pipe")).status().unwrap().success());
    assert_fails(store.perform(FileRequest::Inspect(path("pipe"))), "not a regular file");
    assert_fails(store.perform(FileRequest::Inspect(path("."))), "Is a directory");
    assert_fails(store.perform(FileRequest::UseFolder(path("pipe"))), "Not a directory");
    fs::write(path("a"), "abc").unwrap();
    assert_eq!(
        store.perform(FileRequest::Read { path: path("a"), offset: 1, length: 2 }),
        FileReply::Data(b"bc".into())
    );
    assert_fails(store.perform(FileRequest::Read { path: path("a"), offset: 1, length: 3 }), "shorter");
}
