use std::fs::File;

use tempfile::TempDir;

use super::*;

fn cache() -> (TempDir, Cache) {
    let home = tempfile::tempdir().unwrap();
    let cache = Cache::in_directory(home.path().join("cache"));
    (home, cache)
}

fn path_of(entry: &CacheEntry) -> PathBuf {
    let (directory, key) = entry.0.as_ref().unwrap();
    directory.join(key.file_name())
}

#[test]
fn an_entry_comes_back_under_its_own_key_only() {
    let (_home, cache) = cache();
    let entry = cache.entry("kind", &[b"ab", b"c"]);
    entry.put(&7_u8);
    assert_eq!(cache.entry("kind", &[b"ab", b"c"]).get(), Some(7_u8));

    let others = [
        cache.entry("kind", &[b"a", b"bc"]),
        cache.entry("other", &[b"ab", b"c"]),
        entry.derived("kind", &[b"ab", b"c"]),
    ];
    for other in others {
        assert_eq!(other.get::<u8>(), None);
        fs::copy(path_of(&entry), path_of(&other)).unwrap();
        assert_eq!(other.get::<u8>(), None);
    }
}

#[test]
fn a_damaged_entry_is_a_miss_and_is_replaced() {
    let (_home, cache) = cache();
    let entry = cache.entry("kind", &[]);
    entry.put(&Blob::from(b"result".to_vec()));
    let intact = fs::read(path_of(&entry)).unwrap();
    for at in 0..intact.len() {
        let mut changed = intact.clone();
        changed[at] ^= 1;
        for damaged in [&changed, &intact[..at]] {
            fs::write(path_of(&entry), damaged).unwrap();
            assert!(entry.get::<Blob>().is_none());
        }
    }
    assert_eq!(entry.get_or_make(|| Ok::<_, ()>(7_u8)), Ok(7));
    assert_eq!(entry.get_or_make(|| Err(())), Ok(7_u8));
}

#[test]
fn parts_outlive_their_entry_and_decode_when_used() {
    type Value = (Deferred<Vec<Blob>>, Table<u16>, Table<u16>);

    let (_home, cache) = cache();
    let entry = cache.entry("kind", &[]);
    let numbers: Vec<u16> = (0..100).collect();
    let blobs = vec![vec![1].into(), vec![2; 5000].into()];
    let value: Value = (blobs.into(), numbers.clone().into(), Table::default());
    entry.put(&value);
    let (blobs, table, empty): Value = entry.get().unwrap();
    fs::remove_file(path_of(&entry)).unwrap();

    assert_eq!((&*blobs[0], &*blobs[1]), (&[1][..], &[2; 5000][..]));
    assert_eq!((table.len(), table[99], table.get(100)), (100, 99, None));
    assert_eq!(table.partition_point(|&number| number < 70), 70);
    assert_eq!((&*table, empty.get(0), &*empty), (&numbers, None, &vec![]));
}

#[test]
fn a_blob_stays_readable_when_it_has_given_pages_away() {
    let (_home, cache) = cache();
    let entry = cache.entry("kind", &[]);
    entry.put(&Blob::from(vec![7; 5000]));
    let blob: Blob = entry.get().unwrap();
    drop([blob.to_pages(0), blob.to_pages(5000)]);
    assert_eq!(*blob, [7; 5000]);
}

#[test]
fn only_entries_are_counted_and_evicted() {
    let (home, cache) = cache();
    let [first, second, third] = ["1", "2", "3"].map(|kind| cache.entry(kind, &[]));
    let inflate = |path: PathBuf| {
        File::create(&path).unwrap().set_len(CAPACITY + 1).unwrap();
        path
    };
    let large = vec![0_u8; 100_000];
    first.put(&7_u8);
    let foreign = ["big.db", "d41d8cd98f00b204e9800998ecf8427e", "1.twinvm"]
        .map(|name| inflate(home.path().join("cache").join(name)));
    second.put(&large);
    assert_eq!(first.get(), Some(7_u8));

    let own = inflate(path_of(&first));
    third.put(&large);
    assert!(!own.exists() && foreign.iter().all(|path| path.exists()));
}

#[test]
fn an_unwritable_cache_keeps_nothing() {
    let not_a_directory = tempfile::NamedTempFile::new().unwrap();
    let entry = Cache::in_directory(not_a_directory.path().join("cache")).entry("kind", &[]);
    entry.put(&7_u8);
    assert_eq!(entry.get::<u8>(), None);
}

#[test]
fn a_stamp_changes_with_the_file_even_if_its_size_and_date_do_not() {
    let home = tempfile::tempdir().unwrap();
    let path = home.path().join("file");
    let settled = || loop {
        match FileStamp::of([&path]) {
            Some(stamp) => break stamp,
            None => std::thread::sleep(std::time::Duration::from_millis(10)),
        }
    };
    let write = |text: &str| {
        let mut file = File::create(&path).unwrap();
        file.write_all(text.as_bytes()).unwrap();
        file.set_modified(std::time::UNIX_EPOCH).unwrap();
        settled()
    };
    let (absent, one, other) = (settled(), write("one"), write("two"));
    assert!(absent != one && one != other && other == settled());
    assert_eq!(FileStamp::of([home.path()]), None);
}
