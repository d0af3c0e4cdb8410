use proptest::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::*;

fn sample() -> SaveFile {
    SaveFile {
        fingerprint: 0x0123_4567_89ab_cdef_0011_2233_4455_6677,
        is_spitbol: true,
        origin: Origin {
            source: "lib/program.min".into(),
            settings: vec!["define=cust".into()],
        },
        registers: Registers {
            ia: -7,
            ra: 2.5,
            ..Registers::default()
        },
        link: 0x1_0001,
        heap: Heap {
            base: 0x4002_0000,
            top: 0x4012_0000,
        },
        sizes: Sizes::default(),
        print: PrintOptions::default(),
        nanoseconds: 12,
        channel_serial: 3,
        user_string: Some(b"hello".into()),
        functions: vec![SavedFunction {
            slot: 2,
            name: b"gcd".into(),
            library: b"numbers.so".into(),
        }],
        memory: vec![(Addr(0x4000_0000), vec![1, 2, 3])],
        is_executable: false,
    }
}

/// The sample, changed and then given a checksum that matches.
fn resealed(change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut file = sample().encode(Vec::new());
    file.truncate(file.len() - size_of::<u128>());
    change(&mut file);
    file.extend(xxh3_128(&file).to_le_bytes());
    file
}

#[test]
fn what_is_written_is_read() {
    assert_eq!(SaveFile::parse(&sample().encode(Vec::new())), Ok(sample()));
}

#[test]
fn a_script_may_come_first() {
    let file = sample().encode(os::process::launcher(None, "something"));
    assert!(SaveFile::parse(&file).unwrap().is_executable);
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let file = sample().encode(Vec::new());
    for at in 0..file.len() {
        assert!(SaveFile::parse(&file[..at]).is_err(), "cut at {at}");
        let mut changed = file.clone();
        changed[at] ^= 1;
        assert!(SaveFile::parse(&changed).is_err(), "change at {at}");
    }
}

#[test]
fn only_a_lower_case_section_may_be_unknown() {
    let with = |tag: &[u8]| SaveFile::parse(&resealed(|file| file.extend([tag, &[0; 8]].concat())));
    assert_eq!(with(b"note"), Ok(sample()));
    assert_eq!(with(b"MORE"), Err(SaveError::TooNew("section MORE".into())));
}

#[test]
fn a_later_version_is_named() {
    let file = resealed(|file| file[FORMAT.signature.len()] = 2);
    let error = SaveError::TooNew("format version 2".into());
    assert_eq!(SaveFile::parse(&file), Err(error));
}

proptest! {
    #[test]
    fn whatever_is_accepted_has_a_possible_heap(changes: Vec<(prop::sample::Index, u8)>) {
        let file = resealed(|file| {
            for (at, byte) in changes.into_iter().take(3) {
                *at.get_mut(file) = byte;
            }
        });
        if let Ok(saved) = SaveFile::parse(&file) {
            prop_assert!(u32::try_from(saved.heap.size()).is_ok());
        }
    }
}
